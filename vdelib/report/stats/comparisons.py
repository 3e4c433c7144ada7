"""Comparisons of algorithms. `results` has a row for each run: algorithm, function, dim and error."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # which loads `stats` at first use
from numpy.typing import ArrayLike

from vdelib.engine.native.lanes import Array
from vdelib.engine.problem import SOLVED
from vdelib.report.results import missing
from vdelib.report.results.checking import (
    comparable,
    each_run_once,
    known_label,
    with_columns,
)
from vdelib.report.results.missing import (
    PROBLEM,
    on_shared_problems,
    warn_of_false_ties,
    worst_if_missing,
)
from vdelib.report.stats.evidence import LEVEL, RUNS
from vdelib.study import Study
from vdelib.study.tables import KEYS
from vdelib.support import checks


def settled(errors: pd.Series) -> pd.Series:
    """Errors rounded to eight decimals, so that rounding noise decides no comparison.

    errors: a pandas Series. Those within 1e-8 of 0 become 0.
    """
    return errors.mask(errors.abs() <= SOLVED, 0).round(8)


def three_digits(value: float) -> float:
    """A number rounded to three significant digits, as tables and papers print it.

    value: the number.
    """
    return float(f"{value:.2e}")


def holm(p_values: ArrayLike) -> Array:
    """Holm's step-down correction for a family of tests."""
    p = np.asarray(p_values, dtype=float)
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.minimum(
        np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1
    )
    return adjusted


_corrected = holm  # for `compare`, where that name is an argument


def compare(
    results: pd.DataFrame,
    algorithm: str,
    baseline: str,
    *,
    holm: bool = True,
    digits: int | None = None,
) -> pd.DataFrame:
    """Test on each problem whether an algorithm ends with lower errors than a baseline.

    `chance` is the chance that one of its runs beats one of the baseline's. `p` comes from a rank-sum test,
    which uses only the order of the errors. `outcome` is "win" or "loss" if p is below 0.05, and else "tie".

    results: a study's `runs`, or its `errors` at one checkpoint.
    algorithm, baseline: their labels, or their printed names.
    holm: raise p by Holm's correction, since testing many functions would give false wins. It allows for the
        number of functions in each dimension. False gives the uncorrected p.
    digits: round the errors to so many significant digits first. The notebooks use 3.

    >>> study = vdelib.run_study(["de", "vde3"], [2], [10], runs=10, max_evals=5000, progress=False)
    >>> report.compare(study.runs, "VDE-3", "DE")["outcome"].tolist()
    ['win']
    """
    results, (algorithm, baseline) = comparable(results, algorithm, baseline)
    pair = worst_if_missing(on_shared_problems(results, [algorithm, baseline]))
    warn_of_false_ties(pair, digits and checks.whole("digits", digits, 1, 17))
    if digits is not None:
        pair["error"] = (
            pair["error"]
            .map(f"{{:.{checks.whole('digits', digits) - 1}e}}".format)
            .astype(float)
        )
    errors, labels = settled(pair["error"]).to_numpy(), pair["algorithm"].to_numpy()
    batches: dict[tuple[int, int, bool], dict] = defaultdict(dict)
    for problem, places in (
        problems := pair.groupby(PROBLEM, sort=False)
    ).indices.items():
        ours, theirs = (
            errors[places][labels[places] == label] for label in (algorithm, baseline)
        )
        # scipy is far quicker on many problems at once. But it picks one method for all, by sizes and ties.
        if (distinct := len({*ours, *theirs})) > 1:
            batches[len(ours), len(theirs), distinct < len(places)][problem] = (
                theirs,
                ours,
            )
    table = pd.DataFrame({"chance": 0.5, "p": 1.0}, problems.size().index)
    for (n, m, _), batch in batches.items():
        higher, p = scipy.stats.mannwhitneyu(
            *map(np.array, zip(*batch.values(), strict=True)), axis=1
        )
        table.loc[list(batch)] = np.column_stack([higher / (n * m), p])
    table = table.reset_index()
    if checks.flag("holm", holm):
        table["p"] = table.groupby("dim")["p"].transform(_corrected)
    table["outcome"] = np.where(
        table["p"] >= LEVEL, "tie", np.where(table["chance"] > 0.5, "win", "loss")
    )
    if len(pair):
        table.attrs[RUNS] = int(
            pair.groupby([*PROBLEM, "algorithm"], sort=False).size().min()
        )
    return table.set_index(PROBLEM)


def wins_ties_losses(
    results: pd.DataFrame, baseline: str, *, digits: int | None = None
) -> pd.DataFrame:
    """Count the outcomes of `compare` against a baseline, for each dimension and each other algorithm.

    results: a study's `runs`, or its `errors` at one checkpoint.
    baseline: the algorithm that the others are tested against.
    digits: round the errors to so many significant digits first. The notebooks use 3.

    >>> study = vdelib.run_study(["de", "vde3"], [2], [10], runs=10, max_evals=5000, progress=False)
    >>> report.wins_ties_losses(study.runs, "de").loc[10, "vde3"].to_dict()
    {'wins': 1, 'ties': 0, 'losses': 0}
    """
    baseline = known_label(baseline, with_columns(results)["algorithm"].unique())
    rows = [
        (
            dim,
            algorithm,
            *(int((outcomes == outcome).sum()) for outcome in ("win", "tie", "loss")),
        )
        for algorithm in results["algorithm"].unique()
        if algorithm != baseline
        for dim, outcomes in compare(
            results, algorithm, baseline, digits=digits
        ).groupby("dim")["outcome"]
    ]
    table = pd.DataFrame(rows, columns=["dim", "algorithm", "wins", "ties", "losses"])
    return table.sort_values("dim", kind="stable").set_index(["dim", "algorithm"])


