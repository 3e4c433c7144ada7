"""The fixed prose of 05_results says what its saved tables say."""

from prose_helpers import prose, table

RESULTS = prose("05_results")


def test_the_size_of_the_wins():
    rows = table("05_results/wins_ties_losses", "dim", "algorithm", "evaluations")
    rows = rows.loc[30]
    last = rows.loc["vde3", "500,000"]
    assert f"only {last['wins by over 25%']} of VDE-3's {last['wins']} wins" in RESULTS
    assert (2 * rows["wins by over 25%"] < rows["wins"]).all()
    assert "Most wins in 30-D are small" in RESULTS
