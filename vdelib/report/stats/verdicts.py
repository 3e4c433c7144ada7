"""Whether one algorithm is better than another, in words."""

from typing import NamedTuple

import pandas as pd

from vdelib.report.results.checking import known_label, with_columns
from vdelib.report.results.names import titles
from vdelib.report.stats.comparisons import compare
from vdelib.report.stats.estimates import Estimate, family_mean

_WORDS = {
    "better": "clearly better than",
    "worse": "clearly worse than",
    "unclear": "not clearly different from",
}


class Verdict(NamedTuple):
    """What the runs of two algorithms say, as `verdict` returns it.

    outcome: "better", "worse", "unclear" or "too little data".
    chance: A, the chance of ending lower than the baseline, as an `Estimate`.
    text: the verdict in sentences, with what it rests on or lacks.
    """

    outcome: str
    chance: Estimate
    text: str


def verdict(results: pd.DataFrame, algorithm: str, baseline: str) -> Verdict:
    """Say whether an algorithm ends clearly lower than a baseline.

    The functions that both have run count. It takes five runs of each on each function,
    and five functions that are no near copies. A suite's errors count to three digits.

    results: a study's `runs`, or its `errors` at one checkpoint; in one dimension.
    algorithm, baseline: their labels, or their printed names.

    >>> study = vdelib.run_study(
    ...     ["de", "vde3"], [2], [10], runs=10, max_evals=5000, progress=False
    ... )
    >>> report.verdict(study.runs, "vde3", "de").outcome
    'too little data'
    """
    names = titles(with_columns(results)["algorithm"].unique())
    algorithm = known_label(algorithm, names)
    baseline = known_label(baseline, names)
    runs = results[results["algorithm"].isin([algorithm, baseline])]
    _refuse_several_dims(runs)

    by_function = runs.groupby("function", sort=False)["algorithm"]
    shared_runs = runs[by_function.transform("nunique") == runs["algorithm"].nunique()]
    chance = _mean_chance(shared_runs, algorithm, baseline)

    subject = names[algorithm]
    opponent = names[baseline]
    shared = shared_runs["function"].nunique()
    total = runs["function"].nunique()
    if shared < total:
        opponent += f" on the {shared} of the {total} functions that both have"

    refusal = chance.evidence.shortfall()
    if refusal:
        text = f"{subject} cannot be judged against {opponent}. {refusal}"
        return Verdict("too little data", chance, text)
    outcome = chance.verdict(0.5, above="better", below="worse", unclear="unclear")
    text = f"{subject} is {_WORDS[outcome]} {opponent}, with A = {chance.text}."
    return Verdict(outcome, chance, chance.evidence.qualified(text))


def _refuse_several_dims(runs: pd.DataFrame) -> None:
    """Raise a ValueError unless all runs have one dimension."""
    dims = runs["dim"].unique().tolist()
    if len(dims) > 1:
        raise ValueError(
            f"results must be of one dim, not {dims}; "
            f'use results.query("dim == {dims[0]}")'
        )


def _mean_chance(runs: pd.DataFrame, algorithm: str, baseline: str) -> Estimate:
    """Return A over the functions of these runs, of which there may be none."""
    if runs.empty:
        no_functions = pd.Index([], name="function")
        return family_mean(pd.Series(index=no_functions, dtype=float))
    return family_mean(compare(runs, algorithm, baseline, digits=3)["chance"])
