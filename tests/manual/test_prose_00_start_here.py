"""The fixed prose of 00_start_here agrees with the README and the shipped runs."""

import pandas as pd
from prose_helpers import README, prose

from vdelib.support.resources import DATA

START = prose("00_start_here")


def test_it_gives_the_finding_of_the_readme_before_any_optimisation():
    section = START.partition("## What we found")[2]
    finding = section.partition("*Clearly*")[0].strip()
    assert finding.startswith("With 30 variables")
    assert finding in README
    assert START.index(finding) < START.index("`minimize`")


def test_the_first_taste():
    runs = pd.read_csv(DATA / "targets.csv").query("dim == 10")
    runs["needed"] = runs["1e-08"].fillna(float("inf"))
    medians = runs.pivot_table("needed", "function", "algorithm", aggfunc="median")
    medians = medians[["de", "vde3"]]
    saving = 1 - medians.loc[2, "vde3"] / medians.loc[2, "de"]
    assert f"VDE-3 needs {saving:.0%} fewer" in START
    assert medians.loc[9].le(100_000).all()
    assert medians.loc[10].gt(100_000).all()
