"""The command line: `vdelib figures`, `reproduce`, `repeat` and `init`.

Each command imports what it needs when it runs, so that --help is quick.
"""

import argparse
import difflib
import io
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

import yaml

from vdelib import __version__
from vdelib.support.resources import ROOT

QUICK = {
    "functions": [1, 3, 6, 9, 10, 12, 15, 21],
    "dims": [10],
    "runs": 10,
    "max_evals": 100_000,
}
# These flags set the notebook parameter of the same name.
_PARAMETER_FLAGS = ("output", "store", "n_jobs", "scheduler", "style", "width")


def _parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line."""
    parser = argparse.ArgumentParser(
        prog="vdelib", description="Vainioranta's adaptive DE, as notebooks."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    def add_command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=purpose, description=purpose, allow_abbrev=False
        )

    init = add_command("init", "copy the notebooks into a folder, for JupyterLab")
    init.add_argument(
        "folder", metavar="DIR", help="files that are there already are kept"
    )
    repeat = add_command(
        "repeat",
        "compute a study's runs afresh, and compare them with those in its folder, "
        "which stays as it is. This runs the folder's Python code, so use it only on a "
        "folder that you trust",
    )
    repeat.add_argument("folder", metavar="FOLDER", help="such as studies/alpha")
    figures = add_command(
        "figures", "redraw the figures and tables from the stored and the shipped runs"
    )
    _add_options(figures)
    reproduce = add_command(
        "reproduce", "compute the runs, and write the notebooks, figures and tables"
    )
    _add_options(reproduce)
    return parser


def _add_options(command: argparse.ArgumentParser) -> None:
    """Add the options that `figures` and `reproduce` share."""
    add = command.add_argument
    add(
        "--profile",
        choices=["thesis", "quick", "all"],
        default="thesis",
        help="thesis (the default): notebooks 00 to 07; quick: the same, reduced; "
        "all: every notebook",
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
    add(
        "--only",
        metavar="WHAT",
        nargs="+",
        action="append",
        help='a notebook, by its start; for figures also "Figure 4", "Tables 18-23", '
        '"F9 30-D" or a file\'s name; repeatable',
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


def _read_yaml(text: str | bytes, origin: str) -> dict[str, object]:
    """Return the parameters in YAML text. `origin` names it in an error."""
    try:
        # Every value stays text: YAML would read 010 as 8 and 1:5 as 65.
        parameters = yaml.load(text, yaml.BaseLoader) or {}
    except yaml.reader.ReaderError as error:
        raise ValueError(
            f"cannot read {origin} at byte {error.position}: save it as UTF-8 text"
        ) from None
    except yaml.YAMLError as error:
        raise ValueError(f"cannot read {origin} as YAML: {error}") from None
    if not isinstance(parameters, dict):
        raise ValueError(f"{origin} must hold lines like 'runs: 5', not {parameters!r}")
    return {
        name: None if value in ("null", "~") else value
        for name, value in parameters.items()
    }


def _read_yaml_file(file: str) -> dict[str, object]:
    """Return the parameters in a file, which may have been pasted from a web page."""
    content = Path(file).read_bytes()
    if not content.strip():
        print(f"vdelib: {file} is empty, so it sets no parameter.", file=sys.stderr)
    after_colon = ":\N{NO-BREAK SPACE}".encode()
    return _read_yaml(content.replace(after_colon, b": "), file)


def _given_parameters(options: argparse.Namespace) -> dict[str, object]:
    """Return the parameters as typed. As in papermill, -p beats -y, which beats -f."""
    given: dict[str, object] = {}
    if options.profile == "quick":
        given.update(QUICK)
    if options.command == "reproduce" and options.profile != "all":
        given["variants"] = "none"
    for file in options.parameters_file or []:
        given.update(_read_yaml_file(file))
    for text in options.parameters_yaml or []:
        given.update(_read_yaml(text, repr(text)))
    for name, value in options.parameters or []:
        given[name] = None if value == "None" else value
    for name in _PARAMETER_FLAGS:
        if getattr(options, name) is not None:
            given[name] = getattr(options, name)
    _refuse_unknown_names(given)

    if options.parameters_file:
        given["parameter_files"] = options.parameters_file
    if not given.get("output"):
        is_in_checkout = Path.cwd().resolve().is_relative_to(ROOT)
        given["output"] = str(ROOT) if is_in_checkout else "results"
    return given


def _refuse_unknown_names(given: dict[str, object]) -> None:
    """Raise a ValueError for a parameter that no notebook has."""
    from vdelib.lab.parameters import READERS

    unknown = [name for name in given if name not in READERS]
    if not unknown:
        return
    message = f"there is no parameter {unknown[0]!r}"
    if similar := difflib.get_close_matches(unknown[0], READERS, 1):
        message += f" (did you mean {similar[0]}?)"
    raise ValueError(f"{message}; there are {', '.join(READERS)}")


def _run_notebooks(options: argparse.Namespace) -> None:
    """Do `vdelib figures` or `vdelib reproduce`."""
    from vdelib.lab import commands

    given = _given_parameters(options)
    if options.only:
        choices = [" ".join(words) for words in options.only]
        files = [Path(file) for file in options.parameters_file or []]
        if given.get("study_name"):  # its figures can be named too
            study = Path(str(given["output"]), "studies", str(given["study_name"]))
            files += study.glob("*.yaml")
        jobs = commands.named_jobs(choices, files)
    else:
        jobs = commands.whole_notebooks(beyond_the_thesis=options.profile == "all")
    if options.command == "figures":
        commands.figures(jobs, given)
    else:
        commands.reproduce(jobs, given)


def _repeat(folder: str) -> None:
    """Do `vdelib repeat`."""
    from vdelib.lab.repeating import repeat

    print(repeat(Path(folder).expanduser().resolve()))


def _init(folder: str) -> None:
    """Do `vdelib init`."""
    from vdelib.lab.locating import checked_folder
    from vdelib.lab.notebooks import copy_out

    for path, is_written in copy_out(checked_folder("DIR", folder)):
        print(f"wrote {path.name}" if is_written else f"kept your {path.name}")
    quoted = f'"{folder}"' if sys.platform == "win32" else shlex.quote(folder)
    print(f"Open them with: jupyter lab {quoted}")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. A fault in its input ends it with a message, not a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A path may have letters that the terminal's code page lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(arguments)
    try:
        if options.command == "init":
            _init(options.folder)
        elif options.command == "repeat":
            _repeat(options.folder)
        else:
            _run_notebooks(options)
    except (ValueError, OSError) as error:
        sys.exit(f"vdelib: {error}")
    except KeyboardInterrupt:
        print(
            "\nvdelib: interrupted. The same command goes on from the finished runs.",
            file=sys.stderr,
        )
        sys.exit(130)
