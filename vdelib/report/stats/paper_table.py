"""The table that papers print: means and deviations, with a sign for each test."""

import numpy as np
import pandas as pd

from vdelib.report.results.checking import comparable, known_label
from vdelib.report.results.missing import PROBLEM, worst_if_missing
from vdelib.report.results.names import function_title, titles
from vdelib.report.results.rounding import (
    as_compared,
    deviation_of,
    is_of_a_suite,
    mean_of,
    on_a_suite,
    telling_digits,
)
from vdelib.report.stats.comparisons import compare
from vdelib.report.stats.evidence import FEWEST_RUNS, runs_needed

_SIGNS = {"win": "+", "tie": "≈", "loss": "−"}
_COUNT_ROW = "count of + / ≈ / −"


def paper_table(
    results: pd.DataFrame,
    baseline: str,
    *,
    holm: bool = True,
    digits: int | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Mean ± deviation of the errors as text, and a table that marks the bold cells.

    There is a row for each problem, and a column for each algorithm. The lowest mean
    is bold, unless all tie. A sign says whether that algorithm is better than the
    baseline (+), worse (−) or not shown to differ (≈). The last row counts the signs.
    Means have three digits, or on your own problem as many as tell them apart.

    A sign goes by ranks, so a + may stand beside a worse mean than the baseline's, or a
    − beside a better one. Then the table's `attrs["notes"]` has a sentence under that
    algorithm's label. It also tells of failed runs, and of too few runs for a sign.

    results: a study's `runs`, or its `errors` at one checkpoint.
    baseline: the algorithm that the others are tested against.
    holm, digits: as in `compare`, which also gives the p behind each sign.

    >>> study = vdelib.run_study(
    ...     ["de", "vde3"], [2], [10], runs=10, max_evals=5000, progress=False
    ... )
    >>> table, bold = report.paper_table(study.runs, "de")
    >>> table["vde3"].iloc[-1]
    '1 / 0 / 0'
    """
    runs, _ = comparable(results)
    labels = runs["algorithm"].unique()
    baseline = known_label(baseline, labels)
    others = [label for label in labels if label != baseline]
    means, deviations = _means_and_deviations(runs, [baseline, *others])

    signs = pd.DataFrame("", means.index, means.columns)
    with_too_few_runs = []
    for label in others:
        tests = compare(runs, label, baseline, holm=holm, digits=digits)
        signs[label] = tests["outcome"].map(_SIGNS).reindex(means.index).fillna("")
        if _has_too_few_runs(tests, holm):
            with_too_few_runs.append(label)
    printed_means = means.apply(_printed, axis=1)
    text = printed_means + deviations.map(_plus_minus) + " " + signs
    text = text.map(str.strip).mask(means.isna(), "–")
    rounded_means = printed_means.astype(float)
    is_bold = _is_lowest(rounded_means)

    text_by_dim = {}
    bold_by_dim = {}
    for dim, dim_signs in signs.groupby("dim"):
        counts = [_counted(dim_signs[label]) for label in others]
        text_by_dim[dim] = _block(text, dim, last_row=["", *counts])
        bold_by_dim[dim] = _block(is_bold, dim, last_row=False)
    table = _stacked(text_by_dim)
    table.attrs["notes"] = _notes(signs, rounded_means, baseline, with_too_few_runs)
    return table, _stacked(bold_by_dim)


def _means_and_deviations(
    runs: pd.DataFrame, labels: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return two tables, with a row for each problem and a column for each label."""
    runs = worst_if_missing(runs)
    is_solved = as_compared(runs) == 0
    runs["error"] = runs["error"].mask(is_solved, 0)  # as in the contests
    errors = runs.groupby([*PROBLEM, "algorithm"], sort=False)["error"]
    problems = pd.MultiIndex.from_frame(runs[PROBLEM].drop_duplicates())
    means = errors.mean().unstack().reindex(problems, columns=labels)
    deviations = errors.std().unstack().reindex(problems, columns=labels)
    users_runs = runs[~on_a_suite(runs)]
    cells = users_runs.groupby([*PROBLEM, "algorithm"], sort=False)["error"]
    for (function, dim, label), cell_errors in cells:
        means.loc[(function, dim), label] = mean_of(cell_errors)
        deviations.loc[(function, dim), label] = deviation_of(cell_errors)
    return means, deviations


def _printed(means: pd.Series) -> pd.Series:
    """Write the means of one problem, which names the Series, as text."""
    function, _ = means.name
    digits = 3 if is_of_a_suite(function) else telling_digits(means)
    return means.map(lambda mean: f"{mean:.{digits - 1}e}")


def _plus_minus(deviation: float) -> str:
    """Write a deviation as it follows its mean; a single run has none."""
    return "" if np.isnan(deviation) else f" ± {deviation:.2e}"


def _is_lowest(printed: pd.DataFrame) -> pd.DataFrame:
    """Mark each row's lowest means as they are printed, unless all tie."""
    is_lowest = printed.eq(printed.min(axis=1), axis=0)
    is_highest = printed.eq(printed.max(axis=1), axis=0)
    return is_lowest & ~is_highest


def _counted(signs: pd.Series) -> str:
    """Count one algorithm's wins, ties and losses, as in "12 / 9 / 4"."""
    counts = [signs.tolist().count(sign) for sign in _SIGNS.values()]
    return " / ".join(map(str, counts)) if any(counts) else "–"


def _block(table: pd.DataFrame, dim: int, last_row: list[str] | bool) -> pd.DataFrame:
    """Return one dimension's rows under the functions' names, then the counts' row."""
    block = table.xs(dim, level="dim").rename(function_title)
    block.loc[_COUNT_ROW] = last_row
    return block


def _stacked(blocks: dict[int, pd.DataFrame]) -> pd.DataFrame:
    """Stack the dimensions' blocks, and name the dimensions if there are several."""
    if len(blocks) == 1:
        (block,) = blocks.values()
        return block
    return pd.concat(blocks, names=["dim"])


def _has_too_few_runs(tests: pd.DataFrame, holm: bool) -> bool:
    """Tell whether even a clear win may be a tie in a table from `compare`."""
    if tests.empty:
        return False
    test_count = int(tests.groupby("dim").size().max()) if holm else 1
    return tests.attrs[FEWEST_RUNS] < runs_needed(test_count)


def _notes(
    signs: pd.DataFrame,
    means: pd.DataFrame,
    baseline: str,
    with_too_few_runs: list[str],
) -> dict[str, str]:
    """Return sentences for each algorithm whose column could mislead a reader."""
    notes = {}
    for label, name in titles(signs.columns).items():
        wins_with_worse_mean = (signs[label] == "+") & (means[label] > means[baseline])
        loses_with_better = (signs[label] == "−") & (means[label] < means[baseline])
        problems = signs.index[wins_with_worse_mean | loses_with_better]
        places = [f"{function_title(each)} in {dim}-D" for each, dim in problems]
        sentences = []
        if places:
            sentences.append(
                f"On {', '.join(places)}, the sign of {name} disagrees with the means. "
                "A sign goes by the order of all runs, while a few bad runs can rule a "
                "mean."
            )
        if label in with_too_few_runs:
            sentences.append(
                f"With so few runs, {name} may get ≈ even for a clear difference."
            )
        if np.isposinf(means[label]).any():
            sentences.append(
                f"The mean of {name} is inf where a run failed to find a finite value."
            )
        if sentences:
            notes[label] = " ".join(sentences)
    return notes
