"""The fixed prose of 09_your_own_problem says what its saved tables say."""

import pytest
from prose_helpers import prose, table

CHAPTER = "09_your_own_problem"
PROSE = prose(CHAPTER)


def test_the_controller():
    tunings = table(f"{CHAPTER}/pid", "tuning")
    ITAE = tunings["ITAE"]
    assert ITAE["vdelib"] < 0.7 * ITAE["Ziegler–Nichols"]
    assert ITAE["SLSQP"] == pytest.approx(ITAE["vdelib"], rel=1e-3)
    peaks = tunings["peak sensitivity"]
    assert peaks["vdelib"] <= 1.4 < peaks["Ziegler–Nichols"]
    assert "SLSQP's ITAE is within 0.1% of ours" in PROSE


def test_the_two_plans():
    outputs = table(f"{CHAPTER}/dispatch", "solver").loc[:, "lignite":"gas B"]
    assert (outputs.loc["vdelib"] - outputs.loc["SLSQP"]).abs().max() < 1
    assert "differ by less than 1 MW at every station" in PROSE


def test_the_trade_off():
    plans = table(f"{CHAPTER}/prices", "price, €/t")
    ratios = plans.iloc[-1] / plans.iloc[0]
    assert ratios["emission, t/h"] == pytest.approx(2 / 3, abs=0.04)
    assert ratios["fuel, €/h"] == pytest.approx(4 / 3, abs=0.04)
    assert plans["total ÷ SLSQP's"].between(0.999, 1.001).all()
    assert "falls by about a third, and the fuel costs about a third more" in PROSE
