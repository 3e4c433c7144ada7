"""An algorithm is its settings and three steps: start, propose and update.

`propose(pop, settings, memory)` writes trials and returns their number. `update(pop,
settings, memory)` reads their values. Both are compiled, and see the numeric settings
as a record with the same names.
"""

import copy
import dataclasses
import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self, TypeAlias

import numpy as np

from vdelib.engine.native.lanes import Array
from vdelib.engine.problem import Traits
from vdelib.engine.steps.population import Population
from vdelib.support import checks

Settings: TypeAlias = np.record
Check: TypeAlias = Callable[[str, object], object]

# Each algorithm's settings at its first release, besides pop_size. Never add to an
# entry: see `settings`.
FIRST_SETTINGS = {
    "de": "strategy F CR",
    "vde1": "F CR c_min c_max on_limit alpha_F r_F",
    "vde2": "F CR c_min c_max on_limit alpha_CR r_CR CR_min CR_max",
    "vde3": (
        "F CR c_min c_max on_limit alpha_F r_F alpha_CR r_CR CR_min "
        "CR_max free_separable_CR"
    ),
    "fade": "F CR move_sets gain_sets doubled_sets F_sets CR_sets",
    "sade": (
        "F F_spread CR CR_spread CR_life CR_period p p_period search_period "
        "search_share search_evals"
    ),
    "jde": "F CR tau_F tau_CR F_low F_span",
    "jade": "F CR c p spread archive",
    "epsde": "F_pool CR_pool p store_share",
    "code": "pool",
    "shade": "F CR memory_size p spread archive_rate",
    "lshade": "F CR memory_size p spread archive_rate final_pop_size",
    "jso": "F CR memory_size p spread archive_rate final_pop_size",
    "lsrtde": "memory_size final_pop_size batch",
    "auto": "without",
    "custom": "strategy",
}


class Steering(Protocol):
    """Python code that has a say in each generation."""

    has_averages: bool  # it sets the state's F_ema and CR_ema

    def before_propose(self) -> None: ...

    def after_update(
        self,
        told: int,
        # At most so many trials were evaluated.
    ) -> None: ...


def setting(default: object, check: Check) -> Any:  # noqa: ANN401 (stands in for the field's own type)
    """A checked field. A default of None is filled in for each problem."""
    return dataclasses.field(default=default, metadata={"check": check})


def scale_factor(name: str, value: object) -> float:
    return checks.real(name, checks.positive(name, value), 0, 100)


def not_negative(name: str, value: object) -> float:
    return checks.real(name, value, 0)


def choice(*allowed: str) -> Check:
    return functools.partial(checks.one_of, allowed=allowed)


def several(
    check: Check, count: int | None = None
) -> Callable[[str, object], tuple[object, ...]]:
    """A check of a tuple, of `count` entries if that is given."""

    def checked(name: str, values: object) -> tuple[object, ...]:
        entries = (
            tuple(values)
            if isinstance(values, Iterable) and not isinstance(values, str)
            else ()
        )
        if not entries or count not in (None, len(entries)):
            raise ValueError(
                f"{name} must be a list of {count or 'one or more'} "
                f"entries, not {values!r}"
            )
        return tuple(check(f"each entry of {name}", entry) for entry in entries)

    return checked


