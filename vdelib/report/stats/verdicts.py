"""Whether one algorithm is better than another, in words."""

from typing import NamedTuple

import pandas as pd

from vdelib.report.results.checking import known_label, with_columns
from vdelib.report.results.names import titles
from vdelib.report.stats.comparisons import compare
from vdelib.report.stats.estimates import Estimate, family_mean

_WORDS = dict(
    better="clearly better than",
    worse="clearly worse than",
    unclear="not clearly different from",
)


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
    """Say whether an algorithm ends clearly lower than a baseline, over the functions that both have run.

    It takes five runs of each on each function, and five functions that are no near copies. Errors count to
    three digits.

    results: a study's `runs`, or its `errors` at one checkpoint; in one dimension.
    algorithm, baseline: their labels, or their printed names.

    >>> study = vdelib.run_study(["de", "vde3"], [2], [10], runs=10, max_evals=5000, progress=False)
    >>> report.verdict(study.runs, "vde3", "de").outcome
    'too little data'
    """
    names = titles(with_columns(results)["algorithm"].unique())
    pair = [known_label(name, names) for name in (algorithm, baseline)]
    results, (ours, theirs) = (
        results[results["algorithm"].isin(pair)],
        (names[label] for label in pair),
    )
    if len(dims := results["dim"].unique().tolist()) > 1:
        raise ValueError(
            f'results must be of one dim, not {dims}; use results.query("dim == {dims[0]}")'
        )
    is_shared = results.groupby("function", sort=False)["algorithm"].transform(
        "nunique"
    ) == len(set(pair))
    shared, total = (
        results["function"][is_shared].nunique(),
        results["function"].nunique(),
    )
    nothing = pd.Series(index=pd.Index([], name="function"), dtype=float)
    chance = family_mean(
        compare(results[is_shared], *pair, digits=3)["chance"] if shared else nothing
    )
    part = f" on the {shared} of the {total} functions that both have" * (
        shared < total
    )
    if lack := chance.evidence.lack():
        return Verdict(
            "too little data",
            chance,
            f"{ours} cannot be judged against {theirs}{part}. {lack}",
        )
    outcome = chance.verdict(0.5, *_WORDS)
    text = f"{ours} is {_WORDS[outcome]} {theirs}{part}, with A = {chance.text}."
    return Verdict(outcome, chance, chance.evidence.qualified(text))
