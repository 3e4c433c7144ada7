"""Whether one algorithm is better than another, in words."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from vdelib.report.results.captions import listed
from vdelib.report.results.checking import known_label, with_columns
from vdelib.report.results.names import titles
from vdelib.report.stats.comparisons import compare
from vdelib.report.stats.estimates import Estimate, family_mean
from vdelib.report.stats.evidence import Evidence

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


@dataclass(frozen=True)
class _Finding:
    """One algorithm's outcome against the baseline, before it is put into words.

    name: the algorithm's printed name.
    scope: words on the functions that count, or "" if both have the same ones.
    """

    name: str
    outcome: str
    chance: Estimate
    scope: str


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
    finding = _finding(results, algorithm, baseline, names[algorithm])
    text = _sentence([finding], names[baseline])
    return Verdict(finding.outcome, finding.chance, _with_caution(text, [finding]))


def verdict_summary(
    results: pd.DataFrame, baseline: str, focus: str | None = None
) -> str:
    """Put the `verdict` on every algorithm into one paragraph, dimension by dimension.

    It names all that are clearly better or worse than the baseline, and all that
    cannot be judged.

    results: a study's `errors` at one checkpoint.
    baseline: the algorithm that the others are tested against.
    focus: the algorithm to begin with.
    """
    names = titles(with_columns(results, "fes")["algorithm"].unique())
    baseline = known_label(baseline, names)
    if focus is not None:
        focus = known_label(focus, names)
    others = [label for label in names if label != baseline]
    if not others:
        return "There is nothing to compare with."

    passages = []
    outcomes = set()
    for dim, runs in results.groupby("dim"):
        present = set(runs["algorithm"])
        findings = {}
        for label in others:
            if label in present and baseline in present:
                findings[label] = _finding(runs, label, baseline, names[label])
                outcomes.add(findings[label].outcome)
        text = _passage(findings, names[baseline], focus)
        passages.append(f"In {dim}-D after {runs['fes'].max():,} evaluations, {text}")
        absent = [names[label] for label in names if label not in present]
        if absent:
            passages.append(f"There are no such runs of {listed(absent)}.")
    if len(others) > 1 and outcomes & {"better", "worse"}:
        passages.append("Among several comparisons, one may look clear by luck.")
    return " ".join(passages)


def _finding(
    results: pd.DataFrame, algorithm: str, baseline: str, name: str
) -> _Finding:
    """Judge an algorithm against the baseline, on the functions that both have."""
    runs = results[results["algorithm"].isin([algorithm, baseline])]
    _refuse_several_dims(runs)

    by_function = runs.groupby("function", sort=False)["algorithm"]
    shared_runs = runs[by_function.transform("nunique") == runs["algorithm"].nunique()]
    chance = _mean_chance(shared_runs, algorithm, baseline)

    shared = shared_runs["function"].nunique()
    total = runs["function"].nunique()
    scope = ""
    if shared < total:
        scope = f" on the {shared} of the {total} functions that both have"

    if chance.evidence.shortfall():
        return _Finding(name, "too little data", chance, scope)
    outcome = chance.verdict(0.5, above="better", below="worse", unclear="unclear")
    return _Finding(name, outcome, chance, scope)


def _passage(
    findings: dict[str, _Finding], baseline_name: str, focus: str | None
) -> str:
    """Return one dimension's sentences. Algorithms that fare alike share one."""
    if not findings:
        return "nothing can be compared."
    sentences = []
    groups = defaultdict(list)
    for label, finding in findings.items():
        if label == focus:
            sentences.append(_sentence([finding], baseline_name))
        else:
            shortfall = finding.chance.evidence.shortfall()
            groups[finding.outcome, finding.scope, shortfall].append(finding)
    for outcome in [*_WORDS, "too little data"]:
        for group in groups.values():
            if group[0].outcome == outcome:
                sentences.append(_sentence(group, baseline_name))
    return _with_caution(" ".join(sentences), list(findings.values()))


def _sentence(alike: list[_Finding], baseline_name: str) -> str:
    """Put findings into words that have the same outcome, scope and lack of data."""
    first = alike[0]
    subject = listed(finding.name for finding in alike)
    opponent = baseline_name + first.scope
    if first.outcome == "too little data":
        shortfall = first.chance.evidence.shortfall()
        return f"{subject} cannot be judged against {opponent}. {shortfall}"
    relation = _WORDS[first.outcome]
    if len(alike) == 1:
        return f"{subject} is {relation} {opponent}, with A = {first.chance.text}."
    if first.outcome == "unclear" and len(alike) > 2:
        subject = f"{len(alike)} other algorithms"
    return f"{subject} are {relation} {opponent}."


def _with_caution(text: str, findings: list[_Finding]) -> str:
    """Add the caution on few functions, if a finding that was judged needs it."""
    evidence = [
        finding.chance.evidence
        for finding in findings
        if finding.outcome != "too little data"
    ]
    if not evidence:
        return text
    return Evidence.weakest(evidence).qualified(text)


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
