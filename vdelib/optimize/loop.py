"""The compiled loop around an algorithm's propose and update steps.

The functions here are templates: `kernels` binds the names below to one algorithm's steps.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple, cast

from vdelib.algorithms.base import Settings
from vdelib.algorithms.population import Population
from vdelib.algorithms.selection import accept
from vdelib.cec2005.landscape import Landscape, evaluate
from vdelib.native.compiler import inline, kernel, specialise
from vdelib.optimize.log import Log, count_evaluations, is_over, write_row

propose = update = ask = tell = cast(Callable, None)


def _ask(pop: Population, settings: Settings, memory: tuple[object, ...]) -> int:
    """Fill `pop.trial` and return how many of its rows to evaluate. The first population is there already."""
    state = pop.state
    count = propose(pop, settings, memory) if state.fes else state.NP
    allowed = min(count, state.max_evals - state.fes)
    for row in range(allowed, count):
        pop.trial_f[row] = math.nan
    return allowed


def _tell(pop: Population, settings: Settings, memory: tuple[object, ...], log: Log, count: int) -> bool:
    """Take in `pop.trial_f`. True when the run is over."""
    state, tally = pop.state, log.tally
    is_first = state.fes == 0
    count_evaluations(log, state, pop.trial, pop.trial_f, count)
    # A local search belongs to the generation before it, and shares its row of the history.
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
    return is_over(log, state)


def _run(
    pop: Population, settings: Settings, memory: tuple[object, ...], log: Log, land: Landscape, batches: int
) -> bool:
    """Ask, evaluate and tell, at most `batches` times. True when the run is over."""
    for _ in range(batches):
        count = ask(pop, settings, memory)
        evaluate(land, pop.trial, count, pop.trial_f)
        if tell(pop, settings, memory, log, count):
            return True
    return False


class Kernels(NamedTuple):
    ask: Callable[..., int]
    tell: Callable[..., bool]
    run: Callable[..., bool]


@functools.cache
def kernels(propose: Callable[..., int], update: Callable[..., None]) -> Kernels:
    name = propose.__module__.rpartition(".")[2]
    ask, tell = specialise(_ask, name, propose=propose), specialise(_tell, name, update=update)
    return Kernels(
        kernel(ask), kernel(tell), kernel(specialise(_run, name, ask=inline(ask), tell=inline(tell)))
    )
