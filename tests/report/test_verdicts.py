"""A verdict knows both algorithms' runs, and no table or picture beside it misleads."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import overlapping_texts
from hypothesis import given
from hypothesis import strategies as st

import vdelib
from vdelib import report
from vdelib.lab.notebooks import cell_by_cell
from vdelib.support.drawing import Page
from vdelib.support.resources import NOTEBOOKS

EIGHT = [1, 3, 6, 9, 10, 12, 15, 21]


def runs_of(label, level, functions=EIGHT, runs=6, dim=10):
    rows = [
        (label, f, dim, run, level * (1 + run / 10))
        for f in functions
        for run in range(1, runs + 1)
    ]
    return pd.DataFrame(rows, columns=["algorithm", "function", "dim", "run", "error"])


@pytest.mark.parametrize(
    ("rival", "outcome", "words"),
    [
        (
            runs_of("x", 1),
            "better",
            "x is clearly better than DE, with A = 1.00 (1.00 to 1.00). "
            "This rests on few",
        ),
        (runs_of("x", 100), "worse", "clearly worse"),
        (runs_of("x", 1, runs=1), "too little data", "one side has 1."),
        (runs_of("x", 1).iloc[3:], "too little data", "one side has 3."),
        (
            runs_of("x", 1, EIGHT[:6]),
            "better",
            "on the 6 of the 8 functions that both have",
        ),
        (runs_of("x", 1, EIGHT[:5]), "too little data", "five functions"),
        (runs_of("x", 1, [2]), "too little data", "on the 0 of the 9 functions"),
    ],
)
@pytest.mark.filterwarnings("ignore:Only the")
def test_a_verdict_goes_by_both_sides(rival, outcome, words, tmp_path):
    both = pd.concat([runs_of("de", 10, runs=25), rival])
    verdict = report.verdict(both, "x", "DE")
    assert verdict.outcome == outcome
    assert words in verdict.text
    opposite = {"better": "worse", "worse": "better"}.get(outcome, outcome)
    assert report.verdict(both, "de", "x").outcome == opposite
    if "the 0 of" in words:
        return
    # A notebook may put a verdict together from the parts.
    chance = report.family_mean(report.compare(both, "x", "de")["chance"])
    chance = pickle.loads(pickle.dumps(chance))
    sentence = report.Lab("x", {"output": tmp_path}).verdict("Yes.", chance)
    has_too_little = outcome == "too little data"
    assert sentence.startswith("Too little") == has_too_little
    assert (chance.verdict(0.5, "", "", "?") == "?") == has_too_little


def test_ten_families_are_not_few(tmp_path):
    for count, is_few in [(11, True), (12, False)]:
        functions = range(1, count + 1)
        both = pd.concat([runs_of("de", 10, functions), runs_of("x", 1, functions)])
        assert ("few functions" in report.verdict(both, "x", "de").text) == is_few
    lab = report.Lab("x", {"output": tmp_path})
    assert "few" not in lab.verdict("Yes.")
    assert "few" in lab.verdict("Yes.", ranked=5)
    assert "few" not in lab.verdict("Yes.", ranked=10)


def test_the_speed_up_knows_its_runs():
    study = vdelib.run_study(["de", "vde3"], range(1, 8), [2], 4, 2000, progress=False)
    contrast = report.contrast(study, "vde3", "de")
    for estimate in (contrast.speed_up, contrast.chance, contrast.performance):
        assert estimate.evidence.runs == 4


@given(
    st.lists(
        st.sampled_from(
            [
                "de",
                "DE",
                "DE [de]",
                "DE ",
                "é",
                "e\u0301",
                "fade",
                "FADE (unverified)",
                "x",
            ]
        ),
        unique=True,
    )
)
def test_no_two_algorithms_print_alike(labels):
    names = report.titles(labels)
    assert len(
        {name.strip().replace("e\u0301", "é") for name in names.values()}
    ) == len(labels)
    groups = report.parts(labels, 3, always=labels[:1])
    assert {k for group in groups for k in group} == set(labels)
    assert all(
        ("de" in group) == ("DE" in group)
        for group in groups
        if {"de", "DE"} <= set(labels[1:])
    )


@pytest.mark.parametrize("third_level", [0.001, 1e9], ids=["bold", "not bold"])
@pytest.mark.parametrize(
    ("baseline", "label", "sign"), [("de", "x", "+"), ("x", "de", "−")]
)
def test_a_sign_against_the_means_has_a_note(baseline, label, sign, third_level):
    steady = runs_of("de", 10, [1, 2], 25)
    with_outlier = runs_of("x", 1, [1, 2], 25)
    with_outlier.loc[0, "error"] = 1e6
    third = runs_of("third", third_level, [1, 2], 25)
    table, _ = report.paper_table(pd.concat([steady, with_outlier, third]), baseline)
    assert table.loc["F1", label].endswith(sign)
    assert list(table.attrs["notes"]) == [label]
    assert table.attrs["notes"][label].startswith("On F1 in 10-D, the sign")


def test_the_table_tells_of_few_runs_and_of_failed_ones():
    few = runs_of("few", 1, runs=5)
    failing = runs_of("failing", 100, runs=25)
    failing.loc[0, "error"] = np.inf
    results = pd.concat([runs_of("de", 10, runs=25), few, failing])
    notes = report.paper_table(results, "de")[0].attrs["notes"]
    assert list(notes) == ["few", "failing"]
    assert "so few runs" in notes["few"]
    assert "is inf" in notes["failing"]
    assert "few" not in report.paper_table(results, "de", holm=False)[0].attrs["notes"]


def test_a_summary_begins_with_the_focus_and_groups_the_rest():
    levels = {"de": 10, "a": 1, "b": 1, "c": 100, "t1": 10, "t2": 10, "t3": 10}
    tables = [runs_of(label, level) for label, level in levels.items()]
    results = pd.concat([*tables, runs_of("de", 10, dim=30)]).assign(fes=1000)
    assert report.verdict_summary(results, "DE", focus="c") == (
        "In 10-D after 1,000 evaluations, c is clearly worse than DE, with "
        "A = 0.00 (0.00 to 0.00). a and b are clearly better than DE. "
        "3 other algorithms are not clearly different from DE. "
        "This rests on few functions, and may not hold on other functions. "
        "In 30-D after 1,000 evaluations, nothing can be compared. "
        "There are no such runs of a, b, c, t1, t2 and t3. "
        "Among several comparisons, one may look clear by luck."
    )


def test_a_caption_names_the_problems_and_each_other_size(tmp_path):
    usual = runs_of("de", 10, [1, 9, "bowl"])
    errors = pd.concat([usual, runs_of("x", 1, [1], runs=1)]).assign(fes=1000)
    assert report.Lab("x", {"output": tmp_path}).caption("Errors.", errors) == (
        "Errors. Tested on 2 functions of CEC 2005 and the problem bowl in 10-D, "
        "with 6 runs of 1,000 evaluations each. "
        "x has 1 run of 1,000 evaluations on 1 of the problems."
    )


def test_failed_runs_are_in_no_box_and_rounding_keeps_the_axis_logarithmic():
    results = pd.concat(
        [runs_of("de", 1, [1, 2]), runs_of("x", 100, [1, 2])], ignore_index=True
    )
    results.loc[[0, 1, 2], "error"] = np.inf, np.nan, -1e-13
    results.loc[results["function"] == 2, "error"] = np.inf
    first, second = report.box_plots(results).axes
    assert [[text.get_text() for text in axes.texts] for axes in (first, second)] == [
        ["2 failed"],
        ["all failed"] * 2,
    ]
    assert (
        first.get_xscale() == "log"
        and first.patches[0].get_path().vertices[:, 0].max() < 2
    )
    (axes,) = report.panels(1, 1, (2, 2))[1]
    report.median_band(axes, results.query("function == 1").assign(fes=1000).iloc[2:])
    assert axes.get_yscale() == "log"


@pytest.mark.parametrize("length", [10, 45, 70, 150])
def test_long_names_leave_the_ranks_their_axis(length):
    names = [f"{k}{'vde3(alpha_F=0.01, r_F=0.03), ' * 5}"[:length] for k in range(4)]
    figure, (axes,) = report.panels(1, 1, (8, 1.3))
    report.critical_difference(
        axes, report.ranking(pd.DataFrame(np.eye(4), columns=names))
    )
    assert overlapping_texts(figure) == [] and axes.get_position().width > 0.25


def test_a_grey_style_leaves_no_colour():
    pair = {"x": report.estimate([0.9] * 5), "y": report.estimate([0.1] * 5)}
    study = vdelib.run_study(["de", "de(F=0.5)"], [1], [10], 8, 2000, progress=False)
    with plt.style.context("grayscale"):
        for figure in (
            report.intervals({"": pair}, "A"),
            report.wins_and_losses(
                {(10, 2000): {"x": report.contrast(study, "de(F=0.5)", "de")}}
            ),
            vdelib.minimize(sum, [(0, 1)], max_evals=200).plot(),
        ):
            figure.canvas.draw()
            assert (
                np.ptp(np.asarray(figure.canvas.buffer_rgba())[..., :3], axis=2).max()
                <= 1
            )


def test_dots_have_dots_in_the_legend():
    traces = vdelib.run_study(["de"], [1], [10], 2, 2000, progress=False).traces
    few = traces[traces["fes"].isin([1000, 2000])].assign(algorithm="x")
    (legend,) = report.convergence_grid(pd.concat([traces, few])).legends
    assert [(h.get_linestyle(), h.get_marker()) for h in legend.legend_handles] == [
        ("-", "None"),
        ("None", "o"),
    ]


def test_a_script_gets_plain_text(tmp_path, start):
    code = """import pandas as pd, sys; sys.stdout = sys.stderr
