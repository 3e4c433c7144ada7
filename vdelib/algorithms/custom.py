"""DE whose F and CR, and perhaps its trials, come from a user's rule in Python."""

import copy
import functools
import math
import numbers
import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from vdelib.algorithms.rules import Generation, Outcome, OwnGeneration, OwnOutcome, Rule
from vdelib.engine.native.compiler import inline, kernel
from vdelib.engine.native.lanes import LANES, Array, load, store
from vdelib.engine.problem import Traits
from vdelib.engine.steps.base import Algorithm, Settings, choice, setting
from vdelib.engine.steps.operators import repaired
from vdelib.engine.steps.population import Population, State, show_means
from vdelib.engine.steps.selection import rank_best, select
from vdelib.engine.steps.strategies import (
    checked_strategy,
    classic_trial,
    least_population,
    strategy_numbers,
)
from vdelib.support import checks
from vdelib.theory import variance_factor
from vdelib.thesis.settings import thesis_defaults

OWN = "own"
REPAIRS = ("reflect", "midpoint", "clip", "redraw")  # in the order of Repair
_AVERAGES = ("F_ema", "CR_ema")


class Memory(NamedTuple):
    F: Array
    CR: Array
    success: NDArray[np.bool_]
    gain: Array


@inline
def propose(pop: Population, settings: Settings, memory: Memory) -> int:
    if not settings.is_own:
        rank_best(pop, 1)
    for i in range(pop.state.NP):
        if settings.is_own:  # the trial is there already
            for j in range(0, pop.trial.shape[1], LANES):
                store(
                    pop.trial,
                    i,
                    j,
                    repaired(pop, load(pop.trial, i, j), i, j, settings.repair),
                )
        else:
            F, CR = memory.F[i], memory.CR[i]
            classic_trial(
                pop, i, settings.mutation, settings.exponential, F, CR, settings.repair
            )
    show_means(pop, memory.F, memory.CR, pop.state.NP)
    # Zaharie's formula is for this strategy, with one F and one CR.
    has_c = settings.is_rand_1_bin
    for i in range(pop.state.NP):
        has_c &= memory.F[i] == memory.F[0] and memory.CR[i] == memory.CR[0]
    pop.state.c = (
        variance_factor(memory.F[0], memory.CR[0], pop.state.NP) if has_c else math.nan
    )
    return pop.state.NP


@kernel
def _show_averages(state: State, F_ema: float, CR_ema: float) -> None:
    """Write the averages into the run's record.

    This is compiled, because numpy silently drops an assignment to a record that has
    been unpickled.
    """
    state.F_ema, state.CR_ema = F_ema, CR_ema


@inline
def update(pop: Population, settings: Settings, memory: Memory) -> None:
    for i in range(pop.state.NP):
        gain = pop.f[i] - pop.trial_f[i]
        memory.success[i], memory.gain[i] = (
            pop.trial_f[i] <= pop.f[i],
            gain if 0 < gain < np.inf else 0.0,
        )
    select(pop)


@kernel
def _are_allowed(F: Array, CR: Array) -> bool:
    allowed = True
    for i in range(len(F)):
        allowed &= 0 <= F[i] <= 100 and 0 <= CR[i] <= 1
    return allowed


@kernel
def _copy_if_finite(trials: Array, padded: Array) -> bool:
    are_finite = True
    for i in range(trials.shape[0]):
        for j in range(trials.shape[1]):
            padded[i, j] = trials[i, j]
            are_finite &= abs(trials[i, j]) < np.inf
    return are_finite


