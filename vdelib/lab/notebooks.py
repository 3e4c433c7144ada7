"""The notebooks as files: copying them out, and running them through papermill."""

import contextlib
import hashlib
import io
import json
import os
import re
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed, wait
from pathlib import Path
from typing import Any

import nbformat
import psutil
from nbformat import NotebookNode

from vdelib.lab import ledger
from vdelib.lab.chapter import SHARE
from vdelib.lab.own_files import COMMAND_FOLDER
from vdelib.support.files import write_whole
from vdelib.support.progress import WATCHED
from vdelib.support.resources import NOTEBOOKS
from vdelib.support.workers import within_open_files

KERNEL_TITLE = (
    "Python 3 (ipykernel)"  # JupyterLab writes this into each notebook that it opens
)
_FILES = 40  # that the command holds open for each kernel, with room to spare


def all_notebooks() -> list[Path]:
    """In reading order: a chapter's results come before its graphs."""
    paths = NOTEBOOKS.glob("[0-9][0-9]_*.ipynb")
    return sorted(
        paths, key=lambda path: (path.name[:2], "results" not in path.name, path)
    )


def copy_out(folder: Path) -> Iterator[tuple[Path, bool]]:
    """Write each notebook without its outputs, unless a file has its name. Yields whether it was written."""
    for source in all_notebooks():
        notebook = nbformat.read(source, 4)
        for cell in notebook.cells:
            if cell.cell_type == "code":
                cell.update(outputs=[], execution_count=None)
        if is_new := not os.path.lexists(folder / source.name):
            write_whole(folder / source.name, nbformat.writes(notebook) + "\n")
        yield folder / source.name, is_new


def _has_tag(cell: NotebookNode, tag: str) -> bool:
    return tag in cell.metadata.get("tags", [])


def _failure(source: Path, cell: object, kind: str, message: object) -> ValueError:
    return ValueError(f"{source.stem} failed in cell {cell}: {kind}: {message}")


def parameters_of(source: Path) -> list[str]:
    """papermill's own reading would take braces in the path for fields to fill in."""
    cells = (
        c.source for c in nbformat.read(source, 4).cells if _has_tag(c, "parameters")
    )
    return re.findall(r"^(\w+)(?::.*?)? ?=", next(cells, ""), re.M)


def _digest(notebook: NotebookNode) -> str:
    return hashlib.sha256(
        json.dumps([cell.source for cell in notebook.cells]).encode()
    ).hexdigest()[:16]


def refuse_to_lose_edits(source: Path, destination: Path) -> None:
    if destination.exists() and not destination.samefile(source):
        with contextlib.suppress(ValueError, AttributeError, nbformat.ValidationError):
            present = nbformat.read(destination, 4)
            if _digest(present) in (
                present.metadata.get("vdelib_digest"),
                _digest(nbformat.read(source, 4)),
            ):
                return
        raise ValueError(
            f"{destination} has your edits and would be replaced; move it, or change --output"
        )


@contextlib.contextmanager
def own_kernel() -> Iterator[Path]:
    """Make the python3 kernel this interpreter, whatever else the user has under that name.

    Yields the folder in which each notebook notes the runs that it used.
    """
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "kernels", "python3")
        folder.mkdir(parents=True)
        command = [
            sys.executable,
            "-m",
            "ipykernel_launcher",
            "-f",
            "{connection_file}",
        ]
        environment = {
            ledger.FOLDER: scratch,
            COMMAND_FOLDER: os.getcwd().replace("$", "$$"),
        }
        environment |= {WATCHED: "1"} if sys.stderr.isatty() else {}
        spec = {
            "argv": command,
            "display_name": KERNEL_TITLE,
            "language": "python",
            "env": environment,
        }
        (folder / "kernel.json").write_text(json.dumps(spec))
        before = os.getenv("JUPYTER_PATH", "")
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [scratch, before]))
        try:
            yield Path(scratch)
        finally:
            os.environ["JUPYTER_PATH"] = before


def _tidy(notebook: NotebookNode, keep_parameters: bool) -> None:
    """Drop times, paths, the widgets' state, and stderr, whose progress the terminal has shown."""
    for name in ("papermill", "widgets"):
        notebook.metadata.pop(name, None)
    notebook.metadata.kernelspec["display_name"] = KERNEL_TITLE
    if not keep_parameters:
        notebook.cells = [
            cell for cell in notebook.cells if not _has_tag(cell, "injected-parameters")
        ]
    for cell in notebook.cells:
        cell.metadata = NotebookNode(
            {k: v for k in ("jupyter", "tags") if (v := cell.metadata.get(k))}
        )
        if cell.cell_type == "code":
            cell.outputs = [
                output for output in cell.outputs if output.get("name") != "stderr"
            ]


