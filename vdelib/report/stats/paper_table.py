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

    Bold goes by means, and a sign by ranks. Where they disagree, the table's
    `attrs["notes"]` has a sentence under that algorithm's label.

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
    for label in others:
        outcomes = compare(runs, label, baseline, holm=holm, digits=digits)["outcome"]
        signs[label] = outcomes.map(_SIGNS).reindex(means.index).fillna("")
    printed_means = means.apply(_printed, axis=1)
    text = printed_means + deviations.map(_plus_minus) + " " + signs
    text = text.map(str.strip).mask(means.isna(), "–")
    is_bold = _is_lowest(printed_means.astype(float))

    text_by_dim = {}
    bold_by_dim = {}
    for dim, dim_signs in signs.groupby("dim"):
        counts = [_counted(dim_signs[label]) for label in others]
        text_by_dim[dim] = _block(text, dim, last_row=["", *counts])
        bold_by_dim[dim] = _block(is_bold, dim, last_row=False)
    table = _stacked(text_by_dim)
    table.attrs["notes"] = _disagreements(signs, is_bold, baseline)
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


def _disagreements(
    signs: pd.DataFrame, is_bold: pd.DataFrame, baseline: str
) -> dict[str, str]:
    """Return a sentence for each algorithm that has a sign against a bold mean."""
    names = titles(signs.columns)
    notes = {}
    for label in signs.columns:
        loses_in_bold = (signs[label] == "−") & is_bold[label]
        beats_the_bold = (signs[label] == "+") & is_bold[baseline] & ~is_bold[label]
        problems = signs.index[loses_in_bold | beats_the_bold]
        places = [f"{function_title(name)} in {dim}-D" for name, dim in problems]
        if places:
            notes[label] = (
                f"On {', '.join(places)}, the sign of {names[label]} disagrees with "
                "the bold mean. A sign goes by the order of all runs, while a few bad "
                "runs can rule a mean."
            )
    return notes
