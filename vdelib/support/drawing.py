"""What every figure needs under any of matplotlib's settings: its ink, its text and its layout."""

import itertools
import math
import re
import textwrap
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.axis import Axis
from matplotlib.colors import to_hex, to_rgba, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text

_SYMBOLS = (
    {
        "–": "--",
        "−": "$-$",
        "²": "$^2$",
        "÷": r"$\div$",
        "≤": r"$\le$",
        "≥": r"$\ge$",
        "×": r"$\times$",
    }
    | {
        "±": r"$\pm$",
        "≈": r"$\approx$",
        "·": r"$\cdot$",
        "α": r"$\alpha$",
        "μ": r"$\mu$",
        "χ": r"$\chi$",
    }
    | {"π": r"$\pi$"}
)
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        character: "{" + character + "}" for character in "[]*"
    }  # they would be read as options of \\
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        '"': "''",
    }
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | _SYMBOLS
)
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_ALWAYS_THERE = (
    "DejaVu Sans"  # it comes with matplotlib, and has every sign that we use
)


def as_latex(text: str) -> str:
    return text.replace("--", "-\0-").translate(_LATEX).replace("\0", "{}")


def literal(text: str) -> str:
    """Text that matplotlib will not take for a formula, even if it has a dollar sign.

    text: a name, say, for a label or a title.
    """
    if mpl.rcParams["text.usetex"]:
        return as_latex(text)
    return text.replace("$", r"\$") if mpl.rcParams["text.parse_math"] else text


def folded(name: str, share: float) -> str:
    """A long name in several lines, to fit this share of the page's width."""
    letters = max(12, int(share * (Page.width or 9) / (0.075 * text_scale())))
    return (
        textwrap.fill(name, letters, break_on_hyphens=False)
        if len(name) > letters
        else name
    )


def ink(strength: float = 1.0) -> str:
    """The text's colour, faded toward the background's: black and greys on white paper.

    strength: from 0 for the background's colour to 1 for the text's.
    """
    text, paper = (
        to_rgba(mpl.rcParams[name]) for name in ("text.color", "axes.facecolor")
    )
    paper = paper if paper[3] else (1, 1, 1, 1)
    return to_hex(tuple(strength * np.array(text) + (1 - strength) * np.array(paper)))


