import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_study, sphere
from pandas.testing import assert_frame_equal

import vdelib
from vdelib.algorithms import DE


def small(**options):
    defaults = {
        "algorithms": ["de", "vde3"],
        "functions": [1, 4],
        "dims": [10],
        "runs": 3,
        "max_evals": 12_345,
    }
    return vdelib.run_study(**defaults | options, progress=False)


def test_the_tables():
    study = small()
    keys = ["algorithm", "function", "dim", "run"]
    assert list(study.runs) == [*keys, "pop_size", "nfev", "error", "success_fes"]
    assert list(study.errors) == [*keys, "fes", "error"]
    assert study.errors["fes"].tolist() == [1000, 10_000, 12_345] * 12
    assert (
        study.errors.query("fes == 12345")["error"].tolist()
        == study.runs["error"].tolist()
    )
    solved, unsolved = (
        study.runs.query("function == 1"),
        study.runs.query("function == 4 and algorithm == 'de'"),
    )
    assert (solved["error"] <= 1e-8).all() and (solved["nfev"] < 12_345).all()
    assert unsolved["success_fes"].isna().all() and (unsolved["nfev"] == 12_345).all()


def test_checkpoints_and_targets_count_single_evaluations():
    values = []
    own = vdelib.Problem(
        lambda x: values.append(sphere(x) + 3) or values[-1], [(-99, 99)] * 5, minimum=3
    )
    study = small(
        algorithms=[DE(pop_size=23)],
        functions=[own],
        runs=1,
        max_evals=50_000,
        n_jobs=1,
    )
    best = np.minimum.accumulate(values) - 3
    assert (
        study.traces["error"].tolist()
        == best[np.minimum(study.traces["fes"], len(best)) - 1].tolist()
    )
    assert (
        study.traces["running"].tolist() == (study.traces["fes"] <= len(best)).tolist()
    )
    assert study.targets["fes"].tolist() == [
        np.argmax(best <= level) + 1 for level in study.targets["target"]
    ]
    assert study.runs[["nfev", "success_fes"]].iloc[0].tolist() == [
        len(best),
        np.argmax(best <= 1e-6) + 1,
    ]
    assert best[-24] > 1e-8 >= best[-1]


def test_a_run_depends_on_nothing_but_what_it_is():
    whole = small(n_jobs=2)
    assert_same_study(whole, small(n_jobs=1))
    part = small(algorithms=["jde", "VDE-3"], functions=[4, 2], dims=[2, 10], runs=2)
    wanted = "algorithm == 'vde3' and function == 4 and dim == 10 and run <= 2"
    assert_frame_equal(
        *(s.traces.query(wanted).reset_index(drop=True) for s in (whole, part)),
        check_exact=True,
    )
    shorter = small(max_evals=1000).runs["error"]
    assert (
        shorter.tolist() == whole.errors.query("fes == 1000")["error"].tolist()
        and shorter.is_unique
    )
    assert not set(small(max_evals=1000, seed=1).runs["error"]) & set(shorter)


def test_run_r_starts_from_one_population():
    first = small(
        algorithms=["de", "vde1", DE(F=0.3)], functions=[2], max_evals=20
    ).runs
    assert (
        first.groupby("run")["error"].nunique().tolist() == [1, 1, 1]
        and first["error"].nunique() == 3
    )
    assert first["algorithm"].unique().tolist() == ["de", "vde1", "de(F=0.3)"]
    twins = [vdelib.Problem(sphere, [(-5, 5)] * 4, name) for name in "ab"]
    errors = small(algorithms=["de"], functions=twins, max_evals=40, n_jobs=1).runs[
        "error"
    ]
    assert errors[:3].tolist() == errors[3:].tolist()


