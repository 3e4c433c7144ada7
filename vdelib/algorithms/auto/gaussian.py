"""An evolution strategy: a normal distribution that follows its best draws.

The update is MA-ES (H.-G. Beyer and B. Sendhoff, "Simplify Your Covariance Matrix
Adaptation Evolution Strategy", 2017), with the weights and rates of N. Hansen's "The
CMA Evolution Strategy: A Tutorial", 2016. In coordinates where the box is the unit
cube, a generation is:

    sample       x = m + σd, with d = Az and z standard normal
    rank         w = the weight of each trial's rank
    recombine    z̄ = Σ wz over the better half, and m ← m + σAz̄
    cumulate     p ← (1 − c)p + √(c(2 − c)μ_eff) z̄,
                 for p_σ at the rate c_σ and for p_c at c_c
    adapt A      A ← A(I + c_1/2 (p_c p_cᵀ − I) + c_μ/2 Σ w(zzᵀ − I))
    adapt σ      σ ← σ exp(c_σ/(2d_σ) (‖p_σ‖²/n − 1))
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdelib.engine.native import lanes
from vdelib.engine.native.compiler import inline, record, routine
from vdelib.engine.native.elementary import maximum, minimum
from vdelib.engine.native.lanes import (
    LANES,
    Array,
    Lanes,
    full,
    lane_sum,
    load,
    load_one,
    store,
    where,
)
from vdelib.engine.native.random import normal_lanes
from vdelib.engine.steps.base import Settings
from vdelib.engine.steps.population import Population
from vdelib.engine.steps.selection import merge_sort

# Each is a flag in the settings.
MECHANISMS = ("mirror", "orthogonal", "active", "haste", "leniency", "floor")
MOST_CORRELATED = 100  # variables; with more, A is diagonal (Ros and Hansen 2008)
_HASTE = 2.5  # how much faster than the tutorial's A learns from the draws
_FAR = 10.0  # times the range of a generation's violations
_BEND = 0.05  # the share of the box at each end where the fold is a parabola


class Rates:
    """Fixed from one restart to the next."""

    n: int  # variables that are not fixed
    size: int  # λ, the trials of a generation
    c_sigma: float
    d_sigma: float
    c_c: float
    c_1: float
    c_mu: float


class Status:
    sigma: float  # the root mean square of a variable's deviation
    norm: float  # what the stored A must be divided by to have that σ
    is_at_floor: (
        bool  # the deviation of some whole-number variable is as low as it may be
    )
    is_stranded: bool  # so far from an equality that only the violation counts


class Gaussian(NamedTuple):
    """The distribution and its draws. A vector is an array of one row.

    With mirroring, a draw z stands for two trials.
    """

    rates: Rates
    status: Status
    frame: Array  # the cube's corner and its edges
    mean: Array
    A: Array  # a row for each column of A, or one row with its diagonal
    p_sigma: Array  # the evolution paths
    p_c: Array
    Ap_c: Array
    path_weight: Array  # c_1/2, in the form that `_add_outer_products` takes
    z: Array  # a row for each draw
    d: Array  # Az
    squared_lengths: Array  # ‖z‖², as it was drawn
    rank_weights: Array  # w, from the best trial on; negative for the worse half
    mean_weights: Array  # each draw's weight in z̄
    shape_weights: Array  # and in the update of A
    spare: NDArray[np.int64]  # for sorting


def new_gaussian(pop: Population) -> Gaussian:
    dim, most = int(pop.state.dim), len(pop.f)
    first = pop.trial[: pop.state.NP]
    low, high = np.where(
        np.isfinite(pop.box), pop.box, [first.min(axis=0), first.max(axis=0)]
    )
    return Gaussian(
        rates=record(Rates, n=max(1, int((low < high).sum()))),
        status=record(Status),
        frame=np.array([low, high - low]),
        A=lanes.aligned_zeros(dim if dim <= MOST_CORRELATED else 1, dim),
        path_weight=np.zeros(1),
        spare=np.zeros(most, dtype=np.int64),
        **{
            name: lanes.aligned_zeros(1, dim)
            for name in ("mean", "p_sigma", "p_c", "Ap_c")
        },
        **{name: lanes.aligned_zeros(most, dim) for name in ("z", "d")},
        **{
            name: np.zeros(most)
            for name in (
                "squared_lengths",
                "rank_weights",
                "mean_weights",
                "shape_weights",
            )
        },
    )


@inline
def _folded(y: Lanes) -> Lanes:
    """Mirror y into [0, 1].

    The ends are rounded, so that an optimum on a bound is a smooth one.
    """
    period = 2 + 4 * _BEND
    t = lanes.absolute(y + _BEND - period * lanes.rint((y + _BEND) * (1 / period)))
    below, above = maximum(2 * _BEND - t, full(0.0)), maximum(t - 1.0, full(0.0))
    return t - _BEND + (below * below - above * above) * (0.25 / _BEND)


@inline
def _unfolded(u: Lanes) -> Lanes:
    near = minimum(u, 1.0 - u)
    y = where(
        near < _BEND, 2.0 * lanes.sqrt(_BEND * maximum(near, full(0.0))) - _BEND, near
    )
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
def _multiply(A: Array, z: Array, d: Array, row: int) -> None:
    """d = Az"""
    for j in range(0, z.shape[1], LANES):
        total = load(A, 0, j) * (
            load(z, row, j) if len(A) == 1 else full(load_one(z, row, 0))
        )
        for i in range(1, len(A)):
            total += load(A, i, j) * load_one(z, row, i)
        store(d, row, j, total)


@inline
def _set_weights_and_rates(g: Gaussian, settings: Settings) -> None:
    """w ∝ ln((λ + 1)/2k) for the k-th best, and μ_eff = 1/Σw² over the better half."""
    rates, n, size = g.rates, g.rates.n, g.rates.size
    better = worse = squares = 0.0
    for rank in range(size):
        w = g.rank_weights[rank] = math.log((size + 1) / 2 / (rank + 1))
        better, worse, squares = (
            better + max(w, 0),
            worse - min(w, 0),
            squares + max(w, 0) ** 2,
        )
    mu_eff = better**2 / squares
    # A diagonal has fewer entries to learn.
    fewer = (n + 2) / 3 if len(g.A) == 1 else 1.0
    rates.c_sigma = (mu_eff + 2) / (n + mu_eff + 5)
    rates.d_sigma = (
        1 + rates.c_sigma + 2 * max(0, math.sqrt((mu_eff - 1) / (n + 1)) - 1)
    )
    rates.c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
    rates.c_1 = fewer * 2 / ((n + 1.3) ** 2 + mu_eff)
    haste = _HASTE if settings.haste else 1.0
    rates.c_mu = min(
        0.9, haste * fewer * 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff)
    )
    g.path_weight[0] = rates.c_1 / 2
    # The limit keeps A at its full rank.
    negative = settings.active * min(1.2, 0.8 * fewer / (n * rates.c_mu))
    for rank in range(size):
        g.rank_weights[rank] *= (
            1 / better if g.rank_weights[rank] > 0 else negative / worse
        )


@inline
def move_to(g: Gaussian, pop: Population, point: Array) -> None:
    for j in range(0, point.shape[1], LANES):
        edge = load(g.frame, 1, j)
        u = where(
            edge > 0.0, (load(point, 0, j) - load(g.frame, 0, j)) / edge, full(0.0)
        )
        store(g.mean, 0, j, where(load(pop.box, 1, j) < math.inf, _unfolded(u), u))


@routine
def restart(
    g: Gaussian,
    pop: Population,
    settings: Settings,
    start: Array,
    sigma: float,
    size: int,
) -> None:
    """Begin as a sphere of `size` trials about the first row of `start`."""
    g.rates.size, g.status.sigma, g.status.norm = size, sigma, 1.0
    g.status.is_at_floor = g.status.is_stranded = False
    move_to(g, pop, start)
    for j in range(pop.state.dim):
        g.p_sigma[0, j] = g.p_c[0, j] = 0.0
        for i in range(len(g.A)):
            g.A[i, j] = g.frame[1, j] > 0 and (len(g.A) == 1 or i == j)
    _set_weights_and_rates(g, settings)


@inline
def _draw(g: Gaussian, pop: Population, row: int, set_size: int) -> None:
    """Draw z ~ N(0, I), at right angles to its set's earlier draws (Gram-Schmidt)."""
    z = g.z
    for j in range(0, z.shape[1], LANES):
        store(
            z,
            row,
            j,
            where(load(g.frame, 1, j) > 0.0, normal_lanes(pop.rng), full(0.0)),
        )
    square = g.squared_lengths[row] = _dot(z, row, row) + 1e-300
    for earlier in range(row - row % set_size, row):
        _blend(
            z, row, 1.0, earlier, -_dot(z, row, earlier) / g.squared_lengths[earlier]
        )
    # Scale it back to its length.
    _blend(z, row, math.sqrt(square / (_dot(z, row, row) + 1e-300)), row, 0.0)


