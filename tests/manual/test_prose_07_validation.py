"""The fixed prose of 07_validation says what its saved tables say."""

from prose_helpers import prose, table

from vdelib.support.resources import NOTEBOOKS

PROSE = prose("07_validation")
SOURCE = (NOTEBOOKS / "07_validation.ipynb").read_text("utf-8")  # has the answer


def test_classic_de():
    cases = table("07_validation/ronkkonen", "function")
    inside = cases["inside"]
    solved = inside & (cases["worst"] <= 1e-8)
    assert f"in {inside.sum()} of the {len(cases)} cases" in PROSE
    assert f"In {solved.sum()} of those, both simply solve" in PROSE
    assert f"the published one in {inside.mean():.0%} of the cases" in SOURCE
    assert set(cases.index[~inside]) == {8, 25}


def test_the_variants():
    agree = table("07_validation/papers", "algorithm")["agree"]
    assert f"with their papers in {agree.mean():.0%}, and EPSDE agrees least" in SOURCE
    misses = (~agree).groupby("algorithm").sum()
    assert len(misses) == 6
    assert misses.drop("epsde").max() == 2
    assert misses["epsde"] == 10
    assert "miss on two functions at most. EPSDE misses on ten." in PROSE


def test_epsde_without_bounds():
    means = table("07_validation/epsde_without_bounds", "function")
    gaps = means.sub(means["paper's mean"], axis=0).abs()
    assert len(gaps) == 5
    assert (gaps["ours, without bounds"] < gaps["our mean"]).all()
    assert "nearer to the paper's on all five functions" in PROSE


def test_adapting_costs_little():
    T2 = table("07_validation/complexity", "dim", "algorithm")["T2"].unstack()
    assert (T2.max(axis=1) < 1.05 * T2["de"]).all()
    assert "takes even 5% longer" in PROSE
