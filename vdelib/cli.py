"""The commands `vdelib reproduce`, `vdelib figures`, `vdelib repeat` and `vdelib init`."""

import argparse
import difflib
import io
import os
import shlex
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from vdelib import __version__
from vdelib.support.resources import ROOT

if TYPE_CHECKING:
    from vdelib.lab.index import Item

QUICK = {
    "functions": [1, 3, 6, 9, 10, 12, 15, 21],
    "dims": [10],
    "runs": 10,
    "max_evals": 100_000,
}
_FLAGS = ("output", "store", "n_jobs", "scheduler", "style", "width")
_AS_TYPED = {"algorithms", "functions", "style", "width", "rivals"}
_BEYOND_THE_THESIS = "08"  # notebooks from this number on


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="vdelib", description="Vainioranta's adaptive DE, as notebooks."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    init = commands.add_parser(
        "init", help="copy the notebooks into a folder, for JupyterLab"
    )
    init.add_argument(
        "folder", metavar="DIR", help="files that are there already are kept"
    )
    purpose = (
        "compute a study's runs afresh, and compare them with those in its folder, which stays as it is. "
        "This runs the folder's Python code, so use it only on a folder that you trust"
    )
    repeat = commands.add_parser("repeat", help=purpose, description=purpose)
    repeat.add_argument("folder", metavar="FOLDER", help="such as studies/alpha")

    for name, purpose in {
        "figures": "redraw the figures and tables from the stored and the shipped runs",
        "reproduce": "compute the runs, and write the notebooks, figures and tables",
    }.items():
        _add_options(
            commands.add_parser(
                name, help=purpose, description=purpose, allow_abbrev=False
            )
        )
    return parser


def _add_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    profiles = "thesis (the default): notebooks 00 to 07; quick: the same, reduced; all: every notebook"
    add(
        "--profile", choices=["thesis", "quick", "all"], default="thesis", help=profiles
    )
    add(
        "--output",
        metavar="DIR",
        help="default: the checkout if you are in it, else ./results",
    )
    add(
        "--store",
        metavar="DIR",
        help="where finished runs are kept; default: store in the output folder",
    )
    add("--jobs", metavar="N", dest="n_jobs", help="runs at once; default: all cores")
    add("--scheduler", metavar="ADDRESS", help="compute on this Dask cluster")
    items = 'for figures also "Figure 4", "Tables 18-23", "F9 30-D" or a file\'s name; repeatable'
    add(
        "--only",
        metavar="WHAT",
        nargs="+",
        action="append",
        help=f"a notebook, by its start; {items}",
    )
    add("--style", metavar="STYLE", help="a matplotlib style's name or file")
    add("--width", metavar="WIDTH", help="of every figure, such as 16cm or 3.5in")
    add(
        "-p",
        "--parameters",
        nargs=2,
        metavar=("NAME", "VALUE"),
        action="append",
        help="for the notebooks",
    )
    add(
        "-y",
        "--parameters_yaml",
        metavar="YAML",
        action="append",
        help="parameters as YAML text",
    )
    add(
        "-f",
        "--parameters_file",
        metavar="FILE",
        action="append",
        help="parameters from a YAML file",
    )


def _mapping(text: str | bytes, origin: str) -> dict[str, object]:
    try:
        # Every value stays text: YAML would read 010 as 8 and 1:5 as 65.
        found = yaml.load(text, yaml.BaseLoader) or {}
    except yaml.reader.ReaderError as error:
        raise ValueError(
            f"cannot read {origin} at byte {error.position}: save it as UTF-8 text"
        ) from None
    except yaml.YAMLError as error:
        raise ValueError(f"cannot read {origin} as YAML: {error}") from None
    if not isinstance(found, dict):
        raise ValueError(f"{origin} must hold lines like 'runs: 5', not {found!r}")
    return {
        name: None if value in ("null", "~") else value for name, value in found.items()
    }