@routine
def sample(g: Gaussian, pop: Population, settings: Settings) -> int:
    """x = m + σd, and its mirror image m − σd, each folded into the box."""
    rates, status, copies = g.rates, g.status, 1 + settings.mirror
    set_size = rates.n if settings.orthogonal and len(g.A) > 1 else 1
    for trial in range(rates.size):
        row = trial // copies
        if trial % copies == 0:
            _draw(g, pop, row, set_size)
            _multiply(g.A, g.z, g.d, row)
        signed_sigma = (1 - 2 * (trial % copies)) * status.sigma / status.norm
        for j in range(0, g.z.shape[1], LANES):
            y, high = (
                load(g.mean, 0, j) + signed_sigma * load(g.d, row, j),
                load(pop.box, 1, j),
            )
            x = load(g.frame, 0, j) + load(g.frame, 1, j) * where(
                high < math.inf, _folded(y), y
            )
            store(pop.trial, trial, j, minimum(maximum(x, load(pop.box, 0, j)), high))
    # F is the step's length, and all variables change.
    pop.state.F, pop.state.CR = (status.sigma, 1.0)
    return rates.size


@inline
def _is_stranded(g: Gaussian, pop: Population) -> bool:
    """Say whether the ranked trials are stranded far from the feasible points.

    They are from when they lie many times their spread away, until they are near.

    Far away, an objective that pulls the other way would flatten the distribution
    before it arrives.
    """
    least, most = pop.trial_f[pop.order[0]], pop.trial_f[pop.order[g.rates.size - 1]]
    g.status.is_stranded = least > (most - least) * (
        1 if g.status.is_stranded else _FAR
    )
    return g.status.is_stranded


