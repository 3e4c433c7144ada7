"""The runs that a notebook asks for, and the studies that are built from them."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from vdelib.lab import index
from vdelib.lab.parameters import THESIS
from vdelib.lab.request import Request
from vdelib.report.results.studies import cut
from vdelib.study import Study, suites
from vdelib.study.gathering import Gathering
from vdelib.study.plan import Planned, checked_algorithms, plan
from vdelib.study.tables import build_study


@dataclass(frozen=True)
class Part:
    """The runs of one algorithm on one problem, and a budget to cut them to, if any."""

    planned: Planned
    cut_to: int | None = None


Plan: TypeAlias = list[Part]


def needed(name: str, chapter: str, request: Request) -> list[Any]:
    """Return the "functions" or "dims"; with `only`, just those that its files need."""
    values = getattr(request, name)
    rests_on = {
        item.file: item.own.get(name) for item in index.ITEMS if item.chapter == chapter
    }
    needs = [rests_on.get(file) for file in request.only]
    if not needs or not all(needs):
        return values
    wanted = set(itertools.chain(*filter(None, needs)))
    return [value for value in values if value in wanted] or values


def whole_runs(
    arguments: Mapping[str, Any], traces: bool, cut_to: int | None = None
) -> Plan:
    """Plan the study that these arguments of `study.plan.plan` describe."""
    return [Part(each._replace(traces=traces), cut_to) for each in plan(**arguments)]


def runs_to_budgets(
    arguments: Mapping[str, Any], traces: bool, budgets: Mapping[int, int]
) -> Plan:
    """Plan the same study, but with a budget for each dimension.

    The thesis's four algorithms are cut from their longer runs, which are shipped.
    """
    is_thesis_suite = arguments["suite"] == suites.DEFAULT
    have_longer_runs = checked_algorithms(THESIS) if is_thesis_suite else []
    algorithms = arguments["algorithms"]
    to_cut = [each for each in algorithms if each in have_longer_runs]
    to_run = [each for each in algorithms if each not in have_longer_runs]
    parts: Plan = []
    for dim, budget in budgets.items():
        in_dim = {**arguments, "dims": [dim]}
        if to_cut:
            parts += whole_runs(in_dim | {"algorithms": to_cut}, traces, budget)
        if to_run:
            changes = {"algorithms": to_run, "max_evals": budget}
            parts += whole_runs(in_dim | changes, traces)
    return parts


def studies_of(parts: Plan, gathering: Gathering) -> list[Study]:
    """Build a study of each stretch of parts that are cut alike, or not at all."""
    studies = []
    for where_to_cut, alike in itertools.groupby(parts, _dim_and_budget):
        study = build_study([gathering.runs_of(part.planned) for part in alike])
        studies.append(cut(study, *where_to_cut) if where_to_cut else study)
    return studies


def _dim_and_budget(part: Part) -> tuple[int, int] | None:
    """Return the arguments of `cut` for a part, or None if it stays whole."""
    if part.cut_to is None:
        return None
    return part.planned.description.dim, part.cut_to