def _given(options: argparse.Namespace) -> dict[str, Any]:
    """The parameters as they were typed. As in papermill, -p overrides -y, which overrides -f."""
    from vdelib.lab import own_files, parameters

    given: dict[str, object] = dict(QUICK) if options.profile == "quick" else {}
    for file in options.parameters_file or []:
        given |= _mapping(
            content := Path(file).read_bytes().replace(b":\xc2\xa0", b": "), file
        )
        if not content.strip():
            print(f"vdelib: {file} is empty, so it sets no parameter.", file=sys.stderr)
        own_files.also_look_in(Path(file).parent)
    for text in options.parameters_yaml or []:
        given |= _mapping(text, repr(text))
    given |= {
        name: None if value == "None" else value
        for name, value in options.parameters or []
    }
    flags = {name: getattr(options, name) for name in _FLAGS}
    given |= {name: value for name, value in flags.items() if value is not None}
    for name in given.keys() - parameters.READERS.keys():
        close = difflib.get_close_matches(name, parameters.READERS, 1)
        guess = f" (did you mean {close[0]}?)" if close else ""
        raise ValueError(
            f"there is no parameter {name!r}{guess}; there are {', '.join(parameters.READERS)}"
        )
    return given


def _chosen(
    available: list[Path], options: argparse.Namespace
) -> "dict[Path, list[Item] | None]":
    """The notebooks to run, each with its items that are wanted; None for all."""
    from vdelib.lab import index

    if not options.only:
        return dict.fromkeys(
            p
            for p in available
            if options.profile == "all" or p.name < _BEYOND_THE_THESIS
        )
    whole, items = set(), []
    for words in options.only:
        if all(any(path.name.startswith(word) for path in available) for word in words):
            whole |= {path for path in available if path.name.startswith(tuple(words))}
        else:
            items += index.named(
                " ".join(words), map(Path, options.parameters_file or [])
            )
            if options.command != "figures":
                raise ValueError(
                    f"reproduce runs whole notebooks; for {' '.join(words)}, use vdelib figures"
                )
    found = {
        p: None if p in whole else [item for item in items if item.chapter == p.stem]
        for p in available
    }
    return {path: wanted for path, wanted in found.items() if wanted != []}


def _prepared(
    options: argparse.Namespace,
) -> "tuple[dict[Path, list[Item] | None], Path, dict[str, Any]]":
    """The notebooks to run, the folder for their results, and their parameters."""
    from vdelib.lab import folder, notebooks, notes, parameters, setup
    from vdelib.study.plan import plan

    typed, sources = _given(options), _chosen(notebooks.all_notebooks(), options)
    given = parameters.read(typed)
    size = parameters.FULL_SIZE | given
    if size["suite"] != parameters.FULL_SIZE["suite"]:
        size["functions"] = given.get("functions")
        for source in sources:
            if "suite" not in notebooks.parameters_of(source):
                raise ValueError(
                    f"{source.stem} takes no suite; choose 01, 08, 10 or 13 with --only"
                )
    plan(
        **{name: size[name] for name in parameters.FULL_SIZE}, is_stored=False
    )  # refuses what cannot run
    if given.get("scheduler"):
        setup.connect(given["scheduler"]).close()
    root = given.pop("output", None) or (
        ROOT if Path.cwd().resolve().is_relative_to(ROOT) else "results"
    )
    root = parameters.checked_folder("output", root)
    side = parameters.side_folder(parameters.departures(given))
    has_other_defaults = any(source.name >= _BEYOND_THE_THESIS for source in sources)
    is_resized = has_other_defaults and given.keys() & {
        *parameters.FULL_SIZE,
        *parameters.OF_OWN_STUDY,
    }
    is_changed = "variants" in given or is_resized or options.profile == "quick"
    edited = notes.edited_files()
    if edited or given.get("style") or given.get("width") or (is_changed and not side):
        side = "custom"
    output = folder.folder_of(root, side, given.get("study_name"))
    if edited:
        print(notes.EDITED.format(edited), f"The files go to {output}.", flush=True)
    # What was read from a file, or into other units, goes to the notebooks as it was typed.
    given |= {name: typed[name] for name in typed.keys() & _AS_TYPED}
    given["store"] = Path(given.get("store") or root / "store").expanduser().resolve()
    return sources, output, given


