"""One algorithm against another, in one dimension at one budget, by every measure that a claim needs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from vdelib.report.results.checking import comparable, known_label
from vdelib.report.results.missing import PROBLEM, on_shared_problems
from vdelib.report.stats.comparisons import common_targets, compare
from vdelib.report.stats.estimates import (
    Estimate,
    family_mean,
    over_families,
    resting_on,
)
from vdelib.study import Study

COARSE = (
    100  # a target this high is met early in a run, and says little about how it ends
)


def _geometric(ratios: pd.Series) -> Estimate:
    evidence, logs = over_families(np.log(ratios.astype(float)))
    return resting_on(evidence, np.exp(logs))


@dataclass(frozen=True, eq=False)
class Contrast:
    """One algorithm against a baseline, as `contrast` returns it.

    functions: a table with a row for each function. It has the test's `outcome`, and that function's
        `chance`, `speed-up` and `performance`. `target` is the error at which the speed-up is measured.
    success_rates: the shares of runs that reached the accuracy level: the algorithm's, then the baseline's.
    """

    functions: pd.DataFrame
    success_rates: tuple[float, float]  # the algorithm's and the baseline's

    @property
    def wins(self) -> int:
        """The number of functions on which the test finds the algorithm better than the baseline."""
        return int((self.functions["outcome"] == "win").sum())

    @property
    def losses(self) -> int:
        """The number of functions on which the test finds the algorithm worse than the baseline."""
        return int((self.functions["outcome"] == "loss").sum())

    @property
    def chance(self) -> Estimate:
        """The chance that a run ends lower than one of the baseline's, as a mean over the functions."""
        return family_mean(self.functions["chance"])

    @property
    def speed_up(self) -> Estimate:
        """How many times fewer evaluations it needs than the baseline: the geometric mean of `speed_ups`."""
        return _geometric(self.functions["speed-up"])

    @property
    def performance(self) -> Estimate:
        """How many times fewer evaluations a successful run costs than the baseline's.

        The cost allows for the runs that fail. This is a geometric mean over the functions on which both
        succeed.
        """
        return _geometric(self.functions["performance"])

    def quality(self) -> dict[str, object]:
        """A row for a table on the final errors: wins, ties, losses, `chance` and the success rates."""
        ours, theirs = self.success_rates
        ties = len(self.functions) - self.wins - self.losses
        counts = {"wins": self.wins, "ties": ties, "losses": self.losses}
        return {
            **counts,
            "chance": self.chance.text,
            "successful runs": f"{ours:.0%} against {theirs:.0%}",
        }

    def speed(self) -> dict[str, object]:
        """A row for a table on speed: `speed_up` and `performance`, and how many functions each rests on."""
        targets = self.functions["target"].dropna()
        return {
            "speed-up": self.speed_up.text,
            "functions": len(targets),
            f"with target ≥ {COARSE}": int((targets >= COARSE).sum()),
            "by success performance": self.performance.text,
            "functions with successes": int(self.functions["performance"].count()),
        }


def contrast(
    study: Study, algorithm: str, baseline: str, *, digits: int | None = None
) -> Contrast:
    """Compare an algorithm with a baseline by final errors and by speed, and return a `Contrast`.

    study: one in which the two have one dimension and one budget; `cut` makes such a study. Only the
        functions that both ran count.
    algorithm, baseline: their labels, or their printed names.
    digits: round the errors to so many significant digits before wins and losses are decided. `chance` always
        uses 3.

    >>> study = vdelib.run_study(["de", "vde3"], [2], [10], runs=10, max_evals=5000, progress=False)
    >>> report.contrast(study, "vde3", "de").wins
    1
    """
    algorithm, baseline = pair = [
        known_label(k, study.settings["algorithm"]) for k in (algorithm, baseline)
    ]
    settings = study.settings[study.settings["algorithm"].isin(pair)]
    if settings["algorithm"].nunique() < 2:
        known = ", ".join(study.settings["algorithm"].unique())
        raise ValueError(
            f"a contrast needs two of the study's algorithms ({known}), not {pair}"
        )
    for name in ("dim", "max_evals"):
        if settings[name].nunique() > 1:
            found = settings[name].unique().tolist()
            raise ValueError(
                f"a contrast needs one {name}, not {found}; use report.cut(study, dim, budget)"
            )
    runs = on_shared_problems(comparable(study.runs, *pair)[0], pair)

    table = compare(runs, *pair, digits=3)[["outcome", "chance"]]
    if digits != 3:
        table["outcome"] = compare(runs, *pair, digits=digits)["outcome"]
    table[["target", "speed-up"]] = common_targets(study, *pair).reindex(table.index)
    successes = runs.assign(fes=runs["success_fes"].astype(float)).groupby(
        [*PROBLEM, "algorithm"]
    )["fes"]
    costs = (
        (successes.mean() * successes.size() / successes.count())
        .unstack()
        .reindex(columns=pair)
    )
    table["performance"] = costs[baseline] / costs[algorithm]
    rates = (
        (successes.count() / successes.size()).groupby("algorithm").mean().reindex(pair)
    )
    return Contrast(
        table.droplevel("dim"), (float(rates[algorithm]), float(rates[baseline]))
    )
