"""The code in a study's folder imports that folder's helpers, and never live ones."""

import contextlib
import sys
import types
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from vdelib.lab.own_files import OwnFile, loaded
from vdelib.support.sources import importable
from vdelib.usercode.fingerprint import Fingerprint
from vdelib.usercode.modules import file_of, imported_in_body, is_users


@dataclass
class _FolderFinder:
    """Finds a folder's modules first, even for a file that changes `sys.path`."""

    folder: str

    def find_spec(
        self, name: str, path: object = None, target: object = None
    ) -> ModuleSpec | None:
        """Return how to import a module or package at the top of the folder."""
        if path is not None:
            return None
        spec = PathFinder.find_spec(name, [self.folder])
        return spec if spec and spec.has_location else None


def loaded_copy(path: Path, variable: str) -> OwnFile:
    """Run a study's copy of a file, and make sure that `variable` needs no other."""
    folder = str(path.parent)
    finder = _FolderFinder(folder)
    inputs = path.parents[1]
    with imports_only_from(inputs):
        sys.meta_path.insert(0, finder)
        try:
            file = loaded(path)
        finally:
            sys.meta_path.remove(finder)

        # Imports within functions run later, also in workers, which get our sys.path.
        has_helpers = importable(path.parent, "*.py") != [path]
        if has_helpers and path.stem not in sys.stdlib_module_names:
            sys.path[:] = dict.fromkeys([folder, *sys.path])
        subject = vars(file.module).get(variable)
        _refuse_modules_outside(inputs, _late_imports(subject))
    return file


@contextlib.contextmanager
def imports_only_from(folder: Path) -> Iterator[None]:
    """Raise a ValueError if the block imports a user's module from elsewhere."""
    before = dict(sys.modules)
    yield
    after = dict(sys.modules)
    imported = [name for name in after if after[name] is not before.get(name)]
    _refuse_modules_outside(folder, imported)


def _late_imports(subject: object) -> list[str]:
    """Import and list the modules that the functions of `subject` import when run."""
    names = []
    for part in Fingerprint(subject).reached:
        if isinstance(part, types.FunctionType) and is_users(part.__module__):
            with contextlib.suppress(ImportError):  # the function may expect that
                for module in imported_in_body(part):
                    names.append(module.__name__)
    return names


def _refuse_modules_outside(folder: Path, names: Iterable[str]) -> None:
    """Raise a ValueError if one of these modules is the user's, and lies elsewhere."""
    for name in names:
        path = file_of(name)
        # multiprocessing gives the main module a second name, __mp_main__.
        is_helper = is_users(name) and not name.startswith(("vdelib.", "__"))
        if path and is_helper and not path.is_relative_to(folder):
            raise ValueError(
                f"the study's code imports {name}, and would get {path}, which is not "
                "in its folder. Copy the module beside the file that imports it."
            )
