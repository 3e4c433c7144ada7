"""Our results beside published ones."""

import numpy as np
import pandas as pd

from vdelib.engine.problem import SOLVED
from vdelib.report.results.checking import each_run_once
from vdelib.report.results.rounding import settled
from vdelib.support.resources import PUBLISHED

_PUBLISHED_RUNS = 25


def published(name: str) -> pd.DataFrame:
    """One of the tables of published results that come with the library.

    name: that of a file in data/published, without .csv, such as "adaptive_errors".
    """
    return pd.read_csv(PUBLISHED / f"{name}.csv")


def beside_ronkkonen(errors: pd.DataFrame) -> pd.DataFrame:
    """Classic DE's median errors beside those of Rönkkönen and others for CEC 2005.

    The column `inside` says whether our median lies between their best run and their
    worst.

    errors: classic DE's rows of a study's `errors`.
    """
    errors = each_run_once(errors, "error", along="fes")
    labels = errors["algorithm"].unique()
    if len(labels) > 1:
        raise ValueError(
            f"errors must be of classic DE alone, not of {', '.join(labels)}"
        )
    keys = ["function", "dim", "fes"]
    our_medians = errors.groupby(keys)["error"].median().rename("ours")
    paper = published("ronkkonen2005_errors").set_index(keys)
    table = paper[["best", "median", "worst"]].join(our_medians, how="inner")
    low = table["best"] - _rounding_error(table["best"], digits=3)
    high = table["worst"] + _rounding_error(table["worst"], digits=3)
    # All errors that count as solved are equal.
    median = table["ours"].clip(lower=SOLVED)
    table["inside"] = median.between(low, high.clip(lower=SOLVED))
    return table.sort_index()


def beside_papers(errors: pd.DataFrame) -> pd.DataFrame:
    """The adaptive algorithms' mean errors beside those published for CEC 2005.

    Two means `agree` if they differ by no more than `allowed`. That is three standard
    errors of their difference, plus the paper's rounding.

    errors: rows of a study's `errors`. Those without a published value are left out.
    """
    errors = each_run_once(errors, "error", along="fes")
    errors = errors.assign(error=settled(errors["error"]))
    keys = ["algorithm", "dim", "fes", "function"]
    measured = errors.groupby(keys)["error"].agg(["mean", "std", "count"])
    measured = measured.add_prefix("our ")
    papers = published("adaptive_errors").set_index(keys)
    papers = papers.rename(columns={"mean": "paper's mean", "std": "paper's std"})
    table = papers.join(measured, how="inner")

    paper_mean = table["paper's mean"].mask(table["paper's mean"] <= SOLVED, 0)
    paper_variance = table["paper's std"] ** 2 / _PUBLISHED_RUNS
    our_variance = table["our std"].fillna(0) ** 2 / table["our count"]
    standard_error = np.sqrt(paper_variance + our_variance)
    rounding = _papers_rounding_error(paper_mean, table["source"])
    table["allowed"] = 3 * standard_error + rounding
    table["agree"] = (table["our mean"] - paper_mean).abs() <= table["allowed"]
    shown = ["paper's mean", "paper's std", "our mean", "our std", "allowed", "agree"]
    return table.droplevel(["dim", "fes"])[shown]


def _papers_rounding_error(means: pd.Series, sources: pd.Series) -> pd.Series:
    """Return how far each printed mean may be from the true one, by its paper."""
    # Qin and Suganthan print four decimals, or five digits of a tiny number.
    in_qin = _rounding_error(means, digits=5).mask(means >= 1e-3, 5e-5)
    return _rounding_error(means, digits=3).mask(sources == "Qin2005", in_qin)


def _rounding_error(printed: pd.Series, digits: int) -> pd.Series:
    """Return half a unit in each number's last significant digit, and 0 for a 0."""
    exponent = np.floor(np.log10(printed.mask(printed <= 0)))
    last_digit = 10 ** (exponent - digits + 1)
    return (0.5 * last_digit).fillna(0)
