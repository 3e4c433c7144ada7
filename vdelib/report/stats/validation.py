"""Our results beside published ones."""

import numpy as np
import pandas as pd

from vdelib.engine.problem import SOLVED
from vdelib.report.results.checking import each_run_once, or_else
from vdelib.report.stats.comparisons import settled
from vdelib.support.resources import PUBLISHED

_PUBLISHED_RUNS = 25


def published(name: str) -> pd.DataFrame:
    """One of the tables of published results that come with the library.

    name: that of a file in data/published, without .csv; for example "adaptive_errors".
    """
    return pd.read_csv(PUBLISHED / f"{name}.csv")


def _rounding(printed: pd.Series, digits: int | pd.Series = 3) -> pd.Series:
    """Half a unit in the last of `digits` significant digits."""
    return (
        0.5 * 10 ** (np.floor(np.log10(printed.mask(printed <= 0))) - digits + 1)
    ).fillna(0)


def beside_ronkkonen(errors: pd.DataFrame) -> pd.DataFrame:
    """Classic DE's median errors beside those that Rönkkönen and others published for CEC 2005.

    The column `inside` says whether our median lies between their best run and their worst.

    errors: classic DE's rows of a study's `errors`.
    """
    keys = ["function", "dim", "fes"]
    errors = each_run_once(or_else(errors, algorithm="de"), "error", along="fes")
    if len(labels := errors["algorithm"].unique()) > 1:
        raise ValueError(
            f"errors must be of classic DE alone, not of {', '.join(labels)}"
        )
    ours = errors.groupby(keys)["error"].median().rename("ours")
    theirs = published("ronkkonen2005_errors").set_index(keys)
    table = theirs[["best", "median", "worst"]].join(ours, how="inner")
    low, high = (
        table["best"] - _rounding(table["best"]),
        table["worst"] + _rounding(table["worst"]),
    )
    table["inside"] = (
        table["ours"].clip(lower=SOLVED).between(low, high.clip(lower=SOLVED))
    )
    return table.sort_index()


def beside_papers(errors: pd.DataFrame) -> pd.DataFrame:
    """The adaptive algorithms' mean errors beside those that papers have published for CEC 2005.

    Two means `agree` if they differ by no more than `allowed`. That is three standard errors of their
    difference, plus the paper's rounding.

    errors: rows of a study's `errors`. Those without a published value are left out.
    """
    keys = ["algorithm", "dim", "fes", "function"]
    errors = each_run_once(errors, "error", along="fes")
    ours = (
        errors.assign(error=settled(errors["error"]))
        .groupby(keys)["error"]
        .agg(["mean", "std", "count"])
    )
    theirs = published("adaptive_errors").rename(
        columns={"mean": "mean_paper", "std": "std_paper"}
    )
    table = theirs.set_index(keys).join(ours, how="inner")
    paper = table["mean_paper"].mask(table["mean_paper"] <= SOLVED, 0)
    variance = (
        table["std_paper"] ** 2 / _PUBLISHED_RUNS
        + table["std"].fillna(0) ** 2 / table["count"]
    )
    # Qin and Suganthan print four decimals, or five digits of a tiny number; the others three digits.
    five_digits = _rounding(paper, 5).mask(paper >= 1e-3, 5e-5)
    allowed = 3 * np.sqrt(variance) + _rounding(paper).mask(
        table["source"] == "Qin2005", five_digits
    )
    table = table.assign(
        allowed=allowed, agree=(table["mean"] - paper).abs() <= allowed
    )
    names = {
        "mean_paper": "paper's mean",
        "std_paper": "paper's std",
        "mean": "our mean",
        "std": "our std",
    }
    return table.droplevel(["dim", "fes"])[[*names, "allowed", "agree"]].rename(
        columns=names
    )
