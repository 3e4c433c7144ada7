"""What 04_experimental_setup says holds for its runs."""

import numpy as np
import pytest
from cell_helpers import run_open_cells
from prose_helpers import direction, prose, table

CHAPTER = "04_experimental_setup"
PROSE = prose(CHAPTER)
LONG_RUNS = ["history_with_free_CR"]  # their saved table is read instead


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    return run_open_cells(CHAPTER, tmp_path_factory.mktemp("04"), LONG_RUNS)


def test_vde3_has_the_larger_population_in_most_cases(page):
    assert page.sizes.shape == (25 * 2, 4)
    assert (page.sizes["vde3"] > page.sizes["de"]).mean() > 0.5


def test_the_plain_rastrigin_equals_the_librarys(page):
    assert np.abs(page.values - page.f(page.points)).max() < 1e-10
    assert "differ only by rounding" in PROSE


def test_F_never_climbs_before_the_problem_is_solved():
    climbs = table(f"{CHAPTER}/climbs_of_F", "function", "dim")
    assert climbs["climbs"].sum() == 0
    assert f"in none of these {climbs['runs'].sum()} runs" in PROSE


def test_going_to_the_limit_shows_no_difference(page):
    for chance in page.chances.values():
        assert direction(chance.low, chance.high) == "unclear"
    room = {name: max(0.5 - A.low, A.high - 0.5) for name, A in page.chances.items()}
    assert max(room, key=room.get) == "VDE-3"
    assert room["VDE-3"] < 0.14  # Vargha and Delaney's medium difference
    assert "no difference is shown for any VDE" in PROSE


def test_lifting_the_limit_of_CR_costs_evaluations(page):
    literal = page.separable.xs("vde3", level="algorithm")
    lifted = page.separable.xs(page.lifted.name, level="algorithm")
    ratios = lifted["evaluations"] / literal["evaluations"]
    assert list(ratios > 1) == [True] * 4
    assert ratios[1, 30] > 2
    assert lifted.loc[(1, 30), "last CR"] < 0.05
    assert lifted.loc[(1, 30), "last F"] == pytest.approx(1.5, abs=0.05)
    assert "on all four problems, and more than twice as many on F1 in 30-D" in PROSE