def _executed(
    source: Path, folder: Path, parameters: Mapping[str, object], tries: int = 3
) -> NotebookNode:
    """Run in `folder`, with those parameters that the notebook has, and ours, which begin with _."""
    import papermill  # slow to import

    known, notebook = parameters_of(source), nbformat.read(source, 4)
    ours = (
        f"{name} = {value!r}" for name, value in parameters.items() if name[0] == "_"
    )
    notebook.cells[:0] = map(nbformat.v4.new_code_cell, ours)
    try:
        return papermill.execute_notebook(
            notebook,
            None,
            {name: value for name, value in parameters.items() if name in known},
            resources={
                "metadata": {"path": str(folder)}
            },  # `cwd` would move every thread there
            progress_bar=False,
            stderr_file=sys.stderr,
            extra_arguments=[
                "--log-level=CRITICAL"
            ],  # the kernel logs its own shutdown as an error
        )
    except papermill.PapermillExecutionError as error:
        raise _failure(source, error.exec_count, error.ename, error.evalue) from None
    except (
        RuntimeError
    ) as error:  # nbclient's and jupyter_client's, for a kernel that is gone
        if tries > 1 and "kernel_info" in str(
            error
        ):  # at its start, as another took one of its ports
            return _executed(source, folder, parameters, tries - 1)
        advice = "It may have been killed for lack of memory: try --jobs 1. Finished runs are kept."
        raise ValueError(
            f"{source.stem} stopped, as its kernel ended ({error}). {advice}"
        ) from None


def cell_by_cell(
    source: Path, parameters: Mapping[str, object]
) -> Iterator[dict[str, Any]]:
    """Run in this process, which saves a kernel's start, and yield its variables after each cell."""
    from matplotlib import pyplot as plt

    plt.switch_backend("agg")
    namespace: dict[str, Any] = {"__name__": "__main__"}
    for number, cell in enumerate(
        (c for c in nbformat.read(source, 4).cells if c.cell_type == "code"), 1
    ):
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                exec(cell.source, namespace)
        except Exception as error:
            raise _failure(source, number, type(error).__name__, error) from error
        if number == 1:
            namespace |= {
                key: parameters[key]
                for key in parameters
                if key in namespace or key[0] == "_"
            }
        yield namespace


def _jobs(
    sources: Sequence[Path], folder: Path, workers: int
) -> Iterator[tuple[Path, dict[str, Any]]]:
    """The longest first. The graphs of section 5.3 are shared, unless an earlier study must move aside."""
    for source in sorted(
        sources, key=lambda path: not path.name.startswith(("05", "06"))
    ):
        is_shared = source.stem == "05_convergence" and not any(
            folder.glob(f"figures/{source.stem}/.study")
        )
        count = (
            min(4, (workers + 1) // 2) if is_shared else 1
        )  # each share pays for a start
        yield from (
            (source, {SHARE: (first, None, count)} if count > 1 else {})
            for first in range(count)
        )


def side_by_side(
    sources: Sequence[Path], folder: Path, parameters: Mapping, workers: int
) -> Iterator[Path]:
    """Run the notebooks for the files that they write, and yield each as it ends."""
    folder.mkdir(parents=True, exist_ok=True)
    others, workers = (
        set(psutil.Process().children(recursive=True)),
        within_open_files(workers, _FILES),
    )
    jobs, pool = _jobs(sources, folder, workers), ThreadPoolExecutor(workers)
    started = {
        pool.submit(_executed, source, folder, {**parameters, **own}): source
        for source, own in jobs
    }
    left = Counter(started.values())
    try:
        for finished in as_completed(started):
            finished.result()
            left[source := started[finished]] -= 1
            if not left[source]:
                yield source
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        while any(
            future.running() for future in started
        ):  # a kernel may only just be starting
            for kernel in set(psutil.Process().children(recursive=True)) - others:
                with contextlib.suppress(psutil.Error):
                    kernel.kill()
            wait(started, timeout=0.2)


def execute(source: Path, destination: Path, parameters: Mapping[str, object]) -> None:
    """Run in the destination's folder. The destination is replaced only by a notebook that ran to its end."""
    destination.parent.mkdir(parents=True, exist_ok=True)
    before = _digest(nbformat.read(source, 4))
    notebook = _executed(source, destination.parent, parameters)
    is_source = destination.exists() and destination.samefile(source)
    refuse_to_lose_edits(source, destination)
    if is_source and _digest(nbformat.read(source, 4)) != before:
        raise ValueError(
            f"{source} was edited while it ran, and is left as you saved it"
        )
    _tidy(notebook, keep_parameters=not is_source)
    if not is_source:
        notebook.metadata["vdelib_digest"] = _digest(notebook)
    write_whole(destination, nbformat.writes(notebook) + "\n")
