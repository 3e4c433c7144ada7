"""What a user's rule is given in each generation, and what it must have."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vdelib import checks
from vdelib.algorithms.parts.population import Population, State
from vdelib.native.compiler import kernel
from vdelib.native.lanes import LANES, Array, store
from vdelib.native.random import Stream, below, uniform_lanes


class _Facts(NamedTuple):
    rng: np.random.Generator  # seeded by the run
    number: int  # from 1
    progress: float  # the share of the budget that is spent
    pop_size: int
    x: Array  # copies of the members and their values
    f: Array


class Generation(_Facts):
    """What a rule knows when it chooses F and CR. Additions stay out of the tuple, which rules unpack."""

    separable = False  # as the thesis tells its algorithms: true on CEC 2005's F1 and F9


class Outcome(NamedTuple):
    """What came of them, with an entry for each trial."""

    F: Array
    CR: Array
    success: NDArray[np.bool_]  # the trial replaced its target
    gain: Array  # by how much it was better; 0 if it was not, or the target had no finite value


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
def _draw_binomial(rng: Stream, CR: Array, draws: Array, mask: NDArray[np.bool_]) -> bool:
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
    """Compiled, because numpy silently drops an assignment to a record that has been unpickled."""
    state.NP = NP


class OwnGeneration(Generation):
    """For a rule that makes its own trials."""

    _pop: Population

    @property
    def bounds(self) -> Array:
        """A (low, high) pair for each variable."""
        return self._pop.box.T[: self.x.shape[1]].copy()

    def others(self, count: int) -> NDArray[np.intp]:
        """`count` arrays of indices. Each member's are unlike each other, and unlike its own."""
        NP = self.pop_size
        if type(count) is not int or not 0 < count < NP:  # the full check would take as long as the draws
            count = checks.whole(f"the count in generation.others, with {NP} members,", count, 1, NP - 1)
        chosen = np.empty((count, NP), np.intp)
        _draw_others(self._pop.rng, chosen)
        return chosen

    def binomial(self, CR: ArrayLike) -> NDArray[np.bool_]:
        """True where a trial takes the mutant's entry: by the chance CR, and at least once in each row."""
        rates, mask = np.empty(self.pop_size), np.empty(self.x.shape, bool)
        try:
            rates[:] = CR
        except (TypeError, ValueError):
            rates[:] = np.nan
        if not _draw_binomial(self._pop.rng, rates, np.empty(self._pop.whole.shape), mask):
            raise ValueError(
                f"generation.binomial takes CR from 0 to 1, one number or {self.pop_size}, not {CR!r}"
            )
        return mask


class OwnOutcome(Outcome):
    """For a rule that makes its own trials."""

    progress: float  # with this generation
    _size: int
    _targets: Array
    _pop: Population

    @property
    def pop_size(self) -> int:
        """Read-only: setting it would drop no members."""
        return self._size

    @property
    def replaced(self) -> Array:
        """The members that lost their places, a row for each success."""
        return self._targets[np.flatnonzero(self.success)]

    def shrink_to(self, size: int) -> NDArray[np.intp]:
        """Drop the worst members, if there are more than `size`. Returns the indices of those that stay."""
        pop, size = self._pop, checks.whole("the size in outcome.shrink_to", size)
        kept = np.sort(np.argsort(pop.f[: self._size], kind="stable")[:size])
        if size < self._size:
            pop.x[:size], pop.f[:size], self._size = pop.x[kept], pop.f[kept], size
            _set_size(pop.state, size)
        return kept
