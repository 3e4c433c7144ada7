"""The compiled loop around an algorithm's propose and update steps.

The functions here are templates: `steps` binds the names below to one algorithm. Its
arrays and records are packed once, and then passed as one address, which Python does in
a fraction of a microsecond.
"""

import functools
import hashlib
import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numba
from numba import types

from vdelib.engine.log import count_evaluations, is_over, write_row
from vdelib.engine.native.calls import (
    address_of,
    call,
    kind_of,
    pack_at,
    unpack,
    words_for,
)
from vdelib.engine.native.compiler import kernel, specialise
from vdelib.engine.native.lanes import Array
from vdelib.engine.problem import Compiled
from vdelib.engine.steps.selection import accept

propose = update = KIND = cast(Any, None)
POINTS, VALUES = types.float64[:, ::1], types.float64[::1]


def _pack(room: Array, run: tuple[object, ...]) -> int:
    return pack_at(room, run)


def _ask(run: int) -> int:
    """Fill `pop.trial`, and return how many of its rows to evaluate.

    The first population is there already.
    """
    pop, settings, memory, _ = unpack(run, KIND)
    state = pop.state
    count = propose(pop, settings, memory) if state.fes else state.NP
    allowed = min(count, state.max_evals - state.fes)
    for row in range(allowed, count):
        pop.trial_f[row] = math.nan
    return allowed


def _tell(run: int, count: int) -> int:
    """Take in `pop.trial_f`. 1 when the run is over."""
    pop, settings, memory, log = unpack(run, KIND)
    state, tally = pop.state, log.tally
    is_first = state.fes == 0
    count_evaluations(log, state, pop.trial, pop.trial_f, count)
    # A local search belongs to the generation before it, and shares its row of the
    # history.
    is_new_row = not state.searching
    if is_first:
        for i in range(count):
            accept(pop, i, i)
    else:
        state.generation += is_new_row
        update(pop, settings, memory)
    if len(log.history):
        tally.history_rows += is_new_row
        write_row(log.history, tally.history_rows - 1, state, state.fes, tally.best)
    return 1 if is_over(log, state) else 0


def _loop(
    ask: int,
    tell: int,
    run: int,
    evaluate: int,
    data: object,
    trial: Array,
    trial_f: Array,
    batches: int,
) -> bool:
    """Ask, evaluate and tell, at most `batches` times. True when the run is over."""
    for _ in range(batches):
        count = call(evaluate, (data, trial, call(ask, (run,)), trial_f))
        if call(tell, (run, count)):
            return True
    return False


class Steps(NamedTuple):
    pack: Callable[..., int]
    ask: Callable[[int], int]
    tell: Callable[[int, int], int]
    addresses: tuple[int, int]  # of ask and tell
    words: int  # that `pack` needs


@functools.cache
def steps(
    propose: Callable[..., int], update: Callable[..., None], kind: types.Type
) -> Steps:
    """For a run whose (pop, settings, memory, log) is of this `kind`."""
    # The cache sees no edit of a subclass's own steps, and cannot tell two closures
    # apart.
    is_ours = all(
        s.__module__.startswith("vdelib.") and "<" not in s.__qualname__
        for s in (propose, update)
    )
    identity = [
        kind,
        *(f"{step.__module__}.{step.__qualname__}" for step in (propose, update)),
    ]
    name = (
        f"{propose.__module__.rpartition('.')[2]}_"
        f"{hashlib.sha256(str(identity).encode()).hexdigest()[:8]}"
    )
    pack, ask, tell = (
        kernel(
            specialise(
                cast(Any, template), name, propose=propose, update=update, KIND=kind
            ),
            is_ours,
        )
        for template in (_pack, _ask, _tell)
    )
    addresses = address_of(ask, types.intp), address_of(tell, types.intp, types.intp)
    return Steps(pack, ask, tell, addresses, words_for(kind))


@functools.cache
def _loop_around(evaluate: Callable[..., int], is_ours: bool) -> Callable[..., bool]:
    # A user's arguments need reference counts, and their types have no place in our
    # cache.
    name = evaluate.__module__.replace(".", "_")
    return kernel(specialise(_loop, name)) if is_ours else numba.njit(nogil=True)(_loop)


def loop_for(compiled: Compiled) -> tuple[Callable[..., bool], int]:
    """`_loop`, and the address that it takes as `evaluate`."""
    address = address_of(
        compiled.evaluate, kind_of(compiled.data), POINTS, types.intp, VALUES
    )
    return _loop_around(compiled.evaluate, compiled.evaluated is None), address
