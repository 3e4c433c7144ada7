"""Shows figures, tables and sentences in a notebook, and saves them as files."""

import io
import itertools
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

import pandas as pd
from IPython import get_ipython
from IPython.display import DisplayHandle
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from PIL.Image import Dither, Image

from vdelib.lab import display, pictures, record
from vdelib.lab.folder import Files, Folder
from vdelib.lab.index import ITEMS, Own
from vdelib.lab.notes import study_note
from vdelib.lab.request import Request
from vdelib.report.results import markup
from vdelib.report.results.latex import latex_caption, to_latex
from vdelib.report.results.names import function_title, titles
from vdelib.support.progress import in_live_notebook, progress_bar

Element = TypeVar("Element")


def _with_titles(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with F9 for 9, VDE-3 for vde3, and "evaluations" for fes."""
    for axis, labels in enumerate(table.axes):
        if "algorithm" in labels.names:
            printed = titles(labels.unique("algorithm"))
            table = table.rename(printed, axis=axis, level="algorithm")
        if "function" in labels.names:
            table = table.rename(function_title, axis=axis, level="function")
    in_words = {"fes": "evaluations"}
    return table.rename_axis(index=in_words).rename(columns=in_words)


class Output:
    """The part of `Lab` that shows and saves. `written` lists the files so far."""

    def __init__(self, request: Request, folder: Folder) -> None:
        pictures.collect_garbage_seldom()
        self._request = request
        self._folder = folder
        self._chapter = folder.chapter
        self._answer_places: list[DisplayHandle | None] = []
        self._status_place: DisplayHandle | None = None
        self._captions: dict[str, str] = {}  # for figures/thesis.tex
        self.written: list[Path] = []

    def _is_wanted(self, name: str) -> bool:
        """Tell whether to save this figure or table: all are, unless `only` is set."""
        only = self._request.only
        return not only or markup.file_name(name) in only

    def _write(self, name: str, by_ending: Files) -> None:
        """Write the files of one figure or table."""
        stem = f"figures/{self._chapter}/{markup.file_name(name)}"
        files = {f"{stem}.{ending}": content for ending, content in by_ending.items()}
        self._folder.write(files)
        for file, content in files.items():
            if content is not None:
                self.written.append(self._folder.path / file)

    def _keep_caption(self, name: str, ending: str, caption: str) -> None:
        """Note a file's caption in LaTeX, by the file's path in figures/."""
        path = f"{self._chapter}/{markup.file_name(name)}.{ending}"
        self._captions[path] = latex_caption(caption)

    def _label_of(self, name: str) -> str:
        """Return a table's label in LaTeX, which differs from any other study's."""
        parts = ["tab", self._request.study_name, self._chapter, name]
        label = ":".join(filter(None, parts))
        return label.replace(",", "/")  # \cref would take it for a list of labels

    def _note_on(self, name: str, own: Own | None) -> str:
        """Say how the runs behind a figure or table differ from the full-size ones."""
        if own is not None:
            return study_note(self._request, own)
        for item in ITEMS:
            if item.chapter == self._chapter and item.file == name:
                return study_note(self._request, item.own)
        return study_note(self._request, {})

    @property
    def is_live(self) -> bool:
        """Someone is at the notebook, so that widgets work. False under papermill."""
        return in_live_notebook()

    def progress(self, items: Collection[Element], unit: str) -> Iterator[Element]:
        """Loop over items with a progress bar.

        items: a list, or another collection with a length.
        unit: what the bar calls them, such as "runs".
        """
        with progress_bar(len(items), unit) as bar:
            for item in items:
                yield item
                bar.update(1)

    def say(self, text: str) -> None:
        """Show a computed sentence in the notebook.

        text: plain text, or `report.Latex`.
        """
        display.show(display.paragraph(text))

    def _show_status(self, text: str) -> None:
        """Show one line, which later calls rewrite."""
        line = display.paragraph(text, display.ASIDE, "status")
        if self._status_place:
            display.show(line, self._status_place)
        else:
            self._status_place = display.show_in_new_place(line)

    def figure(
        self,
        figure: Figure,
        name: str,
        caption: str,
        show: bool = True,
        *,
        own: Own | None = None,
    ) -> None:
        """Save a figure as PNG and PDF, and show it.

        figure: a matplotlib figure, which is closed.
        name: of its files, without an ending.
        caption: plain text, or `report.Latex`.
        show: False only saves it.
        own: the part of the study that it rests on, such as {"dims": [10]}, with () for
            a parameter that plays no part. If that part is as at full size, it gets no
            note. `Lab.NO_STUDY` is for what rests on the seed alone, and `Lab.NO_RUNS`
            for what rests on no parameter.
        """
        pieces = self._save_figure(figure, name, caption, own)
        if show:
            for piece in pieces:
                display.show(piece)

    def answer_goes_here(self) -> None:
        """Keep a place at the top for an `answer` that needs the cells below it."""
        if not get_ipython():
            return
        # One place each for the answer, its figure and the caption.
        texts = [
            "The answer appears here when the notebook has run to its end.",
            "",
            "",
        ]
        self._answer_places = [
            display.show_in_new_place(display.paragraph(text)) for text in texts
        ]

    def answer(
        self,
        text: str,
        figure: Figure,
        name: str,
        caption: str,
        *,
        own: Own | None = None,
        fixed: bool = False,
    ) -> None:
        """Show the answer that a notebook opens with, and save its figure.

        text: the answer, in a few sentences.
        figure, name, caption, own: as in `figure`.
        fixed: the text is not computed, but describes the full-size study. Any other
            study then says so before it.
        """
        if fixed and study_note(self._request, {}):
            text = "Not from these runs, but from the full-size study: " + text
        pieces = [display.paragraph(text, display.ANSWER, "answer")]
        pieces += self._save_figure(figure, name, caption, own)
        places = self._answer_places or itertools.repeat(None)
        for piece, place in zip(pieces, places, strict=False):
            display.show(piece, place)

    def _save_figure(
        self, figure: Figure, name: str, caption: str, own: Own | None
    ) -> list[display.Piece]:
        """Write a figure's files, and return its picture and its caption."""
        plt.close(figure)
        if not self._is_wanted(name):
            return []
        note = self._note_on(name, own)
        stamp = note if self._request.stamp else ""
        png, pdf, inches = pictures.rendered(figure, stamp)
        self._write(name, {"png": png, "pdf": pdf})
        picture = display.picture(png, inches, caption, markup.file_name(name))
        if note:
            caption = caption + f" {note}"
        self._keep_caption(name, "pdf", caption)
        return [picture, display.paragraph(caption, display.CAPTION, "caption")]

    def animation(self, frames: Sequence[Image], name: str) -> None:
        """Save pictures as a GIF that repeats.

        frames: Pillow images, each shown for a fifth of a second.
        name: of the file, without an ending.
        """
        if not self._is_wanted(name):
            return
        palette = frames[0].convert("RGB").quantize(96)
        first, *rest = (
            frame.convert("RGB").quantize(palette=palette, dither=Dither.NONE)
            for frame in frames
        )
        gif = io.BytesIO()
        first.save(gif, "gif", save_all=True, append_images=rest, duration=200, loop=0)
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
        """Save a table as CSV and LaTeX, and show it.

        table: a DataFrame.
        name, caption, own: as in `figure`.
        formats: one format such as ".2f", or one for each column.
        bold: like `table`, and true where a cell is bold.
        folded: it opens at a click.
        shown: rows for which this is false are only in the files.
        """
        if not self._is_wanted(name):
            return
        if note := self._note_on(name, own):
            caption = caption + f" {note}"
        name = markup.file_name(name)
        if table.empty:
            self.say(caption + " There is nothing to list.")
            # An earlier table must not pass for this one.
            self._write(name, {"csv": None, "tex": None})
            return

        cells = _with_titles(markup.as_text(table, formats))
        if bold is not None:
            bold = _with_titles(bold)
        latex = to_latex(cells, caption, self._label_of(name), bold)
        self._write(name, {"csv": markup.to_csv(table), "tex": latex})
        self._keep_caption(name, "tex", caption)

        if shown is not None and not shown.all():
            caption += f" {(~shown).sum()} more rows are in {name}.csv."
            cells = cells[shown.to_numpy()]
            if bold is not None:
                bold = bold[shown.to_numpy()]
        if cells.empty:
            self.say(caption)
            return
        html = markup.to_html(cells, caption, bold, folded)
        text = cells.to_string(max_rows=12 if get_ipython() else None)
        display.show(display.table(html, f"{caption}\n{text}", name))

    def data(self, table: pd.DataFrame, name: str) -> None:
        """Save a table as a CSV file in the folder data/, without showing it.

        table: a DataFrame.
        name: of the file, without an ending.
        """
        if not self._request.only:
            file = f"data/{markup.file_name(name)}.csv"
            self._folder.write({file: markup.to_csv(table)})

    def saved(self, name: str) -> pd.DataFrame | None:
        """Return what `data` saved in this folder for the full-size study, or None.

        name: the name that `data` was given.
        """
        path = self._folder.path / "data" / f"{markup.file_name(name)}.csv"
        if path.exists() and self._folder.holds_full_size_study():
            return pd.read_csv(path)
        return None

    def versions(self) -> None:
        """Name the versions of Python and the main packages."""
        text = f"Computed with {', '.join(record.versions())}."
        display.show(display.paragraph(text, role="status"))
