"""What 01_explore says holds for its runs. test_story_prose.py has its last panel."""

import numpy as np
import pytest
from cell_helpers import run_open_cells
from prose_helpers import prose

CHAPTER = "01_explore"
PROSE = prose(CHAPTER)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("01")
    return run_open_cells(CHAPTER, folder, ["def story_of"], unfolding=["class Film"])


def test_the_points_gather_though_the_trials_are_wider(page):
    recording = page.film.recording
    assert np.abs(recording.members[-1] - recording.f.optimum).max() < 0.01
    assert (recording.measured_c() > 1).mean() > 0.5


def test_early_trials_are_narrower_than_predicted(page):
    recording = page.film.recording
    gaps = recording.measured_c() - recording.predicted_c().to_numpy()
    assert gaps[:5].mean() < 0
    assert "assumes that there are no bounds. So early dots tend to lie below" in PROSE


def test_the_average_F_drifts_down_and_the_errors_overlap(page):
    traces = page.many.traces.query("algorithm == 'vde1'")
    last_F = traces.groupby("run")["F_ema"].last()
    assert (last_F < 0.9).mean() > 0.7
    errors = page.many.runs.groupby("algorithm")["error"]
    assert errors.min().max() < errors.max().min()
    assert "drifts down in most runs. Its errors still overlap" in PROSE


def test_the_loop_ends_at_the_minimum(page):
    assert np.abs(page.optimizer.population - page.f.optimum).max() < 0.001
    assert "it is less than 0.001" in PROSE
