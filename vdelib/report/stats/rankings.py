"""The algorithms' mean errors, and their mean ranks over many problems."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # which loads `stats` at first use

from vdelib.report.results.checking import comparable
from vdelib.report.results.missing import (
    PROBLEM,
    warn_of_missing_problems,
    worst_if_missing,
)
from vdelib.report.results.rounding import (
    DECIMALS,
    HOLDS_ERRORS,
    as_compared,
    mean_of,
    on_a_suite,
    to_digits,
    warn_if_solved_at_once,
)
from vdelib.report.stats.evidence import LEVEL
from vdelib.support import checks


def mean_errors(results: pd.DataFrame, *, digits: int | None = None) -> pd.DataFrame:
    """The runs' mean error, in a row for each problem and a column for each algorithm.

    results: a study's `runs`, or its `errors` at one checkpoint.
    digits: round the means on a suite's functions to so many significant digits. The
        notebooks use 3.
    """
    runs, _ = comparable(results)
    warn_if_solved_at_once(runs)
    runs = worst_if_missing(runs)
    runs["error"] = as_compared(runs)
    means = runs.pivot_table("error", PROBLEM, "algorithm", aggfunc="mean", sort=False)
    means = means.round(DECIMALS)
    if digits is not None:
        digits = checks.whole("digits", digits, 1, 17)
        means = means.map(to_digits, digits=digits)
    users_runs = runs[~on_a_suite(runs)]
    cells = users_runs.groupby([*PROBLEM, "algorithm"], sort=False)["error"]
    for (function, dim, label), errors in cells:
        means.loc[(function, dim), label] = mean_of(errors)
    means.attrs[HOLDS_ERRORS] = True
    return means


class Ranking(NamedTuple):
    """The algorithms' places over many problems, as `ranking` returns them.

    ranks: each algorithm's place, averaged over the problems; 1 is best.
    p: from Friedman's test; a small p says that the algorithms are not all alike. It
        is NaN without three algorithms, two problems and some difference.
    critical_difference: the gap in mean rank below which Nemenyi's test cannot tell
        two algorithms apart. With only two, the sign test must agree.
    """

    ranks: pd.Series
    p: float
    critical_difference: float


def ranking(scores: pd.DataFrame) -> Ranking:
    """Rank the algorithms on each problem, and return their mean ranks as a `Ranking`.

    scores: a table like that of `mean_errors`; lower is better. Only the problems that
        every algorithm has run count.

    >>> study = vdelib.run_study(
    ...     ["de", "vde3"], [2], [10], runs=10, max_evals=5000, progress=False
    ... )
    >>> report.ranking(report.mean_errors(study.runs)).ranks.to_dict()
    {'de': 2.0, 'vde3': 1.0}
    """
    shared_scores = scores.dropna()
    if shared_scores.empty and not scores.empty:
        counts = [f"{label} has {count}" for label, count in scores.count().items()]
        raise ValueError(
            "a ranking needs a problem that all have run, "
            f"but of {len(scores)}, {', '.join(counts)}"
        )
    warn_of_missing_problems(scores.notna())
    ranks = shared_scores.rank(axis=1)
    problems, algorithms = ranks.shape
    critical_difference = _critical_difference(algorithms, problems)
    return Ranking(ranks.mean(), _friedman_p(ranks), critical_difference)


def _friedman_p(ranks: pd.DataFrame) -> float:
    """Return the p-value of Friedman's test, or NaN where the test does not apply."""
    problems, algorithms = ranks.shape
    some_differ = (ranks.nunique(axis=1) > 1).any()
    if algorithms < 3 or problems < 2 or not some_differ:
        return np.nan
    return float(scipy.stats.friedmanchisquare(*ranks.to_numpy().T).pvalue)


def _critical_difference(algorithms: int, problems: int) -> float:
    """Return the gap between two mean ranks that luck is unlikely to exceed."""
    if algorithms < 2:
        return np.nan
    q = scipy.stats.studentized_range.ppf(1 - LEVEL, algorithms, np.inf)
    standard_error = np.sqrt(algorithms * (algorithms + 1) / (6 * problems))
    nemenyi_gap = float(q / np.sqrt(2) * standard_error)
    if algorithms > 2:
        return nemenyi_gap
    # With two algorithms Nemenyi's normal curve errs in up to 8% of studies, while the
    # sign test is exact. Its gap lies halfway between so many wins and one more.
    most_wins_by_luck = scipy.stats.binom.isf(LEVEL / 2, problems, 0.5)
    sign_test_gap = float((2 * most_wins_by_luck + 1) / problems - 1)
    return max(nemenyi_gap, sign_test_gap)
