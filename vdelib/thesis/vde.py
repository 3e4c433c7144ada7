"""VDE-1, VDE-2 and VDE-3.

V. Vainioranta, "An Adaptive Differential Evolution Algorithm", M.Sc. thesis, University
of Vaasa, 2013, sections 3.3 to 3.5.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

from vdelib.engine.native.compiler import inline
from vdelib.engine.native.random import uniform
from vdelib.engine.problem import Traits
from vdelib.engine.steps.base import (
    Algorithm,
    Settings,
    choice,
    not_negative,
    scale_factor,
    setting,
)
from vdelib.engine.steps.population import Population, State
from vdelib.engine.steps.selection import select
from vdelib.engine.steps.strategies import rand_1_bin
from vdelib.support import checks
from vdelib.theory import crossover_rate, ema_update, mutation_factor, variance_factor
from vdelib.thesis.settings import thesis_defaults


@inline
def _broken_limit(settings: Settings, F: float, CR: float, NP: int) -> float:
    """The limit of c that F and CR break, or 0."""
    c = variance_factor(F, CR, NP)
    if c < settings.c_min or F <= 0 or CR < 0:
        return settings.c_min
    return settings.c_max if c > settings.c_max else 0.0


@inline
def next_CR(state: State, settings: Settings, step: float) -> float:
    CR = state.CR_ema + step
    # VDE-3 leaves c to F, which it draws afterwards.
    limit = 0.0 if settings.adapts_F else _broken_limit(settings, state.F, CR, state.NP)
    if not limit and settings.CR_min <= CR <= settings.CR_max:
        return CR
    if not settings.to_limit:
        return state.CR_ema
    if limit:
        CR = crossover_rate(limit, state.F, state.NP)
    return (
        min(max(CR, settings.CR_min), settings.CR_max)
        if math.isfinite(CR)
        else state.CR_ema
    )


@inline
def next_F(state: State, settings: Settings, step: float) -> float:
    F = state.F_ema + step
    limit = _broken_limit(settings, F, state.CR, state.NP)
    if limit and not settings.to_limit:
        F = state.F_ema
        limit = (
            _broken_limit(settings, F, state.CR, state.NP)
            if settings.adapts_CR
            else 0.0
        )
    if limit:
        F = mutation_factor(limit, state.CR, state.NP)
    return F if 0 < F < math.inf else state.F_ema  # no F reaches the limit if CR is 0


@inline
def propose(pop: Population, settings: Settings, memory: tuple[()]) -> int:
    state = pop.state
    if state.generation > 0:
        if settings.adapts_CR:
            state.CR = next_CR(
                state, settings, settings.r_CR * (2 * uniform(pop.rng) - 1)
            )
        if settings.adapts_F:
            state.F = next_F(state, settings, settings.r_F * (2 * uniform(pop.rng) - 1))
        state.c = variance_factor(state.F, state.CR, state.NP)
    for i in range(state.NP):
        rand_1_bin(pop, i, state.F, state.CR)
    return state.NP


@inline
def update(pop: Population, settings: Settings, memory: tuple[()]) -> None:
    state = pop.state
    # An average that this variant lacks is NaN, and stays so.
    for _ in range(select(pop)):
        state.F_ema = ema_update(state.F_ema, state.F, settings.alpha_F)
        state.CR_ema = ema_update(state.CR_ema, state.CR, settings.alpha_CR)


@dataclass(frozen=True, kw_only=True)
class _VDE(Algorithm):
    F: float = setting(0.9, scale_factor)
    CR: float = setting(None, checks.share)
    c_min: float = setting(None, checks.positive)
    c_max: float = setting(None, checks.positive)
    on_limit: str = setting("ema", choice("ema", "limit"))

    # The limits on other functions, and on separable ones.
    _c_limits: ClassVar[tuple[tuple[float, float], ...]]
    propose, update = staticmethod(propose), staticmethod(update)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("c", "CR"):
            low, high = (
                getattr(self, f"{name}_min", None),
                getattr(self, f"{name}_max", None),
            )
            if low is not None and high is not None and low > high:
                raise ValueError(
                    f"{name}_min must be at most {name}_max, {high:g}, not {low:g}"
                )

    def _defaults(self, traits: Traits) -> dict[str, float]:
        c_min, c_max = self._c_limits[traits.separable]
        return thesis_defaults(self.key, traits) | {"c_min": c_min, "c_max": c_max}

    def numbers(self) -> dict[str, float]:
        """The same record for all three, so that they share their machine code."""
        own = super().numbers()
        names = (
            "alpha_F",
            "r_F",
            "alpha_CR",
            "r_CR",
            "CR_min",
            "CR_max",
            "c_min",
            "c_max",
        )
        flags = {
            "adapts_F": "r_F" in own,
            "adapts_CR": "r_CR" in own,
            "to_limit": self.on_limit == "limit",
        }
        return {name: own.get(name, 0.0) for name in names} | flags

    def start(self, pop: Population) -> tuple[()]:
        state, numbers = pop.state, self.numbers()
        state.F, state.CR, state.c = (
            self.F,
            self.CR,
            variance_factor(self.F, self.CR, state.NP),
        )
        state.F_ema = self.F if numbers["adapts_F"] else math.nan
        state.CR_ema = self.CR if numbers["adapts_CR"] else math.nan
        return ()


@dataclass(frozen=True, kw_only=True)
class VDE1(_VDE):
    """VDE-1 is differential evolution that adapts its step size F.

    `DE` explains the words member, trial, generation and success. Each generation draws
    one F near a moving average of the values that have succeeded. The crossover rate CR
    stays fixed.

    It comes from Vainioranta, "An Adaptive Differential Evolution Algorithm", 2013.

    pop_size: the number of members. By default, the thesis's Table 6 gives it on CEC
        2005. Elsewhere it is 10 for each variable, kept between 20 and 100.
    name: what tables and plots call it. By default, its short name with the settings
        that you changed.
    F: the first step size, where the average starts. Default 0.9.
    CR: the crossover rate. By default 0.9, but 0.1 on CEC 2005's functions F1 and F9,
        where each variable can be optimised alone.
    c_min, c_max: the limits of the variance factor c, which says how many times wider
        than the members the trials are spread. It follows from F, CR and `pop_size`. By
        default 1.25 and 1.65, but 1.01 and 1.15 on F1 and F9.
    on_limit: what replaces a draw that breaks a limit. "ema" takes the average itself,
        and "limit" takes the value at that limit. Default "ema".
    alpha_F: the share of the way that each success moves the average toward its F.
        Default 0.06.
    r_F: the farthest that F is drawn from its average. Default 0.1.

    >>> vde1 = vdelib.algorithms.VDE1(alpha_F=0.1)
    >>> box = [(-5, 5)] * 3
    >>> result = vdelib.minimize(lambda x: x @ x, box, vde1, max_evals=3000, seed=0)
    >>> print(result.history["F_ema"].iloc[-1] < 0.9)  # the average has fallen
    True
    """

    alpha_F: float = setting(0.06, checks.share)
    r_F: float = setting(0.1, not_negative)

    key, _c_limits = "vde1", ((1.25, 1.65), (1.01, 1.15))


@dataclass(frozen=True, kw_only=True)
class VDE2(_VDE):
    """VDE-2 is differential evolution that adapts its crossover rate CR.

    `DE` explains the words member, trial, generation and success. Each generation draws
    one CR near a moving average of the values that have succeeded. The step size F
    stays fixed.

    It comes from Vainioranta, "An Adaptive Differential Evolution Algorithm", 2013.

    pop_size: the number of members. By default, the thesis's Table 6 gives it on CEC
        2005. Elsewhere it is 10 for each variable, kept between 20 and 100.
    name: what tables and plots call it. By default, its short name with the settings
        that you changed.
    F: the step size. Default 0.9.
    CR: the first crossover rate, where the average starts. By default 0.9, but 0.1 on
        CEC 2005's functions F1 and F9, where each variable can be optimised alone.
    c_min, c_max: the limits of the variance factor c, which says how many times wider
        than the members the trials are spread. It follows from F, CR and `pop_size`. By
        default 1.4 and 1.6, but 1.01 and 1.35 on F1 and F9.
    on_limit: what replaces a draw that breaks a limit. "ema" takes the average itself,
        and "limit" takes the value at that limit. Default "ema".
    alpha_CR: the share of the way that each success moves the average toward its CR.
        Default 0.05.
    r_CR: the farthest that CR is drawn from its average. Default 0.05.
    CR_min, CR_max: the limits of a drawn CR. Default 0 and 1.

    >>> vde2 = vdelib.algorithms.VDE2(F=0.8)
    >>> box = [(-5, 5)] * 3
    >>> result = vdelib.minimize(lambda x: x @ x, box, vde2, max_evals=3000, seed=0)
    >>> result.history["F"].nunique(), result.history["CR"].nunique() > 1
    (1, True)
    """

    alpha_CR: float = setting(0.05, checks.share)
    r_CR: float = setting(0.05, not_negative)
    CR_min: float = setting(0.0, checks.share)
    CR_max: float = setting(1.0, checks.share)

    key, _c_limits = "vde2", ((1.4, 1.6), (1.01, 1.35))


@dataclass(frozen=True, kw_only=True)
class VDE3(VDE1):
    """VDE-3 is differential evolution that adapts step size F and crossover rate CR.

    `DE` explains the words member, trial, generation and success. Each generation draws
    one CR and then one F. Each is drawn near a moving average of its values that have
    succeeded.

    It comes from Vainioranta, "An Adaptive Differential Evolution Algorithm", 2013.

    pop_size: the number of members. By default, the thesis's Table 6 gives it on CEC
        2005. Elsewhere it is 10 for each variable, kept between 20 and 100.
    name: what tables and plots call it. By default, its short name with the settings
        that you changed.
    F: the first step size, where its average starts. Default 0.9.
    CR: the first crossover rate, where its average starts. By default 0.9, but 0.1 on
        CEC 2005's functions F1 and F9, where each variable can be optimised alone.
    c_min, c_max: the limits of the variance factor c, which says how many times wider
        than the members the trials are spread. It follows from F, CR and `pop_size`.
        Only the draw of F has to keep them. By default 1.2 and 1.6, but 1.01 and 1.15
        on F1 and F9.
    on_limit: what replaces a draw that breaks a limit. "limit" takes the value at that
        limit. "ema" takes the average itself; if the average F breaks a limit too, F
        takes the value at that limit. Default "ema".
    alpha_F: the share of the way that each success moves the average toward its F.
        Default 0.06.
    r_F: the farthest that F is drawn from its average. Default 0.1.
    alpha_CR: the share of the way that each success moves the average toward its CR.
        Default 0.04.
    r_CR: the farthest that CR is drawn from its average. Default 0.05.
    CR_min, CR_max: the limits of a drawn CR. Default 0.7 and 1.
    free_separable_CR: lower the default `CR_min` to 0 on F1 and F9. With the other
        defaults, CR would stay at 0.1 there, because every draw is below 0.7. Default
        False.

    >>> vde3 = vdelib.algorithms.VDE3(pop_size=20, CR_min=0.5)
    >>> box = [(-5, 5)] * 3
    >>> result = vdelib.minimize(lambda x: x @ x, box, vde3, max_evals=3000, seed=0)
    >>> list(result.history)
    ['fes', 'best', 'F', 'CR', 'F_ema', 'CR_ema', 'c']
    """

    alpha_CR: float = setting(0.04, checks.share)
    r_CR: float = setting(0.05, not_negative)
    CR_min: float = setting(None, checks.share)
    CR_max: float = setting(1.0, checks.share)
    free_separable_CR: bool = setting(False, checks.flag)

    key, _c_limits = "vde3", ((1.2, 1.6), (1.01, 1.15))

    def _defaults(self, traits: Traits) -> dict[str, float]:
        is_free = self.free_separable_CR and traits.separable
        return super()._defaults(traits) | {"CR_min": 0.0 if is_free else 0.7}
