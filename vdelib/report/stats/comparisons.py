"""Whether an algorithm ends with lower errors than a baseline, problem by problem.

A problem is a function in one dimension. On each, a rank-sum test compares the errors
of the two algorithms' runs. The outcome is a win, a tie or a loss for the algorithm.
A tie says only that the test found no difference.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy  # which loads `stats` at first use
from numpy.typing import ArrayLike

from vdelib.engine.native.lanes import Array
from vdelib.report.results.checking import comparable, known_label, with_columns
from vdelib.report.results.missing import PROBLEM, on_shared_problems, worst_if_missing
from vdelib.report.results.rounding import as_compared, warn_if_solved_at_once
from vdelib.report.stats.evidence import FEWEST_RUNS, LEVEL
from vdelib.support import checks

OUTCOMES = ["win", "tie", "loss"]


def compare(
    results: pd.DataFrame,
    algorithm: str,
    baseline: str,
    *,
    holm: bool = True,
    digits: int | None = None,
) -> pd.DataFrame:
    """Test on each problem whether an algorithm ends with lower errors than a baseline.

    There is a row for each problem that both have run. `chance` is the chance that one
    of the algorithm's runs beats one of the baseline's; equal errors count half. `p`
    comes from a two-sided rank-sum test, which uses only the order of the errors.
    `outcome` is "win" or "loss" if p is below 0.05, and else "tie".

    On a suite's function, errors count to eight decimals. On your own problem they
    count as they are, and only solved runs tie. A missing error ranks last.

    results: a study's `runs`, or its `errors` at one checkpoint.
    algorithm, baseline: their labels, or their printed names.
    holm: raise p by Holm's correction, since testing many functions would give false
        wins. It allows for the number of functions in each dimension. False gives the
        uncorrected p.
    digits: round a suite's errors to so many significant digits. The notebooks use 3.

    >>> study = vdelib.run_study(
    ...     ["de", "vde3"], [2], [10], runs=10, max_evals=5000, progress=False
    ... )
    >>> report.compare(study.runs, "VDE-3", "DE")["outcome"].tolist()
    ['win']
    """
    checks.flag("holm", holm)
    if digits is not None:
        digits = checks.whole("digits", digits, 1, 17)

    runs, (algorithm, baseline) = comparable(results, algorithm, baseline)
    runs = on_shared_problems(runs, [algorithm, baseline])
    runs = worst_if_missing(runs)
    warn_if_solved_at_once(runs)
    runs["error"] = as_compared(runs, digits)

    table = _rank_sum_tests(runs, algorithm, baseline)
    if holm:
        table["p"] = table.groupby("dim")["p"].transform(holm_corrected)
    win_or_loss = np.where(table["chance"] > 0.5, "win", "loss")
    table["outcome"] = np.where(table["p"] >= LEVEL, "tie", win_or_loss)

    # `report.verdict` draws no conclusion from too few runs, so it needs their number.
    if not runs.empty:
        run_counts = runs.groupby([*PROBLEM, "algorithm"], sort=False).size()
        table.attrs[FEWEST_RUNS] = int(run_counts.min())
    return table.set_index(PROBLEM)


def wins_ties_losses(
    results: pd.DataFrame, baseline: str, *, digits: int | None = None
) -> pd.DataFrame:
    """Count the outcomes of `compare`, for each dimension and each other algorithm.

    results: a study's `runs`, or its `errors` at one checkpoint.
    baseline: the algorithm that the others are tested against.
    digits: round a suite's errors to so many significant digits. The notebooks use 3.

    >>> study = vdelib.run_study(
    ...     ["de", "vde3"], [2], [10], runs=10, max_evals=5000, progress=False
    ... )
    >>> report.wins_ties_losses(study.runs, "de").loc[10, "vde3"].to_dict()
    {'wins': 1, 'ties': 0, 'losses': 0}
    """
    labels = with_columns(results)["algorithm"].unique()
    baseline = known_label(baseline, labels)
    rows = []
    for algorithm in labels:
        if algorithm == baseline:
            continue
        comparison = compare(results, algorithm, baseline, digits=digits)
        for dim, outcomes in comparison.groupby("dim")["outcome"]:
            counts = [outcomes.tolist().count(outcome) for outcome in OUTCOMES]
            rows.append([dim, algorithm, *counts])
    table = pd.DataFrame(rows, columns=["dim", "algorithm", "wins", "ties", "losses"])
    return table.sort_values("dim", kind="stable").set_index(["dim", "algorithm"])


def holm_corrected(p_values: ArrayLike) -> Array:
    """Return the p-values of several tests, raised by Holm's step-down correction.

    Of n values, the smallest is multiplied by n, the next by n - 1, and so on. None
    may end up below the one before it, or above 1.
    """
    p = np.asarray(p_values, dtype=float)
    smallest_first = np.argsort(p)
    factors = np.arange(len(p), 0, -1)
    raised = np.maximum.accumulate(p[smallest_first] * factors)
    corrected = np.empty(len(p))
    corrected[smallest_first] = np.minimum(raised, 1)
    return corrected


@dataclass(frozen=True)
class _Samples:
    """The errors of the two algorithms' runs on one problem."""

    problem: tuple[int | str, int]
    algorithm_errors: Array
    baseline_errors: Array


def _rank_sum_tests(runs: pd.DataFrame, algorithm: str, baseline: str) -> pd.DataFrame:
    """Return a row for each problem, with its `chance` and its uncorrected `p`."""
    errors = runs["error"].to_numpy()
    is_algorithm = runs["algorithm"].to_numpy() == algorithm
    is_baseline = runs["algorithm"].to_numpy() == baseline
    problems = runs.groupby(PROBLEM, sort=False)

    # scipy is far quicker on a batch of problems than on one at a time. But it picks
    # one method for a batch, by the samples' sizes and by whether any errors are equal.
    # So only problems that are alike in those ways share a batch.
    batches = defaultdict(list)
    for problem, rows in problems.indices.items():
        distinct_errors = len(set(errors[rows]))
        if distinct_errors == 1:
            continue  # there is nothing to test
        algorithm_errors = errors[rows][is_algorithm[rows]]
        baseline_errors = errors[rows][is_baseline[rows]]
        has_equal_errors = distinct_errors < len(rows)
        kind = (len(algorithm_errors), len(baseline_errors), has_equal_errors)
        batches[kind].append(_Samples(problem, algorithm_errors, baseline_errors))

    # A problem that is in no batch keeps these values, which make it a tie.
    table = pd.DataFrame({"chance": 0.5, "p": 1.0}, problems.size().index)
    for batch in batches.values():
        tested_problems = [samples.problem for samples in batch]
        table.loc[tested_problems] = _chance_and_p(batch)
    return table.reset_index()


def _chance_and_p(batch: list[_Samples]) -> Array:
    """Test a batch of problems at once, and return a row [chance, p] for each."""
    algorithm_errors = np.array([samples.algorithm_errors for samples in batch])
    baseline_errors = np.array([samples.baseline_errors for samples in batch])
    test = scipy.stats.mannwhitneyu(baseline_errors, algorithm_errors, axis=1)
    # Of all pairs of one run of each, the statistic counts those in which the baseline
    # has the higher error.
    pairs = algorithm_errors.shape[1] * baseline_errors.shape[1]
    return np.column_stack([test.statistic / pairs, test.pvalue])
