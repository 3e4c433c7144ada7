"""The fixed prose of 06_population says what its saved tables say."""

import pytest
from prose_helpers import directions, prose, table

from vdelib import report
from vdelib.theory import mutation_factor

POPULATION = prose("06_population")
FIFTEEN = [2, 3, 5, 6, 7, 8, 10, 11, 12, 13, 14, 15, 18, 21, 24]


def saved(name, *index):
    return table(f"06_population/{name}", *index)


def value(estimate):
    return float(estimate.split()[0])


def lower_end(estimate):
    return float(estimate.split()[1].lstrip("("))


def clearly_above(estimates, even=0.5):
    """Return the keys of the estimates whose whole interval is above `even`."""
    return set(estimates.index[estimates.map(lower_end) > even])


def test_at_equal_NP():
    rows = saved("equal_NP", "NP", "dim", "method")
    assert directions(rows.loc[50:, "speed-up"], even=1) == {"above"}
    in_30D = rows.loc[50:].xs(30, level="dim")
    assert set(in_30D["speed-up"].map(value).round()) == {2, 3, 4}
    assert directions(in_30D["A"]) == {"above"}
    counts = in_30D["functions"]
    assert f"rest on {counts.min()} to {counts.max()} functions" in POPULATION

    assert directions(rows.loc[20, "A"]) == {"unclear"}
    assert clearly_above(rows.loc[20, "speed-up"], even=1) == {(30, "VDE-3")}


def test_against_one_reference():
    rows = saved("one_reference", "dim", "NP", "method")
    speed_ups = rows["speed-up"].map(value)
    assert speed_ups[30, 50, "classic DE"] == pytest.approx(0.25, abs=0.02)
    assert speed_ups[30, 50][["VDE-1", "VDE-3"]].between(0.8, 1).all()
    assert clearly_above(rows["A"]) == set()
    classic = rows.xs("classic DE", level="method")
    assert directions(classic.loc[30].loc[50:, "A"]) == {"below"}

    vde3, small_F = (30, 20, "VDE-3"), (30, 20, "DE with F = 0.5")
    assert clearly_above(rows["speed-up"], even=1) == {vde3, small_F}
    assert f"at {speed_ups[vde3]:.1f} times the speed" in POPULATION
    assert f"with A = {value(rows.loc[small_F, 'A'])}" in POPULATION


def test_the_sizes_of_table_6():
    sizes = report.published("thesis_population_sizes").query("dim == 30")
    of_classic_DE = sizes.set_index("function").loc[FIFTEEN, "de"]
    assert of_classic_DE.mode().tolist() == [20]
    assert f"on {of_classic_DE.isin([50, 100]).sum()} of these 15" in POPULATION


def test_the_best_F_falls():
    best = saved("values_of_F", "dim", "NP")["best fixed F"]
    assert f"from {best[30, 20]} with 20 members to {best[30, 200]} with" in POPULATION
    assert f"In 10-D it goes from {best[10, 20]} to {best[10, 200]}" in POPULATION
    assert f"the best F falls by {best[30, 20] - best[30, 200]:.1f}" in POPULATION
    small_against_large = saved("small_F", "NP")
    assert directions(small_against_large.loc[20]) == {"below"}
    assert directions(small_against_large.loc[100:].stack()) == {"above"}


def test_the_average_follows_only_a_little():
    falls = saved("fall_of_F", "method")["30-D"]
    assert directions(falls, even=0) == {"above"}
    assert f"by about {falls.map(value).max():.1f} at most" in POPULATION

    rows = saved("values_of_F", "NP", "dim")
    above_best = rows[falls.index].sub(rows["best fixed F"], axis=0)
    assert above_best.loc[20].lt(0).all(axis=None)
    assert above_best.loc[200].gt(0).all(axis=None)

    least_F = rows.filter(like="least F")
    assert least_F.round(1).isin([0.5, 0.6]).all(axis=None)
    assert (least_F.min(axis=1) > rows["best fixed F"]).loc[200].all()


def test_what_the_limit_does():
    assert f"sink to about {mutation_factor(1.02, 0.9, 50):.1f}" in POPULATION
    rows = saved("low_limit", "NP", "dim", "method")
    assert directions(rows.loc[20, 30]["A"]) == {"below"}
    for NP, expected in {50: "unclear", 200: "above"}.items():
        assert directions(rows.loc[NP, "A"]) == {expected}
        assert directions(rows.loc[NP, "speed-up"], even=1) == {expected}


def test_the_average_alone_delivers_the_speed():
    rows = saved("average_alone", "dim", "method")
    assert directions(rows["speed-up"], even=1) == {"above"}
    assert rows.loc[30, "speed-up"].map(value).round().tolist() == [3, 4]
    assert clearly_above(rows["A"]) == {(30, "VDE-3, low limit")}


def test_the_gain_with_the_thesis_sizes():
    rows = saved("best_NP", "NP", "dim", "method").loc["the thesis's", 30]
    vde1, vde3 = rows["speed-up"].map(value)
    assert f"{vde1:.1f} times as fast as classic DE, and VDE-3 {vde3:.1f}" in POPULATION
    assert directions(rows["A"]) == {"above"}


def test_what_is_left_with_the_best_NP():
    rows = saved("best_NP", "NP", "dim", "method").drop("the thesis's")
    assert directions(rows["speed-up"], even=1) == {"unclear"}
    (count,) = set(rows.xs(30, level="dim")["functions"])
    assert f"in 30-D rest on {count} functions" in POPULATION
    assert directions(rows.loc["best for all functions", "A"]) == {"unclear"}

    by_function = rows.loc["best for each function", "A"]
    of_VDEs = by_function[30][["VDE-1", "VDE-3"]]
    assert of_VDEs.map(value).round(1).eq(0.6).all()
    assert of_VDEs.map(lower_end).between(0.48, 0.52).all()
    assert directions(by_function[:, "DE with its best F"]) == {"above"}


def test_the_claim_about_large_populations():
    against_50 = saved("large_NP", "method", "dim")
    assert directions(against_50.drop("VDE-3").stack()) == {"below"}
    assert directions(against_50.loc["VDE-3", "NP = 200"]) == {"below"}

    rows = saved("VDE-3_against_VDE-1", "limit", "dim")
    assert clearly_above(rows.loc["the thesis's"].stack()) == {
        (10, "NP = 100"),
        (30, "NP = 100"),
        (30, "NP = 200"),
    }
    assert directions(rows.loc["low"].stack()) == {"unclear"}


def test_the_exercises():
    keys = ("dim", "method", "NP")
    at_equal_NP = saved("equal_NP", *keys).loc[30, "speed-up"].map(value)
    against_20 = saved("one_reference", *keys).loc[30, "speed-up"].map(value)
    assert round(at_equal_NP["VDE-3", 100]) == 4
    assert round(against_20["VDE-3", 100], 1) == 0.5
    product = at_equal_NP["VDE-1", 200] * against_20["classic DE", 200]
    measured = against_20["VDE-1", 200]
    assert f"about {product:.2f}, and the measured value is {measured}" in POPULATION
