"""NIST's nonlinear regressions: how often a run reaches the certified sum of squares.

NIST_FITS names the folder with the .dat files of its Statistical Reference Datasets.
"""

import contextlib
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import cma
import numpy as np
from scipy.optimize import differential_evolution

import vdelib
from benchmarks.timing import Line
from vdelib.engine.native.lanes import Array
from vdelib.support.progress import progress_bar

RUNS, BUDGETS = 10, {2000: "at least 65%", 10_000: "at least 80%"}


def _rational(top: int) -> Callable[[Array, Array], Array]:
    return lambda b, x: (
        np.polyval(b[:top][::-1], x) / np.polyval([*b[top:][::-1], 1], x)
    )


def _two_peaks(b: Array, x: Array) -> Array:
    peaks = sum(
        height * np.exp(-(((x - place) / width) ** 2))
        for height, place, width in (b[2:5], b[5:])
    )
    return b[0] * np.exp(-b[1] * x) + peaks


# ENSO is left out: a start has the wrong sign, so its answer is outside the bounds.
MODELS: dict[str, Callable[..., Array]] = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD Misra1a": lambda b, x: b[0] * (1 - np.exp(-b[1] * x)),
    "Chwirut1 Chwirut2": lambda b, x: np.exp(-b[0] * x) / (b[1] + b[2] * x),
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "Eckerle4": lambda b, x: b[0] / b[1] * np.exp(-0.5 * ((x - b[2]) / b[1]) ** 2),
    "Gauss1 Gauss2 Gauss3": _two_peaks,
    "Hahn1 Thurber": _rational(4),
    "Kirby2": _rational(3),
    "Lanczos1 Lanczos2 Lanczos3": lambda b, x: np.exp(-np.outer(x, b[1::2])) @ b[::2],
    "MGH09": lambda b, x: b[0] * (x**2 + x * b[1]) / (x**2 + x * b[2] + b[3]),
    "MGH10": lambda b, x: b[0] * np.exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1] * np.exp(-x * b[3]) + b[2] * np.exp(-x * b[4]),
    "Misra1b": lambda b, x: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1c": lambda b, x: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda b, x1, x2: b[0] - b[1] * x1 * np.exp(-b[2] * x2),
    "Rat42": lambda b, x: b[0] / (1 + np.exp(b[1] - b[2] * x)),
    "Rat43": lambda b, x: b[0] / (1 + np.exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Roszman1": lambda b, x: b[0] - b[1] * x - np.arctan(b[2] / (x - b[3])) / np.pi,
}


class Fit(NamedTuple):
    squares: Callable[[Array], float]
    bounds: Array  # 0.01 to 100 times NIST's second start
    goal: float


def _read(path: Path, model: Callable[..., Array]) -> Fit:
    text = path.read_text("utf-8")
    _, start, certified = np.array(
        re.findall(r"b\d =\s+(\S+)\s+(\S+)\s+(\S+)\s+\S+\s*\n", text), float
    ).T
    least = float(re.findall(r"Residual Sum of Squares:\s+(\S+)", text)[0])
    y, *x = np.loadtxt(path, skiprows=60).T
    y = np.log(y) if path.stem == "Nelson" else y

    def squares(b: Array) -> float:
        with np.errstate(all="ignore"):
            return float(
                np.nan_to_num(
                    np.sum((model(b, *x) - y) ** 2), nan=np.inf, posinf=np.inf
                )
            )

    if not np.isclose(squares(certified), least, rtol=1e-6, atol=1e-20):
        raise ValueError(
            f"our model of {path.stem} gives {squares(certified)}, and NIST's {least}"
        )
    return Fit(squares, np.sort(np.outer(start, [0.01, 100])), 1.0001 * least + 1e-20)


class _Ended(Exception):
    pass


def _ours(**options: bool) -> Callable[[Fit, int, int], bool]:
    def succeeds(fit: Fit, budget: int, seed: int) -> bool:
        result = vdelib.minimize(
            fit.squares,
            fit.bounds,
            "auto",
            budget,
            seed=seed,
            target=fit.goal,
            **options,
        )
        return result.fun <= fit.goal

    return succeeds


def _rival(start: Callable[..., object]) -> Callable[[Fit, int, int], bool]:
    """It too searches the logarithms, in the unit cube, and restarts to the budget."""

    def succeeds(fit: Fit, budget: int, seed: int) -> bool:
        (low, high), rng, values = fit.bounds.T, np.random.default_rng(seed), []

        def counted(u: Array) -> float:
            values.append(fit.squares(low * (high / low) ** np.asarray(u)))
            if values[-1] <= fit.goal or len(values) >= budget:
                raise _Ended
            return min(values[-1], 1e100)

        with contextlib.suppress(_Ended):
            while True:
                start(counted, len(low), rng)
        return values[-1] <= fit.goal

    return succeeds


def _scipy(f: Callable[[Array], float], dim: int, rng: np.random.Generator) -> None:
    differential_evolution(f, [(0, 1)] * dim, rng=rng)  # with its own polish


def _pycma(f: Callable[[Array], float], dim: int, rng: np.random.Generator) -> None:
    options = {
        "bounds": [0, 1],
        "seed": int(rng.integers(1, 2**31)),
        "tolfun": 0,
        "tolfunhist": 0,
    }
    cma.CMAEvolutionStrategy(
        rng.random(dim), 0.25, options | {"tolfunrel": 1e-12, "verbose": -9}
    ).optimize(f)


SOLVERS = {
    "auto, polish, log_scale": _ours(polish=True, log_scale=True),
    "auto, log_scale": _ours(log_scale=True),
    "auto": _ours(),
    "scipy's DE": _rival(_scipy),
    "pycma": _rival(_pycma),
}


def certified_fits() -> Iterator[Line]:
    if not (folder := os.getenv("NIST_FITS")):
        yield (
            "NIST's fits",
            "skipped: set NIST_FITS to the folder of the .dat files",
            "none",
        )
        return
    fits = [
        _read(Path(folder, f"{name}.dat"), model)
        for names, model in MODELS.items()
        for name in names.split()
    ]
    for place, (name, succeeds) in enumerate(SOLVERS.items()):
        for budget, target in BUDGETS.items():
            successes = 0
            with progress_bar(len(fits), "fits") as bar:
                for fit in fits:
                    successes += sum(
                        succeeds(fit, budget, seed) for seed in range(RUNS)
                    )
                    bar.update(1)
            rate = successes / (RUNS * len(fits))
            share = f"{rate:.0%} of {RUNS} runs on each of {len(fits)} fits"
            yield f"{name}; {budget:,} evaluations", share, "none" if place else target
