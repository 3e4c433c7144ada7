"""Comparisons of algorithms. `results` has a row for each run: algorithm, function, dim and error."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from vdelib import checks
from vdelib.native.lanes import Array
from vdelib.problem import SOLVED
from vdelib.report.door import comparable, each_run_once, known_label, with_columns
from vdelib.report.gaps import (
    PROBLEM,
    on_shared_problems,
    say_what_is_shared,
    warn_of_false_ties,
    worst_if_missing,
)
from vdelib.study import Study
from vdelib.study.tables import KEYS

LEVEL = 0.05


def settled(errors: pd.Series) -> pd.Series:
    """Errors to CEC's resolution of 1e-8, so that rounding noise decides no comparison."""
    return errors.mask(errors.abs() <= SOLVED, 0).round(8)


def three_digits(value: float) -> float:
    """As tables and papers print it."""
    return float(f"{value:.2e}")


def holm(p_values: ArrayLike) -> Array:
    """Holm's step-down correction for a family of tests."""
    p = np.asarray(p_values, dtype=float)
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return adjusted


_corrected = holm  # for `compare`, where that name is an argument


def runs_needed(tests: int) -> int:
    """With fewer runs, `compare` might call even the clearest difference a tie. Never fewer than five."""
    apart = (
        stats.mannwhitneyu(range(n), range(n, 2 * n), method="asymptotic").pvalue for n in itertools.count(5)
    )
    return next(n for n, p in enumerate(apart, 5) if p * tests < LEVEL)


def compare(
    results: pd.DataFrame, algorithm: str, baseline: str, *, holm: bool = True, digits: int | None = None
) -> pd.DataFrame:
    """For each problem: the `chance` that `algorithm` ends lower, a rank-sum test's `p`, and its `outcome`.

    results: a study's `runs`, or its `errors` at one checkpoint.
    algorithm, baseline: their labels, or their printed names.
    holm: correct p for the number of functions in its dimension. False gives the uncorrected p.
    digits: round the errors to so many significant digits first. The notebooks use 3.

    >>> study = vdelib.run_study(["de", "vde3"], [2], [10], runs=10, max_evals=5000, progress=False)
    >>> report.compare(study.runs, "VDE-3", "DE")["outcome"].tolist()
    ['win']
    """
    rows = []
    results, (algorithm, baseline) = comparable(results, algorithm, baseline)
    pair = worst_if_missing(on_shared_problems(results, [algorithm, baseline]))
    if digits is not None:
        pair["error"] = (
            pair["error"].map(f"{{:.{checks.whole('digits', digits, 1, 17) - 1}e}}".format).astype(float)
        )
    warn_of_false_ties(pair)
    errors, labels = settled(pair["error"]).to_numpy(), pair["algorithm"].to_numpy()
    for (function, dim), runs in pair.reset_index(drop=True).groupby(PROBLEM, sort=False)["error"]:
        ours, theirs = (errors[runs.index][labels[runs.index] == label] for label in (algorithm, baseline))
        higher, p = stats.mannwhitneyu(theirs, ours) if len({*ours, *theirs}) > 1 else (None, 1.0)
        rows.append((function, dim, 0.5 if higher is None else higher / (len(ours) * len(theirs)), p))
    table = pd.DataFrame(rows, columns=[*PROBLEM, "chance", "p"]).astype({"chance": float, "p": float})
    if checks.flag("holm", holm):
        table["p"] = table.groupby("dim")["p"].transform(_corrected)
    table["outcome"] = np.where(table["p"] >= LEVEL, "tie", np.where(table["chance"] > 0.5, "win", "loss"))
    return table.set_index(PROBLEM)


def wins_ties_losses(results: pd.DataFrame, baseline: str, *, digits: int | None = None) -> pd.DataFrame:
    """For each dimension and each other algorithm, the counts of `compare`'s outcomes."""
    baseline = known_label(baseline, with_columns(results)["algorithm"].unique())
    rows = [
        (dim, algorithm, *(int((outcomes == outcome).sum()) for outcome in ("win", "tie", "loss")))
        for algorithm in results["algorithm"].unique()
        if algorithm != baseline
        for dim, outcomes in compare(results, algorithm, baseline, digits=digits).groupby("dim")["outcome"]
    ]
    table = pd.DataFrame(rows, columns=["dim", "algorithm", "wins", "ties", "losses"])
    return table.sort_values("dim", kind="stable").set_index(["dim", "algorithm"])


def mean_errors(results: pd.DataFrame) -> pd.DataFrame:
    """A row for each problem and a column for each algorithm."""
    results, _ = comparable(results)
    warn_of_false_ties(results)
    results = results.assign(error=settled(worst_if_missing(results)["error"]))
    return results.pivot_table("error", PROBLEM, "algorithm", aggfunc="mean", sort=False).round(8)


