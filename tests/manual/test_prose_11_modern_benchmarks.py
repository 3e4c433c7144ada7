"""The fixed prose of 11_modern_benchmarks says what its saved tables say."""

import pandas as pd
from prose_helpers import direction, prose, table

from vdelib.support.resources import ROOT

PROSE = prose("11_modern_benchmarks")


def outcomes(name, comparison):
    """List where A lies: on BBOB, and then on CEC 2017 in 10-D and in 30-D."""
    rows = table(f"11_modern_benchmarks/{name}", "comparison", "where").loc[comparison]
    return [direction(row.low, row.high) for row in rows.itertuples()]


def test_the_gain_over_classic_DE():
    for name in ("VDE-1", "VDE-3", "DE with F = 0.65"):
        assert outcomes("against_de", f"{name} against DE") == ["above"] * 3
    assert outcomes("against_de", "VDE-2 against DE").count("above") == 2


def test_classic_DE_solves_nothing():
    runs = pd.read_csv(ROOT / "data" / "modern_runs.csv").query("algorithm == 'de'")
    assert runs["error"].min() > 1e-8
    assert f"none of its {len(runs):,} runs" in PROSE


def test_the_vdes_against_a_smaller_F():
    expected = {
        "VDE-3 against DE with F = 0.65": ["below", "above", "above"],
        "VDE-3 against DE with F = 0.6": ["below", "unclear", "unclear"],
        "VDE-1 against DE with F = 0.65": ["below", "below", "unclear"],
    }
    assert {pair: outcomes("against_blind", pair) for pair in expected} == expected


def test_vde3_is_behind_the_rivals():
    for rival in ("L-SHADE", "jSO", "L-SRTDE"):
        assert outcomes("against_rivals", f"VDE-3 against {rival}") == ["below"] * 3


def test_auto_on_cec_2017():
    expected = {
        "auto against L-SHADE": ["above", "unclear"],
        "auto against jSO": ["above", "unclear"],
        "auto against L-SRTDE": ["unclear", "below"],
    }
    assert {pair: outcomes("against_rivals", pair)[1:] for pair in expected} == expected


def test_dither():
    counts = table("11_modern_benchmarks/dither_counts", "algorithm")
    vde3 = counts.loc["vde3"]
    assert vde3["wins"] == 0
    assert f"beats VDE-3 on {vde3['losses']} functions, and loses on none" in PROSE
    jso = counts.loc["jso"]
    assert f"jSO beats dither on {jso['wins']}, and loses on {jso['losses']}." in PROSE
