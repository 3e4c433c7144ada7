"""What 02_differential_evolution says holds for its runs."""

import re

import numpy as np
import pytest
from cell_helpers import run_open_cells
from prose_helpers import prose

CHAPTER = "02_differential_evolution"
PROSE = prose(CHAPTER)
IN_A_BOX = ["push_in_a_run", "c_by_box"]  # test_variance_factor.py has these


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    return run_open_cells(CHAPTER, tmp_path_factory.mktemp("02"), IN_A_BOX)


def test_chapters_2_and_3_show_every_equation_of_the_thesis():
    tags = re.findall(r"\\tag\{(\d+)\}", PROSE + prose("03_vde_modifications"))
    assert set(map(int, tags)) == set(range(1, 15))
    assert "restored equations (1), (3) and (14) from the text around them" in PROSE


def test_the_opening_run_finds_the_lowest_dip(page):
    assert page.rastrigin.error(page.snapshots[0]).min() > 5
    assert page.rastrigin.error(page.snapshots[45]).min() < 0.01


def test_the_plain_code_equals_the_reference(page):
    assert np.array_equal(page.best_point, page.library_run.x)
    assert "end at the same point" in PROSE


def test_only_the_smaller_F_is_told_from_the_plain_code(page):
    ties = page.counts.droplevel("dim")["ties"]
    assert ties.to_dict() == {"the library": 3, "the library, F = 0.8": 1}
    assert "It does detect the smaller F, on two of the three" in PROSE


def test_no_pair_works_on_both_functions(page):
    pairs = page.good_pairs["pairs"]
    assert pairs["F9"] > 30
    assert 0 < pairs["F2"] < 10
    assert pairs["both"] == 0
    assert "none works on both" in PROSE

    settings = page.is_good.reset_index()
    CR_on_F9 = settings.loc[settings[9], "CR"]
    CR_on_F2 = settings.loc[settings[2], "CR"]
    assert CR_on_F9.max() < CR_on_F2.min()
    assert "F9 needs a lower CR than F2" in PROSE


def test_the_formula_is_exact_with_p_and_too_low_with_CR(page):
    measured = np.array(list(page.measured.values()))
    gaps_with_p = measured - list(page.formula_with_p.values())
    gaps_with_CR = measured - list(page.formula_with_CR.values())
    assert np.abs(gaps_with_p).max() < 0.01
    assert (gaps_with_CR[:, 0] > 0).all()
    assert f"too low where CR is small, by up to {gaps_with_CR.max():.2f}" in PROSE


def test_the_pull_all_but_cancels_the_push(page):
    assert page.balance["c"].is_monotonic_increasing
    assert page.balance["a"].is_monotonic_decreasing
    assert page.balance["c · a"].between(0.9, 1.01).all()
    halving = np.log(0.5) / np.log(page.balance["c · a"])
    assert halving[0.5] == pytest.approx(20, rel=0.25)
    assert halving[0.9] == pytest.approx(200, rel=0.25)
    assert "about 20 generations at F = 0.5, and takes about 200 at F = 0.9" in PROSE