@dataclass(frozen=True, kw_only=True)
class CustomDE(Algorithm):
    """Differential evolution whose step size F and crossover rate CR your rule sets.

    `DE` explains the words member, mutant, trial, generation and success.

    rule: an object with two methods. `propose(generation)` returns F and CR, each one
        number or one for each member. `update(outcome)` then learns how they did. Every
        run works on its own copy of the rule.
    pop_size: the number of members. By default the rule's own `pop_size`, if it has
        one. Else as in `DE`, or for a VDE of `vdelib.reference` as in that VDE.
    name: what tables and plots call it. By default, the name of the rule's class.
    strategy: how a trial is made, as in `DE`. With "own", `rule.trials(generation, F,
        CR)` returns the trials, a row for each member. Default "rand/1/bin".
    repair: what becomes of a trial's entry outside the bounds. "reflect" mirrors it
        back in, "midpoint" puts it halfway between the member's entry and the bound,
        "clip" puts it on the bound, and "redraw" draws it anew. Default "reflect".

    >>> class RandomF:
    ...     def propose(self, generation):
    ...         return generation.rng.uniform(0.5, 1), 0.9
    ...     def update(self, outcome):
    ...         pass
    >>> mine = vdelib.algorithms.CustomDE(RandomF())
    >>> box = [(-5, 5)] * 3
    >>> vdelib.minimize(lambda x: x @ x, box, mine, max_evals=5000, seed=0).fun < 1e-6
    True
    """

    strategy: str = setting(
        "rand/1/bin", functools.partial(checked_strategy, also=(OWN,))
    )
    repair: str = setting("reflect", choice(*REPAIRS))
    rule: Rule = field(kw_only=False)

    key = "custom"
    propose, update = staticmethod(propose), staticmethod(update)

    def __post_init__(self) -> None:
        super().__post_init__()
        steps = ["propose", *["trials"] * (self.strategy == OWN), "update"]
        if isinstance(self.rule, type) or not all(
            callable(getattr(self.rule, step, None)) for step in steps
        ):
            names = f"{', '.join(steps[:-1])} and update"
            raise ValueError(
                f"rule must be an instance with the methods {names}, not {self.rule!r}"
            )
        is_as_given = "_filled" not in vars(self)  # and not a copy for one problem
        if (
            is_as_given
            and self.strategy != OWN
            and callable(getattr(self.rule, "trials", None))
        ):
            warnings.warn(
                f"{type(self.rule).__name__}.trials is never called: {self.label} "
                f"runs DE/{self.strategy} with its F and CR. "
                'To use your own trials, pass strategy="own".',
                stacklevel=3,
            )

    @property
    def min_pop_size(self) -> int:
        return 2 if self.strategy == OWN else least_population(self.strategy)

    @property
    def label(self) -> str:
        return self.name or type(self.rule).__name__

    @property
    def users_code(self) -> list[object]:
        return [self.rule]

    @property
    def has_averages(self) -> bool:
        """The rule has `F_ema` or `CR_ema`, or a method that may set them."""
        members = (
            member for kind in type(self.rule).mro() for member in vars(kind).values()
        )
        codes = (getattr(member, "__code__", None) for member in members)
        named = {name for code in codes if code for name in code.co_names}
        return not named.union(dir(self.rule)).isdisjoint(_AVERAGES)

    def resolved(self, traits: Traits) -> Self:
        filled = super().resolved(traits)
        # This is no setting, as those seed a study's runs.
        vars(filled)["_separable"] = traits.separable
        return filled

    def numbers(self) -> dict[str, float]:
        is_own = self.strategy == OWN
        classic = strategy_numbers("rand/1/bin" if is_own else self.strategy)
        flags = {"is_own": is_own, "is_rand_1_bin": self.strategy == "rand/1/bin"}
        return (
            super().numbers() | classic | flags | {"repair": REPAIRS.index(self.repair)}
        )

    def _defaults(self, traits: Traits) -> dict[str, float]:
        usual = thesis_defaults(getattr(self.rule, "pop_sizes_of", "de"), traits)[
            "pop_size"
        ]
        if self.pop_size or not (own := getattr(self.rule, "pop_size", None)):
            return {"pop_size": usual}
        return {
            "pop_size": checks.whole(
                f"pop_size of {self.label}", own, self.min_pop_size
            )
        }

    def start(self, pop: Population) -> Memory:
        NP = pop.state.NP
        return Memory(np.zeros(NP), np.zeros(NP), np.zeros(NP, bool), np.zeros(NP))

    def steering(self, pop: Population, memory: tuple[object, ...]) -> "_RuleInRun":
        is_own, separable = self.strategy == OWN, vars(self)["_separable"]
        return _RuleInRun(self.rule, pop, Memory._make(memory), is_own, separable)


