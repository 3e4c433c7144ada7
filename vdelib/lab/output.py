"""Shows figures, tables and sentences in a notebook, and saves them as files."""

import base64
import io
import itertools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from IPython import get_ipython
from IPython.display import DisplayHandle, display
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from PIL.Image import Dither, Image

from vdelib.lab import pictures, record
from vdelib.lab.folder import Folder
from vdelib.lab.index import ITEMS, Own
from vdelib.report.results import markup
from vdelib.report.results.names import function_title, titles
from vdelib.support.progress import in_live_notebook, progress_bar

Item = TypeVar("Item")
_STANDS_OUT = "border-left: 4px solid #0072B2; padding: 0.3em 0.8em; font-size: 110%"
_CAPTION = "font-size: 90%; font-style: italic"
_ASIDE = "font-size: 85%; opacity: 0.75"


def _paragraph(text: str, style: str = "", role: str = "sentence") -> dict[str, Any]:
    """As the arguments of `display`. The book goes by the `role`."""
    paragraph = f'<p class="tex2jax_ignore mathjax_ignore" style="{style}">{markup.as_html(text)}</p>'
    return {
        "obj": {"text/html": paragraph, "text/plain": str(text)},
        "metadata": {"vdelib": {"role": role}},
    }


def _show(
    part: dict[str, Any], place: DisplayHandle | None = None, **options: bool
) -> DisplayHandle | None:
    if (
        get_ipython() is None
    ):  # in a script, a figure's caption follows it, and stands for it
        if "image/png" not in part["obj"]:
            print(part["obj"]["text/plain"], flush=True)
        return None
    return (place.update if place else display)(
        part["obj"], metadata=part["metadata"], raw=True, **options
    )


def _with_titles(table: pd.DataFrame) -> pd.DataFrame:
    """F9 for 9 and VDE-3 for vde3, wherever an axis is called function or algorithm; and no fes."""
    for axis in (0, 1):
        if "algorithm" in (labels := table.axes[axis]).names:
            table = table.rename(
                titles(labels.unique("algorithm")), axis=axis, level="algorithm"
            )
        if "function" in labels.names:
            table = table.rename(function_title, axis=axis, level="function")
    return table.rename_axis(index={"fes": "evaluations"}).rename(
        columns={"fes": "evaluations"}
    )


