"""The fixed prose of 06_conclusions says what its saved tables say."""

import pandas as pd
from prose_helpers import direction, directions, prose, table

from vdelib.support.resources import ROOT

CONCLUSIONS = prose("06_conclusions")
CONTROL = "DE with F = 0.65"


def test_the_speed_in_30_dimensions():
    speed = table("06_conclusions/speed", "algorithm").filter(like="30-D")
    estimates = speed.loc[["VDE-1", "VDE-3", CONTROL]].stack()
    values = estimates.map(lambda text: float(text.split()[0]))
    assert values.between(1.8, 2.7).all()
    assert directions(estimates, even=1) == {"above"}
    assert "about twice as fast" in CONCLUSIONS


def test_the_speed_in_10_dimensions():
    speed = table("06_conclusions/speed", "algorithm").filter(like="10-D")
    assert directions(speed.loc[["VDE-1", "VDE-3"]].stack(), even=1) == {"unclear"}
    assert speed.loc["VDE-2"].str.match(r"1\.0\d ").all()
    assert "only a few per cent" in CONCLUSIONS


def test_the_functions_behind_the_speed_up():
    rows = table("06_conclusions/speed_ups", "dim", "evaluations", "algorithm")
    for budget in ("300,000", "500,000"):
        row = rows.loc[30, budget, "vde1"]
        count = row["functions"]
        coarse = row["with target ≥ 100"]
        assert f"rests on {count} functions, and on {coarse} of them" in CONCLUSIONS


def test_catching_up_with_DE():
    rows = table("06_conclusions/catching_up", "dim", "algorithm").loc[30]
    vde1, vde3 = rows.loc[["vde1", "vde3"], "share of DE's time"]
    assert (
        f"needs {vde1:.0%} of DE's time on the median function, and VDE-3 {vde3:.0%}"
        in CONCLUSIONS
    )
    never = rows.loc["vde1", "never"]
    assert rows.loc["vde3", "never"] == never
    assert f"never gets there on {never} of" in CONCLUSIONS


def outcomes(comparison):
    """List where A lies: in 10-D at both budgets, and then in 30-D."""
    rows = table("06_conclusions/duels", "comparison", "where").loc[comparison]
    return [direction(row.low, row.high) for row in rows.itertuples()]


def test_the_final_errors():
    assert outcomes("VDE-1 against DE") == ["above", "unclear", "above", "above"]
    assert outcomes("VDE-3 against DE") == ["above", "unclear", "above", "above"]
    assert outcomes("VDE-3 against DE at its NP") == ["above"] * 4
    assert outcomes("VDE-2 against DE") == ["unclear"] * 4
    assert outcomes(f"{CONTROL} against DE")[2:] == ["above", "above"]


def test_no_difference_was_shown_between_vde1_and_the_control():
    comparison = f"VDE-1 against {CONTROL}"
    assert outcomes(comparison) == ["unclear"] * 4
    rows = table("06_conclusions/duels", "comparison", "where").loc[comparison]
    low = rows["low"].filter(like="10-D").min()
    high = rows["high"].filter(like="30-D").max()
    assert f"as low as {low:.2f} in 10-D, and as high as {high:.2f} in" in CONCLUSIONS


def test_the_control_has_the_F_near_which_vde1_settles():
    settled = pd.read_csv(ROOT / "data" / "settled_values.csv")
    F = settled.query("function not in (1, 9)")["F"].median()
    assert abs(F - 0.65) < 0.025


def test_the_very_large_differences_in_favour_of_DE():
    rows = table(
        "06_conclusions/tenfold_differences", "dim", "evaluations", "algorithm"
    )
    higher = rows["ten times higher"]
    assert higher[higher != "none"].to_dict() == {
        (10, "500,000", "vde1"): "F15",
        (30, "500,000", "vde2"): "F4, F6, F7",
    }
    errors = pd.read_csv(ROOT / "data" / "errors.csv")
    errors = errors.query("dim == 10 and function == 15 and fes == 500_000")
    medians = errors.groupby("algorithm")["error"].median()
    assert medians["de"] < 1e-3
    assert medians["vde1"] > 100
    assert medians[["vde2", "vde3"]].max() <= 1e-8


def test_the_largest_leads():
    leads = table("06_conclusions/largest_leads", "dim", "evaluations")
    of_vdes = leads["a VDE over classic DE"]
    assert directions([of_vdes[10, "500,000"]], even=1) != {"above"}
    assert directions(of_vdes.drop((10, "500,000")), even=3) == {"above"}
    assert "above" not in directions(leads["classic DE over a VDE"], even=1)


def test_the_thesis_claims():
    verdicts = table("06_conclusions/main_claims", "claim")["verdict"]
    assert sorted(verdicts) == ["supported"] * 3 + ["undecided"]
    assert "Three of the four are supported" in CONCLUSIONS
    effects = table("06_conclusions/claim_effects", "claim")
    assert set(effects["verdict"]) == {"supported", "undecided"}


def test_the_speed_does_not_need_the_limit():
    sweep = table("06_parameters/limit_speed_ups", "c_min")
    speed_ups = sweep.loc[1.02, "speed-up over classic DE"]
    assert len(speed_ups) == 4
    assert directions(speed_ups, even=1) == {"above"}
