"""What the tests of the notebooks' fixed prose share."""

import nbformat
import pandas as pd

from vdelib.support.resources import NOTEBOOKS, ROOT


def on_one_line(text):
    return " ".join(text.split())


def prose(chapter):
    cells = nbformat.read(NOTEBOOKS / f"{chapter}.ipynb", 4).cells
    texts = [cell.source for cell in cells if cell.cell_type == "markdown"]
    return on_one_line(" ".join(texts))


def table(name, *index):
    path = ROOT / "figures" / f"{name}.csv"
    return pd.read_csv(path, index_col=list(index)).sort_index()


def direction(low, high, even=0.5):
    """Say where an interval lies: clearly "above" or "below" even, or "unclear"."""
    if low > even:
        return "above"
    return "below" if high < even else "unclear"


def directions(estimates, even=0.5):
    """Return the set of directions of estimates such as "0.6 (0.5 to 0.7)"."""
    intervals = [text.partition("(")[2].strip(")").split(" to ") for text in estimates]
    return {direction(float(low), float(high), even) for low, high in intervals}


README = on_one_line((ROOT / "README.md").read_text("utf-8"))
