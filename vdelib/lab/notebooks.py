"""The notebooks as files: listing them, copying them out, and running them."""

import contextlib
import io
import json
import os
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
import psutil
from nbformat import NotebookNode

from vdelib.lab import display, executed, ledger
from vdelib.lab.folder import locked
from vdelib.lab.locating import shortest_path
from vdelib.support.files import write_whole
from vdelib.support.progress import WATCHED
from vdelib.support.resources import NOTEBOOKS
from vdelib.support.workers import within_open_files

# JupyterLab writes this into each notebook that it opens.
KERNEL_TITLE = "Python 3 (ipykernel)"
_FILES_PER_KERNEL = 40  # that the command holds open, with room to spare
# A last cell, which is removed again once its output has been read.
_PRINT_REPORT = """
import json
print(json.dumps([lab._ledger, lab._captions] if "lab" in dir() else [[], {}]))
"""


@dataclass(frozen=True)
class Finished:
    """A notebook that has run to its end, the runs that it used, and its captions."""

    source: Path
    notebook: NotebookNode
    entries: list[ledger.Entry]
    captions: dict[str, str]  # in LaTeX, by their files' paths in figures/


def all_notebooks() -> list[Path]:
    """Return the notebooks in reading order: a chapter's results before its graphs."""
    paths = NOTEBOOKS.glob("[0-9][0-9]_*.ipynb")
    return sorted(
        paths, key=lambda path: (path.name[:2], "results" not in path.name, path)
    )


def copy_out(folder: Path) -> Iterator[tuple[Path, bool]]:
    """Write each notebook without outputs, unless a file has its name.

    Yields each path, and whether it was written.
    """
    for source in all_notebooks():
        path = folder / source.name
        is_new = not os.path.lexists(path)
        if is_new:
            notebook = nbformat.read(source, 4)
            for cell in _code_cells(notebook):
                cell.update(outputs=[], execution_count=None)
            write_whole(path, nbformat.writes(notebook) + "\n")
        yield path, is_new


def _code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    """Return the cells that hold code."""
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def _has_tag(cell: NotebookNode, tag: str) -> bool:
    """Tell whether a cell has this tag."""
    return tag in cell.metadata.get("tags", [])


def parameters_of(source: Path) -> list[str]:
    """Return the names in a notebook's cell of parameters."""
    # papermill's own reading would take braces in the path for fields to fill in.
    for cell in nbformat.read(source, 4).cells:
        if _has_tag(cell, "parameters"):
            return re.findall(r"^(\w+)(?::.*?)? ?=", cell.source, re.M)
    return []


def _those_it_has(source: Path, parameters: Mapping[str, object]) -> dict[str, object]:
    """Return those parameters that this notebook takes."""
    names = parameters_of(source)
    return {name: value for name, value in parameters.items() if name in names}


def _failure(source: Path, cell: object, kind: str, message: object) -> ValueError:
    """Return the error that reports an exception in a notebook's cell."""
    return ValueError(f"{source.stem} failed in cell {cell}: {kind}: {message}")


@contextlib.contextmanager
def own_kernel() -> Iterator[None]:
    """Make the python3 kernel this interpreter, whatever the user has by that name."""
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    # Or what a notebook writes to the terminal would be passed on there a second time.
    command.append("--IPKernelApp.capture_fd_output=False")
    spec = {
        "argv": command,
        "display_name": KERNEL_TITLE,
        "language": "python",
        "env": {WATCHED: "1"} if sys.stderr.isatty() else {},
    }
    users_path = os.getenv("JUPYTER_PATH", "")
    with tempfile.TemporaryDirectory() as scratch:
        write_whole(Path(scratch, "kernels/python3/kernel.json"), json.dumps(spec))
        os.environ["JUPYTER_PATH"] = os.pathsep.join(
            filter(None, [scratch, users_path])
        )
        try:
            yield
        finally:
            os.environ["JUPYTER_PATH"] = users_path


def _in_a_kernel(
    source: Path, parameters: Mapping[str, object], tries: int = 3
) -> Finished:
    """Run a notebook through papermill, in the working folder."""
    import papermill  # slow to import

    notebook = nbformat.read(source, 4)
    notebook.cells.append(nbformat.v4.new_code_cell(_PRINT_REPORT))
    try:
        notebook = papermill.execute_notebook(
            notebook,
            None,
            _those_it_has(source, parameters),
            progress_bar=False,
            stderr_file=sys.stderr,
            # Or the kernel would log its own shutdown as an error.
            extra_arguments=["--log-level=CRITICAL"],
        )
    except papermill.PapermillExecutionError as error:
        raise _failure(source, error.exec_count, error.ename, error.evalue) from None
    except RuntimeError as error:  # the kernel is gone
        # At its start, that happens if another kernel has taken one of its ports.
        if tries > 1 and "kernel_info" in str(error):
            return _in_a_kernel(source, parameters, tries - 1)
        raise ValueError(
            f"{source.stem} stopped, as its kernel ended ({error}). It may have been "
            "killed for lack of memory: try --jobs 1. Finished runs are kept."
        ) from None
    outputs = notebook.cells.pop().outputs
    printed = "".join(each.text for each in outputs if each.get("name") == "stdout")
    rows, captions = json.loads(printed)
    entries = [ledger.Entry(*row) for row in rows]
    return Finished(source, notebook, entries, captions)


