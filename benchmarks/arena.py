"""`auto` in its tuning arenas, and what an evaluation of it costs.

The runs are kept in `store`.
"""

import contextlib
import io
import subprocess
import sys
from collections.abc import Iterator, Sequence

import numba
import pandas as pd

import vdelib
from benchmarks.outsiders import OUTSIDERS
from benchmarks.timing import Line, Work, on_cec, ratio
from vdelib.algorithms import Relay
from vdelib.arenas import scoring
from vdelib.engine.native.lanes import Array
from vdelib.report import Lab

TARGETS = {
    "scipy": 0.87,
    "lshade": 0.68,
    "jso": 0.68,
    "lsrtde": 0.68,
    "ARRDE": 0.6,
    "BIPOP_aCMAES": 0.55,
}
_UNBOUNDED = (
    7,
    25,
)  # in CEC 2005. Outsiders must be given bounds, and the starting box lacks the optimum


def _played(*matches: scoring.Match, seed: int = 0) -> pd.DataFrame:
    with contextlib.redirect_stdout(io.StringIO()):  # what a notebook would show
        return pd.concat(
            scoring.play_together(
                Lab("arena", {"seed": seed, "recompute": True}), *matches
            )
        )


def _against(
    rivals: Sequence[object], share: float, left_out: Sequence[int] = ()
) -> Iterator[Line]:
    both = _played(
        scoring.Match(scoring.TUNING, ["auto"]),
        scoring.Match(scoring.TUNING, rivals, share),
    )
    scores = scoring.scores(
        scoring.chances(both[~both["function"].isin(left_out)], "auto")
    )
    for rival, chances in scores.items():
        each = " ".join(f"{chance:.2f}" for chance in chances.drop("mean"))
        least = ", and 0.5 in each" * (rival == "lshade")
        yield (
            f"chance against {rival}",
            f"{chances['mean']:.3f}, from {each}",
            f"{TARGETS[rival]}{least}",
        )


def against_ours() -> Iterator[Line]:
    return _against(["lshade", "jso", "lsrtde"], 1)


def against_outsiders() -> Iterator[Line]:
    return _against(OUTSIDERS, 0.5, _UNBOUNDED)


def without_close_calls() -> Iterator[Line]:
    """The ablations that notebook 12 leaves unclear, with all runs and a new seed."""
    ideas = ["orthogonal", "lehmer", "shrinking", "ceiling"]
    entrants = ["auto", *(Relay(without=idea, name=idea) for idea in ideas)]
    runs = _played(scoring.Match(scoring.TUNING, entrants), seed=7001)
    for idea, chance in scoring.chances(runs, "auto").items():
        yield (
            f"chance against auto without {idea}",
            scoring.overall(chance).text,
            "above 0.5",
        )


@numba.njit
def _bowl(x: Array) -> float:
    total = 0.0
    for value in x:
        total += (value - 1) ** 2
    return total


def _on_bowl(algorithm: str, dim: int) -> Work:
    return lambda: (
        vdelib.minimize(_bowl, [(-5, 5)] * dim, algorithm, 100_000, seed=0).nfev
    )


def cost() -> Iterator[Line]:
    yield (
        "F10 in 30-D: auto / classic DE",
        ratio(on_cec(10, "auto"), on_cec(10)),
        "at most 6×",
    )
    for dim in (100, 1000):  # the most with a full covariance, and far beyond
        measured = ratio(_on_bowl("auto", dim), _on_bowl("de", dim), 5)
        yield f"a compiled bowl of {dim:,} variables: auto / DE", measured, "under 20×"
    code = (
        "import vdelib;"
        "vdelib.minimize(lambda x: x @ x, [(-5, 4)] * 1000, 'auto', 300_000);"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    peak = [
        int(subprocess.check_output([sys.executable, "-c", code])) for _ in range(2)
    ][-1]  # compiled
    yield (
        "1,000 variables: the process's peak memory",
        f"{peak / 1000:.0f} MB",
        "under 200 MB",
    )
