"""Where each run stands among all the runs on its problem."""

import pandas as pd

from vdelib.report.results.checking import comparable
from vdelib.report.results.missing import CELL, PROBLEM, worst_if_missing
from vdelib.report.results.rounding import settled, three_digits
from vdelib.study import Study


def standings(study: Study) -> pd.DataFrame:
    """A study's `runs` with a `standing`: the share of its problem's runs each beats.

    Errors count to three digits, and a tie counts half. Of two runs that solve the
    problem, the faster wins. The table also gets each algorithm's `F` and `CR`.

    study: what `run_study` returned.
    """
    runs, _ = comparable(study.runs)
    runs = runs.merge(study.settings.reindex(columns=[*CELL, "F", "CR"]))
    errors = settled(worst_if_missing(runs)["error"].map(three_digits))
    # A solved run gets a cost just below 0, and the lower the sooner it ended.
    costs = errors.mask(errors == 0, -1e-9 / runs["nfev"])
    by_problem = costs.groupby([runs[name] for name in PROBLEM])
    runs_beaten = by_problem.rank(ascending=False) - 0.5  # it ties with itself
    return runs.assign(standing=runs_beaten / by_problem.transform("size"))