@inline
def _rank(g: Gaussian, pop: Population, settings: Settings) -> int:
    """Give each draw the weights of its trials' ranks. Returns the number of draws."""
    rates, copies = g.rates, 1 + settings.mirror
    for trial in range(rates.size):
        pop.order[trial], g.mean_weights[trial], g.shape_weights[trial] = (
            trial,
            0.0,
            0.0,
        )
    merge_sort(pop.order, pop.trial_f, rates.size, g.spare)
    if settings.leniency and pop.state.has_equality and not _is_stranded(g, pop):
        # An equality is almost never met, so its violation alone would decide every
        # rank.
        merge_sort(pop.order, pop.trial_cost, rates.size // 2, g.spare)
    for rank in range(rates.size):
        trial, w = pop.order[rank], g.rank_weights[rank]
        g.mean_weights[trial // copies] += (1 - 2 * (trial % copies)) * max(w, 0)
        g.shape_weights[trial // copies] += rates.c_mu / 2 * w
    return (rates.size + copies - 1) // copies


@inline
def _recombine_and_cumulate(g: Gaussian, draws: int) -> None:
    """m ← m + σd̄, and p ← (1 − c)p + √(c(2 − c)μ_eff) z̄ for both paths."""
    rates, variance = g.rates, 0.0  # 1/μ_eff: that of z̄, if the ranks were random
    for row in range(draws):
        variance += g.mean_weights[row] ** 2
    for j in range(0, g.z.shape[1], LANES):
        z_mean = d_mean = full(0.0)
        for row in range(draws):
            z_mean += g.mean_weights[row] * load(g.z, row, j)
            d_mean += g.mean_weights[row] * load(g.d, row, j)
        store(
            g.mean, 0, j, load(g.mean, 0, j) + g.status.sigma / g.status.norm * d_mean
        )
        for p, c in ((g.p_sigma, rates.c_sigma), (g.p_c, rates.c_c)):
            store(
                p,
                0,
                j,
                (1 - c) * load(p, 0, j) + math.sqrt(c * (2 - c) / variance) * z_mean,
            )


@inline
def _add_outer_products(
    g: Gaussian, a: Lanes, i: int, j: int, s: Array, z: Array, d: Array
) -> Lanes:
    """a + Σ s·dzᵀ, where a is the stored A's row i from j on."""
    for row in range(len(s)):
        along = load(z, row, j) if len(g.A) == 1 else full(load_one(z, row, i))
        a += s[row] * along * load(d, row, j)
    return a


@inline
def _adapt_shape(g: Gaussian, draws: int) -> None:
    """Adapt A to p_c and the draws, with their weights s.

    A ← A(I + Σ s(zzᵀ − I)) = (1 − Σs)A + Σ s·dzᵀ
    """
    n, s = g.rates.n, g.shape_weights[:draws]
    _multiply(g.A, g.p_c, g.Ap_c, 0)
    keep, squares = 1.0 - g.path_weight[0], full(0.0)
    for row in range(draws):
        keep -= s[row]
        if s[row] < 0:  # a long draw must not flatten A
            s[row] *= n / (_dot(g.z, row, row) + 1e-300)
    for i in range(len(g.A)):
        for j in range(0, g.z.shape[1], LANES):
            a = _add_outer_products(
                g, keep * load(g.A, i, j), i, j, g.path_weight, g.p_c, g.Ap_c
            )
            a = _add_outer_products(g, a, i, j, s, g.z, g.d) * (1 / g.status.norm)
            store(g.A, i, j, a)
            squares += a * a
    g.status.norm = math.sqrt(lane_sum(squares) / n) + 1e-300


@inline
def _adapt_step_size(g: Gaussian, ceiling: float) -> None:
    """Adapt σ, which grows if the steps keep their direction.

    σ ← σ exp(c_σ/(2d_σ) (‖p_σ‖²/n − 1))
    """
    rates, status = g.rates, g.status
    growth = rates.c_sigma / rates.d_sigma * (_dot(g.p_sigma, 0, 0) / rates.n - 1) / 2
    status.sigma = min(
        max(status.sigma * status.norm * math.exp(min(growth, 1)), 1e-20), ceiling
    )


@inline
def _keep_whole_numbers_moving(g: Gaussian, pop: Population) -> None:
    """A floor on their deviation. Below it, rounding would hide every step."""
    status, floor = g.status, min(0.2, 0.3 * g.rates.size / g.rates.n)
    for j in range(0, g.z.shape[1], LANES):
        if lane_sum(load(pop.whole, 0, j)) > 0:
            squares = full(0.0)
            for i in range(len(g.A)):
                squares += load(g.A, i, j) * load(g.A, i, j)
            deviation = (
                lanes.sqrt(squares) * load(g.frame, 1, j) * (status.sigma / status.norm)
            )
            lift = maximum(
                load(pop.whole, 0, j) * floor / (deviation + 1e-100), full(1.0)
            )
            status.is_at_floor |= lane_sum(lift) > LANES
            for i in range(len(g.A)):
                store(g.A, i, j, lift * load(g.A, i, j))


@routine
def learn(g: Gaussian, pop: Population, settings: Settings, ceiling: float) -> None:
    """Update m, A and σ from the trials' ranks."""
    draws = _rank(g, pop, settings)
    _recombine_and_cumulate(g, draws)
    _adapt_shape(g, draws)
    _adapt_step_size(g, ceiling)
    if settings.floor:
        _keep_whole_numbers_moving(g, pop)
