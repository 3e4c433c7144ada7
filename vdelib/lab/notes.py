"""What a caption or the terminal says of a study that is not the full-size one."""

from collections.abc import Collection
from pathlib import Path

from vdelib.lab.index import Own
from vdelib.lab.locating import shortest_path
from vdelib.lab.parameters import CUSTOM
from vdelib.lab.request import Request, destination, kind_of_study
from vdelib.report.results.names import title
from vdelib.study.plan import checked_algorithms


def edited_files(request: Request) -> str:
    """List the library's edited files, and a helper outside it by its name alone."""
    names = [
        Path(name).name if Path(name).is_absolute() else name for name in request.edited
    ]
    return ", ".join(names)


def edit_notice(request: Request) -> str:
    """Say which files of the library are edited, and what follows from that."""
    return (
        f"Edited in vdelib: {edited_files(request)}. Runs that depend on this are "
        "computed with the edited code, and stored apart."
    )


def folder_notice(request: Request, versions: list[Path], copied: list[str]) -> str:
    """Name the study's folder, its earlier versions, and what was copied into it."""
    sentences = [
        f"The files of this study go to {shortest_path(destination(request))}."
    ]
    if versions:
        names = ", ".join(f"earlier/{version.name}" for version in versions)
        sentences.append(f"Its earlier versions are in {names}.")
    if copied:
        names = ", ".join(dict.fromkeys(copied))
        sentences.append(f"Its inputs/ has copies of {names}.")
    if study_note(request, {}):
        sentences.append(
            "Its tables and figures count. The fixed text describes the full-size "
            "study, and may not hold for this one."
        )
    return " ".join(sentences)


def _in_words(name: str, value: object) -> str:
    """Return a parameter as a caption has it, such as "functions 1, 9"."""
    if name in ("algorithms", "variants"):
        value = [title(algorithm.label) for algorithm in checked_algorithms(value)]
    if isinstance(value, list):
        return f"{name} {', '.join(map(str, value))}"
    if isinstance(value, int):
        return f"{name} {value:,}"
    return f"{name} {value}"


def _includes(value: object, needed: Collection[object]) -> bool:
    """Tell whether a parameter's value, or its list, has all that is needed."""
    entries = value if isinstance(value, list) else [value]
    return all(entry in entries for entry in needed)


def study_note(request: Request, rests_on: Own) -> str:
    """Say how the runs behind a figure or table differ from the full-size ones.

    rests_on: the values that it needs of some parameters. The others count in full.
    """
    changes = {} if request.is_own_study else request.changes
    for name, needed in rests_on.items():
        if name not in changes:
            continue
        default = request.full_size[name]
        if _includes(changes[name], needed) and _includes(default, needed):
            del changes[name]
    parts = [_in_words(name, value) for name, value in changes.items()]
    kind = kind_of_study(changes, request.full_size)
    if request.edited:
        parts.append(f"edited {edited_files(request)}")
        kind = CUSTOM
    if not parts:
        return ""
    return f"[{kind.capitalize()} study: {'; '.join(parts)}.]"
