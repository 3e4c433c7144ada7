"""No result passes for another after an edit to the library, or a failed write."""

import ast
import errno
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass

import pandas as pd
import pytest
from helpers import assert_same_study

import vdelib
from vdelib import report
from vdelib.algorithms import BY_NAME, VDE3
from vdelib.engine.steps.base import FIRST_SETTINGS, setting
from vdelib.support import checks, sources
from vdelib.support.resources import ROOT

# Each pass imports the library anew. To start Python anew would take far longer.
KEYS_AFTER_EDITS = """
import importlib, pathlib, sys
for text in {texts!r}:
    pathlib.Path({file!r}).write_text(text)
    for name in list(sys.modules):
        if name.partition(".")[0] in ("vdelib", "knobs", "tools"):
            del sys.modules[name]
    importlib.invalidate_caches()
    {imports}
    from vdelib.study.plan import plan
    planned = plan([{algorithms}], [1], [2], 1, 100, 0, True)
    print(*(entry.description.key for entry in planned))
"""


@pytest.fixture
def checkout(tmp_path):
    for name in ("vdelib", "scripts", "notebooks", "data/runs", "data/published"):
        shutil.copytree(
            ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    return tmp_path


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new, 1), "utf-8")


def python(checkout, *arguments):
    environment = os.environ | {
        "PYTHONPATH": str(checkout),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=checkout, env=environment, capture_output=True, text=True
    )


def keys_after_edits(checkout, file, texts, algorithms, imports=""):
    """Write each text to the file in turn, and return the algorithms' keys for each."""
    code = KEYS_AFTER_EDITS.format(
        file=file, texts=texts, algorithms=algorithms, imports=imports
    )
    done = python(checkout, "-c", code)
    assert not done.stderr
    return [line.split() for line in done.stdout.splitlines()]


@pytest.mark.parametrize(
    ("line", "helper"),
    [
        ("from .knobs import SCALE", "vdelib/thesis/knobs.py"),
        ("from .. import knobs", "vdelib/knobs.py"),
        ("import os, knobs as k", "knobs.py"),
        ("from tools.knobs import SCALE", "tools/knobs.py"),
    ],
)
def test_an_edit_of_a_helper_changes_the_keys_of_those_that_use_it(
    line, helper, checkout
):
    edit(
        checkout / "vdelib/thesis/de.py",
        "from vdelib.support import checks",
        f"from vdelib.support import checks\n{line}",
    )
    (checkout / helper).parent.mkdir(exist_ok=True)
    texts = ["SCALE = 1", "SCALE = 2", "SCALE = 1  # again"]
    keys = keys_after_edits(checkout, helper, texts, "'de', 'jade'")
    assert keys[0] == keys[2] and keys[0][0] != keys[1][0] and keys[0][1] == keys[1][1]


@pytest.mark.extra
def test_no_machine_code_outlives_an_edit_of_an_outside_helper(checkout):
    edit(
        checkout / "vdelib/thesis/de.py",
        "import checks",
        "import checks\nfrom knobs import SCALE",
    )
    edit(checkout / "vdelib/thesis/de.py", "i, settings.F", "i, SCALE * settings.F")
    found = set()
    for scale in (1, 0.5):
        (checkout / "knobs.py").write_text(f"SCALE = {scale:.1f}", "utf-8")
        code = """import vdelib
print(vdelib.minimize(sum, [(0, 1)] * 3, "de", 200, seed=0).fun)"""
        found.add(float(python(checkout, "-c", code).stdout))
    assert len(found) == 2


def test_a_rule_that_lives_in_the_package_is_followed(checkout):
    texts = [
        f"class Rule: propose = update = lambda *_: ({F}, 0.9)" for F in (0.5, 0.6)
    ]
    imports = "from vdelib.mine import Rule; from vdelib.algorithms import CustomDE"
    first, second = keys_after_edits(
        checkout, "vdelib/mine.py", texts, "CustomDE(Rule())", imports
    )
    assert first != second


@pytest.mark.extra
def test_an_edited_default_never_replaces_the_full_size_figures(checkout):
    edit(checkout / "vdelib/thesis/vde.py", "setting(0.06", "setting(0.5")
    done = python(
        checkout, "-c", "from vdelib.cli import main; main()", "figures", "--only", "03"
    )
    assert (
        "Edited in vdelib: thesis/vde.py" in done.stdout
        and not (checkout / "figures").exists()
    )
    table = checkout / "custom/figures/03_vde_modifications/table_02_c.tex"
    assert "edited thesis/vde.py" in table.read_text("utf-8")


