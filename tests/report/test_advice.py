"""A rival's file is read as it is meant, or refused with advice that makes it so."""

import pandas as pd
import pytest
from test_reading import (
    HEAD,
    assert_equal,
    in_an_empty_folder,  # noqa: F401
    runs,
    saved,
)

from vdelib.report import read_results

pytestmark = pytest.mark.filterwarnings("ignore:.*left out")

FINALS = runs([1.23456, 23.4567, 345.678, 4567.89])
SETTINGS = FINALS.assign(algorithm=["a", "a", "b", "b"], run=[1, 2, 1, 2])
LOG = FINALS.assign(run=[1, 1, 2, 2], fes=[500, 1000] * 2, error=[4.0, 3, 2, 1])
CEC2017 = FINALS.assign(function="cec2017 F9")


def csv(table, without=(), **further):
    return table.drop(columns=list(without)).assign(**further).to_csv(index=False)


# The file, the advice, the file of a user who follows it, and the truth.
ADVICE = {
    "settings without runs": (
        csv(FINALS, ["run"], max_generations=[5, 5, 9, 9]),
        "'max_generations' varies.*Add a column 'run'.*a name of its own",
        csv(SETTINGS, max_generations=[5, 5, 9, 9]),
        SETTINGS,
    ),
    "settings with runs": (
        csv(SETTINGS, algorithm="de", update=list("xxyy")),
        "another setting, give that a name of its own",
        csv(SETTINGS, update=list("xxyy")),
        SETTINGS,
    ),
    "times without runs": (
        csv(FINALS, ["run"], time=range(4)),
        "Add a column 'run'",
        csv(FINALS, time=range(4)),
        FINALS,
    ),
    "generations without runs": (
        csv(LOG, ["run", "fes"], generation=[1, 2, 1, 2]),
        "Add a column 'run'.*needs a column 'fes'",
        csv(LOG, generation=[1, 2, 1, 2]),
        LOG,
    ),
    "generations with runs": (
        csv(LOG, ["fes"], generation=[1, 2, 1, 2]),
        "give its evaluations in a column 'fes'",
        csv(LOG, generation=[1, 2, 1, 2]),
        LOG,
    ),
    "a log by nfev": (
        csv(LOG, ["run", "fes"], nfev=LOG["fes"]),
        "Add a column 'run'",
        csv(LOG, ["fes"], nfev=LOG["fes"]),
        LOG,
    ),
    "ends that look like checkpoints": (
        csv(FINALS, ["run"], fes=[998, 1000] * 2),
        "Add a column 'run'",
        csv(FINALS, fes=[998, 1000] * 2),
        FINALS,
    ),
    "run numbers for each seed": (
        csv(FINALS, run=[1, 2, 1, 2], seed=[7, 7, 8, 8]),
        "number the runs on",
        csv(FINALS, seed=[7, 7, 8, 8]),
        FINALS,
    ),
    "a single run": (
        csv(FINALS[:1], ["run"]),
        "add a column 'run'",
        csv(FINALS[:1]),
        FINALS[:1],
    ),
    "a logarithm": (
        csv(FINALS, ["error"], **{"Error (log10)": 1}),
        "no column 'error'.*Add it.*a logarithm",
        csv(FINALS, **{"Error (log10)": 1}),
        FINALS,
    ),
    "per cents": (
        csv(FINALS, ["error"], **{"Error (%)": 1}),
        "no column 'error'.*Add it",
        csv(FINALS, **{"Error (%)": 1}),
        FINALS,
    ),
    "two errors": (
        csv(FINALS, error=9, final_error=FINALS["error"]),
        "Delete the one that is not meant",
        csv(FINALS, ["error"], final_error=FINALS["error"]),
        FINALS,
    ),
    "two suites": (
        "Tuned on CEC 2005 and tested on CEC 2017\n" + csv(FINALS),
        "Leave only the suite that the runs are of",
        "Tested on CEC 2017\n" + csv(FINALS),
        CEC2017,
    ),
    "two years": (
        "CEC 2005 and 2017\n" + csv(FINALS),
        "Leave only the suite",
        "CEC 2017\n" + csv(FINALS),
        CEC2017,
    ),
    "a title against a column": (
        "BBOB\n" + csv(FINALS, suite="CEC17"),
        "the title says bbob and the suite column says cec2017. Leave only",
        csv(FINALS, suite="CEC17"),
        CEC2017,
    ),
    "a suite in the first row alone": (
        csv(FINALS, suite=["CEC17", "", "", ""]),
        "line 3.*says nothing.*Correct that",
        csv(FINALS, suite="CEC17"),
        CEC2017,
    ),
    "another suite": (
        "CEC 2014\n" + csv(FINALS),
        "give the functions names",
        "CEC 2014\n" + csv(FINALS, function="rastrigin"),
        FINALS.assign(function="rastrigin"),
    ),
    "two spellings": (
        csv(FINALS, algorithm=["de", "de", "DE", "DE"]),
        "Spell them alike",
        csv(FINALS),
        FINALS,
    ),
    "a stray period": (
        csv(FINALS, algorithm=["de.", "de", "de", "de"]),
        "Spell them alike",
        csv(FINALS),
        FINALS,
    ),
    "decimals that look like thousands": (
        csv(runs([1.234, 5.678])).replace(",", ";"),
        "as 1.2340 if it is decimals",
        csv(runs(["1.2340", "5.6780"])).replace(",", ";"),
        runs([1.234, 5.678]),
    ),
    "one mark for both": (
        csv(runs(["1.234.567", "0.5"])),
        "without marks for thousands",
        csv(runs(["1234567", "0.5"])),
        runs([1234567, 0.5]),
    ),
}


