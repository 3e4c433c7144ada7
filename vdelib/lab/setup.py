"""A notebook's parameters, checked together, and the folder that they lead to. Nothing is written here."""

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vdelib.engine.problem import SOLVED
from vdelib.lab import parameters, rivals
from vdelib.lab.folder import folder_of
from vdelib.lab.notes import edited_files
from vdelib.lab.own_files import also_look_in
from vdelib.lab.references import algorithms_in, is_reference, origin_of
from vdelib.report.results.checking import matching
from vdelib.report.results.reading import as_table, batches_in, files_in
from vdelib.study import suites
from vdelib.study.plan import checked_algorithms, largest_population

if TYPE_CHECKING:
    from distributed import Client


def connect(scheduler: str) -> "Client":
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            f"scheduler={scheduler!r} needs Dask: install vdelib with its dask extra"
        ) from None
    try:
        return Client(scheduler, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"scheduler must be a Dask scheduler's address, not {scheduler!r}"
        ) from error


class Setup:
    """`values` has every parameter in its standard form, and `changed` those that are not as at full size."""

    def __init__(
        self,
        namespace: Mapping[str, Any],
        least_evals: int,
        full_size: Mapping[str, Any],
    ) -> None:
        parameters.refuse_lost_thousands(namespace)
        self.full = full = parameters.FULL_SIZE | parameters.read(full_size)
        given = parameters.among(namespace, full_size)
        output, name = parameters.read(
            {key: given.get(key) for key in ("output", "study_name")}
        ).values()
        here = Path.cwd().parent if Path.cwd().name == "notebooks" else Path.cwd()
        self.root = parameters.checked_folder("output", output or here)
        also_look_in(folder_of(self.root, "", name))
        self.values = values = full | parameters.read(given)
        self._check_together("functions" in given, least_evals)

        self.changed, self.edited = parameters.departures(values, full), edited_files()
        if not values.get(
            "variants"
        ):  # none are computed, so none of their results are replaced
            self.changed.pop("variants", None)
        is_restyled = self.edited or values.get("style") or values.get("width")
        self.side = (
            "custom" if is_restyled else parameters.side_folder(self.changed, full)
        )
        self.folder = folder_of(self.root, self.side, name)
        own = [
            file.resolve() for file in self.folder.glob("*_runs.csv")
        ]  # its earlier runs are no rival
        files = {
            p: [f for f in files_in(p) if f.resolve() not in own]
            for p in values.get("rivals", [])
        }
        self.rivals = (
            batches_in([*itertools.chain(*files.values())], values["suite"])
            if files
            else None
        )
        values |= {
            key: self._label_of(key, values[key])
            for key in ("baseline", "focus")
            if values.get(key)
        }
        self.typed = {
            key: values[key]
            for key in values
            if key in given or key in namespace.keys() & full
        }
        self.typed |= {
            key: form
            for key, form in [("width", given.get("width")), ("rivals", files)]
            if form
        }

    def _check_together(self, has_functions: bool, least_evals: int) -> None:
        values, numbers = self.values, suites.named(self.values["suite"]).numbers
        values["functions"] = [
            entry for entry in values["functions"] if has_functions or entry in numbers
        ]
        if "rivals" not in self.full and (
            own := [f for f in values["functions"] if f not in numbers]
        ):
            raise ValueError(
                f"functions must be numbers here, not {own[0]!r}; notebook 13 takes a Problem"
            )
        for origin in filter(
            None, map(origin_of, [*values["algorithms"], *values["functions"]])
        ):
            origin[0].refuse_other_modules()
        largest = largest_population(
            *(values[name] for name in ("algorithms", "functions", "dims", "suite"))
        )
        self.asked_evals = values["max_evals"]
        values["max_evals"] = max(self.asked_evals, largest, least_evals)

    def _label_of(self, name: str, typed: str) -> str:
        labels = [
            algorithm.label
            for algorithm in checked_algorithms(self.values["algorithms"])
        ]
        budget = self.values["max_evals"]
        meant = (
            algorithms_in(typed)[0].label
            if is_reference(typed) and typed not in labels
            else typed
        )
        theirs = as_table(rivals.apart_from(labels, self.rivals or []))
        is_final = theirs["fes"].fillna(budget).eq(budget) | theirs["error"].le(SOLVED)
        others = list(theirs.loc[is_final, "algorithm"].unique())
        if len(found := matching(meant, labels + others)) != 1:
            allowed = f"an algorithm with errors after {budget:,} evaluations ({'; '.join(labels + others)})"
            raise ValueError(f"{name} must be {allowed}, not {typed!r}")
        return found[0]