class Ranking(NamedTuple):
    ranks: pd.Series  # the mean over the problems; 1 is best
    p: float  # Friedman's test; NaN without three algorithms, two problems and some difference
    critical_difference: float  # Nemenyi's


def ranking(scores: pd.DataFrame) -> Ranking:
    """From a table like `mean_errors`. Only the problems that every algorithm has run count."""
    if len(scores) and not scores.notna().all(axis=1).any():
        counts = ", ".join(f"{label} has {count}" for label, count in scores.count().items())
        raise ValueError(
            f"a ranking needs a problem that all algorithms have run, but of {len(scores)}, {counts}"
        )
    ranks = scores[say_what_is_shared(scores.notna())].rank(axis=1)
    problems, count = ranks.shape
    is_testable = count >= 3 and problems >= 2 and (ranks.nunique(axis=1) > 1).any()
    p = stats.friedmanchisquare(*ranks.to_numpy().T).pvalue if is_testable else np.nan
    q = stats.studentized_range.ppf(1 - LEVEL, count, np.inf) / np.sqrt(2) if count > 1 else np.nan
    return Ranking(ranks.mean(), float(p), float(q * np.sqrt(count * (count + 1) / (6 * problems))))


def speed_ups(study: Study, algorithm: str, baseline: str) -> pd.Series:
    """For each problem, the baseline's median evaluations over the algorithm's.

    They are counted to the hardest target that both reach in most runs. A problem is left out if there
    is none, or if either reaches it with its first population.
    """
    _, pair = comparable(study.runs, algorithm, baseline)
    return common_targets(study, *pair)["speed-up"].rename(None)


def common_targets(study: Study, algorithm: str, baseline: str) -> pd.DataFrame:
    """`speed_ups`, each beside the target that it is measured at."""
    targets = study.targets[study.targets["algorithm"].isin([algorithm, baseline])]
    targets = on_shared_problems(each_run_once(targets, along="target"), [algorithm, baseline])
    targets = targets.assign(fes=targets["fes"].astype(float).fillna(np.inf))
    medians = targets.pivot_table("fes", [*PROBLEM, "target"], "algorithm", aggfunc="median")
    medians = medians.reindex(columns=[algorithm, baseline])
    hardest = medians[np.isfinite(medians).all(axis=1)].groupby(PROBLEM).head(1)
    target, hardest = hardest.index.get_level_values("target"), hardest.droplevel("target")
    first = study.runs.pivot_table("pop_size", PROBLEM, "algorithm").reindex_like(hardest).astype(float)
    table = pd.DataFrame({"target": target.to_numpy(), "speed-up": hardest[baseline] / hardest[algorithm]})
    return table[~(hardest <= first).any(axis=1)]


class Estimate(NamedTuple):
    value: float
    low: float  # of the 95% interval; NaN with fewer than five values
    high: float

    @property
    def has_interval(self) -> bool:
        return not np.isnan(self.low)

    @property
    def text(self) -> str:
        value, low, high = (f"{number:.2f}" for number in self)
        return "–" if value == "nan" else value if low == "nan" else f"{value} ({low} to {high})"

    def verdict(self, threshold: float, above: str, below: str, unclear: str) -> str:
        """The words for the side of `threshold` that the whole interval lies on."""
        return above if self.low > threshold else below if self.high < threshold else unclear


def estimate(values: ArrayLike, statistic: Callable[..., Array] = np.mean) -> Estimate:
    """With a percentile bootstrap interval."""
    sample = np.asarray(checks.unmasked(values), dtype=float)
    if len(sample) < 5:
        return Estimate(float(statistic(sample)) if len(sample) else np.nan, np.nan, np.nan)
    interval = stats.bootstrap((sample,), statistic, method="percentile", rng=0).confidence_interval
    return Estimate(float(statistic(sample)), float(interval.low), float(interval.high))


def time_shares(traces: pd.DataFrame, improving: bool = False) -> pd.DataFrame:
    """The trace rows of running runs, with the `share` of its run that each stands for.

    Weighted by it, a short run counts as much as a long one, and sparse rows as much as dense ones.

    traces: rows of a study's `traces`.
    improving: end each run at its last improvement. After that all trials tie, and the averages only wander.
    """
    traces = each_run_once(traces, "running", along="fes")
    running = traces[traces["running"]]
    if improving:
        run = running.groupby(KEYS, sort=False).ngroup()
        errors = settled(running["error"]).groupby(run)
        running = running[errors.shift().ne(errors.transform("last"))]
    by_run = running.groupby(KEYS, sort=False)["fes"]
    return running.assign(share=by_run.diff().fillna(running["fes"]) / by_run.transform("max"))
