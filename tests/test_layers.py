"""Imports run downward, as docs/architecture.md says."""

import ast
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
    {"lab"},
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


def imports(name, modules):
    """Pairs of a module of ours and a name in it, wherever and however the import is written."""
    package = f"vdelib.{name}".rpartition(".")[0]
    for node in ast.walk(ast.parse(modules[name])):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        for alias in node.names:
            dotted = alias.name
            if isinstance(node, ast.ImportFrom):
                home = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), package
                )
                dotted = f"{home}.{alias.name}"
            top, _, dotted = dotted.partition(".")
            if top == "vdelib" and dotted != "__version__":
                is_module = (
                    dotted in modules
                    or f"{dotted}.__init__" in modules
                    or "." not in dotted
                )
                yield (dotted, "") if is_module else tuple(dotted.rsplit(".", 1))


def part_of(name):
    """The longest entry of the layers that it lies in."""
    return max(
        (part for part in DEPTH if f"{name}.".startswith(f"{part}.")),
        key=len,
        default=None,
    )


def faults(modules):
    graph = {}
    for name in modules:
        own = name.removesuffix(".__init__")
        if not (part := part_of(own)):
            yield f"{own} is in no layer"
            continue
        graph[own] = set()
        for module, member in imports(name, modules):
            graph[own].add(module)
            if (other := part_of(module)) != part and DEPTH.get(other, -1) <= DEPTH[
                part
            ]:
                yield f"{own} imports {module or 'vdelib'}, which is not below it"
            elif other != part and member.startswith("_"):
                yield f"{own} imports the private {module}.{member}"
            elif part.partition(".")[0] in KNOW_NO_SUITE and other in suites.NAMES:
                yield f"{own} knows the suite {other}"
    try:
        # A package may list its own modules, which may in turn be named through it.
        graphlib.TopologicalSorter(
            {n: {m for m in ms if not n.startswith(f"{m}.")} for n, ms in graph.items()}
        ).prepare()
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
