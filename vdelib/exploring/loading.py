"""`load_study`: the runs that come with the library."""

from collections.abc import Iterable

from vdelib.algorithms import BY_NAME, configured
from vdelib.engine.steps.base import Algorithm
from vdelib.report.results.names import function_title
from vdelib.report.results.studies import cut, joined
from vdelib.study import Study
from vdelib.study.identity import may_pace_itself
from vdelib.study.plan import Planned, plan
from vdelib.study.shipped import Shipped
from vdelib.study.tables import build_study

_THESIS_BUDGET = 500_000
_MOST_RUNS = 25  # as in the thesis


# Quoted types stay short in the help.
def load_study(
    algorithms: "Iterable[str | Algorithm]" = ("de", "vde1", "vde2", "vde3"),
    functions: "Iterable[int] | None" = None,
    dims: "Iterable[int]" = (10, 30),
) -> "Study":
    """Return runs on CEC 2005 that come with the library, as a `Study`.

    The defaults are the thesis's study. Nothing is computed or written.

    algorithms: names such as "vde3" or "jade", or objects from `vdelib.algorithms`.
    functions: numbers from 1 to 25. By default all.
    dims: the numbers of variables.

    The runs have the thesis's budget of 500,000 evaluations if all of them are shipped
    with that, and else the contest's 10,000 for each variable. The thesis's four
    algorithms have their traces. Most others have only the errors at the checkpoints.

    >>> study = vdelib.load_study(["de", "vde3"], functions=[9], dims=[10])
    >>> study.runs.groupby("algorithm").size().to_dict()
    {'de': 25, 'vde3': 25}
    """
    shipped = Shipped()
    wanted = plan(algorithms, functions, dims, 1, _THESIS_BUDGET, 0, is_stored=False)
    if all(entry.description.key in shipped.places for entry in wanted):
        return _study_of(wanted, shipped)

    studies = []
    for entry in wanted:
        source = _source_at_contests_budget(entry, shipped)
        if source is None:
            raise _not_shipped(entry, shipped)
        study = _study_of([source], shipped)
        dim = entry.description.dim
        if source.description.max_evals > _contests_budget(dim):
            study = cut(study, dim, _contests_budget(dim))
        studies.append(study)
    return joined(studies)


def _contests_budget(dim: int) -> int:
    """Return the evaluations that CEC 2005 allows a run."""
    return 10_000 * dim


def _study_of(entries: list[Planned], shipped: Shipped) -> Study:
    """Return the shipped runs of these cells."""
    cells = []
    for entry in entries:
        runs = shipped.load(entry.description.key).slice(0, _MOST_RUNS)
        cells.append((entry.description, runs))
    return build_study(cells)


def _source_at_contests_budget(entry: Planned, shipped: Shipped) -> Planned | None:
    """Return a shipped cell with the runs as they stand at the contest's budget."""
    description = entry.description
    budget = _contests_budget(description.dim)
    candidates = [description._replace(max_evals=budget)]
    if not may_pace_itself(description.row):  # so a longer run continues this one
        candidates.append(description)
    candidates = [each for each in candidates if each.key in shipped.places]
    if not candidates:
        return None
    fullest = max(candidates, key=lambda each: shipped.places[each.key].runs)
    return entry._replace(description=fullest)


def _not_shipped(entry: Planned, shipped: Shipped) -> ValueError:
    """Return the error for runs that are not shipped, which says what is."""
    description = entry.description
    problem = f"{function_title(description.function)} in {description.dim}-D"
    message = f"{description.algorithm} on {problem} is not shipped."
    if description.code != description.unedited.code:
        message += " You have edited the library, so the shipped runs do not apply."
    else:
        named = [configured(name) for name in BY_NAME]
        samples = plan(named, [1], [10], 1, _THESIS_BUDGET, 0, is_stored=False)
        names = [
            sample.description.algorithm
            for sample in samples
            if _source_at_contests_budget(sample, shipped)
        ]
        message += (
            f" Shipped are {', '.join(names)}, on functions 1 to 25 in 10-D and 30-D."
        )
    return ValueError(f"{message} vdelib.run_study computes any other runs.")
