"""What a user's rule is given in each generation, and what it must have."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vdelib.engine.native.compiler import kernel
from vdelib.engine.native.lanes import LANES, Array, store
from vdelib.engine.native.random import Stream, below, uniform_lanes
from vdelib.engine.steps.population import Population, State
from vdelib.support import checks


class _Facts(NamedTuple):
    rng: np.random.Generator
    number: int
    progress: float
    pop_size: int
    x: Array
    f: Array


class Generation(_Facts):
    """What a `CustomDE` gives its rule to choose the step size F and crossover rate CR.

    rng: a numpy generator that the run has seeded. Outside a study, it is the only
        one.
    number: the number of this generation, from 1.
    progress: the share of the budget that is spent.
    pop_size: the number of members.
    x, f: copies of the members, one in each row, and of their values.

    Its `separable` is true on CEC 2005's F1 and F9, where each variable can be
    optimised alone.
    """

    separable = False  # additions stay out of the tuple, which rules unpack


class Outcome(NamedTuple):
    """What the rule of a `CustomDE` learns after a generation.

    Each array has an entry for each trial.

    F, CR: the step size and the crossover rate that the rule proposed.
    success: true where the trial took its member's place.
    gain: by how much the trial was better. It is 0 if it was not, or if the member had
        no finite value.
    """

    F: Array
    CR: Array
    success: NDArray[np.bool_]
    gain: Array


class Rule(Protocol):
    def propose(self, generation: Generation, /) -> tuple[ArrayLike, ArrayLike]: ...

    def update(self, outcome: Outcome, /) -> None: ...


@kernel
def _draw_others(rng: Stream, chosen: NDArray[np.intp]) -> None:
    count, NP = chosen.shape
    for i in range(NP):
        for k in range(count):
            is_taken = True
            while is_taken:
                index = below(rng, NP)
                is_taken = index == i
                for earlier in range(k):
                    is_taken |= index == chosen[earlier, i]
            chosen[k, i] = index


@kernel
def _draw_binomial(
    rng: Stream, CR: Array, draws: Array, mask: NDArray[np.bool_]
) -> bool:
    """False if a CR is not from 0 to 1."""
    NP, dim = mask.shape
    for i in range(NP):
        if not 0 <= CR[i] <= 1:
            return False
        for j in range(0, dim, LANES):
            store(draws, 0, j, uniform_lanes(rng))
        for j in range(dim):
            mask[i, j] = draws[0, j] < CR[i]
        mask[i, below(rng, dim)] = True
    return True


@kernel
def _set_size(state: State, NP: int) -> None:
    """Set the population's size in the run's record.

    This is compiled, because numpy silently drops an assignment to a record that has
    been unpickled.
    """
    state.NP = NP


class OwnGeneration(Generation):
    """A `Generation` with tools for a rule that makes its own trials.

    They are `others`, `binomial` and `bounds`.

    rng: a numpy generator that the run has seeded. Outside a study, it is the only
        one.
    number: the number of this generation, from 1.
    progress: the share of the budget that is spent.
    pop_size: the number of members.
    x, f: copies of the members, one in each row, and of their values.
    """

    _pop: Population

    @property
    def bounds(self) -> Array:
        """A (low, high) pair for each variable."""
        return self._pop.box.T[: self.x.shape[1]].copy()

    def others(self, count: int) -> "NDArray[np.intp]":
        """Pick random partners for each member, unlike each other and that member.

        count: how many partners each member needs.

        It returns `count` arrays of indices, each with an entry for each member.
        """
        NP = self.pop_size
        # The full check would take as long as the draws.
        if type(count) is not int or not 0 < count < NP:
            count = checks.whole(
                f"the count in generation.others, with {NP} members,", count, 1, NP - 1
            )
        chosen = np.empty((count, NP), np.intp)
        _draw_others(self._pop.rng, chosen)
        return chosen

    def binomial(self, CR: "ArrayLike") -> "NDArray[np.bool_]":
        """Return an array like `x`, true where a trial takes the mutant's entry.

        Each row has at least one.

        CR: the chance that an entry is true; one number, or one for each member.
        """
        rates, mask = np.empty(self.pop_size), np.empty(self.x.shape, bool)
        try:
            rates[:] = CR
        except (TypeError, ValueError):
            rates[:] = np.nan
        if not _draw_binomial(
            self._pop.rng, rates, np.empty(self._pop.whole.shape), mask
        ):
            raise ValueError(
                "generation.binomial takes CR from 0 to 1, one number or "
                f"{self.pop_size}, not {CR!r}"
            )
        return mask


class OwnOutcome(Outcome):
    """An `Outcome` for a rule that makes its own trials.

    It adds `replaced`, `pop_size` and `shrink_to`.

    F, CR: the step size and the crossover rate that the rule proposed.
    success: true where the trial took its member's place.
    gain: by how much the trial was better. It is 0 if it was not, or if the member had
        no finite value.

    Its `progress` is the share of the budget that is spent, with this generation.
    """

    progress: float
    _size: int
    _targets: Array
    _pop: Population

    @property
    def pop_size(self) -> int:
        """The number of members. Only `shrink_to` changes it."""
        return self._size

    @property
    def replaced(self) -> Array:
        """The members that lost their places, a row for each success."""
        return self._targets[np.flatnonzero(self.success)]

    def shrink_to(self, size: int) -> "NDArray[np.intp]":
        """Drop the worst members, and return the indices of those that stay.

        size: the most members to keep.
        """
        pop, size = self._pop, checks.whole("the size in outcome.shrink_to", size)
        kept = np.sort(np.argsort(pop.f[: self._size], kind="stable")[:size])
        if size < self._size:
            pop.x[:size], pop.f[:size], self._size = pop.x[kept], pop.f[kept], size
            _set_size(pop.state, size)
        return kept
