import contextlib
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vdelib
from vdelib import report
from vdelib.report import read_results
from vdelib.report.results import joining, markup, reading
from vdelib.support.resources import ROOT

PLAIN = (
    "algorithm,function,dim,run,fes,error\n"
    "mé,9,10,1,100000,1.5\n"
    "mé,9,10,2,100000,1234.5\n"
)
HEAD = "function,dim,run,error\n"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="rival.csv", encoding="utf-8"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(text.encode(encoding))
    return name


def runs(errors, function=9, fes=1000, algorithm="de"):
    numbers = range(1, len(errors) + 1)
    return pd.DataFrame(
        {
            "algorithm": algorithm,
            "function": function,
            "dim": 10,
            "run": numbers,
            "fes": fes,
            "error": errors,
        }
    )


def study_folder(name, errors, seed=1, version="v1", notebook="13"):
    saved(
        markup.to_csv(errors.assign(seed=seed, version=version)),
        f"studies/{name}/{notebook}_runs.csv",
    )
    return f"studies/{name}"


def contest_file(name, separator=" ", rows=14, mark="."):
    lines = (
        separator.join(f"{14 - row}{mark}{run}" for run in (1, 2, 3))
        for row in range(rows)
    )
    return saved("\n".join(lines), name)


def assert_equal(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_a_study_and_its_contest_files_read_back_equal():
    study = vdelib.run_study(
        ["de"], [1, 5], [10], runs=2, n_jobs=1, progress=False, suite="cec2017"
    )
    folder = study_folder("a", study.errors)
    study_folder("a/data", study.errors, seed=2)
    report.write_contest_files(study, "entry")
    assert_equal(read_results(folder), study.errors)
    zeroed = study.errors["error"].mask(study.errors["error"] <= 1e-8, 0)
    assert_equal(
        read_results("entry"), study.errors.assign(algorithm="DE", error=zeroed)
    )
    renamed = study.errors.assign(algorithm="DE")
    assert_equal(read_results("entry", study_folder("b", renamed)), renamed)


@given(
    st.lists(st.floats(), min_size=1, max_size=6),
    st.sampled_from(["de", "=a", "-1", "NA", "mean", 'a(b=1, c="x;y")']),
    st.sampled_from([9, "bbob F3", "F9", "@home"]),
    st.lists(st.tuples(st.integers(1, 3), st.integers(1, 6)), min_size=1, max_size=4),
)
def test_each_seeds_runs_count_once_to_the_last_bit(errors, algorithm, function, jobs):
    with tempfile.TemporaryDirectory() as home, contextlib.chdir(home):
        longest = {}
        for job, (seed, count) in enumerate(jobs):
            study_folder(job, runs(errors[:count], function, 1000, algorithm), seed)
            longest[seed] = max(count, longest.get(seed, 0))
        expected = [error for count in longest.values() for error in errors[:count]]
        assert_equal(
            read_results("studies", "studies/0"),
            runs(expected, function, 1000, algorithm),
        )


def test_without_a_seed_the_errors_tell_which_runs_are_the_same():
    whole = runs([1 / 3, 2.0, 3.0])
    first, last, all_ = (
        saved(t.to_csv(), f"{k}.csv")
        for k, t in enumerate([whole[:1], whole[1:], whole])
    )
    assert_equal(read_results(first, last, all_), whole)
    finals = saved(whole.drop(columns="fes").to_csv(float_format="%.15g"))
    assert_equal(read_results(finals, study_folder("a", whole)), whole)
    other = saved(runs([1 / 3, 5.0]).to_csv())
    assert_equal(read_results(other, "studies"), runs([1 / 3, 5.0, 1 / 3, 2.0, 3.0]))


def test_a_longer_run_adds_its_checkpoints():
    study_folder("a", runs([5.0]))
    study_folder(
        "b",
        longer := pd.concat([runs([5.0]), runs([4.0], fes=2000)], ignore_index=True),
    )
    assert_equal(read_results("studies"), longer)


def test_other_versions_are_kept_apart_on_all_problems():
    study_folder(
        "a", pd.concat([runs([1.0]), runs([2.0], function=1)]), version=["v1", "v2"]
    )
    study_folder("b", runs([3.0]), version="v3")
    study_folder("b", runs([4.0]), version="v4", notebook="05")
    study_folder("c", runs([5.0]), seed=2)
    with pytest.warns(UserWarning, match=r"apart as de \[a\]; de \[b\]") as caught:
        found = (
            read_results("studies").groupby("algorithm")["error"].agg(list).to_dict()
        )
    assert found == {"de [a]": [1, 5, 2], "de [b]": [4], "de [b/13_runs]": [3]}
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "text, encoding",
    [
        (PLAIN.replace("\n", "\r\n"), "utf-8-sig"),
        (PLAIN.replace("\n", "\r").replace(",", " | "), "cp1252"),
        (PLAIN.replace(",", "\t").replace(".", ","), "utf-16"),
        (PLAIN + PLAIN, "utf-8"),
        (PLAIN.replace("é,9", "e\u0301,9.00E+00"), "utf-8"),
        (
            'Method,F,D,Trial,Evals,Err\nmé,f09,10D,0,"100,000",1.5\nmé,9.0,10,1,1e5,"1,234.5"',
            "utf-8",
        ),
        (
            "sep=;\nErrors, by function\n\n;Algorithm; Problem ;Dimension;;FEs;Final "
            "error\n;;;;;;\n"
            ";mé;F9;10-D;;100.000;1,5\n;mé;CEC2005 F9;10;;100 000;1.234,5\n",
            "utf-8",
        ),
    ],
)
def test_as_spreadsheets_save_it(text, encoding):
    assert_equal(
        read_results(saved(text, encoding=encoding)),
        runs([1.5, 1234.5], 9, 100_000, "mé"),
    )


