"""Imports run downward, as docs/architecture.md says."""

import ast
import functools
import graphlib
import importlib.util
import subprocess
import sys

import pytest

from vdelib.study import suites
from vdelib.support.resources import ROOT

CORE = [
    {"thesis", "cec2005"},
    {"theory"},
    {"engine"},
    {"engine.steps", "engine.landscapes"},
    {"engine.problem"},
    {"engine.native"},
    {"support"},
    {"reference"},
]
LAYERS = [
    {"cli"},
    {"arenas"},
    {"lab", "exploring"},
    {"report"},
    {"report.plots"},
    {"report.stats"},
    {"report.results"},
    {"study"},
    {"optimize"},
    {"algorithms", "cec2017", "bbob"},
    {"usercode"},
    *CORE,
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}
KNOW_NO_SUITE = ("engine", "thesis", "study", "optimize", "algorithms")


def library():
    """The source of each module, by its name without `vdelib.`."""
    paths = {
        path.relative_to(ROOT / "vdelib").with_suffix("").parts: path
        for path in ROOT.glob("vdelib/**/*.py")
    }
    return {
        ".".join(parts): path.read_text("utf-8")
        for parts, path in paths.items()
        if all(map(str.isidentifier, parts)) and parts != ("__init__",)
    }


@functools.cache
def dotted_imports(name, source):
    """The full names that a module imports, wherever and however that is written."""
    package = f"vdelib.{name}".rpartition(".")[0]
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            written = "." * node.level + (node.module or "")
            home = importlib.util.resolve_name(written, package)
            names += [f"{home}.{alias.name}" for alias in node.names]
    return names


def imports(name, modules):
    """What a module imports of ours, as pairs of a module and a name in it."""
    for full_name in dotted_imports(name, modules[name]):
        top, _, dotted = full_name.partition(".")
        if top != "vdelib" or dotted == "__version__":
            continue
        if dotted in modules or f"{dotted}.__init__" in modules or "." not in dotted:
            yield dotted, ""
        else:
            yield dotted.rsplit(".", 1)


@functools.cache
def part_of(name):
    """The longest entry of the layers that it lies in."""
    return max(
        (part for part in DEPTH if f"{name}.".startswith(f"{part}.")),
        key=len,
        default=None,
    )


def faults(modules):
    """A sentence for each import that breaks a rule."""
    graph = {}
    for name in modules:
        importer = name.removesuffix(".__init__")
        part = part_of(importer)
        if not part:
            yield f"{importer} is in no layer"
            continue
        graph[importer] = set()
        for module, member in imports(name, modules):
            # A package may list its own modules, which may be named through it.
            if not importer.startswith(f"{module}."):
                graph[importer].add(module)
            other = part_of(module)
            if other != part and DEPTH.get(other, -1) <= DEPTH[part]:
                yield f"{importer} imports {module or 'vdelib'}, which is not below it"
            elif other != part and member.startswith("_"):
                yield f"{importer} imports the private {module}.{member}"
            elif part.partition(".")[0] in KNOW_NO_SUITE and other in suites.NAMES:
                yield f"{importer} knows the suite {other}"
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        yield f"a circle: {error.args[1]}"


def test_the_library_keeps_to_its_layers():
    assert list(faults(modules := library())) == []
    assert {part_of(name.removesuffix(".__init__")) for name in modules} == set(DEPTH)


@pytest.mark.parametrize(
    ("module", "line", "fault"),
    [
        ("theory", "import vdelib.study.plan", "not below"),
        ("theory", "import vdelib", "not below"),
        ("theory", "from vdelib import run_study", "not below"),
        ("theory", "def f():\n    from . import report", "not below"),
        ("cec2005.suite", "from ..study import plan", "not below"),
        ("cec2005.__init__", "from ..lab.index import ITEMS", "not below"),
        ("thesis.vde", "from vdelib.algorithms.published import jade", "not below"),
        (
            "report.results.names",
            "from ..stats.comparisons import compare",
            "not below",
        ),
        ("report.stats.contrasts", "import vdelib.report.plots.style", "not below"),
        ("report.stats.contrasts", "from vdelib.report import look", "not below"),
        ("lab.index", "from vdelib.drawing import ink", "not below"),
        ("tools.new", "", "no layer"),
        ("lab.index", "from vdelib.study.plan import _listed", "private"),
        ("study.plan", "from vdelib.cec2005 import problem", "knows the suite"),
        ("study.cell", "from .plan import plan", "circle"),
    ],
)
def test_that_check_sees(module, line, fault):
    modules = library()
    modules[module] = f"{modules.get(module, '')}\n{line}"
    assert any(fault in found for found in faults(modules))


def test_a_study_of_the_thesis_loads_only_the_core_and_the_study():
    code = """import sys, vdelib
vdelib.run_study(
    functions=[1], dims=[2], runs=2, max_evals=200, n_jobs=2, progress=False
)
print(*(name for name in sys.modules if name.startswith("vdelib")))"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    loaded = {name.removeprefix("vdelib.") for name in printed.split()}
    beyond = {name for name in loaded if part_of(name) not in {"study"}.union(*CORE)}
    assert beyond == {"vdelib", "algorithms", "algorithms.text"}
