"""The notebooks' fixed prose says what their saved tables say."""

import nbformat
import pandas as pd

from vdelib.support.resources import NOTEBOOKS, ROOT


def on_one_line(text):
    return " ".join(text.split())


def prose(chapter):
    cells = nbformat.read(NOTEBOOKS / f"{chapter}.ipynb", 4).cells
    texts = [cell.source for cell in cells if cell.cell_type == "markdown"]
    return on_one_line(" ".join(texts))


def table(name, *index):
    path = ROOT / "figures" / f"{name}.csv"
    return pd.read_csv(path, index_col=list(index)).sort_index()


def direction(low, high, even=0.5):
    """Say where an interval lies: clearly "above" or "below" even, or "unclear"."""
    if low > even:
        return "above"
    return "below" if high < even else "unclear"


def directions(estimates, even=0.5):
    """Return the set of directions of estimates such as "0.6 (0.5 to 0.7)"."""
    intervals = [text.partition("(")[2].strip(")").split(" to ") for text in estimates]
    return {direction(float(low), float(high), even) for low, high in intervals}


README = on_one_line((ROOT / "README.md").read_text("utf-8"))
RESULTS = prose("05_results")
CONCLUSIONS = prose("06_conclusions")
PARAMETERS = prose("06_parameters")


def test_the_size_of_the_wins():
    rows = table("05_results/wins_ties_losses", "dim", "algorithm", "evaluations")
    rows = rows.loc[30]
    last = rows.loc["vde3", "500,000"]
    assert f"only {last['wins by over 25%']} of VDE-3's {last['wins']} wins" in RESULTS
    assert (2 * rows["wins by over 25%"] < rows["wins"]).all()
    assert "Most wins in 30-D are small" in RESULTS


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


def limit_sweep():
    return table("06_parameters/limit_sweep", "algorithm", "dim", "c_min")


def test_a_high_limit_holds_F():
    high = limit_sweep().loc["vde1", 30].loc[1.25:]
    assert (high["settled F"] - high["least F"]).between(0, 0.09).all()
    assert "within 0.09" in PARAMETERS
    assert high["A against the thesis's"].is_monotonic_decreasing


def test_the_thesis_limits_do_as_well_as_a_held_F():
    against_held = limit_sweep()["A against held"]
    for dim in (10, 30):
        estimates = [against_held["vde1", dim, 1.25], against_held["vde3", dim, 1.2]]
        assert directions(estimates) == {"unclear"}


def test_the_two_lowest_limits():
    lowest = limit_sweep().xs(1.02, level="c_min")
    least_F = lowest["least F"].max()
    settled_F = lowest["settled F"].groupby("dim").mean()
    assert (
        f"sink to {least_F:.2f}. It settles near {settled_F[30]:.2f} in 30-D, "
        f"and near {settled_F[10]:.2f}" in PARAMETERS
    )
    assert directions(lowest["A against held"]) == {"above"}
    assert directions(lowest["A against the thesis's"]) == {"unclear"}

    second = limit_sweep().xs(1.1, level="c_min")
    held_F = least_F + 0.08
    next_held_F = second["least F"].max() + 0.08
    assert (
        f"F of {held_F:.2f}. At the next limit the controls have {next_held_F:.2f}"
        in PARAMETERS
    )
    assert directions(second["A against held"]) == {"unclear"}


def test_where_F_stays_high():
    settled = table("06_parameters/settled_F", "algorithm", "dim")
    lowest_F = settled.filter(regex="vde1.*30", axis=0).min()
    assert list(lowest_F.index[lowest_F > 0.7]) == ["F8", "F11", "F14"]
    assert "F8, F11 and F14 are" in PARAMETERS


def test_the_limit_that_the_sweep_chooses():
    rows = table("06_parameters/other_limit", "algorithm")
    chosen = rows.loc["vde1", "chosen c_min"]
    assert f"the sweep chooses {chosen}, a little below" in PARAMETERS
    verdicts = [text.split(", ")[-1] for text in rows[["10-D", "30-D"]].stack()]
    assert verdicts == ["unclear", "better", "unclear", "unclear"]


def test_the_map():
    duels = table("06_parameters/against_best", "comparison", "where").loc["VDE-3"]
    for where, duel in duels.iterrows():
        expected = "below" if "function's" in where else "unclear"
        assert direction(duel["low"], duel["high"]) == expected
    gains = table("06_parameters/outside_the_limits", "function")["gain in standing"]
    count = gains.gt(0.1).sum()
    assert f"better pairs on {count} of the {len(gains)} functions" in PARAMETERS


def test_CR_with_open_limits():
    rows = table("06_parameters/open_limits", "setting").filter(like="r = ", axis=0)
    small_steps = rows.filter(like="0.05", axis=0)
    assert small_steps["stays at its start"].gt(0.9).all()
    share = rows.loc["r = 0.2, from 0.9", "ends below 0.3"]
    assert f"ends below 0.3 on {share:.0%}" in PARAMETERS
    assert rows["verdict"].value_counts().to_dict() == {"worse": 3, "unclear": 3}


def test_the_CR_of_VDE_2():
    CR = table("06_parameters/CR_of_VDE-2", "function")["CR"].drop([1, 9])
    assert f"settles from {CR.min():.2f} to {CR.max():.2f}" in PARAMETERS
    assert set(CR.nlargest(4).index) == {2, 3, 4, 5}
