"""Shows figures, tables and sentences in a notebook, and saves them as files."""

import base64
import functools
import html
import importlib.metadata
import io
import itertools
import platform
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

import pandas as pd
from IPython.display import DisplayHandle, display
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from PIL.Image import Dither, Image

from vdelib.files import write_together, write_whole
from vdelib.lab.parameters import SIDE_FOLDERS
from vdelib.progress import in_live_notebook, progress_bar
from vdelib.report import markup
from vdelib.report.style import function_title, literal, title

Item = TypeVar("Item")
_STANDS_OUT = "border-left: 4px solid #0072B2; padding: 0.3em 0.8em; font-size: 110%"
_CAPTION = "font-size: 90%; font-style: italic"
_ASIDE = "font-size: 85%; opacity: 0.75"


def _paragraph(text: str, style: str = "") -> dict[str, str]:
    paragraph = f'<p class="tex2jax_ignore mathjax_ignore" style="{style}">{html.escape(text)}</p>'
    return {"text/html": paragraph, "text/plain": text}


def _with_titles(table: pd.DataFrame) -> pd.DataFrame:
    """F9 for 9 and VDE-3 for vde3, wherever an axis is called function or algorithm."""
    for axis in (0, 1):
        for level, rename in (
            ("algorithm", functools.partial(title, marked=True)),
            ("function", function_title),
        ):
            if level in table.axes[axis].names:
                table = table.rename(rename, axis=axis, level=level)
    return table


class Output:
    def __init__(self, folder: Path, chapter: str, note: str) -> None:
        self._folder, self._chapter, self._note = folder, markup.file_name(chapter), note
        self._places: list[DisplayHandle | None] = []
        self._status: DisplayHandle | None = None

    def _path(self, name: str, suffix: str) -> Path:
        return self._folder / "figures" / self._chapter / (markup.file_name(name) + suffix)

    def _data_path(self, name: str) -> Path:
        return self._folder / "data" / f"{markup.file_name(name)}.csv"

    @property
    def is_live(self) -> bool:
        """Someone is at the notebook, so that widgets work. False under papermill."""
        return in_live_notebook()

    def progress(self, items: Collection[Item], unit: str) -> Iterator[Item]:
        with progress_bar(len(items), unit) as bar:
            for item in items:
                yield item
                bar.update(1)

    def say(self, text: str) -> None:
        """Show a computed sentence."""
        display(_paragraph(text), raw=True)

    def _show_status(self, text: str) -> None:
        """One line, which later calls rewrite."""
        if self._status:
            self._status.update(_paragraph(text, _ASIDE), raw=True)
        else:
            self._status = display(_paragraph(text, _ASIDE), raw=True, display_id=True)

    def figure(self, figure: Figure, name: str, caption: str, show: bool = True) -> None:
        """Save as PNG and PDF."""
        for part in self._saved_figure(figure, name, caption, show):
            display(part, raw=True)

    def answer_goes_here(self) -> None:
        """Keep a place at the top for an `answer` that needs the cells below it."""
        notes = "The answer appears here when the notebook has run to its end.", "", ""
        self._places = [display(_paragraph(note), raw=True, display_id=True) for note in notes]

    def answer(self, text: str, figure: Figure, name: str, caption: str) -> None:
        """The sentences and the figure that a notebook opens with."""
        parts = [_paragraph(text, _STANDS_OUT), *self._saved_figure(figure, name, caption, show=True)]
        for part, place in itertools.zip_longest(parts, self._places):
            (place.update if place else display)(part, raw=True)

    # Or each savefig would bring the layout engine back.
    @plt.rc_context({"figure.constrained_layout.use": False})  # type: ignore[operator]
    def _saved_figure(self, figure: Figure, name: str, caption: str, show: bool) -> list[dict[str, str]]:
        """Write its files, and return what shows it."""
        if self._note:
            figure.text(1, 0, literal(self._note), ha="right", va="top", fontsize=7, wrap=True)
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)  # lay out once for all the files
        box = figure.get_tightbbox().padded(0.1)
        png, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png", dpi=150, bbox_inches=box, metadata={"Software": None})
        figure.savefig(pdf, format="pdf", dpi=150, bbox_inches=box, metadata={"CreationDate": None})
        write_together({self._path(name, ".png"): png.getvalue(), self._path(name, ".pdf"): pdf.getvalue()})
        plt.close(figure)
        if not show:
            return []
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=100, bbox_inches=box, metadata={"Software": None})
        data = {"image/png": base64.b64encode(picture.getvalue()).decode(), "text/plain": caption}
        return [data, _paragraph(f"{caption} {self._note}".strip(), _CAPTION)]

    def animation(self, frames: Sequence[Image], name: str) -> None:
        """Save as a GIF that repeats."""
        palette = frames[0].convert("RGB").quantize(96)
        first, *rest = (
            frame.convert("RGB").quantize(palette=palette, dither=Dither.NONE) for frame in frames
        )
        first.save(gif := io.BytesIO(), "gif", save_all=True, append_images=rest, duration=200, loop=0)
        write_whole(self._path(name, ".gif"), gif.getvalue())

    def table(
        self,
        table: pd.DataFrame,
        name: str,
        caption: str,
        formats: markup.Formats | None = None,
        bold: pd.DataFrame | None = None,
        *,
        folded: bool = False,
        shown: pd.Series | None = None,
    ) -> None:
        """Save as CSV and LaTeX. `formats` is one format such as ".2f", or one for each column.

        A `folded` table opens at a click. Rows for which `shown` is false are only in the files.
        """
        caption = f"{caption} {self._note}".strip()
        if table.empty:
            self.say(f"{caption} There is nothing to list.")
            for suffix in (".csv", ".tex"):  # an earlier run's table must not pass for this one's
                self._path(name, suffix).unlink(missing_ok=True)
            return
        text = _with_titles(markup.as_text(table, formats))
        bold = None if bold is None else _with_titles(bold)
        latex = markup.to_latex(text, caption, f"tab:{self._chapter}:{markup.file_name(name)}", bold)
        write_together({self._path(name, ".csv"): markup.to_csv(table), self._path(name, ".tex"): latex})
        if shown is not None and not shown.all():
            caption += f" {(~shown).sum()} more rows are in {markup.file_name(name)}.csv."
            text, bold = text[shown.to_numpy()], None if bold is None else bold[shown.to_numpy()]
        if text.empty:
            self.say(caption)
            return
        plain = f"{caption}\n{text.to_string(max_rows=12)}"
        display({"text/html": markup.to_html(text, caption, bold, folded), "text/plain": plain}, raw=True)

    def data(self, table: pd.DataFrame, name: str) -> None:
        """Save as CSV under data/."""
        write_whole(self._data_path(name), markup.to_csv(table))

    def saved(self, name: str) -> pd.DataFrame | None:
        """What `data` saved at full size in this output folder, if anything."""
        path = self._data_path(name)
        return pd.read_csv(path) if path.exists() and self._folder.name not in SIDE_FOLDERS else None

    def versions(self) -> None:
        packages = ("vdelib", "numpy", "numba", "scipy", "pandas", "matplotlib")
        found = ", ".join(f"{package} {importlib.metadata.version(package)}" for package in packages)
        self.say(f"Computed with Python {platform.python_version()}, {found}.")