def _reproduce(options: argparse.Namespace) -> None:
    from vdelib.lab import ledger, notebooks

    sources, output, given = _prepared(options)
    if not given.setdefault("recompute", True):
        raise ValueError(
            "reproduce always computes; to read the shipped runs, use vdelib figures"
        )
    if options.profile != "all":
        given.setdefault("variants", "none")
    folder, store = output / "notebooks", given["store"]
    given["store"] = (
        os.path.relpath(store, folder.resolve())
        if store.drive == folder.drive
        else str(store)
    )
    for source in sources:
        notebooks.refuse_to_lose_edits(source, folder / source.name)
    began = time.monotonic()
    with notebooks.own_kernel() as notes:
        for number, source in enumerate(sources, 1):
            print(f"[{number}/{len(sources)}] {source.stem}", flush=True)
            notebooks.execute(source, folder / source.name, given)
        entries = list(ledger.entries_in(notes))
    print(ledger.summary(entries), ledger.beside_shipped(entries, store), sep="\n")
    print(
        f"Done in {time.monotonic() - began:.0f} s. The notebooks, figures and tables are in {output}"
    )


def _single_items(
    source: Path, items: "list[Item]", given: dict[str, Any]
) -> list[Path]:
    """Run a notebook only as far as these are written."""
    from vdelib.lab import chapter, notebooks

    for variables in notebooks.cell_by_cell(source, given | {chapter.ONLY: items}):
        written = variables["lab"].written if "lab" in variables else []
        if not (
            lacking := {item.file for item in items} - {path.stem for path in written}
        ):
            return list(dict.fromkeys(written))
    raise ValueError(
        f"with these parameters, {source.stem} makes no {', '.join(sorted(lacking))}"
    )


def _figures(options: argparse.Namespace) -> None:
    from vdelib.lab import ledger, notebooks
    from vdelib.support.workers import worker_count

    began = time.monotonic()
    chosen, output, given = _prepared(options)
    given |= {"output": str(output), "store": str(given["store"])}
    for source, items in chosen.items():
        if items:
            print(*_single_items(source, items, given), sep="\n", flush=True)
    if not (sources := [source for source, items in chosen.items() if not items]):
        return
    workers = worker_count("n_jobs", given.get("n_jobs", -1))
    print(
        f"Redrawing {len(sources)} notebook(s), with up to {workers} process(es).",
        flush=True,
    )
    with notebooks.own_kernel() as notes:
        for number, source in enumerate(
            notebooks.side_by_side(sources, output, given, workers), 1
        ):
            print(f"[{number}/{len(sources)}] {source.stem}", flush=True)
        print(ledger.summary(ledger.entries_in(notes)))
    print(
        f"Done in {time.monotonic() - began:.0f} s. The figures and tables are in {output / 'figures'}"
    )


def _init(folder: str) -> None:
    from vdelib.lab import notebooks, parameters

    for path, is_written in notebooks.copy_out(
        parameters.checked_folder("DIR", folder)
    ):
        print(f"wrote {path.name}" if is_written else f"kept your {path.name}")
    quoted = f'"{folder}"' if sys.platform == "win32" else shlex.quote(folder)
    print(f"Open them with: jupyter lab {quoted}")


def main(arguments: Sequence[str] | None = None) -> None:
    if isinstance(
        sys.stdout, io.TextIOWrapper
    ):  # a path may have letters that its code page lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(arguments)
    try:
        if options.command == "init":
            _init(options.folder)
        elif options.command == "repeat":
            from vdelib.lab.repeating import repeat

            print(repeat(Path(options.folder).expanduser().resolve()))
        elif options.command == "figures":
            _figures(options)
        else:
            _reproduce(options)
    except (ValueError, OSError) as error:
        sys.exit(f"vdelib: {error}")
    except KeyboardInterrupt:
        print(
            "\nvdelib: interrupted. The same command goes on from the finished runs.",
            file=sys.stderr,
        )
        sys.exit(130)
