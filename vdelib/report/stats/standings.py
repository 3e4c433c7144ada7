"""Where each run stands among all the runs on its problem."""

import pandas as pd

from vdelib.report.results.checking import comparable
from vdelib.report.results.missing import PROBLEM, worst_if_missing
from vdelib.report.stats.comparisons import settled, three_digits
from vdelib.study import Study


def standings(study: Study) -> pd.DataFrame:
    """A study's `runs` with each run's `standing`: the share of the runs on its problem that it beats.

    Errors count to three digits, and a tie counts half. Of two runs that solve the problem, the faster wins.
    The table also gets each algorithm's settings `F` and `CR`.

    study: what `run_study` returned.
    """
    runs = comparable(study.runs)[0].merge(
        study.settings.reindex(columns=["algorithm", *PROBLEM, "F", "CR"])
    )
    error = settled(worst_if_missing(runs)["error"].map(three_digits))
    costs = error.mask(error == 0, -1e-9 / runs["nfev"]).groupby(
        [runs[key] for key in PROBLEM]
    )
    return runs.assign(
        standing=(costs.rank(ascending=False) - 0.5) / costs.transform("size")
    )