def test_progress_and_no_files_without_a_store(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    vdelib.run_study("de", 1, 2, runs=3, max_evals=100)
    assert "3/3" in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_a_problem_without_a_minimum_uses_its_whole_budget():
    study = small(
        functions=[vdelib.Problem(lambda x: sphere(x) - 7, [(-1, 1)] * 2, "mine"), 1],
        max_evals=3000,
        n_jobs=1,
    )
    mine = study.runs.query("function == 'mine'")
    assert mine["error"].tolist() == pytest.approx([-7] * 6) and set(mine["nfev"]) == {
        3000
    }
    assert mine["success_fes"].isna().all() and set(study.targets["function"]) == {1}


def test_an_outside_optimiser_is_counted_and_stopped():
    from scipy.optimize import differential_evolution

    def scipy_de(objective, bounds, max_evals, seed):
        differential_evolution(objective, bounds, maxiter=10**6, tol=0, rng=seed)

    def stubborn(objective, bounds, max_evals, seed):
        while True:
            try:
                objective(
                    np.random.default_rng(seed).uniform(*bounds.T, (7, len(bounds)))
                )
            except Exception:
                continue

    entries = {
        "algorithms": [scipy_de, vdelib.External(stubborn, "random")],
        "functions": [1],
        "dims": [2],
    }
    study = small(**entries, max_evals=2000)
    assert_same_study(study, small(**entries, max_evals=2000, n_jobs=1))
    runs = study.runs.set_index("algorithm")
    assert (runs.loc["scipy_de", "error"] <= 1e-8).all() and runs.loc[
        "scipy_de", "nfev"
    ].nunique() > 1
    assert set(runs.loc["random", "nfev"]) == {2000} and runs["pop_size"].isna().all()


def test_an_outside_optimiser_may_turn_our_stop_into_its_own_error():
    def as_through_cpp(objective, bounds, max_evals, seed):
        try:
            for _ in range(100):
                objective(bounds[:, 0])
        except BaseException as error:
            raise RuntimeError("wrapped") from error
        raise RuntimeError("its own")

    entries = {
        "algorithms": [as_through_cpp],
        "functions": [1],
        "dims": [2],
        "n_jobs": 1,
    }
    assert set(small(**entries, max_evals=50).runs["nfev"]) == {50}
    with pytest.raises(RuntimeError, match="its own"):
        small(**entries, max_evals=500)


def test_an_objectives_exception_arrives_from_a_worker():
    with pytest.raises(KeyError, match="mine"):
        small(functions=[vdelib.Problem(lambda x: {}["mine"], [(0, 1)])], n_jobs=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"functions": [1, 26]}, "1 to 25, not 26"),
        ({"functions": [1, 1]}, "F1 in 10-D 2 times"),
        ({"functions": [sphere]}, "vdelib.Problem"),
        ({"functions": []}, "at least one"),
        ({"dims": [10, 20]}, "2, 10, 30, 50, not 20"),
        ({"algorithms": ["de", "vde9"]}, "not 'vde9'"),
        ({"algorithms": [DE]}, "an object such as"),
        ({"algorithms": ["de", DE(F=0.5, name="de")]}, "its own name"),
        ({"algorithms": [sphere]}, "objective, bounds, max_evals, seed"),
        ({"functions": [1, 15], "max_evals": 150}, "200 for vde3, not 150"),
        ({"max_evals": 0}, "max_evals.*not 0"),
        ({"runs": 2.5}, "runs.*not 2.5"),
        ({"runs": 10**9}, "GB"),
        ({"seed": None}, "seed.*not None"),
        ({"n_jobs": 0}, "n_jobs.*not 0"),
        ({"client": "tcp://127.0.0.1:1"}, "Client"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(
    options, message, computed, tmp_path
):
    with pytest.raises(ValueError, match=message):
        small(**options, store=tmp_path / "store")
    assert not computed and not list(tmp_path.iterdir())


def test_the_committed_results_are_whole_and_match_the_published_ones():
    from vdelib.report import beside_ronkkonen
    from vdelib.support.resources import ROOT

    runs, errors = (
        pd.read_csv(ROOT / "data" / f"{name}.csv") for name in ("runs", "errors")
    )
    assert len(runs) == 5000 and len(errors) == 2500 * (4 + 5)
    inside = beside_ronkkonen(errors.query("algorithm == 'de'")).query(
        "function not in (13, 25)"
    )["inside"]
    assert len(inside) == 92 and inside.mean() >= 0.95
    fresh = vdelib.run_study(runs=1, max_evals=1000, progress=False).runs["error"]
    assert fresh.tolist() == pytest.approx(
        errors.query("run == 1 and fes == 1000")["error"].tolist(), rel=1e-6
    )
