"""What every notebook starts with: its parameters, the shared store, and where its files go."""

import functools
import itertools
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd
from IPython import get_ipython

from vdelib.engine.problem import AnyProblem
from vdelib.lab import index, ledger, parameters, rivals
from vdelib.lab.folder import SIDE_FOLDERS, Folder, shown
from vdelib.lab.notes import EDITED, study_note
from vdelib.lab.output import Output
from vdelib.lab.own_files import no_exit
from vdelib.lab.record import Record
from vdelib.lab.setup import Setup, connect
from vdelib.report.plots.style import use_style
from vdelib.report.plots.summaries import intervals
from vdelib.report.results import markup
from vdelib.report.results.studies import cut, joined
from vdelib.report.stats.estimates import Estimate
from vdelib.report.stats.evidence import Evidence
from vdelib.study import Study, suites
from vdelib.study.cell import all_sources
from vdelib.study.gathering import Gathering
from vdelib.study.identity import Description, version_digest
from vdelib.study.plan import Planned, checked_algorithms, plan
from vdelib.study.shipped import Shipped
from vdelib.study.store import checksum
from vdelib.study.tables import KEYS, build_study
from vdelib.support import sources
from vdelib.support.resources import DATA

if TYPE_CHECKING:
    from distributed import Client

Plan: TypeAlias = list[
    tuple[Planned, tuple[int, int] | None]
]  # each with the dim and budget to cut it to
Namespace: TypeAlias = Mapping[str, object]
Panels: TypeAlias = Mapping[str, Mapping[str, Estimate]]
ONLY = (
    "_vdelib_only"  # in a namespace: the items of the index that are wanted, if not all
)
SHARE = "_vdelib_share"  # and this process's slice of a `progress` loop over figures, if not all
_UNRANKED = type("Five", (int,), {})(
    5
)  # the released default, but not a count that someone gave


