"""Where each run stands among all the runs on its problem."""

import pandas as pd

from vdelib.report.results.checking import comparable, refuse_all_but_a_study
from vdelib.report.results.missing import PROBLEM, worst_if_missing
from vdelib.report.results.rounding import as_compared, is_solved, on_a_suite
from vdelib.study import Study
from vdelib.study.tables import CELL


def standings(study: Study) -> pd.DataFrame:
    """A study's `runs` with a `standing`: the share of its problem's runs each beats.

    A suite's errors count to three digits, and a tie counts half. Of two runs that
    solve the problem, the faster wins. The table also gets each algorithm's `F` and
    `CR`.

    study: what `run_study` returned.
    """
    refuse_all_but_a_study(study)
    runs, _ = comparable(study.runs)
    runs = runs.merge(study.settings.reindex(columns=[*CELL, "F", "CR"]))
    errors = as_compared(worst_if_missing(runs), digits=3)
    solved = errors.eq(0) & (on_a_suite(runs) | is_solved(runs))
    # A solved run gets a cost just below 0, and the lower the sooner it ended.
    costs = errors.mask(solved, -1e-9 / runs["nfev"])
    by_problem = costs.groupby([runs[name] for name in PROBLEM])
    runs_beaten = by_problem.rank(ascending=False) - 0.5  # it ties with itself
    return runs.assign(standing=runs_beaten / by_problem.transform("size"))
