"""Studies on CEC 2017 and BBOB, and their results for other tools."""

import contextlib
import sys

import ioh
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_study

import vdelib
from vdelib import cli, report
from vdelib.algorithms import BY_NAME
from vdelib.bbob import problems
from vdelib.lab import parameters
from vdelib.study import identity, suites


def small(suite, **changes):
    options = {
        "functions": [5],
        "dims": [10],
        "runs": 2,
        "max_evals": 600,
        "n_jobs": 1,
        "progress": False,
    }
    return vdelib.run_study(
        **{"algorithms": ["de", "vde3"], "suite": suite} | options | changes
    )


def test_each_suite_brings_its_functions_budget_and_checkpoints():
    for suite, count in [("cec2005", 25), ("cec2017", 29), ("bbob", 24)]:
        assert (
            small(suite, algorithms="de", functions=None, max_evals=200)
            .runs["function"]
            .nunique()
            == count
        )
    errors = small("cec2017", max_evals=None, dims=[10, 30]).errors.query("dim == 30")
    assert (errors["fes"].unique() / 3000).tolist() == [
        1,
        2,
        3,
        5,
        10,
        20,
        30,
        40,
        50,
        60,
        70,
        80,
        90,
        100,
    ]
    assert small("bbob", dims=[3]).errors["fes"].unique().tolist() == [
        30,
        60,
        150,
        300,
        600,
    ]


def test_run_r_takes_instance_r_with_any_number_of_workers():
    def at_one_point(objective, bounds, max_evals, seed):
        objective(np.full(7, 0.5))

    study = small("bbob", algorithms=[at_one_point], functions=[10], dims=[7], runs=3)
    theirs = [ioh.get_problem(10, run, 7, ioh.ProblemClass.BBOB) for run in (1, 2, 3)]
    assert study.runs["error"].tolist() == [f([0.5] * 7) - f.optimum.y for f in theirs]
    assert_same_study(
        small("bbob", functions=[1]), small("bbob", functions=[1], n_jobs=2)
    )
    f = vdelib.bbob.problem(1, 3, instance=2)
    assert vdelib.minimize(f, max_evals=5000, seed=0).x == pytest.approx(
        f.optimum, abs=1e-5
    )


def test_one_suites_F5_never_mixes_with_anothers(tmp_path, computed):
    studies = [small(suite, store=tmp_path) for suite in suites.NAMES]
    assert len(computed) == 12
    for study in (report.joined(studies), vdelib.read_store(tmp_path)):
        assert set(report.compare(study.runs, "de", "vde3").index) == {
            (function, 10) for function in (5, "cec2017 F5", "bbob F5")
        }
        assert len(report.mean_errors(study.runs)) == 3
        assert len(study.errors) == sum(len(alone.errors) for alone in studies)
    assert_same_study(small("bbob", store=tmp_path), studies[2])
    assert len(computed) == 12


def test_a_users_problem_may_have_a_suites_name(tmp_path):
    own = vdelib.Problem(sum, [(0, 1)] * 10, "bbob F5")
    assert small("cec2005", functions=[own], store=tmp_path).errors[
        "fes"
    ].unique().tolist() == [600]
    small("bbob", store=tmp_path)
    assert vdelib.read_store(tmp_path).runs["algorithm"].nunique() == 4


@pytest.mark.parametrize(
    ("suite", "changes", "message"),
    [
        ("cec2013", {}, "cec2005, cec2017, bbob, not 'cec2013'"),
        ("cec2017", {"functions": [1, 2]}, "withdrew"),
        ("cec2017", {"dims": [2]}, "not 2"),
        ("bbob", {"dims": [1]}, "at least 2, not 1"),
        ("bbob", {"functions": [25]}, "1 to 24, not 25"),
    ],
)
def test_bad_input(suite, changes, message):
    with pytest.raises(ValueError, match=message):
        small(suite, **changes)


def test_without_the_extra(tmp_path, monkeypatch):
    stored = small("bbob", store=tmp_path)
    problems._from_ioh.cache_clear()
    monkeypatch.setitem(sys.modules, "ioh", None)
    with pytest.raises(ValueError, match="bbob extra"):
        small("bbob")
    assert_same_study(vdelib.read_store(tmp_path), stored)


def test_notebook_parameters(tmp_path):
    given = parameters.read({"suite": "CEC 2017", "functions": "1-4, 30", "dims": 100})
    assert given == {"suite": "cec2017", "functions": [1, 3, 4, 30], "dims": [100]}
    assert (
        len(parameters.read({"suite": "bbob", "functions": "all"})["functions"]) == 24
    )
    with pytest.raises(SystemExit, match="00_start_here takes no suite"):
        cli.main(["reproduce", "--output", str(tmp_path), "-p", "suite", "bbob"])


