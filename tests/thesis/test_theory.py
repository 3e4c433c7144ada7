import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from vdelib import theory
from vdelib.engine.native.random import stream, uniform_matrix
from vdelib.report import published


def test_all_516_cells_of_the_thesis_tables():
    cells = published("thesis_variance_tables")
    assert len(cells) == 516
    for cell in cells.itertuples():
        if cell.computed == "c":
            assert (
                -1e-12
                <= theory.variance_factor(cell.F, cell.CR, cell.NP) - cell.c
                < 0.01
            )
        elif cell.computed == "F":
            assert round(theory.mutation_factor(cell.c, cell.CR, cell.NP), 2) == cell.F
        else:
            assert round(theory.crossover_rate(cell.c, cell.F, cell.NP), 2) == cell.CR


@given(st.floats(0.5, 2), st.floats(0.01, 1), st.integers(4, 500))
def test_the_three_formulas_invert_each_other(F, CR, NP):
    c = theory.variance_factor(F, CR, NP)
    assert theory.mutation_factor(c, CR, NP) == pytest.approx(F)
    assert theory.crossover_rate(c, F, NP) == pytest.approx(CR)


def test_the_moving_average_is_pandas():
    values, alpha = np.random.default_rng(0).random(30), theory.ema_alpha(20)
    ema = 0.0
    for value in values:
        ema = theory.ema_update(ema, value, alpha)
    assert ema == pytest.approx(
        pd.Series([0, *values]).ewm(span=20, adjust=False).mean().iloc[-1]
    )
    assert ema == pytest.approx(theory.ema_weight(np.arange(30), alpha) @ values[::-1])


def test_the_generator_is_splitmix64():
    # From Vigna's code, with the seed 1234567.
    reference = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    drawn = uniform_matrix(np.array([1234567], dtype=np.uint64), 1, 3)[0]
    assert drawn.tolist() == [(number >> 11) / 2**53 for number in reference]
    assert (
        stats.kstest(uniform_matrix(stream(1), 100, 100).ravel(), "uniform").pvalue
        > 0.001
    )
