"""How many times fewer evaluations an algorithm needs than a baseline."""

import numpy as np
import pandas as pd

from vdelib.report.results.checking import (
    comparable,
    each_run_once,
    refuse_all_but_a_study,
)
from vdelib.report.results.missing import PROBLEM, on_shared_problems
from vdelib.study import Study


def speed_ups(study: Study, algorithm: str, baseline: str) -> pd.Series:
    """How many times fewer evaluations an algorithm needs than a baseline, by problem.

    The medians of their evaluations are compared, at the lowest target error that both
    reach in most runs. A problem is left out if there is no such target, or if either
    reaches it with its first population.

    study: what `run_study` returned.
    algorithm, baseline: their labels, or their printed names.
    """
    refuse_all_but_a_study(study)
    _, (algorithm, baseline) = comparable(study.runs, algorithm, baseline)
    return targets_and_speed_ups(study, algorithm, baseline)["speed-up"].rename(None)


def targets_and_speed_ups(study: Study, algorithm: str, baseline: str) -> pd.DataFrame:
    """Return each problem's `speed-up`, and the `target` at which it is measured."""
    medians = _median_evaluations(study, [algorithm, baseline])
    reached_by_both = medians[np.isfinite(medians).all(axis=1)]
    at_lowest_target = reached_by_both.groupby(PROBLEM).head(1)
    targets = at_lowest_target.index.get_level_values("target").to_numpy()
    evaluations = at_lowest_target.droplevel("target")
    speed_up = evaluations[baseline] / evaluations[algorithm]
    table = pd.DataFrame({"target": targets, "speed-up": speed_up})

    pop_sizes = study.runs.pivot_table("pop_size", PROBLEM, "algorithm")
    pop_sizes = pop_sizes.reindex_like(evaluations).astype(float)
    is_met_at_the_start = (evaluations <= pop_sizes).any(axis=1)
    return table[~is_met_at_the_start]


def _median_evaluations(study: Study, labels: list[str]) -> pd.DataFrame:
    """Return the median evaluations to each target, with a column for each algorithm.

    A problem's lowest target comes first. A median is infinite unless most runs reach
    the target.
    """
    hits = study.targets[study.targets["algorithm"].isin(labels)]
    hits = each_run_once(hits, along="target")
    hits = on_shared_problems(hits, labels)
    hits = hits.assign(fes=hits["fes"].astype(float).fillna(np.inf))
    medians = hits.pivot_table(
        "fes", [*PROBLEM, "target"], "algorithm", aggfunc="median"
    )
    return medians.reindex(columns=list(dict.fromkeys(labels)))  # both may be one
