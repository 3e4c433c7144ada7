"""What a notebook is asked for, and the folder that this leads to.

The parameters are read once, by `read_request`. Nothing is written here.
"""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vdelib.lab import parameters, typed
from vdelib.lab.locating import checked_folder, looking_in, parent_command
from vdelib.lab.parameters import CUSTOM, FULL_SIZE, REDUCED
from vdelib.lab.references import algorithms_in, is_reference, origin_of
from vdelib.study import suites
from vdelib.study.cell import all_sources
from vdelib.study.plan import checked_algorithms, largest_population
from vdelib.support import sources
from vdelib.support.files import no_device

# Notebook 13's. In a notebook that gives `Lab` no default for them, they are variables.
OF_OWN_STUDY = ("baseline", "focus", "rivals")


@dataclass(frozen=True, kw_only=True)
class Request:
    """A notebook's parameters in their standard form, as docs/notebooks.md has them."""

    # What is run and compared.
    algorithms: list[Any]
    functions: list[Any]
    dims: list[int]
    runs: int
    max_evals: int
    seed: int
    suite: str
    variants: list[Any] = field(default_factory=list)
    baseline: str | None = None
    focus: str | None = None
    rivals: list[Path] = field(default_factory=list)

    # How it looks.
    style: str | None = None
    width: str | None = None
    stamp: bool = True

    # Where it goes.
    output: Path
    study_name: str | None = None
    subfolder: str | None = None
    only: list[str] = field(default_factory=list)
    parameter_files: list[Path] = field(default_factory=list)

    # How it is computed, which changes no result.
    recompute: bool = False
    store: Path
    n_jobs: int = -1
    scheduler: str | None = None

    # These are no parameters.
    full_size: Mapping[str, Any]  # the notebook's defaults
    given: tuple[str, ...]  # the names of the parameters that the notebook has
    asked_evals: int  # max_evals before it was raised to fill a population
    edited: Mapping[str, str]  # digests of the library's files that were edited

    @property
    def is_own_study(self) -> bool:
        """True in a notebook like 13, which has no full size to fall short of."""
        return "rivals" in self.full_size

    @property
    def changes(self) -> dict[str, Any]:
        """The parameters that are not as in the full-size study."""
        changes = {
            name: getattr(self, name)
            for name, default in self.full_size.items()
            if getattr(self, name) != default
        }
        if not self.variants:  # none are computed, so none of their results change
            changes.pop("variants", None)
        return changes


def kind_of_study(changes: Mapping[str, Any], full_size: Mapping[str, Any]) -> str:
    """Return "reduced" for a part of the full-size study, else "custom"; "" for it."""
    for name, value in changes.items():
        default = full_size[name]
        if isinstance(default, list):
            is_part = all(entry in default for entry in value)
        else:
            is_part = name in ("runs", "max_evals") and value < default
        if not is_part:
            return CUSTOM
    return REDUCED if changes else ""


def subfolder_of(request: Request) -> str:
    """Return where a study without a name goes: "reduced", "custom", or "" for none."""
    if request.edited or request.style or request.width:
        return CUSTOM
    return request.subfolder or kind_of_study(request.changes, request.full_size)


def destination(request: Request) -> Path:
    """Return the folder for the study's figures/, data/ and notebooks/."""
    if request.study_name:
        return _folder_of_study(request.output, request.study_name)
    return request.output / subfolder_of(request)


def _folder_of_study(output: Path, study_name: str) -> Path:
    """Return the folder of a study that has a name."""
    return output / "studies" / no_device(study_name)


def read_request(
    namespace: Mapping[str, Any], defaults: Mapping[str, Any], least_evals: int = 1
) -> Request:
    """Read and check a notebook's parameters.

    namespace: the notebook's variables, with the parameters among them.
    defaults: its full size, where that is not the thesis's.
    least_evals: the largest population that it uses besides those of `algorithms`.
    """
    given = _parameters_in(namespace, defaults)
    _refuse_lost_spellings(given, cells=namespace.get("In", []))
    full_size = FULL_SIZE | parameters.read(defaults)

    # These come first, as the others may name copies in a study's inputs/.
    place = _read_place(given)
    study_folders = [file.parent for file in place["parameter_files"]]
    if place["study_name"]:
        study_folders.append(_folder_of_study(place["output"], place["study_name"]))
    with looking_in(study_folders):
        values = full_size | parameters.read(given) | place
        for name in ("baseline", "focus"):
            values[name] = _label_meant(values.get(name), values["algorithms"])

    request = Request(
        **values,
        full_size=full_size,
        given=_names_given(namespace, given, full_size),
        asked_evals=values["max_evals"],
        edited=sources.edited(all_sources()),
    )
    if "functions" not in given:
        request = _within_its_suite(request)
    _refuse_what_cannot_run(request)
    return _with_enough_evals(request, least_evals)


