"""A cell on its way to another process, and a run of it there."""

import functools
import pickle
from collections.abc import Callable

from vdelib.study import cell as cells
from vdelib.study.cell import Cell, Row
from vdelib.usercode.fingerprint import Fingerprint
from vdelib.usercode.noise import reseed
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
    with exceptions_kept():
        cell: Cell = pickle.loads(pickled_cell)
        _give_fresh_noise(cell, run)
        return cell.compute(run)


def _give_fresh_noise(cell: Cell, run: int) -> None:
    """Reseed the generators in the user's code, or each run would draw the same noise.

    A rule is left alone: each run starts from a copy of it, with workers or without.
    """
    rule = getattr(cell.algorithm, "rule", None)
    other_code = [part for part in cell.users_code if part is not rule]
    if other_code:
        fingerprint = Fingerprint(other_code)
        reseed(fingerprint.generators, cell.identity(run), fingerprint.noise_digest)