lab = vdelib.report.Lab("x", {})
lab.answer_goes_here(); lab.say("a < b")
lab.table(pd.DataFrame({"n": range(20)}), "t", "A table.")
lab.answer("Yes.", vdelib.report.panels(1, 1, (1, 1))[0], "f", "A figure.")"""
    printed = (
        start(f"import matplotlib; matplotlib.use('agg')\n{code}", cwd=tmp_path)
        .communicate()[1]
        .splitlines()
    )
    assert (
        printed[:2] + printed[-2:] == ["a < b", "A table.", "Yes.", "A figure."]
        and len(printed) == 25
    )


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """Run notebook 13, and give its answer, its captions by name and its variables."""
    monkeypatch.chdir(tmp_path)

    def run(rival_tables=(), **given):
        captions = {}
        answers = []

        def keep_caption(lab, result, name, caption, *formats, **options):
            captions[name] = f"{captions.get(name, '')} {caption}"

        def keep_answer(lab, text, figure, name, caption):
            answers.append(text)
            captions[name] = caption

        monkeypatch.setattr(report.Lab, "figure", keep_caption)
        monkeypatch.setattr(report.Lab, "table", keep_caption)
        monkeypatch.setattr(report.Lab, "answer", keep_answer)
        size = {"runs": 5, "max_evals": 1000, "dims": 2, "n_jobs": 1}
        if rival_tables:
            pd.concat(rival_tables).to_csv("rivals.csv", index=False)
            size["rivals"] = "rivals.csv"
        path = NOTEBOOKS / "13_your_own_study.ipynb"
        *_, variables = cell_by_cell(path, size | given)
        return answers[0], captions, variables

    with plt.rc_context({"figure.max_open_warning": 0}):
        yield run


def test_the_answer_names_every_rival_and_each_caption_stands_alone(notebook):
    sizes = {
        "winner": (EIGHT, 5),
        "once": (EIGHT, 1),
        "partial": (EIGHT[:6], 5),
        "sparse": (EIGHT[:2], 5),
    }
    answer, captions, _ = notebook(
        [runs_of(k, 0, *size, dim=2) for k, size in sizes.items()],
        algorithms="de, vde3",
    )
    for words in [
        "winner is clearly better than DE",
        "once cannot be judged against DE. "
        "Too little data for a verdict: that takes 5 runs",
        "partial is clearly better than DE on the 6 of the 8 functions",
        "sparse cannot be judged against DE on the 2 of the 8",
        "by luck",
    ]:
        assert words in answer
    assert len(captions) > 10
    assert [
        c
        for c in captions.values()
        if not all(w in c for w in ("CEC 2005", "2-D", "1,000 evaluations", " run"))
    ] == []


def test_the_speed_ups_caption_counts_only_the_runs_that_it_uses(notebook):
    given = {"algorithms": "de, vde3", "functions": "1", "dims": 2, "max_evals": 1000}
    other_seed = {"study_name": "other", "seed": 1, "runs": 3, "n_jobs": 1}
    report.Lab("13_your_own_study", given | other_seed).study()
    answer, captions, _ = notebook(rivals="studies/other", **given)
    on_speed, on_success = captions["speed_2D"].split("A success is")
    assert "with 5 runs" in on_speed
    assert "with 8 runs" in on_success
    assert "with 8 runs" in captions["paper_table"]
    assert "3 further runs" in answer


def test_a_baseline_that_misses_the_budget_a_little_and_lacks_a_dimension(notebook):
    rival = runs_of("pso", 1, [1], dim=2).assign(fes=1004)
    answer, captions, _ = notebook(
        [rival], algorithms="de", baseline="pso", functions="1, 9", dims=[2, 10]
    )
    assert "nothing can be compared. There are no such runs of pso." in answer
    for name in ["paper_table", "boxes_2D", "speed_2D", "against_baseline"]:
        assert "end after 1,004 evaluations" in captions[name]
    assert "pso" not in captions["boxes_10D"]


def test_one_algorithm_alone(notebook):
    answer, captions, _ = notebook(algorithms="de", functions="1", runs=1)
    assert answer == "There is nothing to compare with."
    assert list(captions) == [
        "paper_table",
        "boxes_2D",
        "convergence_2D",
        "parameters_1_2D",
        "alone",
    ]


def test_twins_and_a_problem_on_which_every_run_fails(notebook, tmp_path):
    (tmp_path / "p.py").write_text(
        "import vdelib\nwall = vdelib.Problem(lambda x: 1e999, [(-1, 1)] * 2, 'wall')"
    )
    _, _, found = notebook(
        algorithms="vde3, de, de(F=0.5, name=DE)", functions="1, p.py:wall", n_jobs=1
    )
    assert [
        label.get_text() for label in found["figure"].axes[0].get_yticklabels()
    ] == ["DE [de]", "DE"]


def test_a_large_constant_does_not_hide_a_win():
    both = pd.concat([runs_of("de", 2, ["own"]), runs_of("x", 1, ["own"])])
    shifted = both.assign(error=both["error"] + 1e5)
    assert report.verdict(shifted, "x", "de").chance.value == 1


def test_long_names_fit_a_column():
    names = [
        f"vde3(alpha_F=0.{k}, r_F=0.03, on_limit=limit, free_separable_CR=True)"
        for k in range(1, 5)
    ]
    study, Page.width = vdelib.run_study(names, [1], [2], 2, 200, progress=False), 3.35
    estimates = {"2-D": dict.fromkeys(names, report.estimate([0.2, 0.9] * 3))}
    for figure in (
        report.intervals(estimates, "A"),
        report.convergence_grid(study.traces),
        report.box_plots(study.runs),
    ):
        assert overlapping_texts(figure) == []
