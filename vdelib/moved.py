"""Where the modules of earlier releases are now.

Users' notebooks import the old paths, pickles name them, and the keys of stored runs are made from them.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# From a package to a package, under the same name.
_MOVES = [
    ("", ".support", "checks drawing files memory progress resources sources"),
    ("", ".engine", "problem"),
    ("", ".study", "suites"),
    (".optimize", ".engine", "log loop run"),
    (".optimize", ".support", "workers"),
    (".native", ".engine.native", "calls compiler elementary lanes random"),
    (".landscapes", ".engine.landscapes", "basic blending problem rotation"),
    (".algorithms", ".thesis", "de vde"),
    (
        ".algorithms",
        ".algorithms.published",
        "code epsde fade jade jde jso lshade lsrtde sade shade",
    ),
    (".algorithms", ".algorithms.auto", "relay"),
    (
        ".algorithms.parts",
        ".engine.steps",
        "base operators population selection strategies",
    ),
    (".algorithms.parts", ".algorithms", "rules"),
    (".algorithms.parts", ".algorithms.published", "pbest quasi_newton"),
    (".algorithms.parts", ".algorithms.auto", "gaussian neighbours"),
    (".report", ".report.results", "exports markup reading studies"),
    (".report", ".report.stats", "contrasts validation"),
    (".report", ".report.plots", "axes boxes curves"),
]
# Under another name, or split into several.
_RENAMED = {
    "algorithms.parts.thesis": "thesis.settings",
    "landscapes.later": "cec2017.basic",
    "report.door": "report.results.checking",
    "report.formats": "report.results.parsing report.results.cells report.results.contest",
    "report.gaps": "report.results.missing",
    "report.paper": "report.stats.paper_table report.results.sweeps",
    "report.plane": "report.plots.settings_map report.stats.standings",
    "report.plots": "report.plots.summaries",
    "report.protocol": "report.stats.cec_tables",
    "report.statistics": "report.stats.comparisons report.stats.estimates report.stats.evidence",
    "report.style": "report.plots.style report.results.names",
}
_PACKAGES = {
    f"vdelib.{name}": f"vdelib.engine.{name}" for name in ("landscapes", "native")
}
_PACKAGES["vdelib.algorithms.parts"] = "vdelib.engine.steps"
HOMES = {
    **{
        f"vdelib{old}.{n}": [f"vdelib{new}.{n}"]
        for old, new, names in _MOVES
        for n in names.split()
    },
    **{
        f"vdelib.{old}": [f"vdelib.{name}" for name in new.split()]
        for old, new in _RENAMED.items()
    },
    **{old: [new] for old, new in _PACKAGES.items()},
}
_FIRST_NAMES = {new: old for old, homes in HOMES.items() for new in homes}


def first_name(module: str) -> str:
    """The path under which a module was released first."""
    return _FIRST_NAMES.get(module, module)


def attribute(package: str, name: str) -> object:
    """For a package's `__getattr__`: a module that it had, or a name that it had as a module."""
    if f"{package}.{name}" in HOMES:
        return importlib.import_module(f"{package}.{name}")
    for home in HOMES.get(package, ()) if not name.startswith("__") else ():
        if hasattr(module := importlib.import_module(home), name):
            return getattr(module, name)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")


class OldPaths:
    """A finder and loader for `sys.meta_path`. No file is run twice, so each class stays one class."""

    @classmethod
    def find_spec(
        cls, name: str, path: object = None, target: object = None
    ) -> ModuleSpec | None:
        if name not in HOMES or HOMES[name][0].startswith(
            f"{name}."
        ):  # or it has become a package
            return None
        return ModuleSpec(name, cls, is_package=name in _PACKAGES)  # type: ignore[arg-type]

    @staticmethod
    def create_module(spec: ModuleSpec) -> None:
        return None

    @staticmethod
    def exec_module(module: ModuleType) -> None:
        name = module.__name__
        homes = [importlib.import_module(home) for home in HOMES[name]]
        if name in _PACKAGES:
            vars(module)["__getattr__"] = lambda member: attribute(name, member)
        elif len(homes) == 1:
            sys.modules[name] = homes[0]
        else:
            vars(module).update(
                {n: v for home in homes for n, v in vars(home).items() if n[:2] != "__"}
            )
