"""The fixed prose of 06_conclusions says what its saved tables say."""

from prose_helpers import README, direction, directions, prose, table

CONCLUSIONS = prose("06_conclusions")


def test_the_speed_in_30_dimensions():
    speed = table("06_conclusions/speed", "algorithm").filter(like="30-D")
    estimates = speed.loc[["vde1", "vde3", "blind"]].stack()
    values = estimates.map(lambda text: float(text.split()[0]))
    assert values.between(1.8, 2.7).all()
    assert directions(estimates, even=1) == {"above"}
    assert "about twice as fast" in CONCLUSIONS
    blind = values["blind", "30-D, 300,000"]
    assert f"in place of 0.9 is {blind:.1f} times as fast" in README


def test_the_speed_in_10_dimensions():
    speed = table("06_conclusions/speed", "algorithm").filter(like="10-D")
    assert directions(speed.loc[["vde1", "vde3"]].stack(), even=1) == {"unclear"}
    assert speed.loc["vde2"].str.match(r"1\.0\d ").all()
    assert "only a few per cent" in CONCLUSIONS


def test_the_functions_behind_the_speed_up():
    rows = table("06_conclusions/speed_ups", "dim", "evaluations", "algorithm")
    row = rows.loc[30, "300,000", "vde1"]
    count = row["functions"]
    coarse = row["with target ≥ 100"]
    assert f"rests on {count} functions, and on {coarse} of them" in CONCLUSIONS
    assert f"On {coarse} of the {count} functions" in README


def test_catching_up_with_DE():
    rows = table("06_conclusions/catching_up", "dim", "algorithm").loc[30]
    vde1, vde3 = rows.loc[["vde1", "vde3"], "share of DE's time"]
    assert (
        f"needs {vde1:.0%} of DE's time on the median function, and VDE-3 {vde3:.0%}"
        in CONCLUSIONS
    )
    assert f"in {vde3:.0%} of DE's time" in README
    never = rows.loc["vde1", "never"]
    assert rows.loc["vde3", "never"] == never
    assert f"never gets there on {never} of" in CONCLUSIONS


def test_the_final_errors():
    duels = table("06_conclusions/duels", "comparison", "where")

    def outcomes(comparison):
        rows = duels.loc[comparison]
        return [direction(row.low, row.high) for row in rows.itertuples()]

    assert outcomes("VDE-1 against DE") == ["above", "unclear", "above", "above"]
    assert outcomes("VDE-3 against DE") == ["above", "unclear", "above", "above"]
    assert outcomes("VDE-3 against DE at its NP") == ["above"] * 4
    assert outcomes("VDE-1 against blind") == ["unclear"] * 4
    assert outcomes("VDE-2 against DE") == ["unclear"] * 4


def test_the_thesis_claims():
    verdicts = table("06_conclusions/main_claims", "claim")["verdict"]
    assert len(verdicts) == 4
    assert verdicts.eq("supported").sum() == 3
    assert "Three of the four are supported" in CONCLUSIONS
    effects = table("06_conclusions/claim_effects", "claim")
    assert 25 <= len(effects) <= 35
    assert "contradicted" not in set(effects["verdict"])
    large = effects.loc["On some functions the difference is very large"]
    assert large["low"].max() > 3
