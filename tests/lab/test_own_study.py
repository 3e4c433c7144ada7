"""A user's experiment: algorithms as text, a rule from a file, a paper's table, a study's folder."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import vdelib
from vdelib import algorithms, report
from vdelib.algorithms import DE, EPSDE, VDE3, CustomDE, configured
from vdelib.lab import parameters
from vdelib.lab.notebooks import cell_by_cell
from vdelib.support.resources import NOTEBOOKS, ROOT

PAGE = (ROOT / "docs" / "batches.md").read_text("utf-8")
RULE = re.search(r"```py\n(.*?)```", PAGE, re.S)[1] + "\nvde4 = VDE4()"
SMALL = {"functions": "1, 2", "dims": 2, "runs": 2, "max_evals": 300, "n_jobs": 1}
shares = st.floats(0, 1)


@given(
    st.builds(
        DE,
        F=st.floats(1e-9, 2),
        CR=shares,
        strategy=st.sampled_from(["rand/1/bin", "current-to-best/1/exp"]),
    )
    | st.builds(
        VDE3, alpha_F=shares, on_limit=st.just("limit"), free_separable_CR=st.booleans()
    )
    | st.builds(
        EPSDE,
        CR_pool=st.lists(shares, min_size=1, max_size=3),
        pop_size=st.integers(9, 99),
    )
    | st.builds(algorithms.CoDE, pool=st.just([(0.5, 0.1)]))
    | st.builds(algorithms.Relay, without=st.sampled_from(["de", ["mirror", "active"]]))
    | st.builds(algorithms.FADE, F=st.sampled_from([0.9, 0.5]))
)
def test_every_label_can_be_typed_back(algorithm):
    for text in (algorithm.label, report.title(algorithm.label, marked=True)):
        assert configured(text) == algorithm
        assert (
            parameters.read({"algorithms": f"jade {text}; jso"})["algorithms"][1]
            == algorithm.label
        )


def test_a_list_is_a_sweep_and_several_are_a_grid():
    typed = "de, de(F=[0.5, 0.9], CR=[0, 1]), VDE-3 (alpha_F=[0.06, 0.2]), epsde(F_pool=[(0.4, 1), (0.5,)])"
    labels = parameters.read({"algorithms": typed})["algorithms"]
    assert labels == [
        *["de", "de(F=0.5, CR=0.0)", "de(F=0.5, CR=1.0)", "de(CR=0.0)", "de(CR=1.0)"],
        *[
            "vde3",
            "vde3(alpha_F=0.2)",
            "epsde(F_pool=(0.4, 1.0))",
            "epsde(F_pool=(0.5,))",
        ],
    ]
    lines = report.sweeps(labels).groupby(["setting", "line"])["value"].agg(list)
    assert (
        lines["F", "de(CR=0.0)"] == [0.5, 0.9]
        and lines["alpha_F", "vde3"] == [0.06, 0.2]
        and len(lines) == 6
    )
    study = vdelib.run_study(
        ["de", "de(F=[0.5, 0.9])"], [1], [2], 1, 100, progress=False
    )
    assert study.runs["algorithm"].tolist() == ["de", "de(F=0.5)"]


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("vde3(alpha=0.2)", "no setting 'alpha'; it has .*alpha_F"),
        ("vde3(alpha_F=2)", "alpha_F must be"),
        ("vde3(alpha_F=[0.1, 0.2])", "must be one, not the 2"),
        ("epsde(F_pool=[0.5, 0.9])", "Square brackets make a sweep"),
        (
            "vde3(c_min=1.3)",
            "c_max=1.15: that is vde3's default on a separable function",
        ),
        ("mine.py:vde4", "must be one of"),
        *(
            (f"de({text}", "must be like")
            for text in (
                "F=1/2)",
                "F=exit())",
                "0.5)",
                "F=0,5)",
                "F=1",
                "F=1, F=2)",
                "F=[])",
                "F=1)(F=1)",
            )
        ),
    ],
)
def test_wrong_text_is_refused(typed, message):
    with pytest.raises(ValueError, match=message):
        vdelib.minimize(vdelib.cec2005.problem(1), algorithm=typed)


def test_a_rule_is_traced_as_vde_is_and_hears_what_is_separable():
    exec(RULE, found := {})
    for function, CR in [(1, 0.1), (2, 0.9)]:
        f = vdelib.cec2005.problem(function)
        history = vdelib.minimize(f, None, CustomDE(found["vde4"]), 400, seed=0).history
        assert (
            history["F_ema"][0] == 0.9
            and "CR_ema" not in history
            and history["CR"][1] == pytest.approx(CR)
        )
        c = vdelib.theory.variance_factor(history["F"], CR, 20)
        assert history["c"][1:].tolist() == pytest.approx(c[1:].tolist())
        # A row has the average after its generation, which has moved toward that generation's F.
        share = history["F_ema"].diff() / (history["F"] - history["F_ema"].shift())
        assert share[1:].between(-1e-9, 1).all() and share.max() > 0.1
    study = vdelib.run_study(
        [CustomDE(found["vde4"])], [2], [10], 2, 2000, n_jobs=1, progress=False
    )
    assert not [
        text
        for axes in report.parameter_graphs(study, "F2", 10).axes
        for text in axes.texts
    ][1:]


class Dithered:
    F_ema, CR_ema = np.ones(3), 0.5

    def propose(self, generation):
        rng, *_, _ = generation
        self.CR_ema /= 2
        return rng.random(generation.pop_size), 0.9

    def update(self, outcome):
        pass


def test_only_numbers_are_traced_also_after_pickling():
    optimizer = vdelib.Optimizer([(0, 1)], CustomDE(Dithered()), 60)
    while not (optimizer := pickle.loads(pickle.dumps(optimizer))).done:
        optimizer.tell(optimizer.ask()[:, 0])
    history = optimizer.result.history
    assert history["CR_ema"].tolist() == [0.5, 0.25, 0.125] and not {
        "F_ema",
        "c",
    } & set(history)


def test_a_file_reaches_the_workers_and_the_store_notices_an_edit(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my rules").mkdir()
    (tmp_path / "my rules" / "beside_the_rule.py").write_text("WIDE = 0.1")
    found = []
    for weight in ("0.94", "0.50", "0.94"):
        source = "from beside_the_rule import WIDE\n" + RULE.replace(
            "spread = 0.1", "spread = WIDE"
        )
        (tmp_path / "my rules" / "a.py").write_text(
            source.replace("0.94", weight), "utf-8"
        )
        lab = report.Lab(
            "x",
            SMALL
            | {"algorithms": "de, my rules/a.py:vde4", "n_jobs": 2, "functions": 2},
        )
        found.append(lab.study().runs.query("algorithm == 'vde4'")["error"].tolist())
    assert (
        found[0] == found[2] != found[1] and len(vdelib.read_store("store").runs) == 6
    )
    for typed, message in [
        ("my rules/a.py:vde5", "it has WIDE, VDE4, vde4"),
        ("b.py:x", "there is no"),
        ("a.py", "like"),
    ]:
        with pytest.raises(ValueError, match=message):
            report.Lab("x", {"algorithms": typed})


def test_the_papers_table():
    low, cells = np.arange(1.0, 11), []
    for function, ours, theirs in [
        (1, low, low + 50),
        (2, low + 50, low),
        (3, low, low + 4),
        (4, low * 0, low * 1e-9),
    ]:
        cells += [
            (a, function, 10, k, e)
            for a, errors in [("a", ours), ("de", theirs)]
            for k, e in enumerate(errors)
        ]
    results = pd.DataFrame(
        cells, columns=["algorithm", "function", "dim", "run", "error"]
    )
    results = pd.concat(
        [
            results,
            results.query("function == 4").assign(function=5),
            results.query("function == 4").assign(function=6),
        ]
    )
    table, bold = report.paper_table(results, "DE")
    assert table.loc["F1"].tolist() == ["5.55e+01 ± 3.03e+00", "5.50e+00 ± 3.03e+00 +"]
    assert [cell[-1] for cell in table["a"][:4]] == list("+−≈≈") and table["a"].iloc[
        -1
    ] == "1 / 4 / 1"
    assert bold["a"].tolist() == [True, False, True, False, False, False, False]
    assert report.paper_table(results, "de", holm=False)[0]["a"].iloc[-1] == "2 / 3 / 1"
    assert (
        report.compare(results, "a", "de", holm=False)["p"][3, 10]
        == stats.mannwhitneyu(low, low + 4).pvalue
    )


def test_a_named_study_has_its_shipped_runs_and_repeats(tmp_path):
    given = {
        "algorithms": ["VDE-3", DE(F=0.5)],
        "functions": "F9",
        "dims": 10,
        "runs": 3,
        "study_name": 0.2,
    }
    study = report.Lab("x", given | {"output": tmp_path}).study()
    pd.testing.assert_frame_equal(
        report.read_results(tmp_path / "studies" / "0.2"), study.errors
    )
    text = (tmp_path / "studies" / "0.2" / "x.yaml").read_text("utf-8")
    assert f"# numpy {np.__version__}" in text
    assert (
        report.Lab("x", yaml.safe_load(text) | {"output": tmp_path})
        .study()
        .errors.equals(study.errors)
    )
    with pytest.raises(ValueError, match="study_name must suit a folder"):
        report.Lab("x", {"study_name": "../up"})


def test_an_earlier_notebooks_variables_are_no_parameters(tmp_path):
    variables = {
        "__builtins__": {},
        "output": tmp_path,
        "width": 0.8,
        "style": "--",
        "rivals": ["vde1"],
    }
    assert report.Lab("x", variables).baseline is None


def test_a_rival_and_a_problem_of_ones_own_in_notebook_13(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.py").write_text(
        "import vdelib\nbowl = vdelib.Problem(lambda x: x @ x, [(-1, 1)] * 3, 'bowl')"
    )
    (tmp_path / "DE.csv").write_text(
        "Function;D;Error\nF1;2;1,5\nF1;2;2,5\nF7;2;1\nF7;2;2\n"
    )
    given = SMALL | {
        "algorithms": "de, de(F=0.5)",
        "functions": "1, p.py:bowl",
        "rivals": "DE.csv",
    }
    *_, found = cell_by_cell(NOTEBOOKS / "13_your_own_study.ipynb", given)
    assert found["table"]["DE (rival)"].tolist() == [
        "2.00e+00 ± 7.07e-01 ≈",
        "0 / 1 / 0",
        "–",
        "–",
    ]
    assert {"ranks_2D", "boxes_3D", "sweep_F"} <= {
        path.stem for path in found["lab"].written
    }
    with pytest.raises(
        ValueError, match=r"baseline must be .* after 300 .*DE \(rival\)\), not 'jade'"
    ):
        list(
            cell_by_cell(
                NOTEBOOKS / "13_your_own_study.ipynb", given | {"baseline": "jade"}
            )
        )
