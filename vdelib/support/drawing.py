"""What every figure needs under any of matplotlib's settings: ink, text and layout."""

import itertools
import math
import re
import textwrap
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.artist import Artist
from matplotlib.axis import Axis, XAxis
from matplotlib.colors import to_hex, to_rgba, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.transforms import Bbox, BboxBase

_LATEX_SYMBOLS = {
    "–": "--",
    "−": "$-$",
    "²": "$^2$",
    "÷": r"$\div$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "×": r"$\times$",
    "±": r"$\pm$",
    "≈": r"$\approx$",
    "·": r"$\cdot$",
    "α": r"$\alpha$",
    "μ": r"$\mu$",
    "χ": r"$\chi$",
    "π": r"$\pi$",
}
_LATEX_ESCAPES = {
    "&": r"\&",
    "%": r"\%",
    "$": r"\$",
    "#": r"\#",
    "_": r"\_",
    "{": r"\{",
    "}": r"\}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': "''",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a table's row, these would be read as options of \\.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
_TO_LATEX = str.maketrans(_LATEX_ESCAPES | _LATEX_SYMBOLS)
_SUPERSCRIPTS = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_TO_SUPERSCRIPT = str.maketrans("-0123456789", _SUPERSCRIPTS)
_FALLBACK_FONT = "DejaVu Sans"  # it comes with matplotlib, and has all our signs
_SHORTEST_LINE = 8  # in letters; no text is wrapped narrower
_COLOUR_PROPERTIES = [
    "facecolor",
    "edgecolor",
    "color",
    "markerfacecolor",
    "markeredgecolor",
]
_GREY_WEIGHTS = [[0.6], [0.35], [0.05]]  # of red, green and blue: warm becomes light


class Page:
    """The width in inches that a notebook's figures must have, if any."""

    width: float | None = None


def text_scale() -> float:
    """Return the font size as a multiple of 10 points, for which our inches are set."""
    return mpl.rcParams["font.size"] / 10


def ink(strength: float = 1.0) -> str:
    """The text's colour, faded toward the background's: black and greys on white paper.

    strength: from 0 for the background's colour to 1 for the text's.
    """
    text = np.array(to_rgba(mpl.rcParams["text.color"]))
    paper = np.array(to_rgba(mpl.rcParams["axes.facecolor"]))
    is_transparent = paper[3] == 0
    if is_transparent:
        paper = np.array(to_rgba("white"))
    mixture = strength * text + (1 - strength) * paper
    return to_hex(tuple(mixture))


# Text


def as_latex(text: str) -> str:
    """Return the LaTeX that prints a text as it is."""
    # LaTeX would join two hyphens into a dash.
    pieces = re.split(r"(?<=-)(?=-)", text)
    return "{}".join(piece.translate(_TO_LATEX) for piece in pieces)


def literal(text: str) -> str:
    """Text that matplotlib will not take for a formula, even if it has a dollar sign.

    text: a name, say, for a label or a title.
    """
    if mpl.rcParams["text.usetex"]:
        return as_latex(text)
    if mpl.rcParams["text.parse_math"]:
        return text.replace("$", r"\$")
    return text


def folded(name: str, share: float) -> str:
    """Break a long name into lines that fit this share of the page's width."""
    room = share * (Page.width or 9)
    letter_width = 0.075 * text_scale()
    letters = max(12, int(room / letter_width))
    if len(name) <= letters:
        return name
    return textwrap.fill(name, letters, break_on_hyphens=False)


def make_printable(text: Text) -> None:
    """Keep a text from showing boxes for missing signs, or from stopping LaTeX."""
    if text.get_usetex():
        text.set_text(_safe_for_latex(text.get_text()))
        return
    families = text.get_fontfamily()
    if not text.get_text().isascii() and _FALLBACK_FONT not in families:
        text.set_fontfamily([*families, _FALLBACK_FONT])


def _safe_for_latex(text: str) -> str:
    """Replace our symbols and escape a bare %, & or #, but leave formulas alone."""
    text = text.translate(str.maketrans(_LATEX_SYMBOLS))
    return re.sub(r"(?<!\\)([%&#])", r"\\\1", text)


def wrap(text: Text, room: float) -> bool:
    """Break a text's lines to fit `room` pixels, and tell whether that changed it."""
    original = text.get_text()
    if not _can_be_broken(original):
        return False
    letters = max(len(line) for line in original.splitlines())
    while letters > _SHORTEST_LINE:
        length = max(_length_along(text, text.get_window_extent()), 1)
        if length <= room:
            break
        letters = min(letters - 1, int(letters * room / length))
        text.set_text(_broken(original, max(letters, _SHORTEST_LINE)))
    return text.get_text() != original


def _can_be_broken(text: str) -> bool:
    """Tell whether a text has spaces, and none of them inside a formula."""
    formulas = re.split(r"(?<!\\)\$", text)[1::2]
    return " " in text and not any(" " in formula for formula in formulas)


def _broken(text: str, letters: int) -> str:
    """Break each line of a text at spaces, into lines of at most so many letters."""
    wrapper = textwrap.TextWrapper(
        letters, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(wrapper.fill(line) for line in text.splitlines())


def _length_along(text: Text, box: BboxBase) -> float:
    """Return a box's size in the direction in which a text runs."""
    return box.height if text.get_rotation() == 90 else box.width


# Ticks


def powers_of_ten(axis: Axis) -> None:
    """Label a logarithmic axis with powers of ten, in plain text if the font allows.

    matplotlib's own labels are formulas, which are slow to draw.
    """
    axis.set_minor_locator(ticker.NullLocator())
    if axis.label.get_usetex() or not _has_superscripts(axis.label):
        axis.set_major_formatter(ticker.LogFormatterMathtext())
    else:
        axis.set_major_formatter(_plain_power)


def _has_superscripts(text: Text) -> bool:
    """Tell whether a text's font has the raised digits and the raised minus."""
    font = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
    return all(font.get_char_index(ord(sign)) for sign in _SUPERSCRIPTS)


def _plain_power(value: float, _: object) -> str:
    """Return a tick's label, such as 10⁻⁸."""
    exponent = round(math.log10(value))
    return "10" + str(exponent).translate(_TO_SUPERSCRIPT)


def _make_ticks_printable(axis: Axis) -> None:
    """Do as `make_printable` for the labels that a function makes at each drawing."""
    formatter = axis.get_major_formatter()
    if axis.label.get_usetex() and isinstance(formatter, ticker.FuncFormatter):
        axis.set_major_formatter(lambda *tick: _safe_for_latex(formatter(*tick)))


def _thin_out(axis: Axis) -> None:
    """Keep only every second tick, or every third and so on, if labels would touch."""
    is_horizontal = isinstance(axis, XAxis)
    low, high = sorted(axis.get_view_interval())
    gap = 0.0
    if is_horizontal:
        font_size = float(axis.label.get_fontsize())
        gap = 0.2 * font_size * axis.figure.dpi / 72
    ticks = []
    boxes = []
    for label in axis.get_majorticklabels():
        x, y = label.get_position()
        tick = x if is_horizontal else y
        if low <= tick <= high:
            ticks.append(tick)
            boxes.append(label.get_window_extent().padded(gap, 0))
    step = 1
    while _neighbours_overlap(boxes[::step]):
        step += 1
    if step > 1:
        axis.set_ticks(ticks[::step])


def _neighbours_overlap(boxes: list[Bbox]) -> bool:
    """Tell whether any box overlaps the next."""
    return any(box.overlaps(after) for box, after in itertools.pairwise(boxes))


# Colours


def _is_grey_style() -> bool:
    """Tell whether the style's colours are all grey, as for print without colour."""
    cycle = mpl.rcParams["axes.prop_cycle"].by_key()
    rgb = to_rgba_array(cycle.get("color", "black"))[:, :3]
    return np.ptp(rgb, axis=1).max() < 0.01


def _turn_grey(artist: Artist) -> None:
    """Replace each of an artist's colours with a grey."""
    for name in _COLOUR_PROPERTIES:
        if not hasattr(artist, f"get_{name}"):
            continue
        colour = getattr(artist, f"get_{name}")()
        rgba = to_rgba_array(colour).copy()
        rgb = rgba[:, :3]
        is_coloured = np.ptp(rgb, axis=1).any()
        if is_coloured:
            rgba[:, :3] = (rgb @ _GREY_WEIGHTS).clip(0, 1)
            grey = tuple(rgba[0]) if len(rgba) == 1 else rgba
            getattr(artist, f"set_{name}")(grey)


# Layout


class Fitted(ConstrainedLayoutEngine):
    """matplotlib's constrained layout, which also wraps titles and thins ticks out."""

    def execute(self, fig: Figure) -> None:
        """Lay a figure out."""
        if _is_grey_style():
            for artist in fig.findobj(include_self=False):
                _turn_grey(artist)
        for text in fig.findobj(Text):
            make_printable(text)
        for axis in _each_axis(fig):
            _make_ticks_printable(axis)
            _skip_needless_measuring(axis)
        for text in fig.texts:
            wrap(text, 0.97 * _length_along(text, fig.bbox))
        super().execute(fig)
        # Only now are the plots' sizes known.
        if _wrap_titles_and_labels(fig):
            super().execute(fig)
        _round_positions_in_a_mosaic(fig)
        for axis in _each_axis(fig):
            _thin_out(axis)


def _round_positions_in_a_mosaic(figure: Figure) -> None:
    """Round the plots' positions if one spans several rows, so that a redraw is equal.

    The last digits of such a layout differ from one process to the next.
    """
    places = [axes.get_subplotspec() for axes in figure.axes]
    if not any(place and len(place.rowspan) > 1 for place in places):
        return
    for axes in figure.axes:
        corners = axes.get_position(original=True).get_points()
        axes.set_position(Bbox(corners.round(7)))
        axes.set_in_layout(True)  # which set_position has switched off


def _each_axis(figure: Figure) -> list[Axis]:
    """Return the x axis and the y axis of each plot that shows them."""
    plots = [axes for axes in figure.axes if axes.axison]
    return [axis for axes in plots for axis in (axes.xaxis, axes.yaxis)]


def _skip_needless_measuring(axis: Axis) -> None:
    """Fix an empty label and the title in place, where no tick can move them.

    To place them, matplotlib would measure all ticks again at each drawing.
    """
    if not axis.get_label_text():
        axis.set_label_coords(0, 0)
    if axis.get_label_position() == "bottom":
        axis.axes._autotitlepos = False  # type: ignore[attr-defined]


def _wrap_titles_and_labels(figure: Figure) -> bool:
    """Fit each plot's title and labels to its size, and tell whether any changed."""
    overhang = figure.dpi / 5
    has_changed = False
    for axes in figure.axes:
        has_changed |= wrap(axes.title, axes.bbox.width + overhang)
        has_changed |= wrap(axes.xaxis.label, axes.bbox.width + overhang)
        has_changed |= wrap(axes.yaxis.label, axes.bbox.height + overhang)
    return has_changed


class Plot(Figure):
    """A figure that is saved with TrueType fonts, since journals refuse Type 3."""

    def savefig(self, *arguments: Any, **options: Any) -> None:  # noqa: ANN401
        """Save the figure, as matplotlib's `savefig` does."""
        with mpl.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **options)


def new_figure(width: float, height: float) -> Figure:
    """Return a figure that lays itself out. The page's width goes before `width`."""
    from matplotlib import pyplot as plt

    size = Page.width or width, height
    layout = Fitted(w_pad=0.06, h_pad=0.05)
    return plt.figure(figsize=size, layout=layout, FigureClass=Plot)


def shown_once(figure: Figure) -> Figure:
    """Return the figure, which Jupyter will show once, also as a cell's value."""
    from matplotlib import pyplot as plt

    if "inline" in plt.get_backend():
        # Jupyter shows a cell's value and then its open figures. So close this one as
        # it is shown.
        vars(figure)["_repr_mimebundle_"] = lambda **_: plt.close(figure)
    return figure