@pytest.mark.parametrize("name", ["mé", "Müller", "ß", "DE™ – ½", "μ-DE", "差分"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_short_files_in_each_encoding(name, encoding):
    minus = "-" if encoding == "cp1252" else "−"
    name = name.encode(encoding, "replace").decode(encoding)
    text = f"algorithm,{HEAD}{name},9,10,1,1e{minus}3\n"
    table = read_results(saved(text, encoding=encoding))
    assert table[["algorithm", "error"]].to_numpy().tolist() == [[name, 0.001]]


def test_a_bare_number_is_of_the_suite_only_in_a_foreign_file():
    rival = saved(
        HEAD + "5,10,1,1\nF2,10,1,1\ncec2005 F5,10,1,1\nmy fit,3,1,1\n", "runs_5_10.csv"
    )
    found = joining.as_table(
        reading.batches_in(
            [Path(rival), *reading.files_in(study_folder("a", runs([1.0])))], "cec2017"
        )
    )
    assert found["function"].tolist() == ["cec2017 F5", 5, "my fit", 9]


def test_final_errors_of_an_unknown_budget_can_be_compared():
    rival = saved(
        "function;dim;error\n" + "".join(f"9;10;{k},125\n" for k in range(11, 17))
    )
    found = read_results(rival, study_folder("a", runs(np.arange(6.0))))
    assert found["fes"].isna().tolist() == [True] * 6 + [False] * 6
    assert report.mean_errors(found).loc[9, 10].to_dict() == {
        "rival": 13.625,
        "de": 2.5,
    }
    assert report.compare(found, "de", "rival")["outcome"].tolist() == ["win"]


def test_evaluations_used_give_the_budget():
    text = (
        "function,dim,nfev,error\n"
        "1,10,70,0\n1,10,80,1e-9\n9,10,500,0\n9,10,900,2\n6,10,600,1\n1,30,90,0\n"
    )
    assert read_results(saved(text))["fes"].tolist() == [900, 900, 900, 900, 600, 90]
    with pytest.warns(UserWarning, match="left out: pop_size, success_fes"):
        shipped = read_results(ROOT / "data" / "runs.csv")
    assert set(shipped["fes"]) == {500_000}


def test_checkpoints_without_run_numbers():
    found = read_results(
        saved("function,dim,fes,error\n9,10,10,4\n9,10,20,3\n9,10,10,2\n9,10,20,1\n")
    )
    assert found[["run", "fes", "error"]].to_numpy().tolist() == [
        [1, 10, 4],
        [1, 20, 3],
        [2, 10, 2],
        [2, 20, 1],
    ]


@pytest.mark.parametrize(
    "text, message",
    [
        ("Title\n\n" + HEAD + "9,10,1,1\n9,10,2,\n", "line 5: cannot read '' as error"),
        (HEAD + "9,10,1,#N/A\n", "line 2: cannot read '#N/A'"),
        (HEAD + "9,10,1,1\nMean,,,1\n", "line 3: cannot read 'Mean'"),
        (HEAD + "9,10.5,1,1\n", "line 2: cannot read '10.5' as dim"),
        (
            "f,d,run,fes,error\n9,10,1,1500.250,1\n",
            "line 2: cannot read '1500.250' as fes",
        ),
        (HEAD + "#REF!,10,1,1\n", "line 2: cannot read '#REF!' as function"),
        (HEAD + "F26,10,1,1\n", "line 2: .*'F26'.*cec2005 has no"),
        (HEAD + "9,10,1,1\n9,10,1,2.5\n", "line 3: run 1 is repeated"),
        (
            "f,d,run,nfev,error\n9,10,1,5,1\n9,10,2,5,1\n9,10,1,6,2\n",
            "line 4: this error is higher",
        ),
        (HEAD + "9,10,1,1,5\n", "line 2: '9,10,1,1,5' has more cells"),
        (HEAD + '9,10,1,"1,234"\n', "line 2: .*'1,234'.*thousands"),
        ("f;d;error\n9;10;0,5\n9;10;1.234\n", "line 3: .*'1.234'.*thousands"),
        ("f,d,fes,error\n9,10,5,1\n9,10,5,2\n9,10,4,0\n", "Add a column 'run'"),
        ("function,run,error\n9,1,1\n", "no column 'dim'"),
        ("f,d,error,Error\n9,10,1,2\n", "'error' and 'Error' both name"),
        ("Function,Best,Mean,Std\n9,1,2,3\n", "no set of runs"),
        ("function,dim,error\n9,10,1\n1,10,2\n", "no set of runs"),
        ("0.0 1.0 0.5 0.5 0.1\n" * 30, "no header, and begins with '0.0 1.0"),
        (HEAD, "no runs below it"),
        ("", "no text"),
        ("PK\3\4\0", "is no text, but a workbook, an archive"),
        (
            "funcid,dim,milestone,error\n" + "9,10,1,3\n9,10,2,2\n9,10,3,1\n" * 2,
            "column 'milestone' varies",
        ),
        ("f,d,step,error\n9,10,1,3\n9,10,2,2\n", "column 'step' varies"),
        ("f,d,run,step,error\n9,10,1,1,3\n9,10,1,2,3\n", "run 1 is repeated"),
        ("suite," + HEAD + "CEC2014,5,10,1,1\n", "line 2: .*but our suites are"),
        (
            HEAD + "cec2017 F5,10,1,1\ncec2017 F5,10,2,-4000\n",
            "line 3: -4000 is not an error",
        ),
        (HEAD + "9,11,1,1\n", "line 2: cannot read '11' as dim"),
        ("9,10,1,5\n" + HEAD + "9,10,2,1\n", "line 1: this looks like a run"),
        (HEAD + "9;10;1;1\n9;10;2;1;5\n".replace(";", ","), "line 3: .*more cells"),
    ],
)
def test_what_is_refused_and_where(text, message):
    with pytest.raises(ValueError, match=f"rival.csv.*{message}"):
        read_results(saved(text))


@pytest.mark.parametrize(
    "separator, mark", [("   ", "."), (",", "."), (", ", "."), ("\t", ","), (";", ",")]
)
def test_a_contest_folder_with_d_before_f(separator, mark):
    for name in ("my_DE_10_2.txt", "my_DE_10_5.dat", "my_DE_30_10"):
        contest_file(f"entry/{name}", separator, mark=mark)
    saved("Hello", "entry/README")
    saved("\0", "entry/my_DE_10_5.png")
    found = (
        read_results("entry")
        .query("run == 3")
        .groupby(["algorithm", "function", "dim"])
        .last()
    )
    assert found.reset_index().to_numpy().tolist() == [
        ["my_DE", "cec2017 F10", 30, 3, 300_000, 1.3],
        ["my_DE", "cec2017 F5", 10, 3, 100_000, 1.3],
    ]
    assert read_results("entry/my_DE_30_10")["dim"].tolist() == [30] * 42


def test_the_order_of_f_and_d_is_never_guessed():
    assert set(read_results(contest_file("same/a_10_10.txt"))["dim"]) == {10}
    assert set(read_results(contest_file("told/a_F10_D30.txt"))["dim"]) == {30}
    with pytest.raises(ValueError, match="both Name_F_D and"):
        read_results(contest_file("open/a_10_30.txt"))
    with pytest.raises(ValueError, match="neither"):
        read_results(contest_file("mixed/a_5_10.txt"), contest_file("mixed/a_10_5.txt"))


def test_a_damaged_contest_file():
    with pytest.raises(ValueError, match="a_5_10 has 13 rows"):
        read_results(contest_file("a_5_10", rows=13))
    text = Path(contest_file("a_5_10")).read_text("utf-8")
    for cell, message in [("", "there are 2 errors"), ("x", "cannot read 'x'")]:
        with pytest.raises(ValueError, match=f"a_5_10, line 3: {message}"):
            read_results(saved(text.replace("12.2", cell), "a_5_10"))


def test_a_folder_of_entrants():
    contest_file("all/a/jSO_5_10.txt")
    contest_file("all/b/DES_10_5.txt")
    contest_file("all/summary/results_stat_10.txt")
    with pytest.warns(UserWarning, match="left out: summary"):
        assert read_results("all")["algorithm"].unique().tolist() == ["jSO", "DES"]
    with pytest.raises(
        ValueError, match="summary has neither .* but ..results_stat_10.txt"
    ):
        read_results("all/summary")
    with pytest.raises(FileNotFoundError, match="absent"):
        read_results("absent")


@pytest.mark.skipif(
    "CONTEST_FILES" not in os.environ,
    reason="CONTEST_FILES names no folder of real files",
)
def test_the_entrants_real_files():
    with pytest.warns(UserWarning, match="left out: summary"):
        found = read_results(ROOT / os.environ["CONTEST_FILES"])
    assert (
        found.groupby(["algorithm", "function", "dim"]).size().tolist()
        == [14 * 51] * 16
    )
    means = report.mean_errors(found[found["fes"] == 10_000 * found["dim"]]).loc[
        "cec2017 F5", 10
    ]
    assert means[["jSO", "IDEbestNsize"]].round(4).tolist() == [1.7558, 3.2775]