class _RuleInRun:
    """One run's copy of a rule.

    It counts what it can itself, as Python is slow to read the run's record.
    """

    def __init__(
        self, rule: Rule, pop: Population, memory: Memory, is_own: bool, separable: bool
    ) -> None:
        self.rule: Any = copy.deepcopy(rule)
        self.pop, self.memory, self.is_own, self.separable = (
            pop,
            memory,
            is_own,
            separable,
        )
        self.rng = np.random.default_rng(int(pop.rng[0]))
        self.dim, self.max_evals = int(pop.state.dim), int(pop.state.max_evals)
        self.number, self.spent, self.NP = 1, len(pop.f), len(pop.f)
        # The members as they were when the trials were made.
        self.targets = np.empty((0, self.dim))
        self.has_averages = False  # so far
        self._trace_averages()

    def _trace_averages(self) -> None:
        found = getattr(self.rule, "F_ema", None), getattr(self.rule, "CR_ema", None)
        if self.has_averages or found[0] is not None or found[1] is not None:
            self.has_averages = True
            averages = (
                float(value) if isinstance(value, numbers.Real) else math.nan
                for value in found
            )
            _show_averages(self.pop.state, *averages)

    def before_propose(self) -> None:
        pop, NP = self.pop, self.NP
        x, F, CR = (
            pop.x[:NP, : self.dim].copy(),
            self.memory.F[:NP],
            self.memory.CR[:NP],
        )
        facts = (
            self.rng,
            self.number,
            self.spent / self.max_evals,
            NP,
            x,
            pop.f[:NP].copy(),
        )
        generation = (OwnGeneration if self.is_own else Generation)._make(facts)
        if self.separable:
            generation.separable = True
        if isinstance(generation, OwnGeneration):
            # The rule may change its own copy.
            generation._pop, self.targets = (pop, x.copy())
        chosen = self.rule.propose(generation)
        self._trace_averages()
        try:
            F[:], CR[:] = checks.unmasked(chosen)  # type: ignore[misc]
        except (TypeError, ValueError):
            F[:] = np.nan
        if not _are_allowed(F, CR):
            raise ValueError(
                f"{type(self.rule).__name__}.propose must return F (from 0 to 100) and "
                f"CR (from 0 to 1), each one number or {NP}, not {chosen!r}"
            )
        if self.is_own:
            self._take_trials(self.rule.trials(generation, F.copy(), CR.copy()))

    def _take_trials(self, returned: object) -> None:
        is_plain = type(returned) is np.ndarray and returned.dtype == float
        trials, shape = (
            returned if is_plain else checks.real_array(returned),
            (self.NP, self.dim),
        )
        if not isinstance(trials, np.ndarray) or trials.shape != shape:
            fault = checks.described(returned)
        elif _copy_if_finite(trials, self.pop.trial):
            return
        else:
            row, column = np.argwhere(~np.isfinite(trials))[0]
            fault = f"{trials[row, column]} at [{row}, {column}]"
        raise ValueError(
            f"{type(self.rule).__name__}.trials must return finite numbers of "
            f"shape {shape}, a row for each member, but in generation "
            f"{self.number} it returned {fault}"
        )

    def after_update(self, told: int) -> None:
        # The budget or the clock may cut it short.
        evaluated = min(self.NP, self.max_evals - self.spent, told)
        self.number, self.spent = self.number + 1, self.spent + evaluated
        columns = [column[:evaluated].copy() for column in self.memory]
        if self.is_own:
            outcome = OwnOutcome._make(columns)
            outcome.progress, outcome._size = self.spent / self.max_evals, self.NP
            outcome._targets, outcome._pop = self.targets, self.pop
            self.rule.update(outcome)
            self.NP = outcome.pop_size
        else:
            self.rule.update(Outcome._make(columns))
        self._trace_averages()