def _parameters_in(
    namespace: Mapping[str, Any], defaults: Mapping[str, Any]
) -> dict[str, Any]:
    """Return those variables that are parameters with a value, still as typed."""
    given = {name: namespace[name] for name in parameters.READERS if name in namespace}
    for name in OF_OWN_STUDY:
        if name not in defaults:
            given.pop(name, None)
    for name in ("algorithms", "functions"):  # None stands for the notebook's default
        if given.get(name) is None:
            given.pop(name, None)
    return given


def _names_given(
    namespace: Mapping[str, Any], given: Mapping[str, Any], full_size: Mapping[str, Any]
) -> tuple[str, ...]:
    """Return the names of the notebook's parameters, in a fixed order."""
    of_the_size = [name for name in full_size if name in namespace]
    return tuple(dict.fromkeys([*of_the_size, *given]))


def _refuse_lost_spellings(given: Mapping[str, Any], cells: list[object]) -> None:
    """Refuse a number that papermill or Python made of text that meant another thing.

    Both make 500.0 of 500.000, and papermill makes 7 of the name 007. So this looks at
    what was typed: in the command, in its YAML and in the cells.
    """
    floats = {name: value for name, value in given.items() if type(value) is float}
    study_name = given.get("study_name")
    if not floats and type(study_name) is not int:
        return
    command = parent_command()
    texts = [" ".join(command.words), *map(str, cells)]
    texts += [file.read_text("utf-8", "replace") for file in command.parameter_files]
    source = "\n".join(texts)
    for name, value in floats.items():
        for spelling in typed.spellings(name, value, source):
            typed.refuse_ambiguous_point(name, spelling)
    if type(study_name) is int:
        spellings = typed.spellings("study_name", study_name, source)
        if any(spelling != str(study_name) for spelling in spellings):
            raise parameters.name_is_a_number(study_name)


def _read_place(given: Mapping[str, Any]) -> dict[str, Any]:
    """Read the parameters that say where the study comes from and where it goes."""
    names = ("output", "store", "study_name", "parameter_files")
    place = parameters.read({name: given.get(name) for name in names})
    here = Path.cwd()
    default_output = here.parent if here.name == "notebooks" else here
    place["output"] = checked_folder("output", place["output"] or default_output)
    store = place["store"] or place["output"] / "store"
    place["store"] = Path(store).expanduser().absolute()
    if not place["parameter_files"]:
        place["parameter_files"] = list(parent_command().parameter_files)
    return place


def _label_meant(text: str | None, algorithms: list[Any]) -> str | None:
    """Return the label of an algorithm that is named by its file; else the text."""
    if not text or not is_reference(text):
        return text
    labels = [algorithm.label for algorithm in checked_algorithms(algorithms)]
    return text if text in labels else algorithms_in(text)[0].label


def _within_its_suite(request: Request) -> Request:
    """Leave out those of the notebook's default functions that the suite lacks."""
    numbers = suites.named(request.suite).numbers
    functions = [function for function in request.functions if function in numbers]
    return dataclasses.replace(request, functions=functions)


def _refuse_what_cannot_run(request: Request) -> None:
    """Raise a ValueError for parameters that are right alone, but not together."""
    numbers = suites.named(request.suite).numbers
    problems = [function for function in request.functions if function not in numbers]
    if problems and not request.is_own_study:
        raise ValueError(
            f"functions must be numbers here, not {problems[0]!r}; "
            "notebook 13 takes a Problem"
        )
    for entry in [*request.algorithms, *request.functions]:
        if origin := origin_of(entry):
            origin.file.refuse_other_modules()


def _with_enough_evals(request: Request, least_evals: int) -> Request:
    """Raise the budget until it covers the first population of every run."""
    largest = largest_population(
        request.algorithms, request.functions, request.dims, request.suite
    )
    max_evals = max(request.max_evals, largest, least_evals)
    return dataclasses.replace(request, max_evals=max_evals)
