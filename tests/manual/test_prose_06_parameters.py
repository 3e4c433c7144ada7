"""The fixed prose of 06_parameters says what its saved tables say."""

from prose_helpers import direction, directions, prose, table

PARAMETERS = prose("06_parameters")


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
