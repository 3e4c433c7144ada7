"""What 00_start_here and 01_explore say of single runs holds for those runs."""

import re

import nbformat
import pytest

import vdelib
from vdelib.support.resources import NOTEBOOKS


def prose(chapter):
    cells = nbformat.read(NOTEBOOKS / f"{chapter}.ipynb", 4).cells
    return "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def names_after_example(chapter):
    """Run the example in a notebook's text, and return its variables."""
    (example,) = re.findall(r"```python\n(.*?)```", prose(chapter), re.S)
    names = {}
    exec(example, names)
    return names


def while_wide(history):
    return history[history["spread"] > 0.1]


def while_collapsing(history):
    return history[history["spread"].between(1e-6, 1e-2)]


EXPLORE = prose("01_explore")


@pytest.fixture(scope="module")
def example():
    return names_after_example("01_explore")


@pytest.fixture
def history(example):
    return example["story"].history


def test_00_replays_the_slowest_run():
    names = names_after_example("00_start_here")
    history = names["story"].history
    reached = history.loc[history["error"] <= 1e-6, "fes"].iloc[0]
    generation = history["fes"].diff().max()
    assert 0 <= reached - names["shipped"].runs["success_fes"].max() < generation


def test_most_runs_fail_and_run_5_is_one(example, history):
    assert "VDE-1 on F15 in 10-D, run 5:" in repr(example["story"])
    assert history["fes"].iloc[-1] == 500_000
    assert history["error"].iloc[-1] > 10
    errors = example["shipped"].runs.set_index("run")["error"]
    assert errors[5] > 10
    assert errors.gt(10).mean() > 0.5
    assert "Most of VDE-1's runs end far above the true minimum, and run 5" in EXPLORE


def test_the_long_wait(history):
    wide = while_wide(history)
    assert len(wide) > len(history) / 3
    assert wide["success"].median() <= 0.02
    assert wide["F_ema"].median() > 0.85
    assert "the population stays wide, and hardly any trial succeeds" in EXPLORE


def test_success_is_not_progress(history):
    wide = while_wide(history)
    collapsing = while_collapsing(history)
    assert collapsing["success"].mean() > 3 * wide["success"].mean()
    assert collapsing["F_ema"].median() < wide["F_ema"].median() - 0.1
    assert collapsing["error"].min() > 0.9 * collapsing["error"].max()
    assert "many more trials succeed, and the average F drops" in EXPLORE


def test_the_spread_collapses(history):
    assert history["spread"].iloc[-1] < 1e-6
    assert "The spread collapses" in EXPLORE


def test_selection_takes_back_more_than_the_trials_add(history):
    collapsing = while_collapsing(history)
    assert collapsing["widening"].min() > 1
    measured_over_predicted = collapsing["widening"] / collapsing["c"]
    assert measured_over_predicted.median() == pytest.approx(1, abs=0.03)
    assert (collapsing["widening"] * collapsing["narrowing"]).prod() < 1e-3
    assert "Selection takes back more than they add" in EXPLORE


@pytest.mark.extra
def test_nearly_all_failures_converge_prematurely(example):
    failures = example["shipped"].runs.query("error > 10")["run"]
    collapsed = 0
    for run in failures:
        history = vdelib.replay("vde1", 15, 10, run, max_evals=500_000).history
        last = history.iloc[-1]
        collapsed += last["spread"] < 1e-6 and last["error"] > 10
    assert collapsed >= 0.8 * len(failures)
    assert "nearly all of VDE-1's failures here end in it" in EXPLORE
