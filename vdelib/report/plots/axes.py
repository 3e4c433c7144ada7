"""Grids of plots, and the axes that they share."""

import math

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from vdelib.report.results.names import function_title
from vdelib.support.drawing import Page, literal, new_figure, powers_of_ten, text_scale


def first_evaluation(last: int) -> float:
    """Return where a logarithmic axis of evaluations starts, if it ends at `last`."""
    return min(100, last / 10)


def evaluations_axis(axes: Axes, last: int) -> None:
    """Make the x axis a logarithmic one of evaluations, up to `last`."""
    axes.set(xscale="log", xlim=(first_evaluation(last), last))
    powers_of_ten(axes.xaxis)
    if text_scale() > 1:
        # The first exponent would touch the other axis's lowest label.
        axes.xaxis.set_tick_params(pad=4 * text_scale())


def error_ticks(axis: Axis, lowest: float) -> None:
    """Put ticks on a logarithmic axis, whose range may be too short for powers of ten.

    lowest: the lowest error that is drawn.
    """
    powers_of_ten(axis)
    bottom, top = axis.get_view_interval()
    if top >= 1000 * bottom:
        return
    if top > 30 * bottom:
        ticks = _in_each_decade([1, 3], bottom, top)
        label_format = "{x:g}"
    elif top > 3 * bottom:
        ticks = _in_each_decade([1, 2, 5], bottom, top)
        label_format = "{x:g}"
    else:
        ticks = _evenly_spaced(bottom, top)
        label_format = "{x:.14g}"  # they may differ only in their last digits

    # The axis reaches down to a tick below the curves, to read their last values off.
    first = ticks[ticks <= lowest].max(initial=ticks.min())
    margin = (first / top) ** 0.04
    axis.set_view_interval(first * margin, top)
    axis.set_ticks(ticks[(first <= ticks) & (ticks <= top)])
    axis.set_major_formatter(label_format)


def _in_each_decade(multiples: list[int], bottom: float, top: float) -> np.ndarray:
    """Return these multiples of each power of ten, from below `bottom` up to `top`."""
    powers = 10.0 ** np.arange(np.floor(np.log10(bottom)) - 1, np.log10(top))
    return np.outer(powers, multiples).ravel()


def _evenly_spaced(bottom: float, top: float) -> np.ndarray:
    """Return a few round, positive ticks, as a linear axis would have them."""
    locator = ticker.MaxNLocator(3, steps=[1, 2, 5, 10])
    ticks = np.asarray(locator.tick_values(bottom, top))
    return ticks[ticks > 0]


def panels(
    count: int, columns: int, size: tuple[float, float], **options: bool
) -> tuple[Figure, list[Axes]]:
    """A figure with a grid of plots, which lays itself out.

    count: the number of plots.
    columns: the most in a row. There are fewer if the notebook's `width` leaves too
        little room.
    size: each one's width and height in inches, with text of 10 points.
    options: for matplotlib's `subplots`, such as `sharey`.
    """
    width, height = np.multiply(size, max(1, text_scale()))
    columns = min(count, columns)
    if Page.width:
        # A panel may shrink to half its width. Its height then shrinks less.
        narrowest = size[0] * text_scale() / 2
        columns = int(np.clip(Page.width / narrowest, 1, columns))
        shrinkage = min(1, Page.width / (columns * width))
        height *= shrinkage ** (0.8 if count > 12 else 0.3)
    rows = math.ceil(count / columns)
    figure = new_figure(max(width * columns, 5.5), height * rows + 0.9)
    grid = figure.subplots(rows, columns, squeeze=False, **options).ravel()  # type: ignore[call-overload]
    for unused in range(count, len(grid)):
        grid[unused].remove()
        above = grid[unused - columns]
        above.tick_params(labelbottom=True)
    return figure, list(grid[:count])


def grid_shape(grid: list[Axes]) -> tuple[int, int]:
    """Return the numbers of rows and of columns that `panels` gave a grid."""
    return grid[0].get_gridspec().get_geometry()  # type: ignore[union-attr]


def problem_title(
    problem: tuple[object, ...], table: pd.DataFrame, is_short: bool
) -> str:
    """Return a panel's title. A short one omits a dimension that all of `table` has."""
    function, dim = problem
    name = function_title(function)
    if is_short and table["dim"].nunique() == 1:
        return literal(name)
    return literal(f"{name}, {dim}-D")
