"""What several tests of the lab use: a user's files, small studies, and notebooks."""

import subprocess
import sys
from pathlib import Path

import nbformat

from vdelib import report

SMALL = {"functions": 2, "dims": 2, "runs": 2, "max_evals": 300, "n_jobs": 1}
VDELIB = [sys.executable, "-c", "from vdelib.cli import main; main()"]
PAPERMILL = [sys.executable, "-m", "papermill"]

# A rule that takes its F from a module `knobs`.
RULE_WITH_KNOBS = """
{at_the_top}

class Rule:
    def propose(self, generation):
        {in_propose}
        return knobs.F, 0.9

    def update(self, outcome):
        pass
"""


def rule_with_knobs(at_the_top="", in_propose=""):
    """Return that rule's source, with a line at its top or in its method."""
    return RULE_WITH_KNOBS.format(at_the_top=at_the_top, in_propose=in_propose)


def save(files):
    """Write each text to the path that is its key."""
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, "utf-8")


def contents_of(folder):
    """Return the bytes of each file under a folder, by its relative path."""
    files = [path for path in Path(folder).rglob("*") if path.is_file()]
    return {path.relative_to(folder): path.read_bytes() for path in files}


def errors_of(algorithms, **changes):
    """Run a small study without a store, and return each label's final errors."""
    lab = report.Lab("x", SMALL | {"algorithms": algorithms} | changes)
    runs = lab.study(store=None).runs
    return runs.groupby("algorithm", sort=False)["error"].agg(tuple).to_dict()


def run(*command, **options):
    """Run a command that must succeed, and return what it printed."""
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-3000:]
    return done.stdout


def write_notebook(path, parameters, *sources):
    """Write a notebook with a cell of parameters, and a cell for each source."""
    first = nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]})
    notebook = nbformat.v4.new_notebook(
        cells=[first, *map(nbformat.v4.new_code_cell, sources)]
    )
    notebook.metadata["kernelspec"] = {
        "name": "python3",
        "display_name": "Python 3",
        "language": "python",
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)
    return path


def shown_by(cells):
    """List all that these cells show, each as a dict by its media type."""
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    return [output["data"] for output in outputs if "data" in output]


def text_of(path):
    """Return all the plain text that an executed notebook shows."""
    cells = nbformat.read(path, 4).cells
    return "\n".join(shown.get("text/plain", "") for shown in shown_by(cells))
