"""What `vdelib figures` and `vdelib reproduce` do: run notebooks with parameters."""

import dataclasses
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from vdelib.lab import (
    cluster,
    document,
    earlier,
    executed,
    index,
    ledger,
    notebooks,
    notes,
)
from vdelib.lab.folder import DOCUMENT, locked
from vdelib.lab.locating import shortest_path
from vdelib.lab.parameters import CUSTOM, FULL_SIZE
from vdelib.lab.request import (
    OF_OWN_STUDY,
    Request,
    destination,
    read_request,
    subfolder_of,
)
from vdelib.study.plan import plan
from vdelib.support.files import write_whole
from vdelib.support.workers import worker_count

_BEYOND_THE_THESIS = "08"  # notebooks from this number on


@dataclass(frozen=True)
class Job:
    """A notebook to run, and the only files that are wanted of it, if not all."""

    source: Path
    only: tuple[str, ...] = ()


def whole_notebooks(beyond_the_thesis: bool) -> list[Job]:
    """Return a job for each of the thesis's notebooks, or for every notebook."""
    return [
        Job(source)
        for source in notebooks.all_notebooks()
        if beyond_the_thesis or source.name < _BEYOND_THE_THESIS
    ]


def named_jobs(choices: Sequence[str], parameter_files: Sequence[Path]) -> list[Job]:
    """Return the jobs for --only, each of which names notebooks or single files."""
    sources = notebooks.all_notebooks()
    whole: set[Path] = set()
    items: list[index.Item] = []
    for choice in choices:
        matches = [
            [source for source in sources if source.name.startswith(word)]
            for word in choice.split()
        ]
        if matches and all(matches):
            whole.update(*matches)
        else:
            items += index.named(choice, parameter_files)
    jobs = []
    for source in sources:
        files = [item.file for item in items if item.chapter == source.stem]
        if source in whole:
            jobs.append(Job(source))
        elif files:
            jobs.append(Job(source, tuple(dict.fromkeys(files))))
    return jobs


def _checked_request(jobs: Sequence[Job], given: Mapping[str, object]) -> Request:
    """Check the parameters before any notebook starts, and choose their folder."""
    request = read_request(given, dict.fromkeys(OF_OWN_STUDY))
    if request.suite != FULL_SIZE["suite"]:
        for job in jobs:
            if "suite" not in notebooks.parameters_of(job.source):
                raise ValueError(
                    f"{job.source.stem} takes no suite; "
                    "choose 01, 08, 10 or 13 with --only"
                )
    # A notebook would enlarge a budget that is too small. A command refuses it.
    size = {name: getattr(request, name) for name in FULL_SIZE}
    size["max_evals"] = request.asked_evals
    plan(**size, is_stored=False)
    if request.scheduler:
        cluster.connect(request.scheduler).close()

    # The thesis's full size is a change to a notebook that has defaults of its own.
    has_own_defaults = any(job.source.name >= _BEYOND_THE_THESIS for job in jobs)
    is_resized = has_own_defaults and given.keys() & {*FULL_SIZE, *OF_OWN_STUDY}
    subfolder = subfolder_of(request)
    if not subfolder and (is_resized or request.variants):
        subfolder = CUSTOM
    request = dataclasses.replace(request, subfolder=subfolder or None)
    if request.edited:
        where = f"The files go to {destination(request)}."
        print(notes.edit_notice(request), where, flush=True)
    return request


def _for_notebooks(request: Request, given: Mapping[str, object]) -> dict[str, object]:
    """Return the parameters as they were typed, with the folders that were chosen."""
    return {
        **given,
        "output": str(request.output),
        "store": str(request.store),
        "subfolder": request.subfolder,
    }


def _write_document(request: Request, finished: Sequence[notebooks.Finished]) -> None:
    """Write figures/thesis.tex, if all its notebooks have run for this one study."""
    chapters = {each.source.stem for each in finished}
    if not chapters.issuperset(index.HEADINGS):
        return
    captions = {}
    for each in finished:
        captions.update(each.captions)
    folder = destination(request)
    path = folder / DOCUMENT
    with locked(folder):
        content = document.as_latex_document(request, captions).encode()
        if path.exists() and path.read_bytes() != content:
            copy = earlier.keep(folder, [DOCUMENT])
            print(f"The earlier {path.name} is kept in {shortest_path(copy)}.")
        write_whole(path, content)
    print(f"For one PDF of them, run pdflatex thesis in {shortest_path(path.parent)}")


def reproduce(jobs: Sequence[Job], given: Mapping[str, object]) -> None:
    """Compute the runs, and write the notebooks, figures and tables."""
    began = time.monotonic()
    for job in jobs:
        if job.only:
            raise ValueError(
                f"reproduce runs whole notebooks; for {job.only[0]}, use vdelib figures"
            )
    given = {"recompute": True, **given}
    request = _checked_request(jobs, given)
    if not request.recompute:
        raise ValueError(
            "reproduce always computes; to read the shipped runs, use vdelib figures"
        )
    folder = destination(request)
    paths = {job.source: folder / "notebooks" / job.source.name for job in jobs}
    for source, path in paths.items():
        executed.refuse_to_lose_edits(source, path)

    parameters = _for_notebooks(request, given)
    finished = []
    with notebooks.own_kernel():
        for number, (source, path) in enumerate(paths.items(), 1):
            print(f"[{number}/{len(paths)}] {source.stem}", flush=True)
            finished.append(notebooks.execute(source, path, parameters))
    entries = [entry for each in finished for entry in each.entries]
    print(ledger.summary(entries))
    print(ledger.beside_shipped(entries, request.store))
    seconds = time.monotonic() - began
    print(f"Done in {seconds:.0f} s. The notebooks, figures and tables are in {folder}")
    _write_document(request, finished)


def figures(jobs: Sequence[Job], given: Mapping[str, object]) -> None:
    """Redraw figures and tables from the stored and the shipped runs."""
    began = time.monotonic()
    request = _checked_request(jobs, given)
    parameters = _for_notebooks(request, given)
    for job in jobs:
        if job.only:
            print(*_write_single_files(job, parameters), sep="\n", flush=True)
    sources = [job.source for job in jobs if not job.only]
    if not sources:
        return

    workers = worker_count("n_jobs", request.n_jobs)
    print(
        f"Redrawing {len(sources)} notebook(s), with up to {workers} process(es).",
        flush=True,
    )
    finished = []
    with notebooks.own_kernel():
        running = notebooks.side_by_side(sources, parameters, workers)
        for number, each in enumerate(running, 1):
            print(f"[{number}/{len(sources)}] {each.source.stem}", flush=True)
            finished.append(each)
    print(ledger.summary(entry for each in finished for entry in each.entries))
    seconds = time.monotonic() - began
    folder = destination(request) / "figures"
    print(f"Done in {seconds:.0f} s. The figures and tables are in {folder}")
    _write_document(request, finished)


def _write_single_files(job: Job, parameters: Mapping[str, object]) -> list[Path]:
    """Run a notebook until its wanted files are written, and return their paths."""
    missing = set(job.only)
    parameters = {**parameters, "only": list(job.only)}
    for variables in notebooks.cell_by_cell(job.source, parameters):
        written = variables["lab"].written if "lab" in variables else []
        missing -= {path.stem for path in written}
        if not missing:
            return list(dict.fromkeys(written))
    names = ", ".join(sorted(missing))
    raise ValueError(f"with these parameters, {job.source.stem} makes no {names}")
