"""Runs a notebook's open cells, for tests of what its prose says of their results."""

from types import SimpleNamespace

import nbformat

from vdelib.support.resources import NOTEBOOKS


def run_open_cells(chapter, folder, skipping=(), unfolding=()):
    """Run the open code at full size, but for cells that hold one of `skipping`.

    A folded cell is run if it holds one of `unfolding`. Tables and figures go to
    `folder`. Return the notebook's variables.
    """
    cells = nbformat.read(NOTEBOOKS / f"{chapter}.ipynb", 4).cells
    parameters, *code = [cell for cell in cells if cell.cell_type == "code"]
    names = {"__name__": "__main__"}
    exec(parameters.source, names)
    names.update(output=str(folder), n_jobs=1)
    for cell in code:
        is_folded = cell.metadata.get("jupyter", {}).get("source_hidden")
        is_unfolded = any(marker in cell.source for marker in unfolding)
        is_skipped = any(marker in cell.source for marker in skipping)
        if is_unfolded or not (is_folded or is_skipped):
            exec(cell.source, names)
    return SimpleNamespace(**names)
