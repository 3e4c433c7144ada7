"""A figure as PNG and PDF, laid out once and drawn once for each."""

import functools
import gc
import io

import matplotlib as mpl
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.layout_engine import ConstrainedLayoutEngine, LayoutEngine
from matplotlib.transforms import Bbox
from PIL import Image

from vdelib.support.drawing import Fitted, Page, literal, make_printable, wrap

_DEFAULT_DPI = 150
_SAVING: dict = {
    # Without these two, each savefig would bring a layout engine back.
    "figure.constrained_layout.use": False,
    "figure.autolayout": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}


@functools.cache
def collect_garbage_seldom() -> None:
    """Make Python collect garbage less often, which saves a tenth of drawing time."""
    gc.freeze()
    gc.set_threshold(20_000, *gc.get_threshold()[1:])


def rendered(figure: Figure, stamp: str) -> tuple[bytes, bytes, float]:
    """Return a figure's PNG, its PDF, and their width in inches.

    stamp: a note to print below the figure, unless it is empty.
    """
    dpi = mpl.rcParams["savefig.dpi"]
    if dpi == "figure":
        dpi = _DEFAULT_DPI
    figure.set_dpi(dpi)  # the width of a text depends a little on it
    with mpl.rc_context(_SAVING):
        box = _lay_out(figure)
        if stamp:
            _add_stamp(figure, box, stamp)
        png = _as_png(figure, box, dpi)
        pdf = _as_pdf(figure, box, dpi)
    return png, pdf, box.width


def _layout_engine(figure: Figure) -> LayoutEngine | None:
    """Return `Fitted` for a constrained layout or a fixed width; else the figure's."""
    engine = figure.get_layout_engine()
    if isinstance(engine, Fitted):
        return engine
    if isinstance(engine, ConstrainedLayoutEngine):
        return Fitted(**engine.get())
    return Fitted() if Page.width else engine


def _lay_out(figure: Figure) -> Bbox:
    """Lay a figure out for good, and return the box to save, in inches."""
    if Page.width:
        figure.set_figwidth(Page.width)
    engine = _layout_engine(figure)
    if engine:
        engine.execute(figure)
        figure.set_layout_engine(None)
    if isinstance(engine, Fitted):
        return figure.bbox_inches.frozen()
    return figure.get_tightbbox().padded(0.1)


def _add_stamp(figure: Figure, box: Bbox, stamp: str) -> None:
    """Write a note below the box's right corner, and extend the box to hold it."""
    x = (box.x1 - 0.05) / figure.get_figwidth()
    y = box.y0 / figure.get_figheight()
    text = figure.text(x, y, literal(stamp), ha="right", va="top", fontsize="small")
    make_printable(text)
    wrap(text, (box.width - 0.2) * figure.dpi)
    height = text.get_window_extent().height / figure.dpi
    box.y0 -= height + 0.05


def _as_pdf(figure: Figure, box: Bbox, dpi: float) -> bytes:
    """Return a PDF without a date, so that the same figure has the same bytes."""
    pdf = io.BytesIO()
    no_date = {"CreationDate": None}
    figure.savefig(pdf, format="pdf", dpi=dpi, bbox_inches=box, metadata=no_date)
    return pdf.getvalue()


def _as_png(figure: Figure, box: Bbox, dpi: float) -> bytes:
    """Return a PNG, in 256 colours unless a colour scale would get bands from that."""
    pixels = io.BytesIO()  # a TIFF is not compressed, and so quick to write and read
    figure.savefig(pixels, format="tiff", dpi=dpi, bbox_inches=box)
    mode = "RGBA" if mpl.rcParams["savefig.transparent"] else "RGB"
    picture = Image.open(pixels).convert(mode)
    if not _has_colour_scale(figure):
        picture = _in_256_colours(picture)
    png = io.BytesIO()
    picture.save(png, "png", dpi=(dpi, dpi))
    return png.getvalue()


def _has_colour_scale(figure: Figure) -> bool:
    """Tell whether any of a figure's plots holds an image or a mesh."""
    artists = [artist for axes in figure.axes for artist in axes.get_children()]
    return any(isinstance(artist, AxesImage | QuadMesh) for artist in artists)


def _in_256_colours(picture: Image.Image) -> Image.Image:
    """Return the picture with a palette, which cuts its file to about a third."""
    reduced = picture.quantize(256, Image.Quantize.FASTOCTREE)
    # The paper, whose colour the corner has, keeps that colour exactly.
    paper = picture.getpixel((0, 0))
    channels = len(picture.mode)
    start = channels * reduced.getpixel((0, 0))  # type: ignore[operator]
    palette = reduced.getpalette(picture.mode) or []
    palette[start : start + channels] = paper  # type: ignore
    reduced.putpalette(palette, picture.mode)
    return reduced
