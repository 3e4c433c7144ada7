"""A user's own study: its parameters and its table."""

import numpy as np
import pandas as pd
import pytest
from lab_helpers import SMALL, save
from scipy import stats

from vdelib import report

LOW = np.arange(1.0, 11)


def test_a_name_that_suits_no_folder_is_refused():
    with pytest.raises(ValueError, match="study_name must suit a folder"):
        report.Lab("x", {"study_name": "../up"})


def test_a_baseline_must_be_one_of_the_algorithms_or_rivals():
    save({"DE.csv": "Function;D;Error\nF2;2;1,5\nF2;2;2,5\n"})
    given = SMALL | {"algorithms": "de", "rivals": "DE.csv", "baseline": "jade"}
    message = r"baseline must be .* after 300 .*DE \(rival\)\), not 'jade'"
    with pytest.raises(ValueError, match=message):
        report.Lab("x", given, rivals=None, baseline=None)


@pytest.fixture
def results():
    """On F1 to F3, "a" is far better, far worse and a little better. The rest tie."""
    errors = {
        1: {"a": LOW, "de": LOW + 50},
        2: {"a": LOW + 50, "de": LOW},
        3: {"a": LOW, "de": LOW + 4},
    }
    for function in (4, 5, 6):
        errors[function] = {"a": LOW * 0, "de": LOW * 1e-9}
    rows = [
        (algorithm, function, 10, number, error)
        for function in errors
        for algorithm in errors[function]
        for number, error in enumerate(errors[function][algorithm])
    ]
    return pd.DataFrame(rows, columns=["algorithm", "function", "dim", "run", "error"])


def test_the_papers_table(results):
    table, bold = report.paper_table(results, "DE")
    assert table.loc["F1"].tolist() == ["5.55e+01 ± 3.03e+00", "5.50e+00 ± 3.03e+00 +"]
    assert [cell[-1] for cell in table["a"][:4]] == list("+−≈≈")
    assert table["a"].iloc[-1] == "1 / 4 / 1"
    assert bold["a"].tolist() == [True, False, True, False, False, False, False]


def test_the_papers_table_without_holm(results):
    table, _ = report.paper_table(results, "de", holm=False)
    assert table["a"].iloc[-1] == "2 / 3 / 1"
    p = report.compare(results, "a", "de", holm=False)["p"]
    assert p[3, 10] == stats.mannwhitneyu(LOW, LOW + 4).pvalue
