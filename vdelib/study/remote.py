"""A cell on its way to another process, and a run of it there."""

import functools
import pickle
from collections.abc import Callable

from vdelib.study import cell as cells
from vdelib.study.cell import Cell, Row
from vdelib.usercode.fingerprint import Fingerprint
from vdelib.usercode.isolation import ONE_RUN_AT_A_TIME
from vdelib.usercode.shipping import exceptions_kept, parcel


def task_for(cell: Cell) -> Callable[[int], Row]:
    """Return a function that another process can call with a run's number."""
    users_modules = Fingerprint(cell.users_code).modules
    pickled_cell = parcel(cell, "Use n_jobs=1 and no client.", users_modules)
    return functools.partial(_compute_in_worker, pickled_cell, cells.NUMERICS)


def _compute_in_worker(pickled_cell: bytes, numerics: int, run: int) -> Row:
    """Compute a run, unless this worker has other `numerics` than the sender."""
    if numerics != cells.NUMERICS:
        raise RuntimeError(
            f"A worker's numerics are version {cells.NUMERICS}, not {numerics}: "
            "install the same vdelib."
        )
    # Unpickling sets the attributes of classes that another thread's run may be using.
    with exceptions_kept(), ONE_RUN_AT_A_TIME:
        cell: Cell = pickle.loads(pickled_cell)
        return cell.compute(run)