@pytest.mark.parametrize("case", ADVICE)
def test_following_the_advice_gives_the_truth(case):
    text, advice, mended, truth = ADVICE[case]
    with pytest.raises(ValueError, match=advice):
        read_results(saved(text))
    assert_equal(read_results(saved(mended)), truth)


@pytest.mark.parametrize("digits", ["%.3g", "%.2e", "%.1f", "%.0f"])
def test_a_rounded_copy_is_dropped_or_numbered_on(digits):
    whole = saved(csv(FINALS), "whole.csv")
    rounded = saved(FINALS.to_csv(float_format=digits))
    for paths in ([whole, rounded], [rounded, whole]):
        with pytest.raises(ValueError, match="Drop one file .* number the runs on"):
            read_results(*paths)
    assert_equal(read_results(whole), FINALS)
    saved(FINALS.assign(run=range(5, 9)).to_csv(float_format=digits))
    further = [float(digits % error) for error in FINALS["error"]]
    assert_equal(read_results(whole, rounded), runs([*FINALS["error"], *further]))


def test_files_of_other_settings_get_names_of_their_own():
    first = saved(csv(SETTINGS[:2], inertia=1), "first.csv")
    second = saved(csv(SETTINGS[2:], inertia=2, algorithm="a"))
    with pytest.raises(ValueError, match="another 'inertia'.*a name of its own"):
        read_results(first, second)
    saved(csv(SETTINGS[2:], inertia=2))
    assert_equal(read_results(first, second), SETTINGS)


def test_further_columns_are_named_and_empty_ones_are_absent():
    text = csv(FINALS, ["fes"], hit_target=[True, False] * 2, nfe="", note="")
    with pytest.warns(UserWarning, match=r"left out: hit_target\.$"):
        table = read_results(saved(text))
    assert_equal(table, FINALS.assign(fes=pd.array([None] * 4, "Int64")))


def test_the_files_name_beats_the_default_suite():
    assert_equal(read_results(saved(csv(FINALS), "cec2017_runs.csv")), CEC2017)
    assert_equal(read_results(saved(csv(FINALS), "cec_10D.csv")), FINALS)
    with pytest.raises(ValueError, match="name says cec2005 and this cell says"):
        read_results(saved(csv(CEC2017), "cec2005.csv"))


def test_a_column_shows_its_mark_for_thousands():
    table = read_results(saved(HEAD + "9,10,1,1.234.567\n9,10,2,987.654\n"))
    assert table["error"].tolist() == [1234567, 987654]