def test_an_open_notebook_refuses_to_go_on_after_an_edit(checkout):
    code = """import pathlib; from vdelib import report
lab, path = report.Lab("x", {}), pathlib.Path("vdelib/thesis/vde.py")
path.write_text(path.read_text().replace("setting(0.06", "setting(0.5"))
lab.study(["vde3"], functions=[1])"""
    assert "Restart Kernel" in python(checkout, "-c", code).stderr.splitlines()[-1]


def test_an_editors_copies_keep_the_compile_cache(checkout):
    code = """from vdelib.engine.native.compiler import _cache_folder
print(_cache_folder())"""
    before = python(checkout, "-c", code).stdout
    for name in (
        "engine/native/.ipynb_checkpoints/vde-checkpoint.py",
        "thesis/vde copy.py",
        ".#theory.py",
    ):
        (checkout / "vdelib" / name).parent.mkdir(exist_ok=True)
        (checkout / "vdelib" / name).write_text("x = 1")
    assert before.strip() and python(checkout, "-c", code).stdout == before


def test_the_empty_constant_of_early_python_3_12_is_no_edit():
    trees = [ast.parse('f"{name:>{width}}"') for _ in range(2)]
    trees[1].body[0].value.values[0].format_spec.values.append(ast.Constant(""))
    assert sources._outline(trees[0]) == sources._outline(trees[1])


@dataclass(frozen=True, kw_only=True)
class Later(VDE3):
    knob: float = setting(0.5, checks.share)
    by_problem: float = setting(None, checks.share)

    def _defaults(self, traits):
        return super()._defaults(traits) | {"by_problem": 0.3}


def test_a_new_setting_changes_no_seed_until_it_is_used():
    def runs(algorithm):
        return vdelib.run_study([algorithm], [2], [2], 2, 300, n_jobs=1, progress=False)

    assert_same_study(runs(Later()), runs(VDE3()))
    assert (
        runs(Later(knob=0.6, by_problem=0.4)).settings[["knob", "by_problem"]].size == 2
    )
    assert set(BY_NAME) < set(FIRST_SETTINGS)


@pytest.mark.parametrize("room", [0, 1])
def test_a_full_disk_leaves_the_earlier_files_whole_and_in_step(
    room, tmp_path, monkeypatch
):
    lab = report.Lab("x", {"output": tmp_path})
    study = vdelib.run_study(["de"], [1, 3], [10], 1, suite="cec2017", progress=False)
    writers = [
        lambda n: lab.table(pd.DataFrame({"a": [n]}), "t", "A table."),
        lambda n: lab.figure(report.panels(n, 2, (1, 1))[0], "f", "A figure."),
        lambda n: report.write_contest_files(study, tmp_path / str(n)),
        lambda n: (
            lab.data(pd.DataFrame({"a": [1]}), "d"),
            lab.data(pd.DataFrame({"a": [n]}), "d"),
        ),
        lambda n: [
            report.write_ioh_csv(study, tmp_path / f"{name}.csv") for name in (1, n)
        ],
    ]
    for write in writers:
        write(1)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    for write in writers:
        left = iter(range(room))

        def fsync(_, left=left):
            if next(left, None) is None:
                raise OSError(errno.ENOSPC, "No space left on device")

        monkeypatch.setattr(os, "fsync", fsync)
        with pytest.raises(
            OSError, match=f"No space left on device: '.*{tmp_path.name}"
        ):
            write(2)
    assert {
        path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()
    } == before


def test_notebooks_side_by_side_share_the_missing_runs(tmp_path, start):
    code = """import pathlib; from vdelib import report
size = dict(functions="15-17", dims=10, runs=4, max_evals=60_000)
lab = report.Lab("x", dict(size, n_jobs=1, seed=1))
pathlib.Path("{}").touch()
while len(list(pathlib.Path().glob("ready*"))) < 2: time.sleep(0.01)
assert len(lab.study(["de"]).runs) == 12"""
    both = [
        start(code.format(f"ready{k}"), cwd=tmp_path, stdout=subprocess.PIPE)
        for k in range(2)
    ]
    shown = [process.communicate()[0] for process in both]
    assert sum(int(text.rpartition("store), ")[2].split()[0]) for text in shown) == 12
