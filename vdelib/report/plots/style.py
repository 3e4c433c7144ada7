"""One colour and line style for each algorithm, and the look of every figure."""

import math
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from vdelib.report.results.names import KNOWN, titles
from vdelib.support.drawing import (
    Page,
    folded,
    ink,
    literal,
    make_printable,
    text_scale,
)

# Added to an algorithm's look, this draws dots in place of its line.
DOTS: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 4}
# For algorithms that have no colour in `KNOWN`.
_SPARE_COLOURS = [
    "#AA4499",
    "#117733",
    "#DDAA33",
    "#6699CC",
    "#CC6677",
    "#661100",
    "#7F77DD",
    "#88BB44",
]
_DASHES = [
    "-",
    (0, (4, 1.5)),
    (0, (1, 1)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (8, 2)),
    (0, (6, 1, 1, 1, 1, 1)),
    (0, (2, 2)),
]
_MOST_LEGEND_COLUMNS = 6
_BASE_STYLE = mpl.rc_params_from_file(
    Path(__file__).with_name("vdelib.mplstyle"), use_default_template=False
)

# Each label's number: first the known algorithms, and then others as they are drawn.
_numbers = {label: number for number, label in enumerate(KNOWN)}
# The settings that the last user's style replaced, so that the next starts without it.
_replaced_settings: dict[Any, Any] = {}


def look(label: str) -> dict[str, Any]:
    """An algorithm's colour and line style, as arguments of `plot`.

    No two algorithms get the same. The colours are those of your matplotlib style, if
    it has its own.

    label: as a study's tables have it.
    """
    number = _numbers.setdefault(label, len(_numbers))
    cycle = mpl.rcParams["axes.prop_cycle"]
    colours = cycle.by_key().get("color")
    if colours and cycle != mpl.rcParamsDefault["axes.prop_cycle"]:
        return _numbered_look(number, colours)
    if label not in KNOWN:
        return _numbered_look(number - len(KNOWN), _SPARE_COLOURS)
    _, colour, dash_number = KNOWN[label]
    if label == "de":
        colour = ink()  # black would not show on a dark background
    return {"color": colour, "linestyle": _DASHES[dash_number]}


def _numbered_look(number: int, colours: list[Any]) -> dict[str, Any]:
    """Return a look from an endless series, in which colours recur with new dashes."""
    lap, colour_number = divmod(number, len(colours))
    dash_number = lap + colour_number % 4  # so that neighbours differ in grey too
    if dash_number < len(_DASHES):
        dashes = _DASHES[dash_number]
    else:
        dashes = (0, (dash_number, 1, 3, 1))
    return {"color": colours[colour_number], "linestyle": dashes}


def dots_id(label: object) -> str:
    """Return the `gid` that tells `legend` that an algorithm is drawn as dots."""
    return f"dots of {label}"


def legend(
    owner: Axes | Figure,
    labels: Iterable[str | Artist],
    **options: Any,  # noqa: ANN401
) -> None:
    """Add a legend of the algorithms' lines.

    A figure gets it above its plots, in as many rows as it needs.

    owner: a figure or its axes.
    labels: of algorithms; or artists that have a label.
    options: for matplotlib's `legend`.
    """
    handles = _handles(owner, list(labels))
    if not handles:
        return
    names = [folded(str(handle.get_label()), 0.75) for handle in handles]
    if isinstance(owner, Figure):
        _figure_legend(owner, handles, names, options)
    else:
        owner.legend(handles, names, **options)


def _handles(owner: Axes | Figure, entries: list[str | Artist]) -> list[Artist]:
    """Return a legend's entries, with a sample of its line for each algorithm."""
    names = titles(entry for entry in entries if isinstance(entry, str))
    line_ids = {line.get_gid() for line in owner.findobj(Line2D)}
    handles: list[Artist] = []
    for entry in entries:
        if not isinstance(entry, str):
            handles.append(entry)
            continue
        line = look(entry)
        if dots_id(entry) in line_ids:
            line |= DOTS
        handles.append(Line2D([], [], **line, label=literal(names[entry])))
    return handles


def _figure_legend(
    figure: Figure, handles: list[Artist], names: list[str], options: dict[str, Any]
) -> None:
    """Add a legend in the fewest rows that fit, and heighten the figure for them."""
    is_laid_out = isinstance(figure.get_layout_engine(), ConstrainedLayoutEngine)
    place = "outside upper center" if is_laid_out else "upper center"
    count = len(handles)
    fewest_rows = math.ceil(count / _MOST_LEGEND_COLUMNS)
    for rows in range(fewest_rows, count + 1):
        columns = math.ceil(count / rows)
        defaults: dict[str, Any] = {
            "loc": place,
            "columnspacing": 1.2,
            "ncols": columns,
        }
        drawn = figure.legend(handles, names, **defaults | options)
        for text in drawn.texts:
            make_printable(text)
        if rows == count or drawn.get_window_extent().width < 0.98 * figure.bbox.width:
            break
        drawn.remove()
    if is_laid_out:
        extra_lines = rows - 1 + sum(name.count("\n") for name in names)
        figure.set_figheight(figure.get_figheight() + extra_lines * 0.21 * text_scale())


def read_style(path: Path) -> dict[Any, Any]:
    """Return the settings in a matplotlib style file, or raise if one is wrong."""
    # Notepad may write a byte-order mark, which matplotlib takes for part of a name.
    text = path.read_text("utf-8-sig")
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, path.name)
        copy.write_text(text, "utf-8")
        settings = mpl.rc_params_from_file(
            copy, fail_on_error=True, use_default_template=False
        )
    return dict(settings)


def use_style(style: str | None = None, width: float | None = None) -> None:
    """Use our look from now on, with the user's style on top of it.

    style: a name that matplotlib knows, or a style file's absolute path.
    width: the width in inches that every figure must have, if any.
    """
    Page.width = width
    mpl.rcParams.update(_replaced_settings)
    mpl.rcParams.update(_BASE_STYLE)
    _replaced_settings.clear()
    if not style:
        return
    before = mpl.rcParams.copy()
    is_file = Path(style).is_absolute()
    matplotlib.style.use(read_style(Path(style)) if is_file else style)
    # As plain dicts: to look "backend" up in rcParams would load a backend.
    for name, value in dict.items(before):
        if dict.get(mpl.rcParams, name) != value:
            _replaced_settings[name] = value