def cell_by_cell(
    source: Path, parameters: Mapping[str, object]
) -> Iterator[dict[str, Any]]:
    """Run a notebook in this process, and yield its variables after each cell."""
    from matplotlib import pyplot as plt

    plt.switch_backend("agg")
    namespace: dict[str, Any] = {"__name__": "__main__"}
    for number, cell in enumerate(_code_cells(nbformat.read(source, 4)), 1):
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                exec(cell.source, namespace)
        except Exception as error:
            raise _failure(source, number, type(error).__name__, error) from error
        if _has_tag(cell, "parameters"):
            namespace.update(_those_it_has(source, parameters))
        yield namespace


def side_by_side(
    sources: Sequence[Path], parameters: Mapping[str, object], workers: int
) -> Iterator[Finished]:
    """Run notebooks for the files that they write, and yield each as it ends."""
    # Chapters 5 and 6 take longest, so they start first.
    ordered = sorted(sources, key=lambda path: not path.name.startswith(("05", "06")))
    other_children = set(psutil.Process().children(recursive=True))
    pool = ThreadPoolExecutor(within_open_files(workers, _FILES_PER_KERNEL))
    jobs = [pool.submit(_in_a_kernel, source, parameters) for source in ordered]
    try:
        for job in as_completed(jobs):
            yield job.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        _kill_kernels(jobs, other_children)


def _kill_kernels(jobs: list[Future[Finished]], spared: set[psutil.Process]) -> None:
    """End the jobs that still run. It loops, as a kernel may only just be starting."""
    while any(job.running() for job in jobs):
        for kernel in set(psutil.Process().children(recursive=True)) - spared:
            with contextlib.suppress(psutil.Error):
                kernel.kill()
        wait(jobs, timeout=0.2)


def execute(
    source: Path, destination: Path, parameters: Mapping[str, object]
) -> Finished:
    """Run a notebook, and save it if it ran to its end.

    destination: in the folder notebooks/ of the study's folder, or `source` itself.
    """
    source_before = executed.digest_of_cells(nbformat.read(source, 4))
    finished = _in_a_kernel(source, parameters)
    notebook = finished.notebook
    _tidy(notebook)
    if destination.exists() and destination.samefile(source):
        if executed.digest_of_cells(nbformat.read(source, 4)) != source_before:
            raise ValueError(
                f"{source} was edited while it ran, and is left as you saved it"
            )
        _set_parameters(notebook, {})
        _drop_notices(notebook)
    else:
        executed.refuse_to_lose_edits(source, destination)
        used = _those_it_has(source, parameters)
        _set_parameters(notebook, _as_seen_from(destination.parent, used))
        notebook.metadata[executed.MARK] = executed.digest_of_cells(notebook)
    with locked(destination.parent.parent):
        write_whole(destination, nbformat.writes(notebook) + "\n")
    return finished


def _as_seen_from(folder: Path, parameters: Mapping[str, object]) -> dict[str, object]:
    """Return the parameters for a notebook that is later opened in this folder."""
    moved = dict(parameters)
    for name in ("output", "store"):
        if moved.get(name):
            moved[name] = shortest_path(Path(str(moved[name])), folder)
    moved.pop("parameter_files", None)
    return moved


def _set_parameters(notebook: NotebookNode, parameters: Mapping[str, object]) -> None:
    """Rewrite the cell that papermill has added, or with no parameters remove it."""
    from papermill.translators import translate_parameters

    for cell in list(notebook.cells):
        if not _has_tag(cell, "injected-parameters"):
            continue
        if parameters:
            cell.source = translate_parameters("python3", "python", parameters)
        else:
            notebook.cells.remove(cell)


def _drop_notices(notebook: NotebookNode) -> None:
    """Drop what was said of this job alone, such as where it kept earlier files."""
    notice = {"vdelib": {"role": display.OF_THIS_JOB}}
    for cell in _code_cells(notebook):
        cell.outputs = [each for each in cell.outputs if each.get("metadata") != notice]


def _tidy(notebook: NotebookNode) -> None:
    """Drop times, paths, widgets' state, and stderr, which the terminal has shown."""
    notebook.metadata.pop("papermill", None)
    notebook.metadata.pop("widgets", None)
    notebook.metadata.kernelspec["display_name"] = KERNEL_TITLE
    for cell in notebook.cells:
        kept = [name for name in ("jupyter", "tags") if cell.metadata.get(name)]
        cell.metadata = NotebookNode({name: cell.metadata[name] for name in kept})
    for cell in _code_cells(notebook):
        cell.outputs = [each for each in cell.outputs if each.get("name") != "stderr"]
