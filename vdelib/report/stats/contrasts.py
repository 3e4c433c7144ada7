"""One algorithm against another by every measure, in one dimension at one budget."""

from dataclasses import dataclass

import pandas as pd

from vdelib.report.results.checking import (
    comparable,
    known_label,
    refuse_all_but_a_study,
)
from vdelib.report.results.missing import PROBLEM, on_shared_problems
from vdelib.report.stats.comparisons import compare
from vdelib.report.stats.estimates import Estimate, family_mean, geometric_family_mean
from vdelib.report.stats.speed import targets_and_speed_ups
from vdelib.study import Study

# A target this high is met early in a run, and says little about how the run ends.
_COARSE_TARGET = 100


@dataclass(frozen=True, eq=False)
class Contrast:
    """One algorithm against a baseline, as `contrast` returns it.

    functions: a table with a row for each function. It has the test's `outcome`, and
        that function's `chance`, `speed-up` and `performance`. `target` is the error
        at which the speed-up is measured.
    success_rates: the shares of runs that reached the accuracy level: the algorithm's,
        then the baseline's.
    """

    functions: pd.DataFrame
    success_rates: tuple[float, float]

    @property
    def wins(self) -> int:
        """The number of functions on which the test finds the algorithm better."""
        return int((self.functions["outcome"] == "win").sum())

    @property
    def losses(self) -> int:
        """The number of functions on which the test finds the algorithm worse."""
        return int((self.functions["outcome"] == "loss").sum())

    @property
    def chance(self) -> Estimate:
        """The chance that a run ends lower than one of the baseline's.

        This is a mean over the functions.
        """
        return family_mean(self.functions["chance"])

    @property
    def speed_up(self) -> Estimate:
        """How many times fewer evaluations the algorithm needs than the baseline.

        This is the geometric mean of `speed_ups`.
        """
        return geometric_family_mean(self.functions["speed-up"])

    @property
    def performance(self) -> Estimate:
        """How many times fewer evaluations a successful run costs than the baseline's.

        The cost allows for the runs that fail. This is a geometric mean over the
        functions on which both succeed.
        """
        return geometric_family_mean(self.functions["performance"])

    def quality(self) -> dict[str, object]:
        """A table's row on final errors: wins, ties, losses, `chance` and successes."""
        algorithm_rate, baseline_rate = self.success_rates
        ties = len(self.functions) - self.wins - self.losses
        successes = f"{algorithm_rate:.0%} against {baseline_rate:.0%}"
        return {
            "wins": self.wins,
            "ties": ties,
            "losses": self.losses,
            "chance": self.chance.text,
            "successful runs": successes,
        }

    def speed(self) -> dict[str, object]:
        """A table's row on `speed_up` and `performance`, and what each rests on."""
        targets = self.functions["target"].dropna()
        coarse_targets = targets[targets >= _COARSE_TARGET]
        performances = self.functions["performance"].dropna()
        return {
            "speed-up": self.speed_up.text,
            "functions": len(targets),
            f"with target ≥ {_COARSE_TARGET}": len(coarse_targets),
            "by success performance": self.performance.text,
            "functions with successes": len(performances),
        }


def contrast(
    study: Study, algorithm: str, baseline: str, *, digits: int | None = None
) -> Contrast:
    """Compare an algorithm with a baseline by errors and by speed, as a `Contrast`.

    study: one in which the two have one dimension and one budget; `cut` makes such a
        study. Only the functions that both ran count.
    algorithm, baseline: their labels, or their printed names.
    digits: round a suite's errors to so many significant digits before wins and losses
        are decided. `chance` always uses 3.

    >>> study = vdelib.run_study(
    ...     ["de", "vde3"], [2], [10], runs=10, max_evals=5000, progress=False
    ... )
    >>> report.contrast(study, "vde3", "de").wins
    1
    """
    refuse_all_but_a_study(study)
    algorithm = known_label(algorithm, study.settings["algorithm"])
    baseline = known_label(baseline, study.settings["algorithm"])
    pair = [algorithm, baseline]
    _check_pair(study.settings, pair)
    runs, _ = comparable(study.runs, *pair)
    runs = on_shared_problems(runs, pair)

    table = compare(runs, *pair, digits=3)[["outcome", "chance"]]
    if digits != 3:
        table["outcome"] = compare(runs, *pair, digits=digits)["outcome"]
    speed = targets_and_speed_ups(study, *pair)
    table[["target", "speed-up"]] = speed.reindex(table.index)

    runs = runs.assign(success_fes=runs["success_fes"].astype(float))
    success_fes = runs.groupby([*PROBLEM, "algorithm"])["success_fes"]
    run_counts = success_fes.size()
    success_counts = success_fes.count()
    # CEC's success performance is the successes' mean evaluations over their rate.
    costs = success_fes.mean() * run_counts / success_counts
    costs = costs.unstack().reindex(columns=pair)
    table["performance"] = costs[baseline] / costs[algorithm]
    rates = (success_counts / run_counts).groupby("algorithm").mean()
    algorithm_rate, baseline_rate = rates.reindex(pair).tolist()
    return Contrast(table.droplevel("dim"), (algorithm_rate, baseline_rate))


def _check_pair(settings: pd.DataFrame, pair: list[str]) -> None:
    """Raise a ValueError unless these are two algorithms, in one dim at one budget."""
    if pair[0] == pair[1]:
        labels = ", ".join(settings["algorithm"].unique())
        raise ValueError(
            f"a contrast needs two of the study's algorithms ({labels}), not {pair}"
        )
    settings = settings[settings["algorithm"].isin(pair)]
    for name in ("dim", "max_evals"):
        if settings[name].nunique() > 1:
            values = settings[name].unique().tolist()
            raise ValueError(
                f"a contrast needs one {name}, not {values}; "
                "use report.cut(study, dim, budget)"
            )
