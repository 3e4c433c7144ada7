"""A cell on its way to another process, and a run of it there."""

import functools
import pickle
from collections.abc import Callable

from vdelib.study import cell as cells
from vdelib.study.cell import Cell, Row
from vdelib.usercode.fingerprint import Fingerprint
from vdelib.usercode.noise import reseed
from vdelib.usercode.shipping import exceptions_kept, parcel


def tasks(needed: dict[int, Cell]) -> Callable[[int, int], Callable[[], Row]]:
    """For a cell's place and a run's number, what a worker is to call."""
    advice = "Use n_jobs=1 and no client."
    parcels = {
        k: parcel(cell, advice, Fingerprint(cell.users_code).modules)
        for k, cell in needed.items()
    }
    return lambda place, run: functools.partial(
        _compute_parcel, parcels[place], run, cells.NUMERICS
    )


def _compute_parcel(content: bytes, run: int, numerics: int) -> Row:
    if numerics != cells.NUMERICS:
        raise RuntimeError(
            f"A worker's numerics are version {cells.NUMERICS}, not {numerics}: install the same vdelib."
        )
    with exceptions_kept():
        cell: Cell = pickle.loads(content)
        # Each run has its own copy of a rule, with any workers. All else would replay the same noise.
        if shared := [
            part
            for part in cell.users_code
            if part is not getattr(cell.algorithm, "rule", None)
        ]:
            found = Fingerprint(shared)
            reseed(found.generators, cell.identity(run), found.noise_digest)
        return cell.compute(run)
