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

DOTS: dict[str, Any] = {
    "linestyle": "",
    "marker": "o",
    "markersize": 4,
}  # in place of a line
_SPARE = [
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
]
_DASHES += [(0, (2, 2))]
_places = {
    label: place for place, label in enumerate(KNOWN)
}  # others follow as they come
_OURS = mpl.rc_params_from_file(
    Path(__file__).with_name("vdelib.mplstyle"), use_default_template=False
)
_replaced: dict[
    str, Any
] = {}  # by the last style, so that the next one does not inherit from it


def look(label: str) -> dict[str, Any]:
    """An algorithm's colour and line style, as arguments of `plot`. No two algorithms get the same.

    label: as a study's tables have it. The colours are those of your matplotlib style, if it has its own.
    """
    place, cycle = (
        _places.setdefault(label, len(_places)),
        mpl.rcParams["axes.prop_cycle"],
    )
    colours = cycle.by_key().get("color")
    if not colours or cycle == mpl.rcParamsDefault["axes.prop_cycle"]:
        if label in KNOWN:
            _, own, kind = KNOWN[label]
            return {
                "color": ink() if label == "de" else own,
                "linestyle": _DASHES[kind],
            }
        colours, place = _SPARE, place - len(KNOWN)
    turn, colour = divmod(place, len(colours))
    dashes = turn + colour % 4  # neighbours differ in grey too
    line = _DASHES[dashes] if dashes < len(_DASHES) else (0, (dashes, 1, 3, 1))
    return {"color": colours[colour], "linestyle": line}


def legend(
    owner: Axes | Figure, labels: Iterable[str | Artist], **options: Any
) -> None:  # noqa: ANN401
    """The algorithms' lines. A figure gets them above its plots, in as many rows as they need.

    owner: a figure or its axes.
    labels: of algorithms; or artists that have a label.
    options: for matplotlib's `legend`.
    """
    entries: list[Any] = list(labels)
    printed = titles(entry for entry in entries if isinstance(entry, str))
    dotted = {line.get_gid() for line in owner.findobj(Line2D)}
    looks = {k: look(k) | (DOTS if f"dots of {k}" in dotted else {}) for k in printed}
    lines = [
        Line2D([], [], **looks[e], label=literal(printed[e])) if e in looks else e
        for e in entries
    ]
    names = [folded(str(line.get_label()), 0.75) for line in lines]
    if not isinstance(owner, Figure):
        owner.legend(lines, names, **options)
        return
    is_laid_out = isinstance(owner.get_layout_engine(), ConstrainedLayoutEngine)
    options = {
        "loc": "outside " * is_laid_out + "upper center",
        "columnspacing": 1.2,
        **options,
    }
    for rows in range(math.ceil(len(lines) / 6), len(lines) + 1):
        drawn = owner.legend(
            lines, names, **{"ncols": math.ceil(len(lines) / rows)} | options
        )
        for text in drawn.texts:
            make_printable(text)
        if (
            rows == len(lines)
            or drawn.get_window_extent().width < 0.98 * owner.bbox.width
        ):
            more = rows - 1 + sum(name.count("\n") for name in names)
            owner.set_figheight(
                owner.get_figheight() + is_laid_out * more * 0.21 * text_scale()
            )
            return
        drawn.remove()


def read_style(path: Path) -> dict[Any, Any]:
    """matplotlib would take a byte-order mark, which Notepad may write, for a part of the first line."""
    with tempfile.TemporaryDirectory() as scratch:
        (copy := Path(scratch, path.name)).write_text(
            path.read_text("utf-8-sig"), "utf-8"
        )
        return dict(
            mpl.rc_params_from_file(
                copy, fail_on_error=True, use_default_template=False
            )
        )


def use_style(style: str | None = None, width: float | None = None) -> None:
    """Our look, with the user's style on top of it."""
    mpl.rcParams.update(_replaced | dict(_OURS))  # type: ignore[arg-type]
    before, Page.width = mpl.rcParams.copy(), width
    if style:
        matplotlib.style.use(
            read_style(Path(style)) if Path(style).is_absolute() else style
        )
    _replaced.clear()
    _replaced.update(
        {
            key: old
            for key, old in dict.items(before)
            if dict.get(mpl.rcParams, key) != old
        }
    )
