"""DE whose F and CR, and perhaps its trials, come from a rule that the user writes in Python."""

import copy
import functools
import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdelib import checks
from vdelib.algorithms.parts.base import Algorithm, Settings, choice, setting
from vdelib.algorithms.parts.operators import repaired
from vdelib.algorithms.parts.population import Population, show_means
from vdelib.algorithms.parts.rules import Generation, Outcome, OwnGeneration, OwnOutcome, Rule
from vdelib.algorithms.parts.selection import rank_best, select
from vdelib.algorithms.parts.strategies import (
    checked_strategy,
    classic_trial,
    least_population,
    strategy_numbers,
)
from vdelib.algorithms.parts.thesis import thesis_defaults
from vdelib.native.compiler import inline, kernel
from vdelib.native.lanes import LANES, Array, load, store
from vdelib.problem import Traits

OWN = "own"
_REPAIRS = ("reflect", "midpoint", "clip", "redraw")  # in the order of Repair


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
                store(pop.trial, i, j, repaired(pop, load(pop.trial, i, j), i, j, settings.repair))
        else:
            F, CR = memory.F[i], memory.CR[i]
            classic_trial(pop, i, settings.mutation, settings.exponential, F, CR, settings.repair)
    show_means(pop, memory.F, memory.CR, pop.state.NP)
    return pop.state.NP


@inline
def update(pop: Population, settings: Settings, memory: Memory) -> None:
    for i in range(pop.state.NP):
        gain = pop.f[i] - pop.trial_f[i]
        memory.success[i], memory.gain[i] = pop.trial_f[i] <= pop.f[i], gain if 0 < gain < np.inf else 0.0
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
    """`rule.propose(generation)` returns F and CR, each one number or one for each member.

    `rule.update(outcome)` then learns how they did. Every run works on its own copy of `rule`.
    With `strategy="own"`, `rule.trials(generation, F, CR)` returns the trials, a row for each member.
    """

    strategy: str = setting("rand/1/bin", functools.partial(checked_strategy, also=(OWN,)))
    repair: str = setting("reflect", choice(*_REPAIRS))
    rule: Rule = field(kw_only=False)

    key = "custom"
    propose, update = staticmethod(propose), staticmethod(update)

    def __post_init__(self) -> None:
        super().__post_init__()
        steps = ["propose", *["trials"] * (self.strategy == OWN), "update"]
        if isinstance(self.rule, type) or not all(callable(getattr(self.rule, step, None)) for step in steps):
            names = f"{', '.join(steps[:-1])} and update"
            raise ValueError(f"rule must be an instance with the methods {names}, not {self.rule!r}")
        is_as_given = "_filled" not in vars(self)  # and not a copy for one problem
        if is_as_given and self.strategy != OWN and callable(getattr(self.rule, "trials", None)):
            warnings.warn(
                f"{type(self.rule).__name__}.trials is never called: {self.label} runs DE/{self.strategy} "
                'with its F and CR. To use your own trials, pass strategy="own".',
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

    def numbers(self) -> dict[str, float]:
        is_own = self.strategy == OWN
        classic = strategy_numbers("rand/1/bin" if is_own else self.strategy)
        return super().numbers() | classic | {"is_own": is_own, "repair": _REPAIRS.index(self.repair)}

    def _defaults(self, traits: Traits) -> dict[str, float]:
        return {"pop_size": thesis_defaults("de", traits)["pop_size"]}

    def start(self, pop: Population) -> Memory:
        NP = pop.state.NP
        return Memory(np.zeros(NP), np.zeros(NP), np.zeros(NP, bool), np.zeros(NP))

    def steering(self, pop: Population, memory: tuple[object, ...]) -> "_RuleInRun":
        return _RuleInRun(self.rule, pop, Memory._make(memory), self.strategy == OWN)


class _RuleInRun:
    """One run's copy of a rule. It counts what it can itself, as Python is slow to read the run's record."""

    def __init__(self, rule: Rule, pop: Population, memory: Memory, is_own: bool) -> None:
        self.rule: Any = copy.deepcopy(rule)
        self.pop, self.memory, self.is_own = pop, memory, is_own
        self.rng = np.random.default_rng(int(pop.rng[0]))
        self.dim, self.max_evals = int(pop.state.dim), int(pop.state.max_evals)
        self.number, self.spent, self.NP = 1, len(pop.f), len(pop.f)
        self.targets = np.empty((0, self.dim))  # the members as they were when the trials were made

    def before_propose(self) -> None:
        pop, NP = self.pop, self.NP
        x, F, CR = pop.x[:NP, : self.dim].copy(), self.memory.F[:NP], self.memory.CR[:NP]
        facts = self.rng, self.number, self.spent / self.max_evals, NP, x, pop.f[:NP].copy()
        generation = (OwnGeneration if self.is_own else Generation)._make(facts)
        if isinstance(generation, OwnGeneration):
            generation._pop, self.targets = pop, x.copy()  # the rule may change its own copy
        chosen = self.rule.propose(generation)
        try:
            F[:], CR[:] = checks.unmasked(chosen)  # type: ignore[misc]
        except (TypeError, ValueError):
            F[:] = np.nan
        if not _are_allowed(F, CR):
            raise ValueError(
                f"{type(self.rule).__name__}.propose must return F (from 0 to 100) and CR (from 0 to 1), "
                f"each one number or {NP}, not {chosen!r}"
            )
        if self.is_own:
            self._take_trials(self.rule.trials(generation, F.copy(), CR.copy()))

    def _take_trials(self, returned: object) -> None:
        is_plain = type(returned) is np.ndarray and returned.dtype == float
        trials, shape = returned if is_plain else checks.real_array(returned), (self.NP, self.dim)
        if not isinstance(trials, np.ndarray) or trials.shape != shape:
            fault = checks.described(returned)
        elif _copy_if_finite(trials, self.pop.trial):
            return
        else:
            row, column = np.argwhere(~np.isfinite(trials))[0]
            fault = f"{trials[row, column]} at [{row}, {column}]"
        raise ValueError(
            f"{type(self.rule).__name__}.trials must return finite numbers of shape {shape}, a row for each "
            f"member, but in generation {self.number} it returned {fault}"
        )

    def after_update(self) -> None:
        evaluated = int(self.pop.state.fes) - self.spent  # the budget or the clock may cut a generation short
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
