"""`run_study` and `read_store`."""

import os
from collections import Counter
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from vdelib.engine.steps.base import Algorithm
from vdelib.study.behaviour import with_behaviour
from vdelib.study.execution import Workers
from vdelib.study.external import External
from vdelib.study.gathering import Gathering
from vdelib.study.identity import Description
from vdelib.study.plan import plan
from vdelib.study.store import Store
from vdelib.study.tables import StoredCell, Study, build_study

if TYPE_CHECKING:
    from distributed import Client

    from vdelib.optimize import Problem


# Quoted types stay short in the help.
def run_study(
    algorithms: "Iterable[str | Algorithm | External]" = ("de", "vde1", "vde2", "vde3"),
    functions: "Iterable[int | Problem] | None" = None,
    dims: "Iterable[int]" = (10, 30),
    runs: int = 25,
    max_evals: int | None = None,
    seed: int = 0,
    store: str | os.PathLike[str] | None = None,
    n_jobs: int = -1,
    *,
    suite: str = "cec2005",
    client: "Client | None" = None,
    progress: bool = True,
) -> "Study":
    """Run every algorithm several times on every problem, and return a `Study`.

    The defaults are the thesis's whole experiment, which takes some minutes.

    algorithms: names such as "vde3" or "de(F=0.5)", objects from `vdelib.algorithms`,
        or `External` optimisers. A list of values, as in "de(F=[0.5, 0.7])", gives an
        algorithm for each.
    functions: numbers of test functions in the `suite`, or your own `Problem`s. By
        default the whole suite.
    dims: the numbers of variables. Each function is run in each; a `Problem` keeps its
        own.
    runs: how often each algorithm is run on each problem, from other random points each
        time.
    max_evals: the budget, which is the most points that one run evaluates. By default
        500,000 for "cec2005", and 10,000 for each variable for the other suites.
    seed: a whole number that fixes all the runs.
    store: a folder that keeps finished runs, so that they are never computed again.
    n_jobs: how many runs to compute at once; -1 for all cores.
    suite: the set of test functions: "cec2005", "cec2017" or "bbob". Tables call F5 of
        the last two "cec2017 F5" and "bbob F5".
    client: a Dask client, whose cluster then computes the runs.
    progress: show a progress bar.

    >>> study = vdelib.run_study(
    ...     ["de", "vde3"], [2], [10], runs=5, max_evals=5000, n_jobs=1, progress=False
    ... )
    >>> study.runs.groupby("algorithm")["error"].median().idxmin()
    'vde3'
    """
    is_stored = store is not None
    planned = plan(algorithms, functions, dims, runs, max_evals, seed, is_stored, suite)
    if is_stored:
        planned = with_behaviour(planned, Workers(n_jobs, client))
    gathering = Gathering(planned, store)
    gathering.compute(n_jobs, client, progress)
    return build_study([gathering.runs_of(entry) for entry in planned])


def read_store(store: str | os.PathLike[str]) -> "Study":
    """Return every run in a store as one `Study`, whichever release computed it.

    store: the folder that `run_study` was given as its `store`.

    Nothing is computed or changed. One label may have been run on a problem with
    several seeds, budgets, settings, data or versions of the code. The label is then
    extended for each, so that no table mixes them.

    >>> _ = vdelib.run_study(
    ...     ["de"], [1], [10], runs=2, max_evals=1000, store="store", progress=False
    ... )
    >>> len(vdelib.read_store("store").runs)
    2
    """
    cells = _all_cells(Store(store))
    cells = _told_apart(cells, _budget_and_seed)
    # Then those that differ in settings, code or data.
    cells = _told_apart(cells, _short_key)
    return build_study(sorted(cells, key=_table_order))


def _all_cells(store: Store) -> list[StoredCell]:
    """Return every cell that can be read, or raise a ValueError if there is none."""
    cells = []
    for key in store.files:
        description, table = store.load(key, repair=False)
        if description is not None:
            cells.append((description, table))
    if not cells and any(store.folder.glob("thesis-*.parquet")):
        raise ValueError(
            f"{store.folder} is no store, but has the runs that come with the library. "
            "vdelib.load_study() reads those."
        )
    if not cells:
        raise ValueError(
            f"store must be a folder with stored runs, but {store.folder} has none"
        )
    return cells


def _told_apart(
    cells: list[StoredCell], note: Callable[[Description], str]
) -> list[StoredCell]:
    """Add a note to each label that stands for several cells on one problem."""
    counts = Counter(
        (description.algorithm, description.function, description.dim)
        for description, _ in cells
    )
    ambiguous = {label for (label, _, _), count in counts.items() if count > 1}
    relabelled = []
    for description, table in cells:
        if description.algorithm in ambiguous:
            label = f"{description.algorithm} [{note(description)}]"
            description = description._replace(algorithm=label)
        relabelled.append((description, table))
    return relabelled


def _budget_and_seed(description: Description) -> str:
    """Return a note with a cell's budget, its seed and its version of the numerics."""
    return (
        f"max_evals={description.max_evals}, seed={description.seed}, "
        f"numerics={description.numerics}"
    )


def _short_key(description: Description) -> str:
    """Return a note with the start of a cell's key."""
    return description.key[:8]


def _table_order(cell: StoredCell) -> tuple[str, str, int]:
    """Return what cells are sorted by: the label, the function and the dimension."""
    description, _ = cell
    function = str(description.function).zfill(2)  # so that F9 comes before F10
    return description.algorithm, function, description.dim
