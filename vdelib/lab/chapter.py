"""What every notebook starts with: its parameters, its runs, and where its files go."""

import dataclasses
import functools
import itertools
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from vdelib.engine.problem import AnyProblem
from vdelib.lab import (
    cluster,
    comparing,
    index,
    ledger,
    parameters,
    planning,
    refusals,
)
from vdelib.lab.opening import OpenFolder
from vdelib.lab.output import Output
from vdelib.lab.own_files import OwnFile, no_exit
from vdelib.lab.planning import Plan
from vdelib.lab.references import origin_of
from vdelib.lab.request import read_request
from vdelib.report.plots.style import use_style
from vdelib.report.plots.summaries import intervals
from vdelib.report.results import markup
from vdelib.report.results.captions import tested_on
from vdelib.report.results.solved import levels_of
from vdelib.report.results.studies import joined
from vdelib.report.stats.estimates import Estimate
from vdelib.report.stats.evidence import Evidence
from vdelib.study import Study, suites
from vdelib.study.behaviour import with_behaviour
from vdelib.study.cell import all_sources
from vdelib.study.execution import Workers
from vdelib.study.gathering import Gathering
from vdelib.study.identity import Description
from vdelib.study.plan import checked_algorithms
from vdelib.study.shipped import Shipped
from vdelib.support import sources
from vdelib.support.resources import DATA

if TYPE_CHECKING:
    from distributed import Client

Panels: TypeAlias = Mapping[str, Mapping[str, Estimate]]


