"""Shows figures, tables and sentences in a notebook, and saves them as files."""

import base64
import html
import importlib.metadata
import io
import platform
import re
from pathlib import Path

import pandas as pd
from IPython.display import display
from matplotlib import pyplot as plt
from matplotlib.figure import Figure

from vdelib.report import markup
from vdelib.report.style import function_title, literal, title


def _file_name(name: str) -> str:
    return re.sub(r"[^\w-]+", "_", name).strip("_-") or "unnamed"


def _with_titles(table: pd.DataFrame) -> pd.DataFrame:
    """F9 for 9 and VDE-3 for vde3, wherever an axis is called function or algorithm."""
    for axis in (0, 1):
        for level, rename in (("algorithm", title), ("function", function_title)):
            if level in table.axes[axis].names:
                table = table.rename(rename, axis=axis, level=level)
    return table


class Output:
    def __init__(self, folder: Path, chapter: str, note: str) -> None:
        self._folder, self._chapter, self._note = folder, _file_name(chapter), note

    def _path(self, name: str, suffix: str) -> Path:
        folder = self._folder / "figures" / self._chapter
        folder.mkdir(parents=True, exist_ok=True)
        return folder / (_file_name(name) + suffix)

    def say(self, text: str) -> None:
        """Show a computed sentence."""
        paragraph = f'<p class="tex2jax_ignore mathjax_ignore">{html.escape(text)}</p>'
        display({"text/html": paragraph, "text/plain": text}, raw=True)

    def figure(self, figure: Figure, name: str, caption: str, show: bool = True) -> None:
        """Save as PNG and PDF."""
        if self._note:
            figure.text(1, 0, literal(self._note), ha="right", va="top", fontsize=7, wrap=True)
        figure.draw_without_rendering()
        with plt.rc_context({"figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)  # lay out once for all the files
        box = figure.get_tightbbox().padded(0.1)
        figure.savefig(self._path(name, ".png"), dpi=150, bbox_inches=box, metadata={"Software": None})
        figure.savefig(self._path(name, ".pdf"), dpi=150, bbox_inches=box, metadata={"CreationDate": None})
        if show:
            picture = io.BytesIO()
            figure.savefig(picture, format="png", dpi=100, bbox_inches=box, metadata={"Software": None})
            data = {"image/png": base64.b64encode(picture.getvalue()).decode(), "text/plain": caption}
            display(data, raw=True)
            self.say(f"{caption} {self._note}".strip())
        plt.close(figure)

    def table(
        self,
        table: pd.DataFrame,
        name: str,
        caption: str,
        formats: markup.Formats | None = None,
        bold: pd.DataFrame | None = None,
    ) -> None:
        """Save as CSV and LaTeX. `formats` is one format such as ".2f", or one for each column."""
        caption = f"{caption} {self._note}".strip()
        if table.empty:
            self.say(f"{caption} There is nothing to list.")
            for suffix in (".csv", ".tex"):  # an earlier run's table must not pass for this one's
                self._path(name, suffix).unlink(missing_ok=True)
            return
        text, bold = (
            _with_titles(markup.as_text(table, formats)),
            None if bold is None else _with_titles(bold),
        )
        self._path(name, ".csv").write_text(markup.to_csv(table), encoding="utf-8")
        latex = markup.to_latex(text, caption, f"tab:{self._chapter}:{_file_name(name)}", bold)
        self._path(name, ".tex").write_text(latex, encoding="utf-8")
        plain = f"{caption}\n{text.to_string(max_rows=12)}"
        display({"text/html": markup.to_html(text, caption, bold), "text/plain": plain}, raw=True)

    def data(self, table: pd.DataFrame, name: str) -> None:
        """Save as CSV under data/."""
        (self._folder / "data").mkdir(parents=True, exist_ok=True)
        (self._folder / "data" / f"{_file_name(name)}.csv").write_text(markup.to_csv(table), encoding="utf-8")

    def versions(self) -> None:
        packages = ("vdelib", "numpy", "numba", "scipy", "pandas", "matplotlib")
        found = ", ".join(f"{package} {importlib.metadata.version(package)}" for package in packages)
        self.say(f"Computed with Python {platform.python_version()}, {found}.")
