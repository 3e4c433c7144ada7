"""What the user docs of the last release show is still offered.

`released_interface.json` lists it. Add a name there once a release has documented it.
"""

import ast
import inspect
import json
import shlex
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest
from test_help import PUBLIC

import vdelib
from vdelib import cli, report
from vdelib.arenas import scoring
from vdelib.support.resources import NOTEBOOKS

RECORD = Path(__file__).with_name("released_interface.json")
RELEASED = json.loads(RECORD.read_text("utf-8"))


def objects_of_the_docs(folder):
    """Return the modules that users import, and the objects that they are handed."""
    handed = SimpleNamespace(vdelib=vdelib, report=report, scoring=scoring)

    class Spy:
        def propose(self, generation):
            handed.generation = generation
            return 0.5, 0.9

        def trials(self, generation, F, CR):
            return generation.x

        def update(self, outcome):
            handed.outcome = outcome

    spy = vdelib.algorithms.CustomDE(Spy(), strategy="own")
    handed.result = vdelib.minimize(sum, [(0, 1)], spy, max_evals=100, seed=0)
    handed.optimizer = vdelib.Optimizer([(0, 1)])
    handed.optimizer.tell(handed.optimizer.ask()[:, 0])
    handed.algorithm = vdelib.algorithms.DE()
    handed.cec2005_problem = vdelib.cec2005.problem(1)
    handed.cec2017_problem = vdelib.cec2017.problem(1)
    handed.lab = report.Lab("x", {"output": folder})

    study = vdelib.run_study(["de", "vde3"], [1], [2], 5, 200, n_jobs=1, progress=False)
    handed.study = study
    handed.contrast = report.contrast(study, "vde3", "de")
    handed.verdict = report.verdict(study.runs, "vde3", "de")
    handed.estimate = handed.verdict.chance
    return handed


def broken_parameters(function, released_signature):
    """Return the parameters of `function` that may break a call of the released one.

    In the released signature, the default `...` stands for any default.
    """
    released = inspect.signature(eval(f"lambda {released_signature}: None")).parameters
    current = inspect.signature(function).parameters
    broken = [name for name in released if name not in current]
    for name, now in current.items():
        if name not in released:
            is_starred = now.kind in (now.VAR_POSITIONAL, now.VAR_KEYWORD)
            if now.default is now.empty and not is_starred:
                broken.append(name)
            continue

        before = released[name]
        if before.kind is before.KEYWORD_ONLY:
            is_passed_alike = now.kind in (now.KEYWORD_ONLY, now.POSITIONAL_OR_KEYWORD)
        elif before.kind is before.VAR_KEYWORD:
            is_passed_alike = now.kind is before.kind
        else:
            keeps_place = list(current).index(name) == list(released).index(name)
            is_passed_alike = keeps_place and now.kind is before.kind

        if before.default is before.empty:
            keeps_default = True
        elif before.default is ...:
            keeps_default = now.default is not now.empty
        else:
            keeps_default = now.default == before.default

        if not (is_passed_alike and keeps_default):
            broken.append(name)
    return broken


def test_every_released_name_is_there_and_takes_its_calls(tmp_path):
    objects = objects_of_the_docs(tmp_path)
    for owner, names in RELEASED["attributes"].items():
        thing = attrgetter(owner)(objects)
        assert [name for name in names if not hasattr(thing, name)] == [], owner
    for name, signature in RELEASED["calls"].items():
        assert not broken_parameters(attrgetter(name)(objects), signature), name


def test_a_bbob_problem_has_the_attributes_of_the_others():
    pytest.importorskip("ioh")
    problem = vdelib.bbob.problem(1)
    names = RELEASED["attributes"]["cec2017_problem"]
    assert [name for name in names if not hasattr(problem, name)] == []
    assert not broken_parameters(problem.error, "x")


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda a, b=1, d=0, *, c=2, e=3: 0, []),
        (lambda a, b=1, c=2: 0, []),
        (lambda a, b=2, *, c=2: 0, ["b"]),
        (lambda a, d=0, b=1, *, c=2: 0, ["b"]),
        (lambda a, *, b=1, c=2: 0, ["b"]),
        (lambda x, b=1, *, c=2: 0, ["a", "x"]),
        (lambda a, b=1, *, c=2, d: 0, ["d"]),
        (lambda a, b=1: 0, ["c"]),
    ],
)
def test_that_check_sees_each_kind_of_break(function, broken):
    assert broken_parameters(function, "a, b=1, *, c=2") == broken


def test_an_open_default_may_change_but_not_go():
    assert broken_parameters(lambda a=None: 0, "a=...") == []
    assert broken_parameters(lambda a: 0, "a=...") == ["a"]


@pytest.mark.parametrize("arguments", RELEASED["commands"])
def test_a_released_command_is_understood(arguments):
    words = shlex.split(arguments)
    assert cli._parser().parse_args(words).command == words[0]


@pytest.mark.parametrize("command", ["figures", "reproduce"])
def test_the_released_options_are_understood_and_none_is_needed(command):
    parser = cli._parser()
    assert parser.parse_args([command]).profile == "thesis"
    for option in RELEASED["options"]:
        _, unknown = parser.parse_known_args([command, *shlex.split(option)])
        assert unknown == []


@pytest.mark.parametrize("name", RELEASED["notebooks"])
def test_a_notebook_has_its_released_parameters_and_defaults(name):
    cells = nbformat.read(NOTEBOOKS / f"{name}.ipynb", 4).cells
    (cell,) = (cell for cell in cells if "parameters" in cell.metadata.get("tags", []))
    parameters = {ast.unparse(line) for line in ast.parse(cell.source).body}
    assert set(RELEASED["notebooks"][name]) <= parameters


def imported_names(source):
    """Yield the dotted name of everything that the code imports."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    "path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem
)
def test_a_notebook_imports_only_public_names(path):
    public_names = {f"vdelib.{name}" for name in PUBLIC}
    public_modules = {name.rpartition(".")[0] for name in public_names}
    imported = set()
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "code":
            imported.update(imported_names(cell.source))
    from_library = {name for name in imported if name.startswith("vdelib.")}
    assert from_library <= public_names | public_modules
