"""CEC 2017 against minionpy, whose values are the organisers'."""

import numpy as np
import pytest

from vdelib.cec2017 import SUITE, problem
from vdelib.cec2017.problems import _constant

WITH_ROOTS_OF_ZERO = (15, 16, 18, 20, 25, 27, 28, 29, 30)  # HGBat and HappyCat


@pytest.mark.parametrize("dim", [10, 30, 50, 100])
@pytest.mark.parametrize("number", SUITE.numbers)
def test_minionpy_at_random_points_near_each_centre_and_at_the_minimiser(number, dim):
    minionpy = pytest.importorskip("minionpy")
    f, theirs, rng = (
        problem(number, dim),
        minionpy.CEC2017Functions(number, dim),
        np.random.default_rng(number),
    )
    centres = np.vstack([f.optimum, _constant(f"shift{number}")[:, :dim]])
    apart = [
        rng.uniform(-100, 100, (21, dim)),
        *(centres + rng.normal(0, s, centres.shape) for s in (3, 0.05)),
    ]
    close = [
        centres,
        *(centres + rng.normal(0, s, centres.shape) for s in (1e-4, 1e-9)),
    ]
    for points, slack in [
        (np.vstack(apart), 0),
        (np.vstack(close), 1e-3 * (number in WITH_ROOTS_OF_ZERO)),
    ]:
        assert f(points) == pytest.approx(theirs(points.tolist()), rel=1e-8, abs=slack)
    assert 0 <= f.error(f.optimum) < 1e-8 and f.bias == 100 * number
    assert [f.error(x) for x in apart[0]] == f.error(apart[0]).tolist()
    assert np.isnan(f.error(np.full(dim, np.nan)))


def test_it_has_the_attributes_of_a_cec_2005_problem():
    f = problem(9, 30)
    assert (f.number, f.dim, f.name, f.accuracy, f.separable) == (
        9,
        30,
        "Levy",
        1e-8,
        False,
    )
    assert f.bounds.tolist() == f.init_bounds.tolist() == [
        [-100, 100]
    ] * 30 and "2017 F9" in repr(f)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((2,), "not 2: CEC 2017 withdrew"),
        ((31,), "not 31"),
        ((1, 20), "10, 30, 50, 100, not 20"),
    ],
)
def test_what_does_not_exist(arguments, message):
    with pytest.raises(ValueError, match=message):
        problem(*arguments)
