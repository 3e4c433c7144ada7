import io
import itertools
import re
import shutil
import subprocess
import time
import timeit
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import vdelib
from vdelib import report
from vdelib.algorithms import DE
from vdelib.lab import display, parameters
from vdelib.report.complexity import _steady_seconds
from vdelib.report.results import markup
from vdelib.report.stats.comparisons import holm_corrected
from vdelib.support.progress import progress_bar

AWKWARD = "_a & <b>/$x^$ 50% [1] \\{~#}"


def results(function=1, **errors):
    rows = [
        (name, function, 10, run, 1000, e)
        for name, values in errors.items()
        for run, e in enumerate(values)
    ]
    return pd.DataFrame(
        rows, columns=["algorithm", "function", "dim", "run", "fes", "error"]
    )


def test_the_error_table_has_cecs_order_statistics():
    table, bold = report.error_table(results(a=np.arange(25.0, 0, -1), b=[13] * 25))
    assert list(table) == ["1st", "7th", "13th", "19th", "25th", "mean", "std"]
    assert table.iloc[0].tolist() == pytest.approx([1, 7, 13, 19, 25, 13, 7.3598007])
    assert bold.astype(int).to_numpy().tolist() == [
        [1, 1, 0, 0, 0, 0, 0],
        [0, 0, 0, 1, 1, 0, 1],
    ]


@pytest.mark.parametrize("runs", [2, 3, 4, 10, 21, 25, 51])
def test_the_caption_names_the_median_run(runs):
    errors = np.arange(runs, 0.0, -1)  # each is its own place in the order
    table, _ = report.error_table(results(a=errors))
    caption = report.column_caption(runs)
    places = re.findall(r"(\d+)(?:st|nd|rd|th)", caption)
    assert np.mean([int(place) for place in places]) == np.median(errors)
    assert f"the {runs} runs sorted by error" in caption
    if runs % 2 == 1:
        (column,) = re.findall(r"the (\w+) is the median", caption)
        assert table[column].item() == np.median(errors)


def test_the_caption_of_a_single_run_names_no_median():
    assert "median" not in report.column_caption(1)
    with pytest.raises(ValueError, match="runs must be a whole number"):
        report.column_caption(0)


def test_solved_errors_tie():
    assert not report.error_table(results(a=[1e-9, 9e-9], b=[0, 1e-8]))[1].any(
        axis=None
    )
    assert report.error_table(results(a=[1e-9], b=[0], c=[1]))[1]["mean"].tolist() == [
        True,
        True,
        False,
    ]
    assert report.compare(results(a=[1e-9] * 25, b=[9e-9] * 25), "a", "b").iloc[
        0
    ].tolist() == [0.5, 1, "tie"]


def test_the_success_table():
    runs = results(a=[0] * 5, b=[0] * 5).assign(
        success_fes=pd.array([300, None, 100, 900, 200] + [None] * 5)
    )
    table, bold = report.success_table(runs, budget=500)
    assert table.iloc[0].fillna(-1).tolist() == pytest.approx(
        [100, 200, 300, -1, -1, 200, 100, 0.6, 1000 / 3]
    )
    assert (
        table["rate"].iloc[1] == 0
        and bold.iloc[0].sum() == 7
        and not bold.iloc[1].any()
    )


def test_holm():
    corrected = holm_corrected([0.01, 0.04, 0.03, 0.005])
    assert corrected == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_wins_ties_and_losses_are_corrected():
    low, high = np.arange(10.0), np.arange(10.0) + 4
    assert 0.01 < stats.mannwhitneyu(low, high).pvalue < 0.05
    clear = [
        results(1, a=low, de=low + 50),
        results(2, a=low + 50, de=low),
        results(3, a=low, de=high),
    ]
    assert report.wins_ties_losses(pd.concat(clear), "de").iloc[0].tolist() == [2, 0, 1]
    blurred = pd.concat(clear + [results(k, a=low, de=low) for k in range(4, 9)])
    assert report.wins_ties_losses(blurred, "de").iloc[0].tolist() == [1, 6, 1]


def test_ranking_against_demsars_critical_difference():
    ranking = report.ranking(pd.DataFrame(np.tile([3.0, 1, 1, 9], (14, 1))))
    assert ranking.ranks.tolist() == [3, 1.5, 1.5, 4] and ranking.p < 1e-6
    assert ranking.critical_difference == pytest.approx(
        1.25, abs=0.005
    )  # 4 classifiers on 14 data sets
    assert np.isnan(report.ranking(pd.DataFrame(np.ones((5, 3)))).p)


@pytest.fixture(scope="module")
def study():
    return vdelib.run_study(
        ["de", DE(F=0.6, name=AWKWARD)], [1, 9], [10], 5, 20_000, progress=False
    )


