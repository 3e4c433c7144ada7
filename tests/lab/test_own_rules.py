"""A user's rule is an algorithm like ours, and a study's folder repeats it anywhere."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import vdelib
from vdelib import cli, report
from vdelib.algorithms import DE, CustomDE
from vdelib.lab import parameters, repeating
from vdelib.lab.notebooks import own_kernel
from vdelib.support.resources import NOTEBOOKS, ROOT

SMALL = {"functions": 2, "dims": 2, "runs": 2, "max_evals": 300, "n_jobs": 1}
MINE = """
from dataclasses import dataclass
from vdelib import reference
from vdelib.algorithms import CustomDE
class Rule:
    CR = 0.9
    def __init__(self, F=0.5, word="a"): self.F, self.unused, self.rate = F, word, self.CR
    def propose(self, generation): return self.F, self.rate
    def update(self, outcome): pass
class Big(Rule): pop_size, strategy = 50, "best/1/bin"
class Named(Rule):
    def propose(self, generation): return self.F, Named.CR
class Sub(reference.VDE3): pass
@dataclass(frozen=True)
class Frozen:
    F: float = 0.5
    def propose(self, generation): return self.F, 0.9
    def update(self, outcome): pass
def guess(objective, bounds, max_evals, seed, at=0.0): objective([at] * len(bounds))
one, wrapped, two = Rule(), CustomDE(Rule(), name="W"), [Rule(0.3), Rule(0.6)]
"""


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("mine.py").write_text(MINE, "utf-8")


def saved(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, "utf-8")


def errors_of(algorithms, **changes):
    runs = (
        report.Lab("x", SMALL | {"algorithms": algorithms} | changes)
        .study(store=None)
        .runs
    )
    return runs.groupby("algorithm", sort=False)["error"].agg(tuple).to_dict()


@pytest.mark.parametrize(
    ("member", "setting", "values"),
    [
        ("Rule", "F", [0.3, 0.7]),
        ("Rule", "CR", [0.1, 0.7]),
        ("Rule", "pop_size", [10, 30]),
        ("Rule", "strategy", ["best/1/bin", "rand/2/exp"]),
        ("Big", "pop_size", [10, 30]),
        ("Sub", "r_F", [0.01, 0.3]),
        ("Sub", "c_min", [1.01, 1.5]),
        ("Frozen", "F", [0.3, 0.7]),
        ("one", "F", [0.3, 0.7]),
        ("guess", "at", [1, 2]),
    ],
)
def test_a_sweep_has_an_effect_and_its_labels_can_be_typed_back(
    member, setting, values
):
    found = errors_of(typed := f"mine.py:{member}({setting}={values})")
    assert (
        list(found) == [f"{member}({setting}={value})" for value in values]
        and len({*found.values()}) == 2
    )
    assert (
        errors_of(", ".join(f"mine.py:{label}" for label in found) + f", {typed}")
        == found
    )
    assert (
        report.sweeps(parameters.read({"algorithms": typed})["algorithms"])[
            "value"
        ].tolist()
        == values
    )


def test_a_grid_and_a_named_object():
    algorithms = parameters.read(
        {"algorithms": "mine.py:wrapped(F=[0.3, 0.7], pop_size=[10, 30])"}
    )["algorithms"]
    assert (
        algorithms[1].label == "W(F=0.3, pop_size=30)"
        and report.sweeps(algorithms)["line"].nunique() == 4
    )


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("mine.py:Rule(G=1)", "no setting 'G'; it has F, word, CR"),
        ("mine.py:Sub(G=1)", "no setting 'G'"),
        ("mine.py:Rule(F=exit())", "must be like"),
        ("mine.py:Named(CR=0.1)", "write self.CR"),
        ("mine.py:one(CR=0.1)", "name the class"),
        ("mine.py:Rule(CR=no)", "CR must be like 0.9, not 'no'"),
        ("mine.py:two(F=0.1)", "only one rule"),
        ("mine.py:guess(on=1)", "outside optimiser"),
        (
            "mine.py:Rule(F={0}, CR={0}, word={0})".format(list(range(100))),
            "up to 10,000 settings at once, not 1,000,000",
        ),
        ("de(F={0}, CR={0}, pop_size={0})".format(list(range(100))), "up to 10,000"),
    ],
)
def test_a_setting_that_cannot_work_is_refused(typed, message):
    with pytest.raises(ValueError, match=message):
        errors_of(typed)


def test_pop_size_in_the_class_lists_and_bare_rules():
    exec(MINE, found := {"__name__": __name__})
    entries = ["de", found["Rule"](0.3), found["Rule"](0.6), found["Big"]]
    study = vdelib.run_study(
        [*entries, CustomDE(found["Big"](), pop_size=8, name="8")],
        [2],
        [2],
        1,
        100,
        n_jobs=1,
    )
    assert (
        study.runs["pop_size"].tolist() == [20, 20, 20, 50, 8]
        and study.settings["strategy"][3] == "best/1/bin"
    )
    assert (
        errors_of(entries[:3])
        == errors_of("de, mine.py:two")
        == errors_of("de, mine.py:Rule(F=[0.3, 0.6])")
    )


LEAK = """
seen = []
class Rule:
    past, count, nested = [], 0, dict(past=[])
    def propose(self, generation): return 0.3 + 0.1 * ({} % 5), 0.9
    def update(self, outcome, default=[]): {}
