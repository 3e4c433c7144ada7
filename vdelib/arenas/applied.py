"""Ten small problems of the kinds that engineers bring. Their data are made up."""

import math

import numba
import numpy as np

from vdelib.engine.native.lanes import Array
from vdelib.optimize import Problem


@numba.njit
def decay_fit(x: Array) -> float:
    """Three decays, as pairs of amount and rate."""
    total = 0.0
    for k in range(30):
        t = 0.01 * 1.35**k
        miss = (
            900 * math.exp(-12 * t) + 60 * math.exp(-0.9 * t) + 4 * math.exp(-0.04 * t)
        )
        for j in range(0, 6, 2):
            miss -= x[j] * math.exp(-x[j + 1] * t)
        total += miss * miss
    return total


@numba.njit
def spectrum_fit(x: Array) -> float:
    """Five overlapping Lorentz peaks, as height, place in nm and width."""
    peaks = np.array(
        [0.8, 432, 9, 0.3, 455, 14, 0.55, 540, 6, 0.15, 556, 22, 0.4, 655, 11]
    )
    total = 0.0
    for nm in range(400, 701, 5):
        miss = 0.0
        for j in range(0, 15, 3):
            miss += peaks[j] / (1 + ((nm - peaks[j + 1]) / peaks[j + 2]) ** 2)
            miss -= x[j] / (1 + ((nm - x[j + 1]) / x[j + 2]) ** 2)
        total += miss * miss
    return total


@numba.njit
def network_fit(x: Array) -> float:
    """One layer of seven softsign units, to a wave that grows."""
    total = 0.0
    for k in range(25):
        t = k / 12 - 1
        miss = x[21] - (1 + t) * math.sin(5 * t)
        for j in range(0, 21, 3):
            signal = x[j] * t + x[j + 1]
            miss += x[j + 2] * signal / (1 + abs(signal))
        total += miss * miss
    return total


@numba.njit
def pid_tuning(x: Array) -> float:
    """Return the time-weighted error of three lags behind a saturating valve.

    The variables are the controller's three gains and its filter's time.
    """
    first = second = output = integral = filtered = total = 0.0
    for step in range(150):
        error = 1 - output
        slope = (output - filtered) / x[3]
        integral, filtered = integral + 0.1 * error, filtered + 0.1 * slope
        valve = min(max(x[0] * error + x[1] * integral - x[2] * slope, -0.02), 0.02)
        first += 0.1 * (100 * valve - first) / 2
        second += 0.1 * (first - second)
        output += 0.1 * (second - output) / 0.5
        total += 0.01 * step * abs(error)
    return total


@numba.njit
def train_control(x: Array) -> float:
    """Return the energy to stop at the next station, from thirty throttle settings.

    At the minimum, most of them are on a bound.
    """
    place = speed = energy = 0.0
    for throttle in x:
        speed += 4 * (
            throttle - 0.0004 * speed * abs(speed) - 0.1 * math.sin(place / 300)
        )
        place += 4 * speed
        energy += 4 * max(throttle, 0) * abs(speed)
    return energy + 0.1 * (place - 1800) ** 2 + 20 * speed**2


@numba.njit
def swing_up(x: Array) -> float:
    """Score twenty-five torques that should bring a pendulum to rest upside down.

    They are too weak to lift it at once.
    """
    angle = speed = effort = 0.0
    for torque in x:
        for _ in range(3):
            speed += 0.07 * (torque - 9.81 * math.sin(angle) - 0.1 * speed)
            angle += 0.07 * speed
        effort += torque * torque
    return 100 * (1 + math.cos(angle)) + 5 * speed**2 + 0.05 * effort


@numba.njit
def dispatch(x: Array) -> float:
    """Return the cost of twenty-four generators with valve-point ripples.

    There is a penalty for missing the demand.
    """
    cost = 0.0
    for j, power in enumerate(x):
        cost += (7 + 0.13 * (5 * j % 24)) * power + 0.004 / (1 + j % 4) * power**2
        cost += (100 + 50 * (j % 4)) * abs(
            math.sin((0.09 - 0.015 * (j % 4)) * (power - 20))
        )
    return cost + 50 * abs(x.sum() - 4300)


@numba.njit
def cantilever(x: Array) -> float:
    """Return the volume of ten segments, each given as width and height in m.

    There are penalties on stress, shape and sag.
    """
    volume = excess = sag = 0.0
    for k in range(10):
        width, height, arm = x[2 * k], x[2 * k + 1], 5 - 0.5 * k
        volume += 0.5 * width * height
        excess += max(6 * 4e4 * arm / (width * height**2) / 1.5e8 - 1, 0) + max(
            height / width / 15 - 1, 0
        )
        sag += 4 * 4e4 * (arm**3 - (arm - 0.5) ** 3) / (2e11 * width * height**3)
    return 1000 * (volume + excess + max(sag / 0.025 - 1, 0))


@numba.njit
def atom_cluster(x: Array) -> float:
    """The Lennard-Jones energy of eleven atoms."""
    energy = 0.0
    for a in range(0, 33, 3):
        for b in range(0, a, 3):
            square = (
                (x[a] - x[b]) ** 2
                + (x[a + 1] - x[b + 1]) ** 2
                + (x[a + 2] - x[b + 2]) ** 2
            )
            attraction = 1 / (square + 1e-12) ** 3
            energy += 4 * attraction * (attraction - 1)
    return energy


@numba.njit
def point_spreading(x: Array) -> float:
    """Return minus the least distance among thirteen points in a square.

    Most of them end on its edges.
    """
    least = 2.0
    for a in range(0, 26, 2):
        for b in range(0, a, 2):
            least = min(least, (x[a] - x[b]) ** 2 + (x[a + 1] - x[b + 1]) ** 2)
    return -math.sqrt(least)


def problems() -> list[Problem]:
    return [
        Problem(
            decay_fit,
            [(0, 5000), (0, 50), (0, 500), (0, 5), (0, 50), (0, 0.5)],
            minimum=0,
        ),
        Problem(spectrum_fit, [(0, 1), (400, 700), (1, 40)] * 5, minimum=0),
        Problem(network_fit, [(-10, 10)] * 22),
        Problem(pid_tuning, [(0, 1), (0, 0.05), (0, 1), (0.1, 5)]),
        Problem(train_control, [(-1, 1)] * 30),
        Problem(swing_up, [(-3, 3)] * 25),
        Problem(dispatch, [(20, 150 + 120 * (j % 4)) for j in range(24)]),
        Problem(cantilever, [(0.01, 0.06), (0.1, 0.8)] * 10),
        Problem(atom_cluster, [(-2, 2)] * 33),
        Problem(point_spreading, [(0, 1)] * 26),
    ]
