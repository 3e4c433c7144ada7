"""CEC 2017 beside minionpy, and jSO and L-SRTDE beside their published runs."""

import os
from collections.abc import Iterator

import minionpy
import numpy as np
import pandas as pd

import vdelib
from benchmarks.timing import DIM, Line, ratio
from vdelib import report
from vdelib.algorithms import LSRTDE

NUMBERS = vdelib.cec2017.SUITE.numbers


def beside_minionpy() -> Iterator[Line]:
    points = np.random.default_rng(0).uniform(-100, 100, (200, DIM))
    lists = points.tolist()
    theirs = [minionpy.CEC2017Functions(number, DIM) for number in NUMBERS]
    ours = [vdelib.cec2017.problem(number, DIM) for number in NUMBERS]
    measured = ratio(
        lambda: sum(len(f(lists)) for f in theirs),
        lambda: sum(len(f(points)) for f in ours),
    )
    yield "CEC 2017, all 29 in 30-D: minionpy / vdelib", measured, "at least 10×"


def _misses(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """At the six digits that the published runs have."""
    both = pd.concat([ours.assign(algorithm="ours"), theirs.assign(algorithm="theirs")])
    both["error"] = both["error"].map(lambda error: float(f"{error:.5e}"))
    medians = both.pivot_table("error", ["function", "dim"], "algorithm", "median")
    return (
        report.compare(both, "ours", "theirs")
        .query("outcome != 'tie'")
        .join(medians)
        .droplevel("dim")
    )


def beside_published() -> Iterator[Line]:
    """CEC2017_RUNS names a CSV of algorithm, source, dim, function, run and error.

    That file is not ours to give.
    """
    if not (path := os.getenv("CEC2017_RUNS")):
        return
    published = pd.read_csv(path).query("dim == @DIM")
    for algorithm in ("jso", "lsrtde", LSRTDE(batch=1), LSRTDE(batch=600)):
        runs = vdelib.run_study(
            [algorithm], dims=[DIM], runs=51, suite="cec2017", store="store"
        ).runs
        runs["function"] = runs["function"].str.removeprefix("cec2017 F").astype(int)
        sets = published[
            published["algorithm"] == ("jSO" if algorithm == "jso" else "L-SRTDE")
        ]
        found = {
            source: _misses(runs, theirs) for source, theirs in sets.groupby("source")
        }
        # Agreement with either set counts, but on F29 and F30 the authors' own
        # is far from all others.
        everywhere = [
            {*rows.index} | ({29, 30} if "authors" in source else set())
            for source, rows in found.items()
        ]
        misses = [*found.values()][-1].loc[sorted(set.intersection(*everywhere))]
        listed = ", ".join(
            f"F{n} ({row['ours']:.6g}, not {row['theirs']:.6g})"
            for n, row in misses.iterrows()
        )
        yield (
            runs["algorithm"][0],
            f"{29 - len(misses)} of 29 agree; medians of the rest: {listed} ",
            "at least 26",
        )
