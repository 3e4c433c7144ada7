"""One run of one algorithm, stepped from Python or left to the compiled loop."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from vdelib.engine.log import (
    COLUMNS,
    PARAMETERS,
    Log,
    count_outside_evaluations,
    new_state,
)
from vdelib.engine.loop import loop_for, steps
from vdelib.engine.native.calls import kind_of
from vdelib.engine.native.compiler import pack
from vdelib.engine.native.lanes import Array, aligned_zeros, padded
from vdelib.engine.native.random import Stream, uniform_matrix
from vdelib.engine.problem import Compiled
from vdelib.engine.steps.base import Algorithm, Steering
from vdelib.engine.steps.population import Population
from vdelib.support import checks
from vdelib.support.memory import fits_in_memory

_SLICE = 0.03  # seconds between returns to Python, which is when Ctrl-C is noticed
_MOST_BATCHES = 2000
_AVERAGES = slice(COLUMNS.index("F_ema"), COLUMNS.index("CR_ema") + 1)
# Two threads must not compile the same algorithm side by side.
_SETTING_UP = threading.Lock()


def checked_population(algorithm: Algorithm, dim: int, max_evals: int) -> int:
    """Return a resolved algorithm's population size, if budget and memory allow it."""
    NP = checks.whole("pop_size", algorithm.pop_size)
    if max_evals < NP:
        raise ValueError(
            f"max_evals must be at least the population size, {NP} for "
            f"{algorithm.title}, not {max_evals}"
        )
    # The members, and the copies that pass through Python.
    rows = 4 * algorithm.most_members(NP, dim) + sum(algorithm.rows(NP, dim))
    fits_in_memory(f"pop_size={NP:,} with {dim:,} variables", 8 * rows * padded(dim))
    return NP


def uniform_points(rng: Stream, count: int, bounds: Array) -> Array:
    low, high = bounds.T
    return np.minimum(
        low + uniform_matrix(rng, count, len(bounds)) * (high - low), high
    )


def new_population(
    algorithm: Algorithm,
    start: Array,
    bounds: Array | None,
    max_evals: int,
    rng: Stream,
) -> Population:
    """Make the arrays of a run.

    `algorithm` is resolved, `start` has its first members, and `bounds` is None for no
    bounds.
    """
    NP, dim = start.shape
    members, (trials, archive) = (
        algorithm.most_members(NP, dim),
        algorithm.rows(NP, dim),
    )
    pop = Population(
        x=aligned_zeros(members + archive, dim),
        f=np.zeros(members),
        trial=aligned_zeros(trials, dim),
        trial_f=np.zeros(trials),
        trial_cost=np.zeros(trials),
        box=aligned_zeros(2, dim),
        whole=aligned_zeros(1, dim),
        order=np.arange(members, dtype=np.int64),
        rng=rng,
        state=new_state(dim, NP, max_evals),
    )
    pop.trial[:NP, :dim] = start
    pop.box[:, :dim] = [[-np.inf], [np.inf]] if bounds is None else bounds.T
    return pop


class Run:
    def __init__(self, algorithm: Algorithm, pop: Population, log: Log) -> None:
        self.pop, self.state, self.log = pop, pop.state, log
        self.dim, self.over = int(pop.state.dim), False
        self.settings, self.memory = (
            pack(algorithm.numbers()),
            algorithm.start(self.pop),
        )
        self._steering = algorithm.steering(self.pop, self.memory)
        self._kind, self._asked, self._has_begun = type(algorithm), 0, False
        self._batch_seconds, self._asked_at, self._free_rows = math.inf, 0.0, 0
        self._pack()

    def _pack(self) -> None:
        whole = self.pop, self.settings, self.memory, self.log
        kind = kind_of(whole)
        with _SETTING_UP:
            self._steps = steps(self._kind.propose, self._kind.update, kind)
        self._room = np.zeros(self._steps.words)
        self._address = self._steps.pack(self._room, whole)
        self._loop: tuple[Callable[..., bool], int] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Without addresses, and without kernels: a copy of one would compile again."""
        return vars(self) | dict.fromkeys(["_steps", "_room", "_address", "_loop"])

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._pack()

    def ask(self) -> Array:
        """A view of the points to evaluate next."""
        if self._steering and self._has_begun:
            self._steering.before_propose()
        self._asked, self._asked_at = (
            self._steps.ask(self._address),
            time.perf_counter(),
        )
        return self.pop.trial[: self._asked, : self.dim]

    def only_first(self, count: int) -> Array:
        """Take back all but the first `count` points that were asked for."""
        self.pop.trial_f[count:], self._asked = np.nan, count
        return self.pop.trial[:count, : self.dim]

    def tell(self, values: Array) -> None:
        self._batch_seconds = time.perf_counter() - self._asked_at
        self.pop.trial_f[: self._asked] = values
        self._make_room(1)
        self.over = bool(self._steps.tell(self._address, self._asked))
        had_begun, self._has_begun = self._has_begun, True
        if self._steering and had_begun:
            self._after_update(self._steering, self._asked)

    def _after_update(self, steering: Steering, told: int) -> None:
        steering.after_update(told)
        # The row was written before they moved.
        if steering.has_averages and len(self.log.history):
            self.log.history[self.log.tally.history_rows - 1, _AVERAGES] = (
                self.state.F_ema,
                self.state.CR_ema,
            )

    def tell_outside(self, points: Array, values: Array, is_new_row: bool) -> None:
        """Count points that the algorithm did not ask for, and will not learn from."""
        self._make_room(1)
        state, tally = self.state, self.log.tally
        self.over = count_outside_evaluations(self.log, state, points, values.copy())
        state.generation, tally.history_rows = (
            state.generation + is_new_row,
            tally.history_rows + is_new_row,
        )
        self.log.history[tally.history_rows - 1] = (
            state.fes,
            tally.best,
            *[math.nan] * len(PARAMETERS),
        )

    @property
    def is_quick(self) -> bool:
        """Say whether the last batch was so quick that Ctrl-C can wait for one.

        `advance` needs that.
        """
        return self._batch_seconds < 10 * _SLICE

    def advance(self, compiled: Compiled, generations: int | None = None) -> None:
        """Go on in compiled code, for some hundredths of a second or as far as told."""
        batches = generations or min(
            1 + int(_SLICE / (self._batch_seconds + 1e-9)), _MOST_BATCHES
        )
        if self._steering:
            batches = 1
            self._steering.before_propose()
        self._make_room(batches)
        if self._loop is None:
            with _SETTING_UP:
                self._loop = loop_for(compiled)
        (loop, evaluate), (ask, tell) = self._loop, self._steps.addresses
        pop, data, began = self.pop, compiled.data, time.perf_counter()
        try:
            self.over = loop(
                ask,
                tell,
                self._address,
                evaluate,
                data,
                pop.trial,
                pop.trial_f,
                batches,
            )
        except BaseException:
            if compiled.evaluated is not None and (count := int(compiled.evaluated[0])):
                self.only_first(count)
                self._steps.tell(self._address, count)
            raise
        self._batch_seconds = (time.perf_counter() - began) / batches
        if self._steering:
            self._after_update(self._steering, len(self.pop.trial))

    def _make_room(self, rows: int) -> None:
        """In the history, for this many more."""
        history, self._free_rows = self.log.history, self._free_rows - rows
        if self._free_rows < 0 < len(history):
            needed = int(self.log.tally.history_rows) + rows
            if len(history) < needed:
                self.log = self.log._replace(
                    history=np.pad(history, ((0, needed), (0, 0)))
                )
                self._pack()
            self._free_rows = len(self.log.history) - needed