class Lab(Output):
    """A notebook's parameters, its runs and its files.

    chapter: the notebook's name, which its folder of figures gets.
    namespace: where the parameters are; in a notebook, `globals()`.
    least_evals: the largest population that the notebook uses besides those of its
        `algorithms`.
    full_size: the notebook's defaults, if not the thesis's.

    The results of any other size go to `reduced/` or `custom/`, and their captions say
    so. Those of a study with a `study_name` go to `studies/`.
    """

    NO_STUDY = index.NO_STUDY  # these two are values for `own`
    NO_RUNS = index.NO_RUNS

    @refusals.without_traceback()
    def __init__(
        self,
        chapter: str,
        namespace: Mapping[str, object],
        least_evals: int = 1,
        **full_size: object,
    ) -> None:
        self._own_files: list[OwnFile] = []
        self.refuse_old_code()
        request = read_request(namespace, full_size, least_evals)
        for entry in (*request.algorithms, *request.variants, *request.functions):
            if origin := origin_of(entry):
                self._own_files.append(origin.file)
        self._rivals = comparing.Rivals(request)
        request = comparing.with_labels(request, self._rivals.runs)
        chapter = markup.file_name(chapter)

        self.suite = request.suite
        self.algorithms = request.algorithms
        self.variants = request.variants
        self.functions = planning.needed("functions", chapter, request)
        self.dims = planning.needed("dims", chapter, request)
        self.runs = request.runs
        self.max_evals = request.max_evals
        self.seed = request.seed
        self.baseline = request.baseline
        self.focus = request.focus

        self._shipped = Shipped()
        self._ledger: list[ledger.Entry] = []
        self._descriptions: list[Description] = []

        self._open_folder = OpenFolder(chapter, request, self._rivals.files)
        super().__init__(request, self._open_folder.writer)
        width = parameters.inches(request.width) if request.width else None
        use_style(request.style, width)
        self._open_folder.introduce()
        if request.max_evals > request.asked_evals:
            self.say(
                f"{request.asked_evals:,} evaluations cannot fill a population, "
                f"so the runs get {request.max_evals:,}."
            )

    @functools.cached_property
    def _client(self) -> "Client | None":
        """The Dask cluster that the parameter `scheduler` names, if any."""
        scheduler = self._request.scheduler
        return cluster.connect(scheduler) if scheduler else None

    def thesis_index(self) -> str:
        """Return the thesis's figures and tables with their files, in Markdown."""
        return index.as_markdown()

    @refusals.without_traceback()
    def refuse_old_code(self) -> None:
        """Raise an error if the library or a user's file was edited after loading."""
        if changed := sources.changed_since_import(all_sources()):
            raise RuntimeError(
                f"vdelib's {', '.join(changed)} changed after this kernel imported it, "
                "so the old code would run. "
                "Choose Kernel → Restart Kernel and Run All Cells."
            )
        for file in self._own_files:
            file.refuse_edits()

    def verdict(
        self,
        text: str,
        *estimates: Estimate,
        tests: int = 1,
        ranked: int | None = None,
    ) -> str:
        """Return `text` if the study is large enough for it, and else what it lacks.

        If it rests on fewer than ten families of functions, a further sentence says so.

        text: the conclusion to draw.
        estimates: those that the text rests on. Each needs an interval, and knows the
            runs of both its sides.
        tests: the number of tests that the text rests on. More tests need more runs.
        ranked: the number of functions, if the text rests on a ranking; it takes five.
        """
        evidence = [Evidence(runs=self.runs)]
        if ranked is not None:
            evidence.append(Evidence(families=ranked))
        for estimate in estimates:
            evidence.append(estimate.evidence)
            if not estimate.has_interval:
                evidence.append(Evidence(families=0))
        return Evidence.weakest(evidence).qualified(text, tests)

    def intervals(self, estimates: Panels, name: str, caption: str, label: str) -> None:
        """Show and save a figure of chances with their intervals, and a folded table.

        estimates: `{title: {name: estimate}}`. Each title gets a panel, and each name a
            row.
        name, caption: as in `figure`.
        label: what the axis measures.
        """
        rows = {
            (title.replace("\n", " "), comparison): estimate
            for title, panel in estimates.items()
            for comparison, estimate in panel.items()
        }
        if too_little_data := self.verdict("", *rows.values()):
            caption = f"{caption} {too_little_data}"
        else:
            caption = self.verdict(caption, *rows.values())
        self.figure(intervals(estimates, label), name, caption)
        table = pd.DataFrame({key: row._asdict() for key, row in rows.items()}).T
        table = table.rename_axis(["where", "comparison"])
        self.table(table, name, f"{caption} The numbers.", ".3f", folded=True)

    @property
    def problems(self) -> list[AnyProblem]:
        """All of the suite's functions, in the first dimension."""
        suite = suites.named(self.suite)
        return [suite.problem(number, self.dims[0]) for number in suite.numbers]

    def max_fes(self, dim: int) -> int:
        """Return the contests' budget of 10,000·D, or the notebook's if that is less.

        dim: the number of variables, D.
        """
        return min(10_000 * dim, self.max_evals)

    @property
    def budgets(self) -> list[tuple[int, int]]:
        """The (dim, budget) pairs to report on: `max_fes`, and the whole budget."""
        return [
            (dim, budget)
            for dim in self.dims
            for budget in sorted({self.max_fes(dim), self.max_evals})
        ]

    @refusals.without_traceback()
    def plan(
        self,
        algorithms: Iterable[Any] | None = None,
        *,
        at_max_fes: bool = False,
        traces: bool = True,
        **changes: Any,  # noqa: ANN401
    ) -> Plan:
        """Describe a study for `run`. `first + second` plans one study of both.

        algorithms: as `run_study` takes them. By default the notebook's.
        at_max_fes: give the runs in each dimension the budget `max_fes(dim)`.
        traces: if False, the study's traces have only the errors at the checkpoints.
            Most of the runs that come with the library have no more than that.
        changes: other arguments of `run_study`, to use in place of the notebook's.
        """
        self.refuse_old_code()
        arguments = {name: getattr(self, name) for name in parameters.FULL_SIZE}
        if algorithms is not None:
            arguments["algorithms"] = algorithms
        arguments["algorithms"] = checked_algorithms(arguments["algorithms"])
        arguments["is_stored"] = changes.pop("store", self._request.store) is not None
        arguments.update(changes)
        if not at_max_fes:
            return planning.whole_runs(arguments, traces)
        budgets = {dim: self.max_fes(dim) for dim in arguments["dims"]}
        return planning.runs_to_budgets(arguments, traces, budgets)

    @refusals.without_traceback()
    def run(self, *plans: Plan, **options: Any) -> list[Study]:  # noqa: ANN401
        """Return a study for each plan, computed under one progress bar if need be.

        plans: what `plan` returned.
        options: `run_study`'s `store`, `n_jobs`, `client` and `progress`.
        """
        self.refuse_old_code()
        options = {
            "store": self._request.store,
            "n_jobs": self._request.n_jobs,
            "client": self._client,
            "progress": True,
            **options,
        }
        plans = tuple(self._with_behaviour(plan, options) for plan in plans)
        parts = list(itertools.chain(*plans))
        gathering = self._gathered(parts, options)
        for part in parts:
            self._descriptions.append(part.planned.description)
            entry = ledger.entry_for(self._chapter, part.planned, gathering.origins)
            self._ledger.append(entry)
        self._show_status(ledger.summary(self._ledger))

        studies_by_plan = [planning.studies_of(plan, gathering) for plan in plans]
        studies = list(itertools.chain(*studies_by_plan))
        self._open_folder.add_runs(studies, parts)
        return [joined(of_one_plan) for of_one_plan in studies_by_plan]

    def _with_behaviour(self, plan: Plan, options: Mapping[str, Any]) -> Plan:
        """Return the plan, with what the user's code does today in its keys."""
        planned = [part.planned for part in plan]
        if not any(entry.description.code for entry in planned):
            return plan
        workers = Workers(options["n_jobs"], options["client"])
        # With `recompute` too, so that the same runs have the same version.
        shipped_keys = self._shipped.places
        with no_exit():
            planned = with_behaviour(planned, workers, shipped_keys)
        return [
            dataclasses.replace(part, planned=entry)
            for part, entry in zip(plan, planned, strict=True)
        ]

    def _gathered(self, parts: Plan, options: Mapping[str, Any]) -> Gathering:
        """Take the runs that are stored or shipped, and compute the others."""
        options = dict(options)
        planned = [part.planned for part in parts]
        shipped = None if self._request.recompute else self._shipped
        gathering = Gathering(planned, options.pop("store"), shipped)
        if gathering.missing and options["progress"]:
            print(
                f"To compute: {len(gathering.missing):,} runs, of at most "
                f"{gathering.most_evaluations:,} evaluations in all. "
                "Finished runs are kept if you interrupt.",
                file=sys.stderr,
            )
        with no_exit():
            gathering.compute(**options, share_work=True)
        return gathering

    @refusals.without_traceback()
    def with_rivals(self, errors: pd.DataFrame) -> pd.DataFrame:
        """Return a table of errors with those of the notebook's `rivals` added.

        errors: a study's `errors`. Further runs of its own experiments join its
            algorithms. The result's `attrs["notes"]` says, by label, what a reader must
            know.
        """
        if not self._rivals.runs:
            if self._request.rivals:
                self.say(
                    "There are no rivals but this study's own earlier runs, "
                    "which do not count."
                )
            return errors
        levels = levels_of(self.functions)
        errors = self._rivals.beside(errors, self._descriptions, self.max_evals, levels)
        for note in errors.attrs["notes"].values():
            self.say(note)
        return errors

    def caption(self, text: str, errors: pd.DataFrame) -> str:
        """Return a caption that says which problems, runs and budget it rests on.

        It also says if a rival in the table had another budget than the study.

        text: what the table or figure shows.
        errors: the rows that it was made from, of a study's `errors` or `traces`, or of
            what `with_rivals` returned.
        """
        return " ".join([text, tested_on(errors), *self._rivals.budget_notes(errors)])

    def study(self, algorithms: Iterable[Any] | None = None, **changes: Any) -> Study:  # noqa: ANN401
        """Call `run_study` with the notebook's parameters, but use the shipped runs.

        algorithms: as `run_study` takes them. By default the notebook's.
        changes: other arguments of `run_study`, to use in place of the notebook's.
        """
        options = {"store": changes.get("store", self._request.store)}
        for name in ("n_jobs", "client", "progress"):
            if name in changes:
                options[name] = changes.pop(name)
        (study,) = self.run(self.plan(algorithms, **changes), **options)
        return study

    def at_max_fes(
        self,
        algorithms: Iterable[Any],
        dims: Iterable[int] = (),
        **changes: Any,  # noqa: ANN401
    ) -> Study:
        """Like `study`, but the runs in each dimension have the budget `max_fes(dim)`.

        algorithms: as `run_study` takes them.
        dims: the dimensions. By default the notebook's.
        changes: other arguments of `run_study`, to use in place of the notebook's.
        """
        dims = list(dims) or self.dims
        return self.study(algorithms, at_max_fes=True, dims=dims, **changes)

    def measured(self, name: str, measure: Callable[[], pd.DataFrame]) -> pd.DataFrame:
        """Return the shipped table of timings, or a new one if `recompute` is set.

        name: of its CSV file, without the ending.
        measure: a function that makes the table. It is also called if the library has
            no such table.
        """
        path = DATA / f"{name}.csv"
        if not self._request.recompute and path.exists():
            return pd.read_csv(path)
        table = measure()
        self.data(table, name)
        return table
