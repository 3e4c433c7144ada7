"""SaDE's local search: BFGS inside the bounds.

It uses forward differences and a backtracking line search.

It runs as propose and update steps, so its evaluations are counted and logged like any
others. The member that it starts from moves with it.
"""

import math
from typing import NamedTuple

import numpy as np

from vdelib.engine.native.compiler import inline, record, routine
from vdelib.engine.native.lanes import Array
from vdelib.engine.steps.population import Population
from vdelib.engine.steps.selection import accept, copy_row

_DIFFERENCE_STEP = 2.0**-26  # the square root of the machine's precision
_SUFFICIENT = 1e-4  # Armijo's share of the expected decrease
_MOST_TRIES = 20


class Course:
    member: int
    left: int  # evaluations
    tries: int  # along the present line; 0 when the gradient is next
    length: float
    slope: float


class Search(NamedTuple):
    course: Course
    H: Array  # the inverse Hessian's estimate
    gradient: Array
    direction: Array
    s: Array  # the last step
    y: Array  # the gradient's change over it
    Hy: Array


def new_search(dim: int) -> Search:
    return Search(record(Course), np.zeros((dim, dim)), *np.zeros((5, dim)))


@inline
def begin(search: Search, member: int, evaluations: int) -> None:
    search.course.member, search.course.left, search.course.tries = (
        member,
        evaluations,
        0,
    )
    for j in range(len(search.s)):
        search.s[j] = search.gradient[j] = 0.0
        for k in range(len(search.s)):
            search.H[j, k] = j == k


@routine
def propose_probes(pop: Population, search: Search) -> int:
    course, i, dim = search.course, search.course.member, pop.state.dim
    if course.tries:
        for j in range(dim):
            moved = pop.x[i, j] + course.length * search.direction[j]
            pop.trial[0, j] = min(max(moved, pop.box[0, j]), pop.box[1, j])
        return 1
    for j in range(dim):
        x = pop.x[i, j]
        step = _DIFFERENCE_STEP * max(1.0, abs(x))
        copy_row(pop.x, i, pop.trial, j)
        pop.trial[j, j] = (
            x + step if x + step <= pop.box[1, j] else max(x - step, pop.box[0, j])
        )
    return dim


@inline
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


@inline
def _learn_curvature(search: Search) -> None:
    H, s, y, Hy = search.H, search.s, search.y, search.Hy
    sy = _dot(s, y)
    if sy > 0:
        for j in range(len(s)):
            Hy[j] = _dot(H[j], y)
        rho = 1 / sy
        weight = 1 + rho * _dot(y, Hy)
        for j in range(len(s)):
            for k in range(len(s)):
                H[j, k] += rho * (weight * s[j] * s[k] - s[j] * Hy[k] - Hy[j] * s[k])


@inline
def _blocked(pop: Population, i: int, j: int, move: float) -> bool:
    return pop.x[i, j] <= pop.box[0, j] if move < 0 else pop.x[i, j] >= pop.box[1, j]


@inline
def _choose_direction(pop: Population, search: Search) -> bool:
    course, i = search.course, search.course.member
    for j in range(pop.state.dim):
        step = pop.trial[j, j] - pop.x[i, j]
        slope = (pop.trial_f[j] - pop.f[i]) / step if step else 0.0
        slope = 0.0 if _blocked(pop, i, j, -slope) else slope
        search.y[j], search.gradient[j] = slope - search.gradient[j], slope
    _learn_curvature(search)
    for j in range(pop.state.dim):
        move = -_dot(search.H[j], search.gradient)
        search.direction[j] = 0.0 if _blocked(pop, i, j, move) else move
    course.tries, course.length, course.slope = (
        1,
        1.0,
        _dot(search.gradient, search.direction),
    )
    return -math.inf < course.slope < 0  # false also if any value was not finite


@inline
def _step_or_shorten(pop: Population, search: Search) -> bool:
    course, i = search.course, search.course.member
    change, expected = pop.trial_f[0] - pop.f[i], course.length * course.slope
    if change < 0 and change <= _SUFFICIENT * expected:
        for j in range(pop.state.dim):
            search.s[j] = pop.trial[0, j] - pop.x[i, j]
        accept(pop, 0, i)
        course.tries = 0
        return True
    # The minimum of the parabola through what is known.
    lowest = 0.5 * expected / (expected - change)
    course.length *= min(lowest, 0.5) if lowest > 0.01 else 0.01
    course.tries += 1
    return course.tries <= _MOST_TRIES


@routine
def update_search(pop: Population, search: Search) -> bool:
    """False when the search is over."""
    course, dim = search.course, pop.state.dim
    course.left -= 1 if course.tries else dim
    going = (
        _step_or_shorten(pop, search)
        if course.tries
        else _choose_direction(pop, search)
    )
    return going and course.left > (0 if course.tries else dim)
