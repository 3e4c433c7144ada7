"""The fixed prose of 05_results says what its saved tables say."""

import nbformat
import pandas as pd
import pytest
from prose_helpers import directions, prose, table

from vdelib import report
from vdelib.support.resources import DATA, NOTEBOOKS

RESULTS = prose("05_results")
CODE = " ".join(
    cell.source for cell in nbformat.read(NOTEBOOKS / "05_results.ipynb", 4).cells
)
CONTEST = {10: "100,000", 30: "300,000"}
END = "500,000"


@pytest.fixture(scope="module")
def counts():
    return table("05_results/wins_ties_losses", "dim", "evaluations", "algorithm")


def medians(dim):
    """Return the median errors, and the evaluations where the median run solves."""
    cells = table(f"05_results/medians_{dim}D", "function").stack()
    is_solved = cells.str.startswith("solved")
    numbers = cells.str.replace(r"solved in |,", "", regex=True).astype(float)
    return numbers.mask(is_solved, 1e-8).unstack(), numbers.where(is_solved).unstack()


def test_the_answer(counts):
    assert "With 30 variables, VDE-1 and VDE-3 end with a lower error" in CODE
    wins = counts["wins"].unstack()
    both = wins[["vde1", "vde3"]]
    assert (both.loc[30] > 25 / 2).all(axis=None)
    assert both.loc[10, CONTEST[10]].between(7, 9).all()
    assert (both.loc[10, END] <= 3).all()
    assert (wins["vde2"] < both.min(axis=1)).all()


def test_who_solves_sooner():
    assert "So does VDE-3's, except on F6 in 10-D" in RESULTS
    assert "F3 in 10-D and F7 in 30-D" in RESULTS
    needed = pd.concat({dim: medians(dim)[1] for dim in CONTEST})
    by_de = needed.dropna(subset="de")
    assert (by_de["vde1"] < by_de["de"]).all()
    is_sooner = by_de["vde3"] < by_de["de"]
    assert list(by_de.index[~is_sooner]) == [(10, 6)]
    not_by_de = needed.drop(by_de.index).dropna(subset=["vde1", "vde3"])
    assert list(not_by_de.index) == [(10, 3), (30, 7)]


def test_where_the_errors_are_far_lower_and_where_higher():
    assert "over a hundred times lower than DE on F5, F6 and F7" in RESULTS
    assert "both end higher than DE on F10 and F11 in 30-D" in RESULTS
    errors, _ = medians(30)
    ratios = errors[["vde1", "vde3"]].div(errors["de"], axis=0)
    assert list(ratios.index[ratios.max(axis=1) < 0.01]) == [5, 6, 7]
    assert list(ratios.index[ratios.min(axis=1) > 1.01]) == [10, 11]


def test_the_large_difference_against_vde1():
    assert "VDE-1's median error on F15 is over a thousand times DE's" in RESULTS
    runs = pd.read_csv(DATA / "runs.csv").query("function == 15 and dim == 10")
    errors = runs.groupby("algorithm")["error"].median()
    assert errors["vde1"] > 1000 * errors["de"]


def test_the_size_of_the_wins(counts):
    rows = counts.loc[30]
    last = rows.loc[END, "vde3"]
    assert f"only {last['wins by over 25%']} of VDE-3's {last['wins']} wins" in RESULTS
    assert (2 * rows["wins by over 25%"] < rows["wins"]).all()
    assert "Most wins in 30-D are small" in RESULTS


def test_who_is_ahead_by_A(counts):
    assert "ahead of DE in 30-D at both budgets, and in 10-D at the contest" in RESULTS
    A = counts["A"].unstack()
    assert directions(A["vde2"]) == {"unclear"}
    assert directions(A.loc[10, END]) == {"unclear"}
    ahead = A.drop([(10, END)])[["vde1", "vde3"]]
    assert directions(ahead.stack()) == {"above"}


def test_the_mean_ranks():
    assert "VDE-3 comes first, VDE-1 second, and DE last" in RESULTS
    ranks = table("05_results/mean_ranks", "dim", "evaluations")
    p = ranks.pop("Friedman's p")
    assert (p[30] < 0.05).all() and (p[10] > 0.05).all()
    for _, row in ranks.loc[30].iterrows():
        assert list(row.sort_values().index) == ["VDE-3", "VDE-1", "VDE-2", "DE"]


def test_the_first_exercise(counts):
    assert "By the median error, VDE-1 ranks ahead of DE" in RESULTS
    vde1 = counts.loc[10, CONTEST[10], "vde1"]
    assert vde1["wins"] > 0 == vde1["losses"]
    by_mean = table("05_results/mean_ranks", "dim", "evaluations").loc[10, CONTEST[10]]
    assert by_mean["VDE-1"] > by_mean["DE"]
    by_median = report.ranking(medians(10)[0]).ranks
    assert by_median["vde1"] < by_median["de"]


def test_the_population_sizes_often_differ():
    assert "and these often differ" in RESULTS
    runs = pd.read_csv(DATA / "runs.csv")
    sizes = runs.groupby(["function", "dim"])["pop_size"].nunique()
    assert (sizes > 1).mean() > 1 / 3