def powers_of_ten(axis: Axis) -> None:
    """As plain text where the font allows: matplotlib's own labels are formulas, which are slow to draw."""
    font = font_manager.get_font(font_manager.findfont(axis.label.get_fontproperties()))
    is_plain = not axis.label.get_usetex() and all(
        map(font.get_char_index, map(ord, "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    )
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(
        _plain_power if is_plain else ticker.LogFormatterMathtext()
    )


def _plain_power(value: float, _: object) -> str:
    return "10" + str(round(math.log10(value))).translate(_RAISED)


def _for_tex(text: str) -> str:
    return re.sub(r"(?<!\\)([%&#])", r"\\\1", text.translate(str.maketrans(_SYMBOLS)))


def make_printable(text: Text) -> None:
    """Without boxes for missing signs, and without an error from LaTeX."""
    if text.get_usetex():
        text.set_text(_for_tex(text.get_text()))
    elif not text.get_text().isascii() and _ALWAYS_THERE not in (
        families := text.get_fontfamily()
    ):
        text.set_fontfamily([*families, _ALWAYS_THERE])


def wrap(text: Text, room: float) -> bool:
    """Break its lines to fit `room` pixels. True if that changed it."""
    before = text.get_text()
    if " " not in before or any(
        " " in formula for formula in re.split(r"(?<!\\)\$", before)[1::2]
    ):
        return False
    letters = max(map(len, before.splitlines()))
    is_upright = int(text.get_rotation() == 90)
    while (
        length := max(text.get_window_extent().size[is_upright], 1)
    ) > room and letters > 8:
        letters = min(letters - 1, int(letters * room / length))
        lines = (
            textwrap.fill(
                line, max(letters, 8), break_long_words=False, break_on_hyphens=False
            )
            for line in before.splitlines()
        )
        text.set_text("\n".join(lines))
    return text.get_text() != before


def _thin_out(axis: Axis) -> None:
    """Keep every second or third tick if their labels would touch."""
    low, high = sorted(axis.get_view_interval())
    is_x = axis.axis_name == "x"  # type: ignore[attr-defined]
    labels = [
        label
        for label in axis.get_majorticklabels()
        if low <= label.get_position()[not is_x] <= high
    ]
    gap = 0.2 * is_x * axis.label.get_fontsize() * axis.figure.dpi / 72  # type: ignore[operator]
    boxes = [label.get_window_extent().padded(gap, 0) for label in labels]
    for step in range(1, len(boxes) + 1):
        if not any(a.overlaps(b) for a, b in itertools.pairwise(boxes[::step])):
            if step > 1:
                axis.set_ticks(
                    [label.get_position()[not is_x] for label in labels[::step]]
                )
            return


def _keep_grey(figure: Figure) -> None:
    """A style whose own colours are all grey is for print without colour. Warm colours become lighter."""
    cycle = to_rgba_array(
        mpl.rcParams["axes.prop_cycle"].by_key().get("color", "black")
    )
    for part in (
        figure.findobj(include_self=False)
        if np.ptp(cycle[:, :3], axis=1).max() < 0.01
        else ()
    ):
        for name in (
            "facecolor",
            "edgecolor",
            "color",
            "markerfacecolor",
            "markeredgecolor",
        ):
            old: Any = getattr(part, f"get_{name}", tuple)()
            if (
                len(old)
                and np.ptp((colours := to_rgba_array(old).copy())[:, :3], axis=1).any()
            ):
                colours[:, :3] = (colours[:, :3] @ [[0.6], [0.35], [0.05]]).clip(0, 1)
                getattr(part, f"set_{name}")(
                    tuple(colours[0]) if len(colours) == 1 else colours
                )


class Fitted(ConstrainedLayoutEngine):
    """matplotlib's constrained layout, which also wraps long titles and thins crowded ticks out."""

    def execute(self, fig: Figure) -> None:
        axises = [
            axis
            for axes in fig.axes
            if axes.axison
            for axis in (axes.xaxis, axes.yaxis)
        ]
        _keep_grey(fig)
        for text in fig.findobj(Text):
            make_printable(text)
        for axis in axises:
            old = axis.get_major_formatter()
            if axis.label.get_usetex() and isinstance(old, ticker.FuncFormatter):
                axis.set_major_formatter(lambda *at, old=old: _for_tex(old(*at)))
            # matplotlib would measure all ticks again at each drawing, to place a label and a title.
            if not axis.get_label_text():
                axis.set_label_coords(0, 0)
            if axis.get_label_position() == "bottom":
                vars(axis.axes)["_autotitlepos"] = False
        for text in fig.texts:
            wrap(text, 0.97 * fig.bbox.size[int(text.get_rotation() == 90)])
        super().execute(fig)
        margin = fig.dpi / 5
        across = (
            (text, axes.bbox.width)
            for axes in fig.axes
            for text in (axes.title, axes.xaxis.label)
        )
        changes = [wrap(text, width + margin) for text, width in across]
        if any(
            changes
            + [wrap(axes.yaxis.label, axes.bbox.height + margin) for axes in fig.axes]
        ):
            super().execute(fig)
        for axis in axises:
            _thin_out(axis)


class Plot(Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:  # noqa: ANN401
        with mpl.rc_context(
            {"pdf.fonttype": 42, "ps.fonttype": 42}
        ):  # journals refuse Type 3 fonts
            super().savefig(*arguments, **options)


class Page:
    """The width in inches that a notebook's figures must have, if any."""

    width: float | None = None


def text_scale() -> float:
    """Our sizes in inches are meant for text of about this many times 10 points."""
    return mpl.rcParams["font.size"] / 10


def new_figure(width: float, height: float) -> Figure:
    from matplotlib import pyplot as plt

    layout = Fitted(w_pad=0.06, h_pad=0.05)
    return plt.figure(
        figsize=(Page.width or width, height), layout=layout, FigureClass=Plot
    )