"""


@pytest.mark.parametrize(
    ("reading", "change"),
    [
        ("len(self.past)", "self.past.append(1)"),
        ("len(self.past)", "Rule.past.append(1)"),
        ("self.count", "type(self).count += 1"),
        ("len(self.nested['past'])", "self.nested['past'] += [1]"),
        ("getattr(Rule, 'new', 0)", "Rule.new = getattr(Rule, 'new', 0) + 1"),
    ],
)
def test_what_a_class_learns_stays_in_its_run(reading, change):
    saved(
        {
            "a.py": LEAK.format(reading, change),
            "b.py": LEAK.format("self.count", "self.count += 1"),
        }
    )
    assert errors_of("a.py:Rule") == errors_of("a.py:Rule") == errors_of("b.py:Rule")


@pytest.mark.parametrize(
    ("reading", "change"),
    [
        ("len(seen)", "seen.append(1)"),
        ("self.count", "default += [1]; self.count = len(default)"),
    ],
)
def test_a_global_that_steers_is_refused(reading, change):
    saved({"a.py": LEAK.format(reading, change)})
    for _ in range(2):
        with pytest.raises(ValueError, match="one run would affect the next"):
            errors_of("a.py:Rule")


def test_a_global_that_only_takes_notes_gets_each_once():
    exec(LEAK.format(0, "seen.append(1)"), found := {"__name__": "__main__"})
    errors_of([found["Rule"]()])
    assert len(found["seen"]) == 2 * 14


USES = """{}
class Rule:
    def propose(self, g):
        {}
        return knobs.F, 0.9
    def update(self, o): pass"""
AT_THE_TOP, LATE = USES.format("import knobs", ""), USES.format("", "import knobs")


@pytest.mark.parametrize(
    "source", [AT_THE_TOP, LATE, USES.format("from tools import knobs", "")]
)
def test_an_edit_of_an_imported_module_is_seen(source):
    expected = list(errors_of("mine.py:Rule(F=[0.3, 0.7])").values())
    saved(
        {
            "r/a.py": source,
            "r/knobs.py": "from deep import F",
            "r/tools/knobs.py": "from deep import F",
        }
    )
    for F, errors in zip([0.3, 0.7], expected, strict=True):
        saved({"r/deep.py": f"F = {F}"})
        assert errors_of("r/a.py:Rule") == {"Rule": errors}


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_each_file_gets_the_module_beside_it(n_jobs):
    expected = list(errors_of("mine.py:Rule(F=[0.3, 0.7])").values())
    saved(
        {
            "old/a.py": AT_THE_TOP,
            "new/a.py": AT_THE_TOP,
            "old/knobs.py": "F = 0.3",
            "new/knobs.py": "F = 0.7",
        }
    )
    found = errors_of("old/a.py:Rule, new/a.py:Rule", n_jobs=n_jobs)
    assert found == dict(zip(["old/a.py:Rule", "new/a.py:Rule"], expected, strict=True))
    saved({"old/a.py": LATE, "new/a.py": LATE})
    assert [errors_of(f"{age}/a.py:Rule")["Rule"] for age in ("old", "new")] == expected
    with pytest.raises(ValueError, match="Move that import"):
        errors_of("old/a.py:Rule, new/a.py:Rule")


@pytest.mark.parametrize(
    "source", [USES.format("sys.exit()", ""), USES.format("", "sys.exit(0)")]
)
def test_an_exit_is_an_error(source):
    saved({"a.py": f"import sys\n{source}"})
    with pytest.raises(ValueError, match="must not end Python"):
        errors_of("a.py:Rule")


def repeated(folder):
    command = [
        sys.executable,
        "-c",
        "from vdelib.cli import main; main()",
        "repeat",
        folder,
    ]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_folder_travels(tmp_path_factory, monkeypatch):
    class InACell:
        def propose(self, generation):
            return 0.4, 0.9

        def update(self, outcome):
            pass

    problem = "import vdelib, knobs\nbowl = vdelib.Problem(lambda x: x @ x + knobs.F, [(-1, 1)] * 3, 'bowl')"
    saved(
        {
            "r/a.py": AT_THE_TOP,
            "r/knobs.py": "F = 0.3",
            "r/p.py": problem,
            "paper.mplstyle": "font.size: 8",
        }
    )
    saved({"pso.csv": "function,dim,run,error\n2,2,1,5\n2,2,2,6"})
    given = SMALL | {
        "algorithms": [DE(F=0.5, name="Half, 'best'"), InACell(),
                       "mine.py:two, r/a.py:Rule(pop_size=[8, 9])"],
        "functions": [2, "r/p.py:bowl", vdelib.Problem(lambda x: abs(x).sum(), [(-1, 1)], "cell")],
        "rivals": "pso.csv", "style": "paper.mplstyle", "study_name": "a", "baseline": "pso",
    }  # fmt: skip
    own = {"rivals": None, "baseline": None}
    lab = report.Lab("x", given, **own)
    errors = lab.with_rivals(lab.study().errors)
    home, elsewhere = Path.cwd(), tmp_path_factory.mktemp("elsewhere")
    monkeypatch.chdir(elsewhere)
    shutil.move(home / "studies", "studies")
    shutil.rmtree(home)
    before = {
        path: path.read_bytes() for path in elsewhere.rglob("*") if path.is_file()
    }
    assert (
        done := repeated("studies/a")
    ).stdout == "36 of 36 runs are equal in every digit.\n", done.stderr
    assert {
        path: path.read_bytes() for path in elsewhere.rglob("*") if path.is_file()
    } == before

    lab = report.Lab(
        "x",
        yaml.safe_load(Path("studies/a/x.yaml").read_text("utf-8")) | {"n_jobs": 1},
        **own,
    )
    pd.testing.assert_frame_equal(lab.with_rivals(lab.study().errors), errors)
    assert not Path("studies/a/earlier").exists()
    for path in Path("studies/a").rglob("knobs.py"):
        path.write_text("F = 0.31")
    assert (
        done := repeated("studies/a")
    ).returncode and "more than rounding explains" in done.stderr


def test_a_folder_of_the_last_release_is_read_repeated_and_kept(capsys):
    shutil.copytree(Path(__file__).with_name("study_1_2"), "studies/a")
    assert set(report.read_results("studies")["algorithm"]) == {"de(F=0.5)", "Rule"}
    cli.main(["repeat", "studies/a"])
    assert "of 4 runs are equal" in capsys.readouterr().out
    errors_of("vde3", study_name="a")
    assert Path("studies/a/earlier/1/x_runs.csv").exists()


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda e: e, {"equal"}),
        (lambda e: e * (1 + 1e-12), {"rounded"}),
        (
            lambda e: e * (1 + 1e-12) * np.where(e.index == 1, 2, 1),
            {"rounded", "strayed"},
        ),
        (
            lambda e: e * (1 + 1e-15) * np.where(e.index == 1, 2, 1),
            {"rounded", "different"},
        ),
        (lambda e: e * np.where(e.index == 1, 2, 1), {"equal", "different"}),
        (
            lambda e: e * (1 + 1e-12) * np.where(e.index == 0, 2, 1),
            {"rounded", "different"},
        ),
        (lambda e: e * (1 + 1e-12) * np.where(e.index % 2, 0.5, 1), {"different"}),
        (lambda e: e[2:], {"equal", "different"}),
    ],
)
def test_what_rounding_explains(change, expected):
    ours = vdelib.run_study(["de"], [2], [10], 15, 2000, progress=False).errors.assign(
        seed="0"
    )
    assert (
        set(repeating.compared(ours, ours.assign(error=change(ours["error"]))))
        == expected
    )
    assert "different" in set(repeating.compared(ours[2:], ours))


@pytest.mark.extra
@pytest.mark.slow
def test_the_manuals_path(capsys):
    page = (ROOT / "docs" / "batches.md").read_text("utf-8")
    rule, gathering = re.findall(r"```py\n(.*?)```", page, re.S)
    shutil.copytree(NOTEBOOKS, "notebooks")
    Path("mine.py").write_text(rule, "utf-8")
    for name, text in zip(
        ["sweep", "confirm"], re.findall(r"```yaml\n(.*?)```", page, re.S), strict=True
    ):
        Path(f"{name}.yaml").write_text(
            re.sub("functions: .*\n", "", text) + "functions: [2]", "utf-8"
        )
    sweep, confirm, revise, widen, repeat = re.findall(r"```sh\n(.*?)\n```", page, re.S)

    def typed(command):
        program, *words = shlex.split(command)
        start = (
            ["-m", "papermill"]
            if program == "papermill"
            else ["-c", "from vdelib.cli import *; main()"]
        )
        return subprocess.check_output([sys.executable, *start, *words], text=True)

    with own_kernel():
        typed(sweep), typed(confirm)
        Path("mine.py").write_text(rule.replace("0.94", "0.9"), "utf-8")
        typed(revise), typed(widen)
        printed = typed(repeat)
        shutil.copytree("studies/confirm", "sent")
        Path("mine.py").unlink()
        typed(
            sweep.split(" sweep")[0]
            + " again.ipynb -f sent/13_your_own_study.yaml -p output other"
        )
    exec(gathering, {})
    assert "24 of 24 runs are equal" in printed and "earlier/1" in Path(
        "confirm.ipynb"
    ).read_text("utf-8")
    assert Path("studies/sweep/figures/13_your_own_study/sweep_spread.pdf").exists()
    for path in Path("sent").glob("**/*.csv"):
        if "earlier" not in path.parts:
            assert (
                path.read_bytes()
                == Path("other/studies/confirm", *path.parts[1:]).read_bytes()
            )
