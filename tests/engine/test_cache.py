"""Machine code is kept only under the code that it came from."""

import re
import shutil
import sys
import types

import numba
import pytest

from vdelib.algorithms import DE
from vdelib.engine.native import compiler
from vdelib.optimize import Optimizer
from vdelib.support import sources
from vdelib.support.resources import PUBLISHED


def double(x):
    return 2 * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(compiler, "_cache_folder", lambda: str(tmp_path / "cache"))
    (tmp_path / "cache").mkdir()
    return tmp_path / "cache"


MODULES = {
    "knobs": """
import enum, typing, numpy as np
SCALE, SHIFT, TABLE, UNUSED = 2, 0, np.array([1, 2]), 7
class Kind(enum.IntEnum): A = 3
class Pair(typing.NamedTuple): left: int; right: int
class Given(typing.NamedTuple): first: int; second: int
def check(value): return value > 0
""",
    "helper": """
import knobs
from knobs import SCALE, TABLE, Kind, Pair
from vdelib.engine.native.compiler import inline
@inline
def scaled(x, step=1):
    "Its docstring."
    return SCALE * x + knobs.SHIFT + TABLE[1] + Kind.A.value + Pair(5, 6).left + step
""",
    "top": """
import helper
def outer(given): return helper.scaled(given.first)
""",
}


def compiled_from(monkeypatch, old="", new=""):
    """Return a kernel's result in fresh modules, and whether its code was kept."""
    assert old in "".join(MODULES.values())
    for name, source in MODULES.items():
        monkeypatch.setitem(sys.modules, name, module := types.ModuleType(name))
        exec(compile(source.replace(old, new), __file__, "exec"), vars(module))
    kernel = compiler.kernel(module.outer)
    return kernel(sys.modules["knobs"].Given(10, 20)), bool(kernel.stats.cache_hits)


@pytest.fixture(scope="module")
def cache_before_the_edit(tmp_path_factory):
    """A folder with the machine code of `MODULES` as they stand."""
    cache = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiler, "_cache_folder", lambda: str(cache))
        assert compiled_from(patch) == (31, False)
    return cache


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("= 2, 0,", "= 3, 0,", (41, False)),
        ("= 2, 0,", "= 2, 1,", (32, False)),
        ("[1, 2]", "[1, 4]", (33, False)),
        ("A = 3", "A = 6", (34, False)),
        ("left: int; right: int", "right: int; left: int", (32, False)),
        ("first: int; second: int", "second: int; first: int", (51, False)),
        ("step=1", "step=5", (35, False)),
        ("+ step", "- step", (29, False)),
        ("]), 7", "]), 8", (31, True)),
        ("value > 0", "value > 1", (31, True)),
        ('"Its docstring."', '"Another."  # and a note\n', (31, True)),
    ],
)
def test_an_edit_costs_a_compilation_just_if_it_reaches_the_kernel(
    old, new, expected, cache_before_the_edit, folder, monkeypatch
):
    shutil.copytree(cache_before_the_edit, folder, dirs_exist_ok=True)
    assert compiled_from(monkeypatch, old, new) == expected


def test_a_callee_that_was_compiled_before_a_constant_changed_is_not_kept(
    folder, monkeypatch
):
    compiled_from(monkeypatch)
    before, sys.modules["knobs"].SHIFT = set(folder.iterdir()), 1
    compiler.kernel(sys.modules["top"].outer)(sys.modules["knobs"].Given(10, 20))
    assert before and set(folder.iterdir()) == before


def test_after_an_edit_of_the_vector_types_nothing_is_kept_or_served(
    folder, tmp_path, monkeypatch
):
    shutil.copytree(
        sources.PACKAGE,
        tmp_path / "vdelib",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    monkeypatch.setattr(sources, "PACKAGE", tmp_path.resolve() / "vdelib")
    compiler.kernel(double)(1)
    before, lanes = set(folder.iterdir()), sources.PACKAGE / "engine/native/lanes.py"
    lanes.write_text(lanes.read_text("utf-8") + "LANES = 4", "utf-8")
    again = compiler.kernel(double)
    assert (again(1), again(1.5)) == (2, 3) and not again.stats.cache_hits
    assert before and set(folder.iterdir()) == before


def test_another_copy_compiles_nothing_even_after_edits_of_the_files_without_kernels(
    tmp_path, start
):
    runs = """import vdelib
vdelib.minimize(sum, [(0, 1)], max_evals=100)
for name in vdelib.algorithms.BY_NAME:
    vdelib.minimize(vdelib.cec2005.problem(15, 2), algorithm=name, max_evals=400)"""
    exec(runs, {})  # so that the cache has all that they need

    shutil.copytree(
        sources.PACKAGE,
        tmp_path / "vdelib",
        ignore=shutil.ignore_patterns("__pycache__"),
        copy_function=shutil.copy,  # which gives every file a new date
    )
    shutil.copytree(PUBLISHED, tmp_path / "data/published")
    for path in tmp_path.glob("vdelib/**/*.py"):
        text = path.read_text("utf-8")
        has_kernels = re.search("@(inline|kernel|routine)", text)
        if "native" not in path.parts and not has_kernels:
            path.write_text(f"{text}\nEDITED = True", "utf-8")

    is_the_copy = "import vdelib.support.checks as checks; assert checks.EDITED"
    process = start(f"{is_the_copy}\n{runs}", cwd=tmp_path)
    assert process.communicate()[1] == "" and process.returncode == 0


def test_a_subclass_with_its_own_step_is_compiled_afresh(folder):
    def trials(value):
        @compiler.inline
        def propose(pop, settings, memory):
            pop.trial[0, 0] = value
            return 1

        # The names are those of a function in a file that is edited.
        propose.__module__, propose.__qualname__ = (__name__, "propose")
        mine = type("Mine", (DE,), {"propose": staticmethod(propose)})
        optimizer = Optimizer([(0, 9)], mine(pop_size=4))
        optimizer.tell(optimizer.ask()[:, 0])
        return optimizer.ask().item()

    assert (trials(1.0), trials(2.0)) == (1, 2) and not list(folder.iterdir())


def test_two_processors_writing_at_once_keep_their_own_code(folder, monkeypatch):
    """Both find the index empty, and then write."""
    caches = {}
    for name, function in {"one": double, "other": lambda x: 3 * x}.items():
        cache = caches[name] = compiler.kernel(double)._cache
        key = cache._index_key
        cache._index_key = lambda *given, key=key, name=name: (
            key(*given)[0],
            name,
            key(*given)[2],
        )
        (compiled := numba.njit(function))(1)
        with monkeypatch.context() as patch:
            patch.setattr(compiler.IndexDataCacheFile, "_load_index", lambda _: {})
            cache.save_overload((numba.int64,), compiled.overloads[numba.int64,])
    found = [
        cache.load_overload((numba.int64,), compiled.targetctx)
        for cache in caches.values()
    ]
    assert [each.entry_point(1) for each in found] == [2, 3]
    assert compiled.targetctx.codegen().magic_tuple() in key(
        (numba.int64,), compiled.targetctx.codegen()
    )