def test_a_lab_refuses_an_unknown_suite(tmp_path):
    with pytest.raises(ValueError, match="suite must be one of"):
        report.Lab("04", {"output": tmp_path, "suite": 2017})


def test_contest_files(tmp_path):
    study = small(
        "cec2017", algorithms=["jso"], functions=[1, 5], runs=3, max_evals=None
    )
    solved, hard = report.write_contest_files(study, tmp_path / "entry")
    assert (solved.name, hard.name) == (
        "jSO_1_10.txt",
        "jSO_5_10.txt",
    ) and not np.loadtxt(solved)[-1].any()
    errors = np.loadtxt(hard)
    assert (
        errors.shape == (14, 3)
        and errors[-1].tolist() == study.runs["error"][3:].tolist()
    )
    assert (
        errors[4].tolist() == study.errors.query("fes == 10_000")["error"].tolist()[3:]
    )


def test_what_cannot_be_a_contest_entry_writes_nothing(tmp_path):
    twins = [vdelib.algorithms.DE(name=name) for name in ("a/b", "a b")]
    for study, message in [
        (small("cec2017"), "with 600"),
        (small("cec2005", max_evals=100_000), "not 5 in 10-D"),
        (small("cec2017", algorithms=twins, max_evals=None), "share a_b_5_10.txt"),
    ]:
        with pytest.raises(ValueError, match=message):
            report.write_contest_files(study, tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_csv_gives_exact_running_times_and_final_errors(tmp_path):
    study = small("bbob", functions=[1], dims=[2], max_evals=5000)
    report.write_ioh_csv(study, tmp_path / "runs.csv")
    rows = pd.read_csv(tmp_path / "runs.csv", converters={"raw_y": float})
    assert list(rows) == [
        "evaluations",
        "raw_y",
        "function",
        "algorithm",
        "dimension",
        "run",
    ]
    for (algorithm, run), found in rows.groupby(["algorithm", "run"]):
        mine = f"algorithm == '{algorithm}' and run == {run}"
        nfev, error = study.runs.query(mine)[["nfev", "error"]].iloc[0]
        assert set(found.loc[found["evaluations"] >= nfev, "raw_y"]) == {error}
        for _, (target, fes) in study.targets.query(mine)[["target", "fes"]].iterrows():
            assert found.loc[found["raw_y"] <= target, "evaluations"].min() == fes


def test_the_csv_has_no_gaps_for_iohanalyzer(tmp_path):
    study = small(
        "cec2017", algorithms=["jso", "de"], functions=[1, 5], runs=4, max_evals=None
    )
    report.write_ioh_csv(study, tmp_path / "runs.csv")
    rows = pd.read_csv(tmp_path / "runs.csv", converters={"raw_y": float})
    assert study.runs.query("algorithm == 'jso'")["nfev"].nunique() > 2
    for key, runs in study.runs.groupby(["algorithm", "function"]):
        found = rows.groupby(["algorithm", "function"]).get_group(key)
        table = found.pivot(
            index="evaluations", columns="run", values="raw_y"
        )  # as its reader begins
        assert table.notna().all(axis=None) and table.equals(table.cummin())
        assert table.iloc[-1].tolist() == runs["error"].tolist()


@pytest.mark.parametrize("name", BY_NAME)
def test_a_longer_run_is_a_contest_entry_only_if_it_continues_the_shorter(
    name, tmp_path
):
    short, longer = (
        small("cec2017", algorithms=[name], runs=1, max_evals=n)
        for n in (100_000, 150_000)
    )
    is_continued = longer.errors.query("fes <= 100_000").equals(short.errors)
    assert is_continued == (name in identity._UNPACED)
    for study in (longer, report.cut(longer, 10, 100_000)):
        with (
            contextlib.nullcontext()
            if is_continued
            else pytest.raises(ValueError, match="not 150,000")
        ):
            assert report.write_contest_files(study, tmp_path)


def test_a_longer_run_of_your_own_code_is_no_contest_entry(tmp_path):
    def lazy(objective, bounds, max_evals, seed):
        objective(bounds[:, 0])

    with pytest.raises(ValueError, match="may pace itself"):
        report.write_contest_files(
            small("cec2017", algorithms=[lazy], max_evals=150_000), tmp_path
        )


def test_an_old_ioh_is_refused(monkeypatch):
    problems._from_ioh.cache_clear()
    monkeypatch.setattr(problems, "_ioh_version", lambda: "0.3.18")
    with pytest.raises(ValueError, match="0.3.22 or later, not 0.3.18"):
        vdelib.bbob.problem(1)
