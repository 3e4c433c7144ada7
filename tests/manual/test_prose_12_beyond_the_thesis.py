"""The fixed prose of 12_beyond_the_thesis says what its saved tables say."""

from prose_helpers import direction, prose, table

from vdelib.support.resources import NOTEBOOKS

CHAPTER = "12_beyond_the_thesis"
PROSE = prose(CHAPTER)
SOURCE = (NOTEBOOKS / f"{CHAPTER}.ipynb").read_text("utf-8")  # has the answer
TUNED = "tuned here: all seven arenas"
TUNED_LONG = "tuned here: the three at 10,000·D"
UNSEEN = "never tuned here: CEC 2017"


def directions_by_row(rows):
    return {row.Index: direction(row.low, row.high) for row in rows.itertuples()}


def test_the_answer():
    scores = table(f"{CHAPTER}/scores", "comparison", "where")
    assert (scores.loc[[TUNED, TUNED_LONG], "low"] > 0.5).all()
    assert directions_by_row(scores.loc[UNSEEN]) == {
        "against L-SHADE": "above",
        "against jSO": "unclear",
        "against L-SRTDE": "below",
    }
    assert "clearly better than L-SHADE and clearly worse than L-SRTDE" in SOURCE

    arenas = table(f"{CHAPTER}/tuning", "arena").drop("mean")
    is_long = arenas.index.str.contains("10,000·D")
    assert (arenas[~is_long].min() > arenas[is_long].max()).all()


def test_the_lead_shrinks():
    A = table(f"{CHAPTER}/scores", "where", "comparison")["value"].unstack()
    assert (A[TUNED] > A[TUNED_LONG]).all()
    assert (A[TUNED_LONG] > A[UNSEEN]).all()
    unseen = A[UNSEEN]
    assert unseen["against jSO"] < 0.55 <= unseen["against L-SHADE"]
    assert f"L-SRTDE, where A is {unseen['against L-SRTDE']:.2f}" in PROSE


def test_the_ideas_that_help():
    rows = table(f"{CHAPTER}/ablations", "comparison")
    helping = rows.index[rows["low"] > 0.5].str.removeprefix("without ")
    assert (len(helping), len(rows)) == (3, 11)
    sentence = PROSE.split("three of the eleven ideas clearly help")[1].split(".")[0]
    assert all(idea in sentence for idea in helping)


def test_equalities_and_whole_numbers():
    rows = table(f"{CHAPTER}/equalities_and_whole_numbers", "problem", "algorithm")
    row_sums = rows.loc["five row sums, 100,000 evaluations"]
    evaluations = row_sums["median evaluations"].str.replace(",", "").astype(int)
    assert evaluations["auto without that ranking"] > 3 * evaluations["auto"]
    solved = rows.loc["ten whole numbers, 10,000 evaluations"]["solved"]
    solved = solved.str.removesuffix(" of 10").astype(int)
    assert solved["auto without the least step"] < solved["auto"]
    assert "several times as many evaluations" in PROSE


def test_the_weak_spot():
    A = table(f"{CHAPTER}/kinds", "arena", "functions")
    hybrids = ("CEC 2017 30-D, 10,000·D", "hybrids")
    assert set(A.idxmin()) == {hybrids}
    assert (A.loc[hybrids] < 0.5).all()
    assert A.loc[hybrids, "lsrtde"] < 0.1
    assert "weak spot is the hybrids in 30-D" in PROSE