class Lab(Output):
    """A notebook's parameters, its runs and its files.

    chapter: the notebook's name, which its folder of figures gets.
    namespace: where the parameters are; in a notebook, `globals()`.
    least_evals: the largest population that the notebook uses besides those of its `algorithms`.
    full_size: the notebook's defaults, if not the thesis's.

    The results of any other size go to `reduced/` or `custom/`, and their captions say so. Those of a
    study with a `study_name` go to `studies/`.
    """

    NO_STUDY, NO_RUNS = index.NO_STUDY, index.NO_RUNS  # for `own`

    def __init__(
        self,
        chapter: str,
        namespace: Namespace,
        least_evals: int = 1,
        **full_size: object,
    ) -> None:
        self.refuse_old_code()
        setup, chapter = (
            Setup(namespace, least_evals, full_size),
            markup.file_name(chapter),
        )
        values, self._rivals = setup.values, setup.rivals
        self.suite: str = values["suite"]
        self.algorithms: list[Any] = values["algorithms"]
        self.variants: list[Any] = values.get("variants", [])
        self.functions: list[Any] = values["functions"]
        self.dims: list[int] = values["dims"]
        self.runs: int = values["runs"]
        self.max_evals: int = values["max_evals"]
        self.seed: int = values["seed"]
        self.baseline, self.focus = values.get("baseline"), values.get("focus")
        self._store, self._n_jobs = (
            values.get("store") or setup.root / "store",
            values.get("n_jobs", -1),
        )
        self._scheduler = values.get("scheduler")
        self._shipped = None if values.get("recompute") else Shipped()
        self._ledger, self._versions = (
            ledger.Ledger(chapter),
            dict[tuple[object, ...], Description](),
        )
        only: Any = namespace.get(ONLY)
        for name in ("functions", "dims") if only else ():  # no other runs are needed
            if all(item.own.get(name) for item in only):
                needed = [
                    n for n in values[name] if any(n in item.own[name] for item in only)
                ]
                setattr(self, name, needed or values[name])
        self._set_output_up(setup, chapter, only and {item.file for item in only})
        self._share = slice(*namespace.get(SHARE, [None]))  # type: ignore[misc]
        if self.max_evals > (asked := setup.asked_evals):
            self.say(
                f"{asked:,} evaluations cannot fill a population, so the runs get {self.max_evals:,}."
            )

    def _set_output_up(self, setup: Setup, chapter: str, only: set[str] | None) -> None:
        values, study = setup.values, ""
        self._record = Record(chapter)
        self._is_recorded = bool(values.get("study_name")) and not only
        if setup.side or values.get("study_name") or setup.root.name in SIDE_FOLDERS:
            text = self._record.parameters(setup.typed, setup.edited)
            study = checksum(repr((text, sources.edited(all_sources()))).encode())
        # A study of the user's own has no full size to fall short of.
        changed = {} if "rivals" in setup.full else setup.changed
        note = functools.partial(study_note, changed, setup.full, setup.edited)
        use_style(values.get("style"), values.get("width"))
        folder = Folder(setup.folder, chapter, study, bool(only), self._announce)
        super().__init__(folder, note, values.get("stamp", True), only)
        if self._is_recorded:
            folder.waiting |= {f"{chapter}.yaml": text, **self._record.inputs}
        if setup.edited:
            self._announce(
                EDITED.format(setup.edited),
                is_known=bool(os.getenv(ledger.FOLDER) or only),
            )
        if setup.folder != setup.root or setup.side:
            fixed = " The fixed text between the cells describes the full-size study."
            self.say(
                f"The files of this study go to {shown(setup.folder)}."
                + fixed * bool(note({}))
            )

    def _announce(self, text: str, is_known: bool = False) -> None:
        """In the notebook, and in the terminal of a batch, unless its command has said so itself."""
        self.say(text)
        if not (self.is_live or is_known) and (get_ipython() or self._only):
            is_passed_on = os.getenv(ledger.FOLDER) or self._only
            print(text, file=sys.stderr if is_passed_on else sys.__stderr__, flush=True)

    @functools.cached_property
    def _client(self) -> "Client | None":
        return connect(self._scheduler) if self._scheduler else None

    def thesis_index(self) -> str:
        """A table in Markdown of the thesis's figures and tables, with the notebook and the file of each."""
        return index.as_markdown()

    def refuse_old_code(self) -> None:
        """Raise an error if the library was edited after this kernel imported it."""
        if stale := sources.changed_since_import(all_sources()):
            advice = "so the old code would run. Choose Kernel → Restart Kernel and Run All Cells."
            raise RuntimeError(
                f"vdelib's {', '.join(stale)} changed after this kernel imported it, {advice}"
            )

    def verdict(
        self, text: str, *estimates: Estimate, tests: int = 1, ranked: int = _UNRANKED
    ) -> str:
        """`text` if the study is large enough to support it, and else a sentence that says what it lacks.

        If the text rests on fewer than ten families of functions, a further sentence says so.

        text: the conclusion to draw.
        estimates: those that the text rests on; each needs an interval, and knows the runs of both its sides.
        tests: the number of tests that the text rests on. More tests need more runs.
        ranked: the number of functions that a ranking is over. It takes five.
        """
        several = [
            e.evidence if e.has_interval else e.evidence._replace(families=0)
            for e in estimates
        ]
        ours = (
            Evidence(self.runs) if ranked is _UNRANKED else Evidence(self.runs, ranked)
        )
        return Evidence.weakest([ours, *several]).qualified(text, tests)

    def intervals(self, estimates: Panels, name: str, caption: str, label: str) -> None:
        """Show and save a figure of chances with their intervals, and a folded table of the numbers.

        estimates: `{title: {name: estimate}}`. Each title gets a panel, and each name a row.
        name, caption: as in `figure`.
        label: what the axis measures.
        """
        rows = {
            (at.replace("\n", " "), k): e
            for at, named in estimates.items()
            for k, e in named.items()
        }
        lack = self.verdict("", *rows.values())
        caption = f"{caption} {lack}" if lack else self.verdict(caption, *rows.values())
        self.figure(intervals(estimates, label), name, caption)
        table = pd.DataFrame({key: found._asdict() for key, found in rows.items()}).T
        table = table.rename_axis(["where", "comparison"])
        self.table(table, name, f"{caption} The numbers.", ".3f", folded=True)

    @property
    def problems(self) -> list[AnyProblem]:
        """All of the suite's functions, in the first dimension."""
        suite = suites.named(self.suite)
        return [suite.problem(number, self.dims[0]) for number in suite.numbers]

    def max_fes(self, dim: int) -> int:
        """The contests' budget of 10,000 evaluations for each variable, or the notebook's if that is smaller.

        dim: the number of variables.
        """
        return min(10_000 * dim, self.max_evals)

    @property
    def budgets(self) -> list[tuple[int, int]]:
        """The (dim, budget) pairs to report on: `max_fes`, and the whole budget too if that is larger."""
        return [
            (dim, fes)
            for dim in self.dims
            for fes in sorted({self.max_fes(dim), self.max_evals})
        ]

    def plan(
        self,
        algorithms: Iterable[Any] | None = None,
        *,
        at_max_fes: bool = False,
        traces: bool = True,
        **changes: Any,  # noqa: ANN401
    ) -> Plan:
        """Describe a study for `run` to fetch. `first + second` plans one study of both.

        algorithms: as `run_study` takes them. By default the notebook's.
        at_max_fes: give the runs in each dimension the budget `max_fes(dim)`.
        traces: if False, the study's traces have only the errors at the checkpoints. Most of the runs that
            come with the library have no more than that.
        changes: other arguments of `run_study`, to use in place of the notebook's.
        """
        self.refuse_old_code()
        arguments: dict[str, Any] = {
            name: getattr(self, name) for name in parameters.FULL_SIZE
        }
        arguments |= {
            "is_stored": changes.pop("store", self._store) is not None
        } | changes
        chosen = checked_algorithms(
            self.algorithms if algorithms is None else algorithms
        )

        def part(cut_to: tuple[int, int] | None, **own: Any) -> Plan:  # noqa: ANN401
            return [
                (entry._replace(traces=traces), cut_to)
                for entry in plan(**arguments | own)
            ]

        if not at_max_fes:
            return part(None, algorithms=chosen)
        # The thesis's four are cut from their longer runs, which are shipped.
        longer = (
            checked_algorithms(parameters.THESIS)
            if arguments["suite"] == suites.DEFAULT
            else []
        )
        thesis, others = (
            [a for a in chosen if (a in longer) == wanted] for wanted in (True, False)
        )
        whole: Plan = []
        for dim in arguments["dims"]:
            if thesis:
                whole += part((dim, self.max_fes(dim)), algorithms=thesis, dims=[dim])
            if others:
                whole += part(
                    None, algorithms=others, dims=[dim], max_evals=self.max_fes(dim)
                )
        return whole

    def run(self, *plans: Plan, **options: Any) -> list[Study]:  # noqa: ANN401
        """A list with a study for each plan. Runs that are not at hand are computed, under one progress bar.

        plans: what `plan` returned.
        options: `run_study`'s `store`, `n_jobs`, `client` and `progress`.
        """
        options = {
            "n_jobs": self._n_jobs,
            "client": self._client,
            "progress": True,
        } | options
        planned = [entry for part in plans for entry, _ in part]
        gathering = Gathering(planned, options.pop("store", self._store), self._shipped)
        if gathering.missing and options["progress"]:
            size = f"{len(gathering.missing):,} runs, of at most {gathering.most_evaluations:,} evaluations"
            print(
                f"To compute: {size} in all. Finished runs are kept if you interrupt.",
                file=sys.stderr,
            )
        with no_exit():
            gathering.compute(**options, shares=True)
        self._versions |= {(d.algorithm, d.function, d.dim): d for _, d, *_ in planned}
        self._ledger.add(planned, gathering.origins)
        self._show_status(ledger.summary(self._ledger.entries))

        def built(part: Plan) -> Iterator[Study]:
            for cut_to, entries in itertools.groupby(part, lambda entry: entry[1]):
                study = build_study([gathering.runs_of(entry) for entry, _ in entries])
                yield cut(study, *cut_to) if cut_to else study

        parts = [list(built(part)) for part in plans]
        if self._is_recorded:
            tables = self._record.tables(
                itertools.chain(*parts), itertools.chain(*plans)
            )
            self._folder.write({**self._record.inputs, **tables})
        return [joined(part) for part in parts]

    def with_rivals(self, errors: pd.DataFrame) -> pd.DataFrame:
        """A table of errors, with those from the notebook's `rivals` files added for the same problems.

        errors: a study's `errors`. Further runs of its own experiments join its algorithms. The result's
            `attrs["notes"]` says, by label, what a reader must know.
        """
        if not self._rivals:
            if self._rivals is not None:
                self.say(
                    "There are no rivals but this study's own earlier runs, which do not count."
                )
            return errors
        known = [
            (*cell, d.seed, version_digest(d.row)) for cell, d in self._versions.items()
        ]
        known_as = pd.DataFrame(
            known, columns=[*KEYS[:3], "seed", "version"], dtype=object
        )
        ours = errors.merge(known_as.astype({"dim": int}), "left").fillna(
            {"seed": "", "version": ""}
        )
        both, both.attrs["notes"] = rivals.beside(ours, self._rivals, self.max_evals)
        for note in both.attrs["notes"].values():
            self.say(note)
        return both

    def study(self, algorithms: Iterable[Any] | None = None, **changes: Any) -> Study:  # noqa: ANN401
        """`run_study` with the notebook's parameters. Runs that come with the library are not computed again.

        algorithms: as `run_study` takes them. By default the notebook's.
        changes: other arguments of `run_study`, to use in place of the notebook's.
        """
        options = {
            name: changes.pop(name)
            for name in ("n_jobs", "client", "progress")
            if name in changes
        }
        store = changes.get("store", self._store)
        return self.run(self.plan(algorithms, **changes), store=store, **options)[0]

    def at_max_fes(
        self, algorithms: Iterable[Any], dims: Iterable[int] = (), **changes: Any
    ) -> Study:  # noqa: ANN401
        """Like `study`, but the runs in each dimension have the budget `max_fes(dim)`.

        algorithms: as `run_study` takes them.
        dims: the dimensions. By default the notebook's.
        changes: other arguments of `run_study`, to use in place of the notebook's.
        """
        return self.study(
            algorithms, at_max_fes=True, dims=list(dims) or self.dims, **changes
        )

    def measured(self, name: str, measure: Callable[[], pd.DataFrame]) -> pd.DataFrame:
        """A table of timings: the one that comes with the library, or a new one if `recompute` is set.

        name: of its CSV file, without the ending.
        measure: a function that makes the table. It is also called if the library has no such table.
        """
        path = DATA / f"{name}.csv"
        if self._shipped and path.exists():
            return pd.read_csv(path)
        self.data(table := measure(), name)
        return table
