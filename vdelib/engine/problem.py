"""What a run needs of a problem, be it a suite's function or a user's."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

from vdelib.engine.native.lanes import Array
from vdelib.engine.native.random import Stream

SOLVED = 1e-8  # an error at or below this ends a run
# The errors of a batch with a point in each row. It leaves the points as they are.
Errors: TypeAlias = Callable[[Array], Array]


class Traits(NamedTuple):
    """What an algorithm's default settings may depend on."""

    dim: int
    separable: bool = False
    # The sizes that were chosen for this very problem, by algorithm.
    pop_sizes: Mapping[str, int] = {}


class Compiled(NamedTuple):
    """A problem as machine code calls it.

    `evaluate(data, points, count, errors)` writes the first `count` rows' errors, and
    returns `count`.
    """

    evaluate: Callable[..., int]
    data: tuple[Any, ...]
    evaluated: Array | None = (
        None  # if it can raise: one entry, the number of errors that it has written
    )


class AnyProblem:
    """What a run needs of a problem.

    An error is the value above `minimum`, or the value itself if no minimum is known.
    """

    dim: int
    bounds: Array | None  # a row of (low, high) for each variable
    init_bounds: Array  # where a run starts
    minimum: float | None
    accuracy: float  # the error at which a run counts as a success
    # As tables have it: 5 for CEC 2005's F5, "bbob F5", or a user's name.
    function: int | str
    suite: str | None = None  # None for the default one and for a user's problem
    users_code: Iterable[object] = ()  # what only a fingerprint can identify

    @property
    def traits(self) -> Traits:
        return Traits(self.dim)

    def for_run(self, run: int) -> "AnyProblem":
        """What a study's run of this number works on."""
        return self

    def errors_in_run(self, noise: Stream) -> Errors:
        raise NotImplementedError

    def compiled(self, noise: Stream) -> Compiled | None:
        """The same for the compiled loop, if it can be had."""
        return None

    def refuse_wrong_minimum(self, trace: Array, best_x: Array, noise: Stream) -> None:
        """Raise a ValueError if a run's errors show that `minimum` is too high."""

    def warn_of_mix_ups(self, NP: int, stacklevel: int) -> None:
        """If a mistake in it would go unnoticed with this population size."""


class Suite(NamedTuple):
    """Each check returns a clean value, or says what is allowed."""

    numbers: tuple[int, ...]
    # Makes a problem from a function's number and a dimension.
    problem: Callable[[int, int], AnyProblem]
    checked_number: Callable[[object], int]
    checked_dim: Callable[[object], int]
    budget: Callable[[int], int]  # a study's default, for a dimension
    checkpoints: Callable[[int], list[int]]  # for a dimension
