"""DE, VDE-1, VDE-2 and VDE-3 in plain numpy.

The numbers in brackets are the thesis's equations.

`de` is the loop, and a rule chooses its F and CR. The same rules run in `CustomDE`,
which is faster.
"""

import copy
from collections.abc import Callable
from types import SimpleNamespace as Record
from typing import Any

import numpy as np

__all__ = ["de", "DE", "VDE1", "VDE2", "VDE3"]


def de(
    f: Callable,
    bounds: Any,
    max_evals: int,
    seed: Any = None,
    rule: Any = None,
    NP: int = 20,
) -> Record:
    """Minimise `f` by DE/rand/1/bin.

    It returns the best point `x`, its value `fun`, and a `history` of the generations.

    f: the function of one point to minimise. If it has an attribute `separable`, the
        rule is told that.
    bounds: a (low, high) pair for each variable.
    max_evals: the most evaluations of `f`.
    seed: a number that fixes the run.
    rule: such as `VDE3()`, or None for classic DE.
    NP: the size of the population.

    >>> rule = vdelib.reference.VDE3()
    >>> box = [(-5, 5)] * 3
    >>> result = vdelib.reference.de(lambda x: x @ x, box, 2000, seed=0, rule=rule)
    >>> print(result.fun < 1e-6)
    True
    """
    rng, rule = np.random.default_rng(seed), copy.deepcopy(rule or DE())
    low, high = np.array(bounds, float).T
    if not (
        4 <= NP <= max_evals and np.isfinite(high - low).all() and (low < high).all()
    ):
        raise ValueError(
            f"de needs 4 ≤ NP ≤ max_evals and low < high, not {NP=}, "
            f"{max_evals=}, {bounds=}"
        )
    D, history, separable = len(low), [], getattr(f, "separable", False)
    x = rng.uniform(low, high, (NP, D))
    # NaN counts as the worst value.
    fx = np.fmin([f(point) for point in x.copy()], np.inf)
    for number in range(1, max_evals // NP):
        now = {
            "number": number,
            "progress": number * NP / max_evals,
            "x": x.copy(),
            "f": fx.copy(),
        }
        chosen = rule.propose(Record(rng=rng, pop_size=NP, separable=separable, **now))
        F, CR = (np.full(NP, value, float) for value in chosen)

        # Three other members for each.
        r1, r2, r3 = (rng.random((NP, NP)) + np.eye(NP)).argsort(axis=1)[:, :3].T
        v = x[r1] + F[:, None] * (x[r2] - x[r3])  # mutation (2)
        is_j_rand = np.arange(D) == rng.integers(D, size=(NP, 1))
        # Crossover (4).
        u = np.where((rng.random((NP, D)) <= CR[:, None]) | is_j_rand, v, x)
        while ((u < low) | (u > high)).any():  # reflection at the bounds
            u = np.where(u < low, 2 * low - u, np.where(u > high, 2 * high - u, u))

        fu = np.fmin([f(point) for point in u.copy()], np.inf)
        success = fu <= fx  # selection
        gain = np.subtract(fx, fu, out=np.zeros(NP), where=success & np.isfinite(fx))
        x[success], fx[success] = u[success], fu[success]
        rule.update(Record(F=F, CR=CR, success=success, gain=gain))
        row = {
            "fes": (number + 1) * NP,
            "best": fx.min(),
            "F": F.mean(),
            "CR": CR.mean(),
        }
        history.append(
            row | {name: getattr(rule, name, np.nan) for name in ("F_ema", "CR_ema")}
        )
    return Record(x=x[fx.argmin()], fun=fx.min(), history=history)


class DE:
    """Classic DE's rule, whose F and CR stay as they start.

    The VDEs are subclasses, and so is your variant.

    settings: `F` and `CR`, as in `DE(F=0.5)`. A subclass takes any number that it
        lists.
    """

    F: float = 0.9
    CR: float
    c_min: float
    c_max: float
    by_kind = {
        "CR": (0.9, 0.1)
    }  # defaults that differ: on most functions, and on a separable one

    def __init__(self, **settings: float) -> None:
        known = [
            name for name in dir(self) if isinstance(getattr(self, name), int | float)
        ]
        for name in settings.keys() - {*known, *self.by_kind}:
            raise ValueError(
                f"there is no setting {name!r}; there are "
                f"{', '.join([*known, *self.by_kind])}"
            )
        vars(self).update(settings)

    def propose(self, generation: Any) -> tuple[float, float]:
        self.rng, self.NP = generation.rng, generation.pop_size
        if generation.number == 1:
            for name, values in self.by_kind.items():
                setattr(self, name, getattr(self, name, values[generation.separable]))
            self.F_ema, self.CR_ema = self.F, self.CR
        else:
            self.adapt()
        return self.F, self.CR

    def adapt(self) -> None:
        """Choose the next generation's F and CR."""

    def update(self, outcome: Any) -> None:
        """Learn from how they did."""

    def c(self, F: float, CR: float) -> float:
        """Zaharie's variance factor (10)."""
        return np.sqrt(2 * F * F * CR - 2 * CR / self.NP + CR * CR / self.NP + 1)

    def is_allowed(self, F: float, CR: float) -> bool:
        return F > 0 and self.c_min <= self.c(F, CR) <= self.c_max


class VDE1(DE):
    """F is drawn within `r_F` of the moving average of its successful values.

    This is the thesis's section 3.3.

    settings: `F` and `CR` at the start; `alpha_F`, the weight of a success; `r_F`;
        `c_min` and `c_max`.
    """

    alpha_F, r_F = 0.06, 0.1
    pop_sizes_of = "vde1"  # its column of Table 6, for `CustomDE`
    by_kind = {"CR": (0.9, 0.1), "c_min": (1.25, 1.01), "c_max": (1.65, 1.15)}

    def adapt(self) -> None:
        F = self.F_ema + self.rng.uniform(-self.r_F, self.r_F)  # (12)
        self.F = F if self.is_allowed(F, self.CR) else self.F_ema

    def update(self, outcome: Any) -> None:
        for _ in range(outcome.success.sum()):
            self.F_ema = self.alpha_F * self.F + (1 - self.alpha_F) * self.F_ema  # (8)


class VDE2(DE):
    """CR is drawn within `r_CR` of the moving average of its successful values.

    This is the thesis's section 3.4.

    settings: `F`, `CR`, `c_min`, `c_max`, `alpha_CR` and `r_CR`, as in `VDE1`; `CR_min`
        and `CR_max`.
    """

    alpha_CR, r_CR, CR_min, CR_max = 0.05, 0.05, 0.0, 1.0
    pop_sizes_of = "vde2"
    by_kind = {"CR": (0.9, 0.1), "c_min": (1.4, 1.01), "c_max": (1.6, 1.35)}

    def adapt(self) -> None:
        CR = self.CR_ema + self.rng.uniform(-self.r_CR, self.r_CR)
        self.CR = (
            CR
            if self.CR_min <= CR <= self.CR_max and self.is_allowed(self.F, CR)
            else self.CR_ema
        )

    def update(self, outcome: Any) -> None:
        for _ in range(outcome.success.sum()):
            # The moving average (8).
            self.CR_ema = self.alpha_CR * self.CR + (1 - self.alpha_CR) * self.CR_ema


class VDE3(VDE1, VDE2):
    """CR is drawn first, and then F, which alone must keep c within its limits.

    This is the thesis's section 3.5.

    settings: those of `VDE1` and of `VDE2`.
    """

    alpha_CR, CR_min = 0.04, 0.7
    pop_sizes_of = "vde3"
    by_kind = {"CR": (0.9, 0.1), "c_min": (1.2, 1.01), "c_max": (1.6, 1.15)}

    def adapt(self) -> None:
        CR = self.CR_ema + self.rng.uniform(-self.r_CR, self.r_CR)
        self.CR = CR = CR if self.CR_min <= CR <= self.CR_max else self.CR_ema
        VDE1.adapt(self)
        # With this CR even the average breaks a limit.
        if CR > 0 and not self.is_allowed(self.F, CR):
            c = np.clip(self.c(self.F, CR), self.c_min, self.c_max)
            # The F that gives this c (11).
            self.F = np.sqrt(
                (c * c - 1 + 2 * CR / self.NP - CR * CR / self.NP) / (2 * CR)
            )

    def update(self, outcome: Any) -> None:
        VDE1.update(self, outcome)
        VDE2.update(self, outcome)
