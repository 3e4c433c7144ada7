"""What 03_vde_modifications says holds for its runs."""

import numpy as np
import pytest
from cell_helpers import run_open_cells
from prose_helpers import prose

from vdelib import reference, report
from vdelib.theory import crossover_rate

CHAPTER = "03_vde_modifications"
PROSE = prose(CHAPTER)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    return run_open_cells(CHAPTER, tmp_path_factory.mktemp("03"))


def limits_of_c(page, name):
    return page.settings.loc[name, ["c_min", "c_max"]].to_numpy(float)


@pytest.mark.parametrize("name", ["vde1", "vde2", "vde3"])
def test_each_vde_solves_the_bowl_sooner_than_de(page, name):
    runs = page.four.runs
    assert (runs["error"] <= 1e-8).all()
    costs = runs[["algorithm", "function", "dim", "run"]].assign(error=runs["nfev"])
    assert report.compare(costs, name, "de")["outcome"].item() == "win"


def test_those_that_adapt_F_lower_it_and_save_the_most(page):
    needed = page.four.runs.groupby("algorithm")["nfev"].median()
    assert list(needed.sort_values().index) == ["vde1", "vde3", "vde2", "de"]
    assert 0.5 < needed["vde1"] / needed["de"] < 0.6
    average_F = page.four.traces.groupby("algorithm")["F_ema"].median()
    assert (average_F[["vde1", "vde3"]] < 0.85).all()


def test_the_weight_of_the_last_values(page):
    assert f"carry {page.weights[: page.N].sum():.0%} of the weight" in PROSE


def test_the_tables_match_the_thesis(page):
    assert page.printed["equal"].all()
    assert f"match all {len(page.printed)} printed cells" in PROSE


def test_the_plain_rule_equals_the_reference(page):
    assert page.average_F(page.Vde1Rule()).equals(page.average_F(reference.VDE1()))
    assert "equal in every generation" in PROSE


@pytest.mark.parametrize(
    ("name", "least", "most"), [("vde1", 0.5, 1), ("vde2", 0, 0.02), ("vde3", 0.5, 1)]
)
def test_the_share_of_a_run_in_the_lower_half_of_c(page, name, least, most):
    c_min, c_max = limits_of_c(page, name)
    is_low = page.histories[name]["c"] < (c_min + c_max) / 2
    assert least <= is_low.mean() <= most
    assert f"{report.title(name)}'s c may lie from {c_min} to {c_max}" in PROSE


def test_the_limits_of_vde2_as_limits_of_CR(page):
    NP = page.settings.loc["vde2", "pop_size"]
    least, most = crossover_rate(limits_of_c(page, "vde2"), 0.9, NP)
    assert f"allow {least:.2f} to {most:.2f}" in PROSE


def test_vde3_seldom_meets_its_limits(page):
    history = page.histories["vde3"]
    fell_back = history["F"] == history["F_ema"].shift()
    assert fell_back[2:].mean() < 0.15
    for limit in limits_of_c(page, "vde3"):
        assert not np.isclose(history["c"], limit).any()
    assert "seldom falls back to its average, and no generation needs step 3" in PROSE


def test_the_rules_against_the_compiled_vde3(page):
    counts = page.counts.droplevel("dim")
    assert counts.loc["VDE-3 in numpy", "ties"] == 3
    assert list(counts.loc["VDE-4", ["wins", "losses"]]) == [0, 1]
    assert "worse than VDE-3 on one function, and better on none" in PROSE
