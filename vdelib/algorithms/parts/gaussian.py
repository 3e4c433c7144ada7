"""An evolution strategy: a normal distribution that follows moving averages of its best draws.

The update is MA-ES (H.-G. Beyer and B. Sendhoff, "Simplify Your Covariance Matrix Adaptation Evolution
Strategy", 2017), with the weights and rates of N. Hansen's "The CMA Evolution Strategy: A Tutorial", 2016.
A trial is m + σAz with z standard normal, in coordinates where the box is the unit cube.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdelib.algorithms.parts.base import Settings
from vdelib.algorithms.parts.population import Population
from vdelib.algorithms.parts.selection import merge_sort
from vdelib.native.compiler import inline, record, routine
from vdelib.native.elementary import maximum, minimum
from vdelib.native.lanes import (
    LANES,
    Array,
    Lanes,
    absolute,
    aligned_zeros,
    full,
    lane_sum,
    load,
    load_one,
    rint,
    sqrt,
    store,
    where,
)
from vdelib.native.random import normal_lanes

MECHANISMS = (
    "mirror",
    "orthogonal",
    "active",
    "haste",
    "leniency",
    "floor",
)  # each is a flag in the settings
MOST_CORRELATED = 100  # variables; with more, A is diagonal (Ros and Hansen 2008)
_HASTE = 2.5  # how much faster than the tutorial's A learns from the draws
_FAR = 10.0
_BEND = 0.05  # the share of the box at each end where the fold is a parabola


class Rates:
    n: int  # variables that are not fixed
    size: int  # λ
    sigma: float  # the root mean square of a variable's deviation
    norm: float  # what the stored A must be divided by to have that σ
    c_sigma: float
    c_c: float
    c_1: float
    c_mu: float
    damping: float
    is_at_floor: bool  # some whole-number variable's deviation is
    is_stranded: bool  # so far from an equality that only the violation counts


class Gaussian(NamedTuple):
    rates: Rates
    frame: Array  # the cube's corner and its edges
    mean: Array
    A: Array  # a row for each column of A, or one row with its diagonal
    z: Array  # the two paths, and then the draws
    d: Array  # Az for each row of z
    weights: Array  # by rank; negative for the worse half
    pulls: Array  # each row's weight in the step of the mean
    stretches: Array  # and in the update of A
    spare: NDArray[np.int64]


STEP_PATH, SHAPE_PATH, DRAWS = range(3)  # rows of z


def new_gaussian(pop: Population) -> Gaussian:
    dim, most = int(pop.state.dim), len(pop.f)
    first = pop.trial[: pop.state.NP]
    low, high = np.where(np.isfinite(pop.box), pop.box, [first.min(axis=0), first.max(axis=0)])
    weights, pulls, stretches = np.zeros((3, DRAWS + most))
    return Gaussian(
        record(Rates, n=max(1, int((low < high).sum()))),
        np.array([low, high - low]),
        aligned_zeros(1, dim),
        aligned_zeros(dim if dim <= MOST_CORRELATED else 1, dim),
        aligned_zeros(DRAWS + most, dim),
        aligned_zeros(DRAWS + most, dim),
        weights,
        pulls,
        stretches,
        np.zeros(most, dtype=np.int64),
    )


@inline
def _folded(y: Lanes) -> Lanes:
    """Mirror y into [0, 1]. The ends are rounded, so that an optimum on a bound is a smooth one."""
    period = 2 + 4 * _BEND
    t = absolute(y + _BEND - period * rint((y + _BEND) * (1 / period)))
    below, above = maximum(2 * _BEND - t, full(0.0)), maximum(t - 1.0, full(0.0))
    return t - _BEND + (below * below - above * above) * (0.25 / _BEND)


@inline
def _unfolded(u: Lanes) -> Lanes:
    near = minimum(u, 1.0 - u)
    y = where(near < _BEND, 2.0 * sqrt(_BEND * maximum(near, full(0.0))) - _BEND, near)
    return where(u < 0.5, y, 1.0 - y)


@inline
def _dot(z: Array, a: int, b: int) -> float:
    total = full(0.0)
    for j in range(0, z.shape[1], LANES):
        total += load(z, a, j) * load(z, b, j)
    return lane_sum(total)


@inline
def _blend(z: Array, row: int, keep: float, other: int, gain: float) -> None:
    for j in range(0, z.shape[1], LANES):
        store(z, row, j, keep * load(z, row, j) + gain * load(z, other, j))


@inline
def _transform(g: Gaussian, row: int) -> None:
    """d = Az"""
    for j in range(0, g.z.shape[1], LANES):
        total = load(g.A, 0, j) * (load(g.z, row, j) if len(g.A) == 1 else full(load_one(g.z, row, 0)))
        for i in range(1, len(g.A)):
            total += load(g.A, i, j) * load_one(g.z, row, i)
        store(g.d, row, j, total)


@inline
def _set_weights_and_rates(g: Gaussian, settings: Settings) -> None:
    rates, n, size = g.rates, g.rates.n, g.rates.size
    better = worse = squares = 0.0
    for rank in range(size):
        w = g.weights[rank] = math.log((size + 1) / 2 / (rank + 1))
        better, worse, squares = better + max(w, 0), worse - min(w, 0), squares + max(w, 0) ** 2
    mu = better**2 / squares
    fewer = (n + 2) / 3 if len(g.A) == 1 else 1.0  # a diagonal has fewer entries to learn
    rates.c_sigma = (mu + 2) / (n + mu + 5)
    rates.damping = 1 + rates.c_sigma + 2 * max(0, math.sqrt((mu - 1) / (n + 1)) - 1)
    rates.c_c = (4 + mu / n) / (n + 4 + 2 * mu / n)
    rates.c_1 = fewer * 2 / ((n + 1.3) ** 2 + mu)
    haste = _HASTE if settings.haste else 1.0
    rates.c_mu = min(0.9, haste * fewer * 2 * (mu - 1.75 + 1 / mu) / ((n + 2) ** 2 + mu))
    negative = settings.active * min(1.2, 0.8 * fewer / (n * rates.c_mu))  # so that A keeps its full rank
    for rank in range(size):
        g.weights[rank] *= 1 / better if g.weights[rank] > 0 else negative / worse


@inline
def move_to(g: Gaussian, pop: Population, point: Array) -> None:
    for j in range(0, point.shape[1], LANES):
        edge = load(g.frame, 1, j)
        u = where(edge > 0.0, (load(point, 0, j) - load(g.frame, 0, j)) / edge, full(0.0))
        store(g.mean, 0, j, where(load(pop.box, 1, j) < math.inf, _unfolded(u), u))


@routine
def restart(g: Gaussian, pop: Population, settings: Settings, start: Array, sigma: float, size: int) -> None:
    """Begin as a sphere of `size` trials about the first row of `start`."""
    g.rates.sigma, g.rates.norm, g.rates.size = sigma, 1.0, size
    g.rates.is_at_floor = g.rates.is_stranded = False
    move_to(g, pop, start)
    for j in range(pop.state.dim):
        g.z[STEP_PATH, j] = g.z[SHAPE_PATH, j] = 0.0
        for i in range(len(g.A)):
            g.A[i, j] = g.frame[1, j] > 0 and (len(g.A) == 1 or i == j)
    _set_weights_and_rates(g, settings)


@routine
def sample(g: Gaussian, pop: Population, settings: Settings) -> int:
    """Write the trials: each draw and its mirror image, the draws at right angles in sets of n."""
    rates, z, copies = g.rates, g.z, 1 + settings.mirror
    set_size = rates.n if settings.orthogonal and len(g.A) > 1 else 1
    for trial in range(rates.size):
        row = DRAWS + trial // copies
        if trial % copies == 0:
            for j in range(0, z.shape[1], LANES):
                store(z, row, j, where(load(g.frame, 1, j) > 0.0, normal_lanes(pop.rng), full(0.0)))
            square = g.stretches[row] = _dot(z, row, row) + 1e-300
            for earlier in range(row - (row - DRAWS) % set_size, row):
                _blend(z, row, 1.0, earlier, -_dot(z, row, earlier) / g.stretches[earlier])
            _blend(z, row, math.sqrt(square / (_dot(z, row, row) + 1e-300)), row, 0.0)
            _transform(g, row)
        reach = (1 - 2 * (trial % copies)) * rates.sigma / rates.norm
        for j in range(0, z.shape[1], LANES):
            y, high = load(g.mean, 0, j) + reach * load(g.d, row, j), load(pop.box, 1, j)
            x = load(g.frame, 0, j) + load(g.frame, 1, j) * where(high < math.inf, _folded(y), y)
            store(pop.trial, trial, j, minimum(maximum(x, load(pop.box, 0, j)), high))
    pop.state.F, pop.state.CR = rates.sigma, 1.0  # the step's length, and all variables change
    return rates.size


@inline
def _is_stranded(rates: Rates, pop: Population) -> bool:
    """From when the ranked trials lie many times their spread from the feasible points, until they are near.

    Far away, an objective that pulls the other way would flatten the distribution before it arrives.
    """
    least, most = pop.trial_f[pop.order[0]], pop.trial_f[pop.order[rates.size - 1]]
    rates.is_stranded = least > (most - least) * (1 if rates.is_stranded else _FAR)
    return rates.is_stranded


@inline
def _weigh_draws(g: Gaussian, pop: Population, settings: Settings) -> int:
    """Give each draw the weights of its trials' ranks. Returns the row after the last draw."""
    rates, copies = g.rates, 1 + settings.mirror
    for trial in range(rates.size):
        pop.order[trial], g.pulls[DRAWS + trial], g.stretches[DRAWS + trial] = trial, 0.0, 0.0
    merge_sort(pop.order, pop.trial_f, rates.size, g.spare)
    if settings.leniency and pop.state.has_equality and not _is_stranded(rates, pop):
        # An equality is almost never met, so its violation alone would decide every rank.
        merge_sort(pop.order, pop.trial_cost, rates.size // 2, g.spare)
    for rank in range(rates.size):
        trial, w = pop.order[rank], g.weights[rank]
        g.pulls[DRAWS + trial // copies] += (1 - 2 * (trial % copies)) * max(w, 0)
        g.stretches[DRAWS + trial // copies] += rates.c_mu / 2 * w
    return DRAWS + (rates.size + copies - 1) // copies


@inline
def _move(g: Gaussian, end: int) -> None:
    """Step the mean toward the better trials, and add that step to the two moving averages, the paths."""
    rates, variance = g.rates, 0.0  # of the step, if the ranks were random
    for row in range(DRAWS, end):
        variance += g.pulls[row] ** 2
    for j in range(0, g.z.shape[1], LANES):
        step = move = full(0.0)
        for row in range(DRAWS, end):
            step += g.pulls[row] * load(g.z, row, j)
            move += g.pulls[row] * load(g.d, row, j)
        store(g.mean, 0, j, load(g.mean, 0, j) + rates.sigma / rates.norm * move)
        for path, c in ((STEP_PATH, rates.c_sigma), (SHAPE_PATH, rates.c_c)):
            store(g.z, path, j, (1 - c) * load(g.z, path, j) + math.sqrt(c * (2 - c) / variance) * step)


@inline
def _reshape(g: Gaussian, end: int) -> None:
    """A ← A(I + Σ s(zzᵀ − I)), over the draws and the shape's path with their stretches s."""
    rates, z = g.rates, g.z
    _transform(g, SHAPE_PATH)
    g.stretches[SHAPE_PATH], keep, squares = rates.c_1 / 2, 1.0, full(0.0)
    for row in range(SHAPE_PATH, end):
        keep -= g.stretches[row]
        if g.stretches[row] < 0:  # a long draw must not flatten A
            g.stretches[row] *= rates.n / (_dot(z, row, row) + 1e-300)
    for i in range(len(g.A)):
        for j in range(0, z.shape[1], LANES):
            a = keep * load(g.A, i, j)
            for row in range(SHAPE_PATH, end):
                along = load(z, row, j) if len(g.A) == 1 else full(load_one(z, row, i))
                a += g.stretches[row] * along * load(g.d, row, j)
            a *= 1 / rates.norm
            store(g.A, i, j, a)
            squares += a * a
    rates.norm = math.sqrt(lane_sum(squares) / rates.n) + 1e-300


@inline
def _keep_whole_numbers_moving(g: Gaussian, pop: Population) -> None:
    """A floor on their deviation. Below it, rounding would hide every step."""
    rates = g.rates
    floor = min(0.2, 0.3 * rates.size / rates.n)
    for j in range(0, g.z.shape[1], LANES):
        if lane_sum(load(pop.whole, 0, j)) > 0:
            squares = full(0.0)
            for i in range(len(g.A)):
                squares += load(g.A, i, j) * load(g.A, i, j)
            deviation = sqrt(squares) * load(g.frame, 1, j) * (rates.sigma / rates.norm)
            lift = maximum(load(pop.whole, 0, j) * floor / (deviation + 1e-100), full(1.0))
            rates.is_at_floor |= lane_sum(lift) > LANES
            for i in range(len(g.A)):
                store(g.A, i, j, lift * load(g.A, i, j))


@routine
def learn(g: Gaussian, pop: Population, settings: Settings, ceiling: float) -> None:
    """Update the mean, A and σ from the trials' ranks. σ grows if the steps keep their direction."""
    rates, end = g.rates, _weigh_draws(g, pop, settings)
    _move(g, end)
    _reshape(g, end)
    growth = rates.c_sigma / rates.damping * (_dot(g.z, STEP_PATH, STEP_PATH) / rates.n - 1) / 2
    rates.sigma = min(max(rates.sigma * rates.norm * math.exp(min(growth, 1)), 1e-20), ceiling)
    if settings.floor:
        _keep_whole_numbers_moving(g, pop)
