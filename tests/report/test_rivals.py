"""A rival's file is read in full or refused, and a run counts once however it comes."""

import contextlib
import os
import random
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_reading import (
    HEAD,
    assert_equal,
    contest_file,
    in_an_empty_folder,  # noqa: F401
    runs,
    saved,
    study_folder,  # noqa: F401
)

import vdelib
from vdelib import report
from vdelib.report import read_results

SMALL = {"functions": "1, 9", "dims": 2, "runs": 3, "max_evals": 2000, "n_jobs": 1}


@pytest.mark.parametrize(
    "text",
    [
        "suite," + HEAD + "CEC2017,5,10,1,1.5\nCEC2017,5,10,2,2\n",
        "set," + HEAD + "CEC'17,5,10,1,1.5\nCEC'17,5,10,2,2\n",
        "year," + HEAD + "2017,5,10,1,1.5\n2017,5,10,2,2\n",
        "Results on CEC 2017\n" + HEAD + "5,10,1,1.5\n5,10,2,2\n",
        '"function" "dim" "run" "error"\n"1" "cec2017 F5" 10 1 1.5\n"2" '
        '"cec2017 F5" 10 2 2\n',
        "function\tdim\terror\n1\tcec2017 F5\t10\t1.5\n2\tcec2017 F5\t10\t2\n",
        '"function","dim","run","error"\n"7","cec2017 '
        'F5",10,1,1.5\n"3","cec2017 F5",10,2,2\n',
        "function,dim,seed,error,time (s),pop\ncec2017 "
        "F5,10,77,1.5,3,50\ncec2017 F5,10,78,2,4,50\n",
        "function,dim,seed,run,error,x1\ncec2017 "
        "F5,10,7,1,1.5,0.3\ncec2017 F5,10,8,2,2,0.1\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*left out")
def test_what_is_understood_or_shown_not_to_matter(text):
    found = (
        read_results(saved(text))[["function", "dim", "run", "error"]]
        .to_numpy()
        .tolist()
    )
    assert found == [["cec2017 F5", 10, 1, 1.5], ["cec2017 F5", 10, 2, 2]]


@pytest.mark.parametrize("level", [0, 1e-7])
@pytest.mark.parametrize("has_checkpoints", [False, True])
def test_runs_that_stop_early_are_at_the_last_checkpoint(level, has_checkpoints):
    ends = [(run, 20_000 + 100 * run, level) for run in range(1, 21)] + [
        (run, 100_000, 3) for run in range(21, 26)
    ]
    rows = ends + [
        (run, fes, 9)
        for run in range(1, 26)
        for fes in (1000, 10_000)
        if has_checkpoints
    ]
    found = read_results(
        saved(
            "f,d,run,fes,error\n"
            + "".join(f"9,10,{r},{fes},{e}\n" for r, fes, e in rows)
        )
    )
    assert (
        set(found.groupby("fes").size()) == {25}
        and found["fes"].nunique() == 1 + 2 * has_checkpoints
    )
    assert found.query("fes == 100_000")["error"].tolist() == [level] * 20 + [3] * 5


def test_runs_of_a_smaller_budget_are_not_carried_on():
    with pytest.warns(
        UserWarning,
        match="2 of the 4 runs of de on F9 in 10-D end unsolved before 5,000",
    ):
        found = read_results(
            saved(runs([1, 2, 3, 4], fes=[1000, 1000, 5000, 5000]).to_csv())
        )
    assert found["fes"].tolist() == [1000, 1000, 5000, 5000]


def test_files_of_one_name_are_other_algorithms():
    paths = [
        saved(HEAD + f"9,10,1,{k}\n", f"{name}/results.csv")
        for k, name in enumerate(["pso", "cma"])
    ]
    assert read_results(*paths)["algorithm"].tolist() == ["pso", "cma"]


@pytest.mark.parametrize(
    "stale",
    ["X_5_10.txt.bak", "X_5_10.txt~", "X_5_10.old", "X_5_10 (1).txt", "X_5_10_old.txt"],
)
def test_a_stale_copy_is_left_out_with_a_word(stale):
    contest_file("e/X_5_10.txt"), contest_file(f"e/{stale}", mark=".9")
    with pytest.warns(UserWarning, match="left out: X_5_10"):
        assert len(read_results("e")) == 42
    contest_file("e/X_5_10.dat")
    with pytest.raises(
        ValueError, match="X_5_10.dat and X_5_10.txt are of one problem"
    ):
        read_results("e")


def test_the_two_numberings():
    for number in range(1, 30):
        contest_file(f"e/X_{number}_10.txt")
    with pytest.raises(ValueError, match="1 to 29, and others 1 and 3 to 30"):
        read_results("e")
    contest_file("e/X_30_10.txt")
    assert read_results("e")["function"].nunique() == 29


@pytest.mark.parametrize(
    ("top", "form"),
    [
        ("X, Run 1, Run 2\n", "after {} ,{},{}"),
        ("X, Run 1, Run 2,\n", "after {} , {}, {},"),
        ("FES\trun1\trun2\n", "{}\t{}\t{}"),
        ("", "{};{};{}"),
        ("", "Error after {} evaluations,{},{}"),
        ("", '"Error after {:,} evaluations",{},{}'),
        ("", "FES={}: {} {}"),
        ("", "{}FEs {} {}"),
        ("1 2\n", "{1} {2}"),
    ],
)
def test_a_contest_file_with_labels(top, form):
    marks = vdelib.cec2017.SUITE.checkpoints(10)
    text = top + "\n".join(
        form.format(fes, f"{20 - k}.5e+00", 30 - k) for k, fes in enumerate(marks)
    )
    found = read_results(saved(text, "X_5_10.txt"))
    assert (
        found.groupby("run")["error"].last().tolist() == [7.5, 17]
        and found["fes"].tolist() == marks * 2
    )
    if "{1}" not in form:
        with pytest.raises(ValueError, match="is not the checkpoints"):
            read_results(saved(text, "other/X_5_30.txt"))


def test_a_refusal_says_what_was_found():
    with pytest.raises(
        ValueError, match="11 rows of 3 cells, but CEC 2017's files have .* 14"
    ):
        read_results(contest_file("X_5_10.txt", rows=11))
    for name in ("X_1_10.txt", "X_1_20.txt", "X_2_20.txt"):
        contest_file(f"2022/{name}", rows=17)
    with pytest.raises(ValueError, match="X_1_20.txt is not of CEC 2017.* as CSV"):
        read_results("2022")
    with pytest.raises(ValueError, match="names another suite"):
        read_results(contest_file("e/X_cec2014_5_10.txt"))


@pytest.mark.parametrize("suite", ["cec2005", "bbob"])
def test_our_own_file_for_iohanalyzer(suite):
    study = vdelib.run_study(
        ["de", "vde3"], [1, 15], [2], 3, 10_000, n_jobs=1, progress=False, suite=suite
    )
    report.write_ioh_csv(study, "ioh.csv")
    found, keys = read_results("ioh.csv"), ["algorithm", "function", "dim", "run"]
    assert (
        found.groupby(keys, sort=False)["error"].last().tolist()
        == study.runs["error"].tolist()
    )
    assert_equal(
        *(
            t.query("fes == 1000 and error > 1e-8").reset_index(drop=True)
            for t in (found, study.errors)
        )
    )


def in_order(table):
    return table.sort_values(list(table)).reset_index(drop=True)


@given(
    st.integers(0, 2**32),
    st.integers(1, 6),
    st.sampled_from(["run", "row", "function", "fes"]),
    st.integers(0, 1),
)
def test_any_split_into_files_gives_the_same_table(seed, count, along, first_run):
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product(
        [["a", "b"], [1, 9], [10], range(first_run, 6), [10, 20, 30]]
    )
    table = index.to_frame(
        index=False, name=["algorithm", "function", "dim", "run", "fes"]
    )
    steps = rng.choice([0, 0.5, 1], (len(table) // 3, 3)) * rng.random(
        (len(table) // 3, 1)
    )
    table["error"] = np.sort(steps)[:, ::-1].ravel()
    unit = table.index if along == "row" else table[along].factorize()[0]
    belongs = (rng.integers(count, size=len(table))[:, None] == range(count)) | (
        rng.random((len(table), count)) < 0.3
    )
    parts = [
        table[column[unit]].sample(frac=1, random_state=seed)
        for column in belongs.T
        if column[unit].any()
    ]
    with tempfile.TemporaryDirectory() as home, contextlib.chdir(home):
        paths = [
            saved(part.to_csv(index=False), f"{k}.csv") for k, part in enumerate(parts)
        ]
        assert_equal(
            in_order(read_results(*paths)),
            in_order(table.assign(run=table["run"] + 1 - first_run)),
        )


def named(name, algorithms="de, vde3", **changes):
    lab = report.Lab(
        "x",
        SMALL | {"algorithms": algorithms, "study_name": name} | changes,
        rivals=None,
    )
    return lab.with_rivals(lab.study().errors)


def counts(errors):
    return (
        errors.query("fes == 2000 and function == 9")
        .groupby("algorithm")
        .size()
        .to_dict()
    )


def test_a_gathered_file_beside_its_studies():
    named("data"), named("b", seed=1, runs=4)
    (gathered := read_results("studies")).to_csv("all.csv")
    read_results("studies/data", "studies/b").to_csv("other order.csv")
    assert counts(gathered) == {"de": 7, "vde3": 7}
    for paths in (
        ["all.csv", "studies"],
        ["studies/data", "all.csv"],
        ["studies/b", "other order.csv", "all.csv"],
    ):
        assert sorted(read_results(*paths)["error"]) == sorted(gathered["error"])


def test_further_seeds_count_for_both_sides_and_a_namesake_stays_apart():
    for seed in range(3):
        named(f"s{seed}", seed=seed)
    found = named("mine", "vde3", rivals="studies")
    assert (
        counts(found) == {"de": 9, "vde3": 9}
        and "12 further runs" in found.attrs["notes"]["vde3"]
    )
    saved(runs([1.0, 2.0], fes=2000, algorithm="DE").assign(dim=2).to_csv())
    saved(runs([3.0], fes=2000, algorithm="de").assign(dim=2).to_csv(), "more.csv")
    found = named("mine", "de", rivals="studies/s1, rival.csv, more.csv")
    assert counts(found) == {"de": 6, "vde3": 3, "DE (rival)": 2, "DE (rival 2)": 1}
    read_results("studies/s0").replace({"algorithm": {"de": "DE"}}).to_csv("ours.csv")
    assert counts(named("mine", "de", rivals="ours.csv")) == {"de": 3, "vde3": 3}


def test_the_page_says_that_a_rivals_runs_were_longer(capsys):
    contest_file("jSO/jSO_5_10.txt")
    named(
        "a", "de", suite="cec2017", functions=5, dims=10, max_evals=20_000, rivals="jSO"
    )
    assert (
        "jSO's runs had 100,000 evaluations, and are shown after 20,000"
        in capsys.readouterr().out
    )


@pytest.mark.parametrize("name", ["rival.csv", "a_runs.csv", "X_5_10.txt"])
def test_any_damage_gives_a_table_or_a_value_error(name):
    table = pd.concat([runs([3.5, 4.25]), runs([1.5, 0.0], fes=2000)])
    table = (
        table.assign(seed=1, version="v1")
        if "runs" in name
        else table.assign(time=[1, 2, 3, 4])
    )
    whole = Path(
        contest_file(name) if "X" in name else saved(table.to_csv(index=False), name)
    ).read_bytes()
    pieces = [
        b"",
        *(bytes([c]) for c in b',;\t "\n\r-.e09F\0\xff'),
        b"nan",
        b"inf",
        b"1e999",
        b"9" * 30,
        b"run",
        b"cec2017",
    ]
    rng, outcomes = random.Random(0), set()
    for _ in range(int(os.getenv("FUZZ", 120))):
        content = bytearray(whole)
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(content) + 1)
            content[place : place + rng.choice([0, 1, 1, 5, 30, 900])] = rng.choice(
                [*pieces, whole[: rng.randrange(80)]]
            )
        Path(name).write_bytes(content)
        try:
            with warnings.catch_warnings(action="ignore"):
                outcomes.add(tuple(read_results(name)))
        except ValueError as error:
            assert name in str(error), bytes(content)
            outcomes.add("refused")
    assert outcomes == {
        ("algorithm", "function", "dim", "run", "fes", "error"),
        "refused",
    }


@pytest.mark.parametrize("ends", [[2002, 2002, 2015], [1985, 1985, 2020]])
def test_runs_that_miss_the_budget_a_little_are_compared(ends):
    rival = runs([1.5, 2.5, 3.5], fes=ends, algorithm="pso").assign(dim=2)
    saved(rival.to_csv())
    both = named("a", "de", rivals="rival.csv")
    assert counts(both) == {"de": 3, "pso": 3}
    assert f"after {ends[0]:,} to {ends[2]:,} evaluations" in both.attrs["notes"]["pso"]
    saved(rival.assign(fes=[2002, 2010, 2021]).to_csv())
    assert counts(named("a", "de", rivals="rival.csv")) == {"de": 3}


def test_tiny_errors_on_a_users_problem_are_not_solved():
    zeros = saved(runs([0.0, 0.0], "mine").to_csv(), "zeros.csv")
    for errors in ([1e-12, 3e-12], [-5.0, -7.0]):
        other = saved(runs(errors, "mine").to_csv())
        assert read_results(zeros, other)["error"].tolist() == [0, 0, *errors]
    table = runs([1e-12, 2e-12, 3e-12], "mine", fes=[1000, 1000, 5000])
    with pytest.warns(UserWarning, match="2 of the 3 runs .* end unsolved"):
        assert_equal(read_results(saved(table.to_csv())), table)
