"""One name, colour and line style for each algorithm, and the look of every figure."""

import itertools
from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

_DASHED, _DOTTED, _DASH_DOT = (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2))
# The colours are Okabe and Ito's and Paul Tol's, which stay distinct with colour blindness.
_KNOWN = {
    "de": ("DE", "#000000", "-"),
    "vde1": ("VDE-1", "#0072B2", _DASHED),
    "vde2": ("VDE-2", "#009E73", _DOTTED),
    "vde3": ("VDE-3", "#D55E00", _DASH_DOT),
    "fade": ("FADE", "#888888", _DASHED),
    "sade": ("SaDE", "#CC79A7", "-"),
    "jde": ("jDE", "#E69F00", "-"),
    "jade": ("JADE", "#56B4E9", "-"),
    "epsde": ("EPSDE", "#999933", _DASH_DOT),
    "code": ("CoDE", "#882255", _DOTTED),
    "shade": ("SHADE", "#44AA99", _DASHED),
    "lshade": ("L-SHADE", "#332288", "-"),
    "jso": ("jSO", "#EE3377", _DASHED),
    "lsrtde": ("L-SRTDE", "#997700", "-"),
    "auto": ("auto", "#009988", "-"),
}
_SPARE = zip(
    itertools.cycle([(0, (8, 2)), (0, (2, 2)), (0, (6, 1, 1, 1, 1, 1))]),
    itertools.cycle(["#AA4499", "#117733", "#DDAA33", "#6699CC", "#CC6677"]),
)
_looks: dict[str, dict[str, Any]] = {
    label: {"color": colour, "linestyle": dashes} for label, (_, colour, dashes) in _KNOWN.items()
}


def title(label: str, marked: bool = False) -> str:
    """An algorithm's name as its authors print it; `marked` for a ranking, where FADE needs a warning.

    Its constants come from a reimplementation, and there are no published figures to check it against.
    """
    is_unverified = marked and label.partition("(")[0] == "fade"
    return (_KNOWN[label][0] if label in _KNOWN else label) + " (unverified)" * is_unverified


def function_title(function: object) -> str:
    return function if isinstance(function, str) else f"F{function}"


def literal(text: str) -> str:
    """Text that matplotlib will not take for a formula."""
    return text.replace("$", r"\$")


def look(label: str) -> dict[str, Any]:
    """An algorithm's colour and line style, as arguments of `plot`."""
    if label not in _looks:
        dashes, colour = next(_SPARE)
        _looks[label] = {"color": colour, "linestyle": dashes}
    return _looks[label]


def legend(owner: Axes | Figure, labels: Iterable[str], **options: Any) -> None:  # noqa: ANN401
    """The algorithms' lines. A figure gets them in rows above its plots."""
    labels = list(labels)
    if isinstance(owner, Figure):
        options = {"loc": "outside upper center", "ncols": min(len(labels), 6)} | options
    lines = [Line2D([], [], **look(label)) for label in labels]
    owner.legend(lines, [literal(title(label, marked=True)) for label in labels], **options)


def use_style() -> None:
    mpl.rcParams.update(
        {
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.titlesize": 10,
            "figure.constrained_layout.use": True,
            "figure.figsize": (7, 3.6),
            "font.size": 9.5,
            "image.cmap": "viridis",
            "legend.frameon": False,
            "legend.handlelength": 2.8,
            "lines.linewidth": 1.5,
            "pdf.fonttype": 42,  # journals refuse Type 3 fonts
        }
    )
