"""`load_study` gives the shipped runs, and does nothing else."""

import os
import subprocess
import sys

import pandas as pd
import pytest
from helpers import assert_same_study

import vdelib
from vdelib import report
from vdelib.support.resources import DATA, SHIPPED


def test_without_arguments_it_is_the_thesis_study():
    study = vdelib.load_study()
    published = pd.read_csv(DATA / "runs.csv")
    keys = ["algorithm", "function", "dim", "run"]
    both = published.merge(study.runs, on=keys)
    assert len(both) == len(study.runs) == 5000
    assert both["error_x"].equals(both["error_y"])
    assert study.traces.query("algorithm == 'vde1'")["F_ema"].notna().all()


def test_it_equals_a_notebooks_study(tmp_path):
    lab = report.Lab("x", {"output": tmp_path, "functions": "4, 9", "dims": 30})
    assert_same_study(vdelib.load_study(functions=[4, 9], dims=[30]), lab.study())


def test_other_algorithms_come_with_all_at_the_contests_budget():
    study = vdelib.load_study(["VDE-3", "jade", "lshade"], [3], [10, 30])
    assert study.runs.groupby(["algorithm", "dim"]).size().tolist() == [25] * 6
    assert study.settings["max_evals"].eq(10_000 * study.settings["dim"]).all()
    whole = vdelib.load_study(["vde3"], [3], [30]).errors.query("fes == 300_000")
    final = study.runs.query("algorithm == 'vde3' and dim == 30")
    assert final["error"].tolist() == whole["error"].tolist()


@pytest.mark.parametrize(
    "request_", [{"dims": [50]}, {"algorithms": ["de", "vde3(alpha_F=0.123)"]}]
)
def test_what_is_not_shipped_is_refused_with_what_is(request_):
    with pytest.raises(ValueError, match="not shipped.*de, vde1.*jade.*run_study"):
        vdelib.load_study(functions=[1], **request_)


def test_read_store_points_to_it():
    with pytest.raises(ValueError, match="load_study"):
        vdelib.read_store(SHIPPED)


def test_it_compiles_nothing_and_writes_no_file(tmp_path):
    code = "import vdelib; vdelib.load_study(['de', 'jade'], [1, 24], [10])"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
