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


def evaluations_axis(axes: Axes, last: int) -> None:
    axes.set(xscale="log", xlim=(min(100, last / 10), last))
    powers_of_ten(axes.xaxis)
    if (
        text_scale() > 1
    ):  # or the first exponent would touch the other axis's lowest label
        axes.xaxis.set_tick_params(pad=4 * text_scale())


def error_ticks(axis: Axis, lowest: float) -> None:
    """For a logarithmic axis, whose range may be too short for powers of ten."""
    powers_of_ten(axis)
    bottom, top = axis.get_view_interval()
    if top < 1000 * bottom:
        steps = np.outer(
            10.0 ** np.arange(-9, np.log10(top)),
            [1, 3] if top > 30 * bottom else [1, 2, 5],
        )
        close = ticker.MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(bottom, top)
        ticks = np.ravel(steps if top > 3 * bottom else close)
        # One tick below the curves, to read their last values off.
        first = ticks[(ticks > 0) & (ticks <= lowest)].max(
            initial=ticks[ticks > 0].min()
        )
        axis.set_view_interval(first * (first / top) ** 0.04, top)
        axis.set_ticks(ticks[(first <= ticks) & (ticks <= top)])
        axis.set_major_formatter("{x:.14g}" if top <= 3 * bottom else "{x:g}")


def panels(
    count: int, columns: int, size: tuple[float, float], **options: bool
) -> tuple[Figure, list[Axes]]:
    """A figure with a grid of plots, which lays itself out.

    count: the number of plots.
    columns: the most in a row. There are fewer if the notebook's `width` leaves too little room.
    size: each one's width and height in inches, with text of 10 points.
    options: for matplotlib's `subplots`, such as `sharey`.
    """
    width, height = np.multiply(size, max(1, text_scale()))
    columns = min(count, columns)
    if Page.width:
        columns = int(np.clip(2 * Page.width / (size[0] * text_scale()), 1, columns))
        height *= min(1, Page.width / (columns * width)) ** (0.8 if count > 12 else 0.3)
    rows = math.ceil(count / columns)
    figure = new_figure(max(width * columns, 5.5), height * rows + 0.9)
    grid = figure.subplots(rows, columns, squeeze=False, **options).ravel()  # type: ignore[call-overload]
    for place in range(count, len(grid)):
        grid[place].remove()
        grid[place - columns].tick_params(labelbottom=True)
    return figure, list(grid[:count])


def problem_title(
    problem: tuple[object, ...], table: pd.DataFrame, is_short: bool
) -> str:
    """Where room is short, without what all the panels share."""
    name = function_title(problem[0])
    return literal(
        name if is_short and table["dim"].nunique() == 1 else f"{name}, {problem[1]}-D"
    )