def test_speed_ups_use_the_hardest_common_target(study):
    medians = (
        study.targets.query("function == 1 and target == 1e-8")
        .groupby("algorithm")["fes"]
        .median()
    )
    assert (
        report.speed_ups(study, AWKWARD, "de")[1, 10]
        == medians["de"] / medians[AWKWARD]
    )


def test_finished_runs_bias_neither_curves_nor_shares(study):
    traces = study.traces.query("function == 1 and algorithm == 'de'")
    assert report.time_shares(traces).groupby("run")[
        "share"
    ].sum().tolist() == pytest.approx([1] * 5)
    fes, median = report.convergence_grid(traces).axes[0].lines[0].get_data()
    assert fes[-1] == 20_000 and median[-1] == 1e-8 and (np.diff(median) <= 0).all()


def test_a_study_cut_at_max_fes_is_the_shorter_study(tmp_path):
    lab = report.Lab(
        "x",
        {
            "functions": "1, 6",
            "dims": 2,
            "runs": 6,
            "max_evals": 30_000,
            "output": tmp_path,
        },
    )
    cut, short = lab.at_max_fes(["de"]), lab.study(["de"], max_evals=20_000)
    for name in ("runs", "errors", "traces", "targets"):
        pd.testing.assert_frame_equal(getattr(cut, name), getattr(short, name))


def test_a_budget_below_a_population_is_raised_with_a_sentence(tmp_path, capsys):
    assert (
        report.Lab(
            "x", {"max_evals": 100, "functions": 9, "output": tmp_path}
        ).max_evals
        == 100
    )
    assert report.Lab("x", {"max_evals": 100, "output": tmp_path}).max_evals == 200
    assert capsys.readouterr().out.count("so the runs get 200") == 1


def test_a_notebook_takes_objects_among_its_algorithms(tmp_path):
    rule = SimpleNamespace(
        propose=lambda generation: (0.5, 0.9), update=lambda outcome: None
    )  # not hashable
    given = {
        "algorithms": ["DE", vdelib.algorithms.CustomDE(rule, name="mine"), "de"],
        "output": tmp_path,
    }
    study = report.Lab("x", given).study(
        functions=[1], dims=[2], runs=1, max_evals=40, n_jobs=1
    )
    assert study.runs["algorithm"].tolist() == ["de", "mine"]


def test_fewer_variants_never_replace_the_full_results(tmp_path):
    def lab(variants):
        return report.Lab(
            "x", {"variants": variants, "output": tmp_path}, variants="jade, jde"
        )

    lab("jade, jde").data(pd.DataFrame({"error": [1]}), "variants")
    lab("jade").data(pd.DataFrame({"error": [2]}), "variants")
    assert (
        lab("none").saved("variants")["error"].tolist() == [1]
        and lab("jade").saved("variants") is None
    )


def test_a_folded_table_leaves_rows_to_its_files(tmp_path, monkeypatch):
    displayed = []
    monkeypatch.setattr(
        display, "show", lambda piece: displayed.append(piece.data["text/html"])
    )
    table = pd.DataFrame({"rate": [1, 0]}, pd.Index(["fade", "jade"], name="algorithm"))
    report.Lab("x", {"output": tmp_path}).table(
        table, "t", "<b>", folded=True, shown=table["rate"] > 0
    )
    (shown,) = displayed
    assert "&lt;b&gt; 1 more rows are in t.csv.</summary>" in shown
    assert "FADE (unverified)" in shown and "JADE" not in shown
    assert all(
        "jade" in path.read_text("utf-8").lower()
        for path in (tmp_path / "figures" / "x").glob("t.*")
    )


def test_only_the_highlighted_algorithms_keep_their_colours(study):
    figure = report.target_distribution(study, highlight=["de"])
    assert [line.get_color() for line in figure.axes[0].lines] == ["#000000", "#cccccc"]
    assert [text.get_text() for text in figure.legends[0].texts] == ["DE"]


def test_timings_are_repeated_until_they_are_steady(monkeypatch):
    times = iter([9, 1, *range(2, 12), 1.01, 1.015, 0.5])
    monkeypatch.setattr(timeit, "timeit", lambda work, number: next(times))
    shortest, spread = _steady_seconds([lambda: None], most_rounds=50)
    assert shortest.tolist() == [1] and spread == pytest.approx(0.015)


def test_progress_in_a_file_is_a_few_lines(capsys, monkeypatch):
    monkeypatch.setattr(time, "monotonic", itertools.count(step=60).__next__)
    with progress_bar(5000, "runs") as bar:
        for _ in range(5000):
            bar.update(1)
    assert [line.split()[0] for line in capsys.readouterr().err.split("\n")[:-1]] == [
        "0%",
        "25%",
        "50%",
        "75%",
        "100%",
    ]