def mean_errors(results: pd.DataFrame) -> pd.DataFrame:
    """The mean error of the runs, with a row for each problem and a column for each algorithm.

    results: a study's `runs`, or its `errors` at one checkpoint.
    """
    results, _ = comparable(results)
    warn_of_false_ties(results)
    results = results.assign(error=settled(worst_if_missing(results)["error"]))
    return results.pivot_table(
        "error", PROBLEM, "algorithm", aggfunc="mean", sort=False
    ).round(8)


class Ranking(NamedTuple):
    """The algorithms' places over many problems, as `ranking` returns them.

    ranks: each algorithm's place, averaged over the problems; 1 is best.
    p: from Friedman's test; a small p says that the algorithms are not all alike. It is NaN without three
        algorithms, two problems and some difference.
    critical_difference: the gap in mean rank below which Nemenyi's test cannot tell two algorithms apart.
        With only two, the sign test must agree.
    """

    ranks: pd.Series
    p: float
    critical_difference: float


def ranking(scores: pd.DataFrame) -> Ranking:
    """Rank the algorithms on each problem, and return their mean ranks as a `Ranking`.

    scores: a table like that of `mean_errors`; lower is better. Only the problems that every algorithm has
        run count.

    >>> study = vdelib.run_study(["de", "vde3"], [2], [10], runs=10, max_evals=5000, progress=False)
    >>> report.ranking(report.mean_errors(study.runs)).ranks.to_dict()
    {'de': 2.0, 'vde3': 1.0}
    """
    if len(scores) and not scores.notna().all(axis=1).any():
        counts = ", ".join(
            f"{label} has {count}" for label, count in scores.count().items()
        )
        raise ValueError(
            f"a ranking needs a problem that all have run, but of {len(scores)}, {counts}"
        )
    ranks = scores[missing.say_what_is_shared(scores.notna())].rank(axis=1)
    problems, count = ranks.shape
    is_testable = count >= 3 and problems >= 2 and (ranks.nunique(axis=1) > 1).any()
    p = (
        scipy.stats.friedmanchisquare(*ranks.to_numpy().T).pvalue
        if is_testable
        else np.nan
    )
    q = (
        scipy.stats.studentized_range.ppf(1 - LEVEL, count, np.inf) / np.sqrt(2)
        if count > 1
        else np.nan
    )
    critical = q * np.sqrt(count * (count + 1) / (6 * problems))
    if (
        count == 2
    ):  # Nemenyi's normal curve then errs in up to 8%, and the sign test is exact
        critical = max(
            critical,
            (2 * scipy.stats.binom.isf(LEVEL / 2, problems, 0.5) + 1) / problems - 1,
        )
    return Ranking(ranks.mean(), float(p), float(critical))


def speed_ups(study: Study, algorithm: str, baseline: str) -> pd.Series:
    """For each problem, how many times fewer evaluations an algorithm needs than a baseline.

    The medians of their evaluations are compared, at the lowest target error that both reach in most runs. A
    problem is left out if there is no such target, or if either reaches it with its first population.

    study: what `run_study` returned.
    algorithm, baseline: their labels, or their printed names.
    """
    _, pair = comparable(study.runs, algorithm, baseline)
    return common_targets(study, *pair)["speed-up"].rename(None)


def common_targets(study: Study, algorithm: str, baseline: str) -> pd.DataFrame:
    """`speed_ups`, each beside the target that it is measured at."""
    targets = study.targets[study.targets["algorithm"].isin([algorithm, baseline])]
    targets = on_shared_problems(
        each_run_once(targets, along="target"), [algorithm, baseline]
    )
    targets = targets.assign(fes=targets["fes"].astype(float).fillna(np.inf))
    medians = targets.pivot_table(
        "fes", [*PROBLEM, "target"], "algorithm", aggfunc="median"
    )
    medians = medians.reindex(columns=[algorithm, baseline])
    hardest = medians[np.isfinite(medians).all(axis=1)].groupby(PROBLEM).head(1)
    target, hardest = (
        hardest.index.get_level_values("target"),
        hardest.droplevel("target"),
    )
    first = (
        study.runs.pivot_table("pop_size", PROBLEM, "algorithm")
        .reindex_like(hardest)
        .astype(float)
    )
    table = pd.DataFrame(
        {
            "target": target.to_numpy(),
            "speed-up": hardest[baseline] / hardest[algorithm],
        }
    )
    return table[~(hardest <= first).any(axis=1)]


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
    return running.assign(
        share=by_run.diff().fillna(running["fes"]) / by_run.transform("max")
    )