@dataclass(frozen=True, kw_only=True)
class Algorithm:
    """The base of the configured algorithms.

    `name` is what tables and plots call this one.
    """

    pop_size: int | None = setting(None, checks.whole)
    name: str | None = setting(None, checks.text)

    key: ClassVar[str]
    needs_spread: ClassVar[bool] = (
        True  # it steps only by the differences between its first members
    )
    selects_at_once: ClassVar[bool] = True  # after all of a generation's trials
    propose: ClassVar[Callable[..., int]]
    update: ClassVar[Callable[..., None]]

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if "check" in field.metadata and not (
                value is None and field.default is None
            ):
                object.__setattr__(
                    self, field.name, field.metadata["check"](field.name, value)
                )
        if self.pop_size is not None:
            checks.whole(f"pop_size of {self.title}", self.pop_size, self.min_pop_size)

    @property
    def min_pop_size(self) -> int:
        """The smallest `pop_size` that it can work with."""
        return 4

    @property
    def users_code(self) -> list[object]:
        """What only a fingerprint can identify."""
        return []

    @property
    def title(self) -> str:
        """Its short name, such as "vde3", without its settings."""
        return self.key

    @property
    def label(self) -> str:
        """What a study's tables call it.

        That is its `name`, or else its `title` with the changed settings.
        """
        defaults = {
            f.name: f.default for f in dataclasses.fields(self) if f.name != "strategy"
        }
        changed = [
            f"{name}={value}"
            for name in defaults
            if (value := getattr(self, name)) != defaults[name]
        ]
        return self.name or self.title + (f"({', '.join(changed)})" if changed else "")

    def _values(self) -> dict[str, object]:
        names = [
            field.name
            for field in dataclasses.fields(self)
            if "check" in field.metadata
        ]
        return {name: getattr(self, name) for name in names if name != "name"}

    def settings(self) -> dict[str, object]:
        """What seeds a study's runs, and keys them in the store.

        A setting that came after the algorithm's first release counts only if it was
        changed.
        """
        values, filled = self._values(), vars(self).get("_filled", ())
        first = (
            ["pop_size", *FIRST_SETTINGS[self.key].split()]
            if self.key in FIRST_SETTINGS
            else values
        )
        changed = [
            f.name for f in dataclasses.fields(self) if values.get(f.name) != f.default
        ]
        return {
            n: value
            for n, value in values.items()
            if n in first or (n in changed and n not in filled)
        }

    def resolved(self, traits: Traits) -> Self:
        """A copy with every open setting filled in for this problem."""
        defaults = {
            key: value
            for key, value in self._defaults(traits).items()
            if getattr(self, key) is None
        }
        filled = copy.copy(self)
        vars(filled).update(
            defaults, _filled=(*vars(self).get("_filled", ()), *defaults)
        )
        try:
            filled.__post_init__()
        except ValueError as error:
            named = [
                f"{name}={value}"
                for name, value in defaults.items()
                if name in str(error)
            ]
            where = (
                "a separable function, such as F1 or F9"
                if traits.separable
                else "this problem"
            )
            raise ValueError(
                f"{self.label}: {error}. You did not set {', '.join(named)}: that is "
                f"{self.title}'s default on {where}. Set it too."
            ) from None
        return filled

    def unresolved(self) -> Self:
        """As it was before `resolved`."""
        given = copy.copy(self)
        vars(given).update(dict.fromkeys(vars(given).pop("_filled", ())))
        vars(given).pop("_separable", None)
        return given

    def numbers(self) -> dict[str, float]:
        """The settings that the compiled steps read."""
        return {
            name: value
            for name, value in self._values().items()
            if isinstance(value, int | float)
        }

    def _defaults(self, traits: Traits) -> dict[str, float]:
        raise NotImplementedError

    def most_members(self, NP: int, dim: int) -> int:
        """More than NP, if the population can grow."""
        return NP

    def rows(self, NP: int, dim: int) -> tuple[int, int]:
        """The most trials at once, and the most points in the archive."""
        return NP, 0

    def start(self, pop: Population) -> tuple[object, ...]:
        """Set the first F and CR in `pop.state`, and return the algorithm's memory."""
        raise NotImplementedError

    def has_converged(self, pop: Population, memory: tuple[object, ...]) -> bool:
        values = pop.f[: pop.state.NP]
        return values.max() <= values.min() + pop.state.tolerance

    def values_to_match(
        self, pop: Population, memory: tuple[object, ...]
    ) -> Array | None:
        """Return the value that each trial just proposed must match, to succeed.

        It is None where the points are no trials that compete with members.
        """
        return pop.f[: pop.state.NP]

    def steering(self, pop: Population, memory: tuple[object, ...]) -> Steering | None:
        return None