def test_agreement_with_a_paper():
    def agrees(
        mean,
    ):  # jDE's published F2 has the mean 1.11e-6 and the deviation 1.96e-6
        errors = results(2, jde=[mean] * 25).assign(dim=30, fes=300_000)
        return report.beside_papers(errors)["agree"].item()

    assert agrees(2.29e-6) and not agrees(2.30e-6)


@given(st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1))
def test_text_stays_text_in_html_and_csv(name):
    table = pd.DataFrame({name: [name]}, pd.Index([name], name=name + "!"))
    found, parser = [], HTMLParser()
    parser.handle_data = lambda text: found.append(text.strip())
    parser.feed(markup.to_html(markup.as_text(table), name))
    assert found.count(name) == 4 and name + "!" in found
    back = pd.read_csv(
        io.StringIO(markup.to_csv(table)), dtype=str, keep_default_na=False
    )
    assert back.iloc[0].tolist() == ["'" + name if name[0] in "=+-@" else name] * 2


def test_an_awkward_name_in_files(study, tmp_path):
    lab = report.Lab("../x", {"runs": 5, "output": tmp_path})
    figure = report.convergence_grid(study.traces)
    assert [text.get_text() for text in figure.legends[0].texts] == [
        "DE",
        AWKWARD.replace("$", r"\$"),
    ]
    lab.figure(figure, "../" + AWKWARD, AWKWARD)
    table, bold = report.error_table(study.errors)
    lab.table(table, "errors", AWKWARD, ".2e", bold)
    folder = tmp_path / "reduced" / "figures" / "x"
    assert {path.parent for path in tmp_path.rglob("[!.]*.*")} == {folder}
    assert "Reduced study: runs 5" in (folder / "errors.tex").read_text("utf-8")
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        return
    packages = r"\usepackage{booktabs,graphicx,longtable}"
    (folder / "main.tex").write_text(
        rf"\documentclass{{article}}{packages}\begin{{document}}\input{{errors}}\end{{document}}",
        "utf-8",
    )
    subprocess.run(
        ["pdflatex", "-halt-on-error", "main"],
        cwd=folder,
        check=True,
        capture_output=True,
    )
    assert "a & <b>/$x" in subprocess.check_output(
        ["pdftotext", "main.pdf", "-"], cwd=folder, text=True
    )


@pytest.mark.parametrize(
    ("name", "typed", "expected"),
    [
        ("functions", [9, "9", "F9", "f09", 9.0, [9], " 9 "], [9]),
        (
            "functions",
            ["1,9", "[1, 9]", "F1 F9", "9; 1", [1, "F9"], (1, 9), "['F1', 'F9']"],
            [1, 9],
        ),
        (
            "functions",
            ["1-5", "F1–F5", "1 - 5", "1..5", range(1, 6), ["1-3", 4, 5]],
            [1, 2, 3, 4, 5],
        ),
        ("dims", ["10,30", "30D, 10-D", [10, 30], "10 30"], [10, 30]),
        (
            "max_evals",
            [1e5, "1e5", "100,000", "100_000", "100 000", "1.0E+05"],
            100_000,
        ),
        (
            "algorithms",
            ["DE, VDE-3", ["de", "vde3"], "de vde_3", "[DE/rand/1/bin, VDE 3]"],
            ["de", "vde3"],
        ),
        ("algorithms", ["L-SHADE; de/BEST/2/exp"], ["lshade", "DE/best/2/exp"]),
    ],
)
def test_parameters_as_people_type_them(name, typed, expected):
    assert [parameters.read({name: value})[name] for value in typed] == [
        expected
    ] * len(typed)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("functions", value) for value in ("nine", 26, "5-1", 1.9, True, None, "")],
        *[("max_evals", value) for value in ("lots", "1,5", 0, float("nan"))],
        ("dims", 20),
        ("runs", True),
        ("algorithms", "vde7"),
        ("output", ["a"]),
    ],
)
def test_an_unreadable_parameter_is_named(name, value):
    with pytest.raises(ValueError, match=name[:-1]) as caught:
        parameters.read({name: value})
    assert repr(value) in str(caught.value)


def test_a_tables_files_stand_alone(tmp_path):
    table = pd.DataFrame(
        [[1.0, 2.0]], pd.Index([1000], name="fes"), pd.Index([0.1, 0.9], name="CR")
    )
    (lab := report.Lab("x", {"output": tmp_path})).table(
        table, "t", "Table 4. The least F."
    )
    csv, latex = (path.read_text("utf-8") for path in lab.written)
    assert csv.startswith("fes,CR=0.1,CR=0.9\n") and r"\caption{The least F.}" in latex
    assert "evaluations" in latex and "fes" not in latex
