"""The fixed prose of 06_parameters says what its saved tables say."""

import re
from types import SimpleNamespace

import nbformat
import numpy as np
import pandas as pd
from prose_helpers import direction, directions, prose, table

from vdelib.support.resources import NOTEBOOKS

PARAMETERS = prose("06_parameters")
THESIS_LIMITS = [
    ("vde1", 10, 1.25),
    ("vde1", 30, 1.25),
    ("vde3", 10, 1.2),
    ("vde3", 30, 1.2),
]


def limit_sweep():
    return table("06_parameters/limit_sweep", "algorithm", "dim", "c_min")


def speed_ups():
    return table("06_parameters/limit_speed_ups", "algorithm", "dim", "c_min")


def against_classic_DE(limit):
    rows = table("06_parameters/against_classic_DE", "limit", "dim", "algorithm")
    return rows.loc[limit]


def values(estimates):
    return estimates.str.split().str[0].astype(float)


def code_cell(marker):
    cells = nbformat.read(NOTEBOOKS / "06_parameters.ipynb", 4).cells
    (source,) = [cell.source for cell in cells if marker in cell.source]
    return source


def test_a_high_limit_decides_F():
    high = limit_sweep().loc["vde1", 30].loc[1.25:]
    assert (high["settled F"] - high["least F"]).between(0, 0.09).all()
    assert "within 0.09" in PARAMETERS
    assert values(high["A against the thesis's"]).is_monotonic_decreasing
    speeds = speed_ups().loc["vde1", 30].loc[1.25:, "speed-up over classic DE"]
    assert values(speeds).is_monotonic_decreasing
    assert "the speed and the chance of ending lower both fall" in PARAMETERS


def test_the_average_alone_delivers_the_speed():
    speeds = against_classic_DE("nearly gone")["speed-up"]
    assert directions(speeds, even=1) == {"above"}
    assert values(speeds[10]).between(1.75, 2.25).all()
    assert values(speeds[30]).gt(3).all()
    assert "about twice as fast in 10-D, and over three times in 30-D" in PARAMETERS
    assert "over three times as fast as classic DE" in code_cell("lab.answer(")


def test_fewer_runs_are_solved_without_the_limit():
    with_limit = against_classic_DE("the thesis's")["solved runs"]
    without_limit = against_classic_DE("nearly gone")["solved runs"]
    assert without_limit.lt(with_limit).tolist() == [True] * 4
    assert "fewer runs are solved without the limit" in PARAMETERS


def test_no_difference_is_shown_without_the_limit():
    rows = table("06_parameters/without_the_limit", "algorithm", "dim")
    assert directions(rows["speed-up"], even=1) == {"unclear"}
    assert directions(rows["A"]) == {"unclear"}
    interval = rows.loc[("vde1", 30), "speed-up"]
    _, low, high = map(float, re.findall(r"[\d.]+", interval))
    assert f"may be {1 - low:.0%} slower, or {high - 1:.0%} faster" in PARAMETERS
    for limit in ("the thesis's", "nearly gone"):
        assert against_classic_DE(limit).loc[30, "on functions"].le(10).all()
    assert "rest on ten functions or fewer" in PARAMETERS


def test_at_the_thesis_limits_a_fixed_average_is_faster():
    chances = limit_sweep().loc[THESIS_LIMITS, "A against a fixed average"]
    assert directions(chances) == {"unclear"}
    speeds = speed_ups().loc[THESIS_LIMITS, "speed-up over a fixed average"]
    assert directions(speeds, even=1) == {"below"}
    assert "the control is clearly ahead in all four cases" in PARAMETERS
    assert "fixed there from the start is faster still" in code_cell("lab.answer(")


def test_the_two_lowest_limits():
    lowest = limit_sweep().xs(1.02, level="c_min")
    least_F = lowest["least F"].max()
    settled_F = lowest["settled F"].groupby("dim").mean()
    assert (
        f"sink to {least_F:.2f}. It settles near {settled_F[30]:.2f} in 30-D, "
        f"and near {settled_F[10]:.2f}" in PARAMETERS
    )
    assert directions(lowest["A against a fixed average"]) == {"above"}
    assert directions(lowest["A against the thesis's"]) == {"unclear"}

    second = limit_sweep().xs(1.1, level="c_min")
    fixed_F = least_F + 0.08
    next_fixed_F = second["least F"].max() + 0.08
    assert (
        f"F of {fixed_F:.2f}. At the next limit the controls have {next_fixed_F:.2f}"
        in PARAMETERS
    )
    assert directions(second["A against a fixed average"]) == {"unclear"}

    speeds = speed_ups().query("c_min <= 1.1")["speed-up over a fixed average"]
    assert values(speeds).lt(1).all()
    assert "the controls tend to be the faster" in PARAMETERS


def test_a_small_F_succeeds_most_often():
    names = {"np": np, "pd": pd, "lab": SimpleNamespace(seed=0)}
    exec(code_cell("def success_rates"), names)
    shares = names["success_by_F"]
    assert shares.loc[:0.2].gt(1 / 3).all()
    assert shares.loc[0.1:].is_monotonic_decreasing
    assert "It often beats its target" in PARAMETERS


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
    duels = table("06_parameters/against_best", "comparison", "where")
    for (name, where), duel in duels.iterrows():
        is_worse = "function's" in where or (name == "VDE-2" and "30-D" in where)
        expected = "below" if is_worse else "unclear"
        assert direction(duel["low"], duel["high"]) == expected
    assert "All three VDEs are clearly worse than each function's own" in PARAMETERS
    assert "VDE-2 is clearly worse in 30-D" in PARAMETERS


def test_the_pairs_outside_the_limits():
    rows = table("06_parameters/outside_the_limits", "function")
    gains = rows["gain in share of runs beaten"]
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
