"""Pieces of a notebook's output: HTML or a picture there, and plain text in a script.

Each has a role in its metadata, by which the book lays it out.
"""

import base64
from dataclasses import dataclass

from IPython import get_ipython
from IPython.display import DisplayHandle, display

from vdelib.report.results import markup

ANSWER = "border-left: 4px solid #0072B2; padding: 0.3em 0.8em; font-size: 110%"
CAPTION = "font-size: 90%; font-style: italic"
ASIDE = "font-size: 85%; opacity: 0.75"
OF_THIS_JOB = "notice"  # the role of a sentence that says nothing to later readers


@dataclass(frozen=True)
class Piece:
    """One output: its content in each media type, and its metadata."""

    data: dict[str, str]
    metadata: dict[str, object]


def paragraph(text: str, style: str = "", role: str = "sentence") -> Piece:
    """Return a paragraph, in which a dollar sign starts no formula."""
    opening = f'<p class="tex2jax_ignore mathjax_ignore" style="{style}">'
    html = f"{opening}{markup.as_html(text)}</p>"
    return Piece(
        {"text/html": html, "text/plain": str(text)}, {"vdelib": {"role": role}}
    )


def picture(png: bytes, inches: float, caption: str, file: str) -> Piece:
    """Return a figure's picture, which is shown with 100 pixels to the inch."""
    data = {"image/png": base64.b64encode(png).decode(), "text/plain": str(caption)}
    size = {"width": round(100 * inches)}
    return Piece(data, {"image/png": size, "vdelib": {"role": "figure", "file": file}})


def table(html: str, text: str, file: str) -> Piece:
    """Return a table."""
    data = {"text/html": html, "text/plain": text}
    return Piece(data, {"vdelib": {"role": "table", "file": file}})


def show(piece: Piece, place: DisplayHandle | None = None) -> None:
    """Show a piece here, or in a place that `show_in_new_place` has made."""
    if place:
        place.update(piece.data, metadata=piece.metadata, raw=True)
    elif get_ipython():
        display(piece.data, metadata=piece.metadata, raw=True)
    elif "image/png" not in piece.data:  # in a script, its caption stands for a figure
        print(piece.data["text/plain"], flush=True)


def show_in_new_place(piece: Piece) -> DisplayHandle | None:
    """Show a piece that can be replaced later. A script has no such place."""
    if get_ipython():
        return display(piece.data, metadata=piece.metadata, raw=True, display_id=True)
    show(piece)
    return None