class Output:
    _share = slice(None)

    def __init__(
        self, folder: Folder, note: Callable[[Own], str], stamps: bool, only: set | None
    ) -> None:
        """`note` says how the study behind a figure or table differs. With `only`, just those are saved."""
        pictures.collect_garbage_seldom()
        self._folder, self._chapter, self._note = folder, folder.figures.name, note
        self._is_stamped, self._only = stamps, only
        self._places: list[DisplayHandle | None] = []
        self._status: DisplayHandle | None = None
        self.written: list[Path] = []

    def _is_wanted(self, name: str) -> bool:
        return self._only is None or markup.file_name(name) in self._only

    def _write(self, name: str, contents: Mapping[str, bytes | str | None]) -> None:
        files = {
            f"figures/{self._chapter}/{markup.file_name(name)}.{end}": c
            for end, c in contents.items()
        }
        self._folder.write(files)
        self.written += (
            self._folder.path / place
            for place, content in files.items()
            if content is not None
        )

    def _note_on(self, name: str, own: Own | None) -> str:
        listed = (
            item.own
            for item in ITEMS
            if (item.chapter, item.file) == (self._chapter, name)
        )
        return self._note(next(listed, {}) if own is None else own)

    @property
    def is_live(self) -> bool:
        """Someone is at the notebook, so that widgets work. False under papermill."""
        return in_live_notebook()

    def progress(self, items: Collection[Item], unit: str) -> Iterator[Item]:
        """Loop over items with a progress bar.

        items: a list, or another collection with a length.
        unit: what the bar calls them, such as "runs".
        """
        items = list(items)[self._share] if unit == "figures" else items
        with progress_bar(len(items), unit) as bar:
            for item in items:
                yield item
                bar.update(1)

    def say(self, text: str) -> None:
        """Show a computed sentence in the notebook.

        text: plain text, or `report.Latex`.
        """
        _show(_paragraph(text))

    def _show_status(self, text: str) -> None:
        """One line, which later calls rewrite."""
        if self._status:
            _show(_paragraph(text, _ASIDE, "status"), self._status)
        else:
            self._status = _show(_paragraph(text, _ASIDE, "status"), display_id=True)

    def figure(
        self,
        figure: Figure,
        name: str,
        caption: str,
        show: bool = True,
        *,
        own: Own | None = None,
    ) -> None:
        """Save as PNG and PDF, and show it.

        figure: a matplotlib figure, which is closed.
        name: of its files, without an ending.
        caption: plain text, or `report.Latex`.
        show: False only saves it.
        own: the part of the study that it rests on, such as {"dims": [10]}, with () for a parameter that
            plays no part. If that part is as at full size, it gets no note. `Lab.NO_STUDY` is for what
            rests on the seed alone, and `Lab.NO_RUNS` for what rests on no parameter.
        """
        for part in self._saved_figure(figure, name, caption, own)[: 2 * show]:
            _show(part)

    def answer_goes_here(self) -> None:
        """Keep a place at the top for an `answer` that needs the cells below it."""
        notes = "The answer appears here when the notebook has run to its end.", "", ""
        self._places = [
            _show(_paragraph(note), display_id=True) for note in notes if get_ipython()
        ]

    def answer(
        self,
        text: str,
        figure: Figure,
        name: str,
        caption: str,
        *,
        own: Own | None = None,
    ) -> None:
        """Show the answer that a notebook opens with, and save its figure.

        text: the answer, in a few sentences.
        figure, name, caption, own: as in `figure`.
        """
        parts = [
            _paragraph(text, _STANDS_OUT, "answer"),
            *self._saved_figure(figure, name, caption, own),
        ]
        for part, place in zip(
            parts, itertools.chain(self._places, [None] * 3), strict=False
        ):
            _show(part, place)

    def _saved_figure(
        self, figure: Figure, name: str, caption: str, own: Own | None
    ) -> list[dict[str, Any]]:
        """Write its files, and return what shows it."""
        plt.close(figure)
        if not self._is_wanted(name):
            return []
        note = self._note_on(name, own)
        png, pdf, inches = pictures.rendered(figure, note * self._is_stamped)
        self._write(name, {"png": png, "pdf": pdf})
        data = {"image/png": base64.b64encode(png).decode(), "text/plain": str(caption)}
        role = {"role": "figure", "file": markup.file_name(name)}
        shown = {
            "obj": data,
            "metadata": {"image/png": {"width": round(100 * inches)}, "vdelib": role},
        }
        return [shown, _paragraph(caption + f" {note}".rstrip(), _CAPTION, "caption")]

    def animation(self, frames: Sequence[Image], name: str) -> None:
        """Save pictures as a GIF that repeats.

        frames: Pillow images, each shown for a fifth of a second.
        name: of the file, without an ending.
        """
        palette = frames[0].convert("RGB").quantize(96)
        first, *rest = (
            f.convert("RGB").quantize(palette=palette, dither=Dither.NONE)
            for f in frames
        )
        first.save(
            gif := io.BytesIO(),
            "gif",
            save_all=True,
            append_images=rest,
            duration=200,
            loop=0,
        )
        if self._is_wanted(name):
            self._write(name, {"gif": gif.getvalue()})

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
        own: Own | None = None,
    ) -> None:
        """Save as CSV and LaTeX, and show it.

        table: a DataFrame.
        name, caption, own: as in `figure`.
        formats: one format such as ".2f", or one for each column.
        bold: like `table`, and true where a cell is bold.
        folded: it opens at a click.
        shown: rows for which this is false are only in the files.
        """
        if not self._is_wanted(name):
            return
        caption, name = (
            caption + f" {self._note_on(name, own)}".rstrip(),
            markup.file_name(name),
        )
        if table.empty:
            self.say(caption + " There is nothing to list.")
            self._write(
                name, {"csv": None, "tex": None}
            )  # an earlier table must not pass for this one
            return
        text = _with_titles(markup.as_text(table, formats))
        bold = None if bold is None else _with_titles(bold)
        latex = markup.to_latex(text, caption, f"tab:{self._chapter}:{name}", bold)
        self._write(name, {"csv": markup.to_csv(table), "tex": latex})
        if shown is not None and not shown.all():
            caption += f" {(~shown).sum()} more rows are in {name}.csv."
            text, bold = (
                text[shown.to_numpy()],
                None if bold is None else bold[shown.to_numpy()],
            )
        if text.empty:
            self.say(caption)
            return
        plain = f"{caption}\n{text.to_string(max_rows=12 if get_ipython() else None)}"
        data = {
            "text/html": markup.to_html(text, caption, bold, folded),
            "text/plain": plain,
        }
        _show({"obj": data, "metadata": {"vdelib": {"role": "table", "file": name}}})

    def data(self, table: pd.DataFrame, name: str) -> None:
        """Save a table as a CSV file in the folder data/, without showing it.

        table: a DataFrame.
        name: of the file, without an ending.
        """
        if self._only is None:
            self._folder.write(
                {f"data/{markup.file_name(name)}.csv": markup.to_csv(table)}
            )

    def saved(self, name: str) -> pd.DataFrame | None:
        """The table that `data` saved in this output folder for the full-size study, or None.

        name: the name that `data` was given.
        """
        path = self._folder.path / "data" / f"{markup.file_name(name)}.csv"
        return pd.read_csv(path) if path.exists() and not self._folder.study else None

    def versions(self) -> None:
        """Name the versions of Python and the main packages."""
        _show(
            _paragraph(f"Computed with {', '.join(record.versions())}.", role="status")
        )
