"""`replay`: one run of a study again, generation by generation."""

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from vdelib.engine.steps.base import Algorithm
from vdelib.exploring.recording import COLUMNS, RecordingCell
from vdelib.report.results.names import function_title, title
from vdelib.study import suites
from vdelib.study.plan import checked_algorithms, plan
from vdelib.support import checks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from vdelib.optimize import Problem


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """One run of a study, as `replay` returns it.

    history: a table with a row for each generation. Row 0 is the first population.

    Its `fes` is the number of evaluations so far, and `error` the best error. `F`,
    `CR`, their moving averages `F_ema` and `CR_ema`, and Zaharie's variance factor `c`
    are as in `minimize`. `success` is the share of the trials that were at least as
    good as their targets. `spread` is the population's standard deviation, from the
    mean variance of its variables.

    `widening` is the trials' spread over that of the members that made them: c as it
    is measured. `narrowing` is the next population's spread over the trials'. Their
    product is the change of `spread`. A value that does not apply is missing.
    """

    history: pd.DataFrame
    _title: str = field(kw_only=True)
    _settings: dict[str, object] = field(kw_only=True)

    def __repr__(self) -> str:
        last = self.history.iloc[-1]
        return (
            f"<Replay of {self._title}: error {last['error']:.6g} after "
            f"{len(self.history) - 1:,} generations, {last['fes']:,.0f} evaluations>"
        )

    def plot(self) -> "Figure":
        """Draw the run's story: its error, F and CR, its successes, and c.

        Returns the matplotlib figure.
        """
        from vdelib.report.plots.story import story

        return story(self.history, self._settings, self._title)


# Quoted types stay short in the help.
def replay(
    algorithm: "str | Algorithm",
    function: "int | str | Problem",
    dim: int,
    run: int,
    *,
    seed: int = 0,
    max_evals: int | None = None,
    suite: str = "cec2005",
) -> "Replay":
    """Make one run of a study again, and return a `Replay` with each generation.

    On the same machine its last error equals the study's in every digit.

    algorithm: a name such as "vde1" or "de(F=0.5)", an object from `vdelib.algorithms`,
        or your own rule. An `External` has no generations to show.
    function: its number in the `suite`, its name in a table, such as "F9" or "bbob F5",
        or your own `Problem`.
    dim: the number of variables.
    run: the run's number in the study's tables, from 1.
    seed, max_evals, suite: as `run_study` had them, and with its defaults. So on CEC
        2005 the budget is 500,000, unless you give the one in the study's `settings`.

    >>> story = vdelib.replay("vde1", 9, 10, run=3, max_evals=2000)
    >>> study = vdelib.run_study(["vde1"], [9], [10], 3, 2000, progress=False)
    >>> print(story.history["error"].iloc[-1] == study.runs["error"].iloc[-1])
    True
    """
    run = checks.whole("run", run)
    dim = checks.whole("dim", dim)
    chosen = _one_algorithm(algorithm)
    if isinstance(function, str):
        suite, function = _suite_and_number(function, suite)
    own_dim = getattr(function, "dim", None)
    if own_dim not in (None, dim):
        raise ValueError(f"dim must be {own_dim} for {function!r}, not {dim}")
    dims = [10] if own_dim else [dim]  # a Problem keeps its own
    (entry,) = plan([chosen], [function], dims, 1, max_evals, seed, False, suite)

    cell = entry.cell
    recording = RecordingCell(cell.algorithm, cell.problem, cell.max_evals, cell.seed)
    recording.compute(run)
    history = pd.DataFrame(recording.rows, columns=list(COLUMNS))
    history = history.astype({"fes": int}).rename_axis("generation")

    description = entry.description
    name = (
        f"{title(description.algorithm)} on {function_title(description.function)} "
        f"in {dim}-D, run {run}"
    )
    return Replay(history, _title=name, _settings=description.settings)


def _one_algorithm(algorithm: object) -> Algorithm:
    """Return the algorithm that is meant, or raise a ValueError."""
    first, *more = checked_algorithms([algorithm])
    if more:
        raise ValueError(
            f"algorithm must be one, not the {len(more) + 1} of {algorithm!r}"
        )
    if not isinstance(first, Algorithm):
        raise ValueError(
            "algorithm must be one of vdelib's or a rule, not the outside optimiser "
            f"{first.label}, whose generations cannot be seen"
        )
    return first


def _suite_and_number(name: str, suite: str) -> tuple[str, int]:
    """Read a function's name in a table. One like "F9" is of the given suite."""
    match = re.fullmatch(rf"(?:({'|'.join(suites.NAMES)}) )?F?(\d+)", name)
    if not match:
        raise ValueError(
            'function must be a number, a name such as "F9" or "bbob F5", or a '
            f"vdelib.Problem itself, not {name!r}"
        )
    return match[1] or suite, int(match[2])
