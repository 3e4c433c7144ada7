"""The table that papers print: means and deviations, with a sign for each test."""

import numpy as np
import pandas as pd

from vdelib.report.results.checking import comparable, known_label
from vdelib.report.results.missing import PROBLEM, worst_if_missing
from vdelib.report.results.names import function_title, titles
from vdelib.report.stats.comparisons import compare, settled, three_digits

_SIGNS = {"win": "+", "tie": "≈", "loss": "−"}


def _disagreements(
    signs: pd.DataFrame, bold: pd.DataFrame, baseline: str
) -> dict[str, str]:
    notes, names = {}, titles(signs.columns)
    for label, found in signs.items():
        is_odd = (found.eq("−") & bold[label]) | (
            found.eq("+") & bold[baseline] & ~bold[label]
        )
        if where := ", ".join(
            f"{function_title(f)} in {dim}-D" for f, dim in signs.index[is_odd]
        ):
            notes[label] = (
                f"On {where}, the sign of {names[label]} disagrees with the bold mean. A sign goes by the "
                "order of all runs, while a few bad runs can rule a mean."
            )
    return notes


def paper_table(
    results: pd.DataFrame,
    baseline: str,
    *,
    holm: bool = True,
    digits: int | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Mean ± deviation of the errors as text, and which cells are bold: the lowest mean, unless all tie.

    There is a row for each problem, and a column for each algorithm. A sign says whether that algorithm is
    better than the baseline (+), worse (−) or not shown to differ (≈). The last row counts the signs.
    Bold goes by means, and a sign by ranks. Where they disagree, the table's `attrs["notes"]` has a sentence
    under that algorithm's label.

    results: a study's `runs`, or its `errors` at one checkpoint.
    baseline: the algorithm that the others are tested against.
    holm, digits: as in `compare`, which also gives the p behind each sign.

    >>> study = vdelib.run_study(["de", "vde3"], [2], [10], runs=10, max_evals=5000, progress=False)
    >>> table, bold = report.paper_table(study.runs, "de")
    >>> table["vde3"].iloc[-1]
    '1 / 0 / 0'
    """
    results, _ = comparable(results)
    baseline = known_label(baseline, labels := list(results["algorithm"].unique()))
    labels.sort(key=lambda label: label != baseline)
    errors = worst_if_missing(results)["error"]
    # A solved run counts as 0, as in the contests.
    cells = [results[key] for key in [*PROBLEM, "algorithm"]]
    groups = errors.mask(settled(errors) == 0, 0).groupby(cells, sort=False)
    problems = pd.MultiIndex.from_frame(results[PROBLEM].drop_duplicates())
    both = groups.mean(), groups.std()
    means, deviations = (
        each.unstack().reindex(problems, columns=labels) for each in both
    )
    text = means.map("{:.2e}".format) + deviations.map(
        lambda std: "" if np.isnan(std) else f" ± {std:.2e}"
    )
    signs = pd.DataFrame("", problems, text.columns)
    for label in labels[1:]:
        outcomes = compare(results, label, baseline, holm=holm, digits=digits)[
            "outcome"
        ]
        signs[label] = outcomes.map(_SIGNS).reindex(problems).fillna("")
    text = (text + " " + signs).map(str.strip).mask(means.isna(), "–")
    printed = means.map(three_digits)
    bold = printed.eq(printed.min(axis=1), axis=0) & printed.ne(
        printed.max(axis=1), axis=0
    )

    tables, masks = {}, {}
    for dim, found in signs.groupby("dim"):
        counts = [
            [(found[label] == sign).sum() for sign in _SIGNS.values()]
            for label in labels[1:]
        ]
        last = [
            "",
            *(" / ".join(map(str, three)) if any(three) else "–" for three in counts),
        ]
        tables[dim], masks[dim] = (
            part.xs(dim, level="dim").rename(function_title) for part in (text, bold)
        )
        tables[dim].loc["count of + / ≈ / −"], masks[dim].loc["count of + / ≈ / −"] = (
            last,
            False,
        )
    table, mask = (
        p[dim] if len(p) == 1 else pd.concat(p, names=["dim"]) for p in (tables, masks)
    )
    table.attrs["notes"] = _disagreements(signs, bold, baseline)
    return table, mask
