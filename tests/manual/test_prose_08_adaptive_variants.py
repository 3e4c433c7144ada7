"""The fixed prose of 08_adaptive_variants says what its saved tables say."""

import numpy as np
from prose_helpers import prose, table
from scipy import stats

from vdelib.support.resources import NOTEBOOKS

CHAPTER = "08_adaptive_variants"
PROSE = prose(CHAPTER)
SOURCE = (NOTEBOOKS / f"{CHAPTER}.ipynb").read_text("utf-8")  # has the answer
VDES = ["vde1", "vde2", "vde3"]


def critical_difference(algorithms):
    """Return Nemenyi's critical difference for so many algorithms on 25 functions."""
    q = stats.studentized_range.ppf(0.95, algorithms, np.inf) / np.sqrt(2)
    return q * np.sqrt(algorithms * (algorithms + 1) / (6 * 25))


def test_the_answer():
    ranks = table(f"{CHAPTER}/mean_ranks", "algorithm")
    assert ranks.rank().loc["lshade"].tolist() == [1, 1]
    assert ranks.rank().loc["vde3"].tolist() == [4, 8]
    gap = ranks.loc["vde3"] - ranks.loc["lshade"]
    assert gap["10-D"] < critical_difference(12) < gap["30-D"]
    assert "VDE-3 is fourth, and the test cannot tell it from L-SHADE" in SOURCE
    assert "it is eighth, and clearly behind L-SHADE" in SOURCE


def test_who_is_ahead_of_vde3():
    ranks = table(f"{CHAPTER}/mean_ranks", "algorithm")
    assert set(ranks.loc[VDES].idxmin()) == {"vde3"}
    lead = ranks.loc["vde3"] - ranks
    assert lead.loc["de"].between(-critical_difference(12), 0).all()
    lead = lead["30-D"].drop(["de", *VDES])
    assert list(lead.index[lead <= 0]) == ["fade"]
    assert list(lead.index[lead > critical_difference(12)]) == ["lshade"]
    assert "every rival but FADE ranks ahead of it. Only L-SHADE" in PROSE


def test_the_leaders_by_budget():
    leaders = table(f"{CHAPTER}/targets_reached", "algorithm").idxmax()
    assert leaders.to_dict() == {
        "10-D, early": "jade",
        "30-D, early": "sade",
        "10-D, at the end": "lshade",
        "30-D, at the end": "lshade",
    }
    assert "JADE leads in 10-D and SaDE in 30-D. At the end, L-SHADE leads" in PROSE


def test_the_contests_winner():
    places = table(f"{CHAPTER}/ranks_with_winner", "algorithm").rank()
    assert places.loc["G-CMA-ES"].tolist() == [2, 5]
    assert (places.loc["lshade"] < places.loc["G-CMA-ES"]).all()
    assert (places.loc[VDES].min() > places.loc["G-CMA-ES"]).all()
    assert "G-CMA-ES is second in 10-D and fifth in 30-D" in PROSE


def test_the_classic_strategies():
    ranks = table(f"{CHAPTER}/strategies", "strategy")
    assert ranks.loc["rand/1/bin", "F = 0.9"] - ranks.min(axis=None) < 2
    assert critical_difference(ranks.size) > 7
    assert "by even two ranks, while the critical difference is over seven" in PROSE
