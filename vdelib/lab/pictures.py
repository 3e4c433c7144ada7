"""A figure as PNG and PDF, laid out once and drawn once for each."""

import functools
import gc
import io

import matplotlib as mpl
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.transforms import Bbox
from PIL import Image

from vdelib.support.drawing import Fitted, Page, literal, make_printable, wrap

# Without the first, each savefig would bring the layout engine back.
_SAVING: dict = {
    "figure.constrained_layout.use": False,
    "figure.autolayout": False,
    "pdf.fonttype": 42,
}


@functools.cache
def collect_garbage_seldom() -> None:
    """Figures and tables make many small objects, and to collect them often costs a tenth of the time."""
    gc.freeze()
    gc.set_threshold(20_000, *gc.get_threshold()[1:])


def _laid_out(figure: Figure, stamp: str) -> Bbox:
    """The box to save, in inches."""
    if Page.width:
        figure.set_figwidth(Page.width)
    engine = figure.get_layout_engine()
    if not isinstance(engine, Fitted) and (
        Page.width or isinstance(engine, ConstrainedLayoutEngine)
    ):
        engine = Fitted(
            **engine.get() if isinstance(engine, ConstrainedLayoutEngine) else {}
        )
    if engine:
        engine.execute(figure)
        figure.set_layout_engine(None)
    box = (
        figure.bbox_inches.frozen()
        if isinstance(engine, Fitted)
        else figure.get_tightbbox().padded(0.1)
    )
    if stamp:
        x, y = (box.x1 - 0.05, box.y0) / figure.get_size_inches()
        make_printable(
            text := figure.text(
                x, y, literal(stamp), ha="right", va="top", fontsize="small"
            )
        )
        wrap(text, (box.width - 0.2) * figure.dpi)
        box.y0 -= text.get_window_extent().height / figure.dpi + 0.05
    return box


def _in_256_colours(picture: Image.Image) -> Image.Image:
    """Its file has about a third of the size."""
    small = picture.quantize(256, Image.Quantize.FASTOCTREE)
    palette, bands = small.getpalette(picture.mode) or [], len(picture.mode)
    first = bands * small.getpixel((0, 0))  # type: ignore[operator]
    palette[first : first + bands] = picture.getpixel((0, 0))  # type: ignore  # the paper keeps its exact colour
    small.putpalette(palette, picture.mode)
    return small


def rendered(figure: Figure, stamp: str) -> tuple[bytes, bytes, float]:
    """The PNG, the PDF, and their width in inches."""
    dpi = (
        150 if mpl.rcParams["savefig.dpi"] == "figure" else mpl.rcParams["savefig.dpi"]
    )
    figure.set_dpi(dpi)  # the width of a text depends a little on it
    with mpl.rc_context(_SAVING):
        box, pixels, pdf = _laid_out(figure, stamp), io.BytesIO(), io.BytesIO()
        figure.savefig(
            pixels, format="tiff", dpi=dpi, bbox_inches=box
        )  # which is not compressed
        figure.savefig(
            pdf, format="pdf", dpi=dpi, bbox_inches=box, metadata={"CreationDate": None}
        )
    picture = Image.open(pixels).convert(
        "RGBA" if mpl.rcParams["savefig.transparent"] else "RGB"
    )
    # A colour scale would get bands.
    if not any(
        isinstance(part, AxesImage | QuadMesh)
        for a in figure.axes
        for part in a.get_children()
    ):
        picture = _in_256_colours(picture)
    picture.save(png := io.BytesIO(), "png", dpi=(dpi, dpi))
    return png.getvalue(), pdf.getvalue(), box.width
