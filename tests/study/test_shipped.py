"""The shipped runs: who reads them, and that they are what the present code gives."""

import json
import platform
import shutil
import sys

import numpy as np
import pytest
from helpers import assert_same_study

import vdelib
from vdelib import report
from vdelib.algorithms import DE, JADE
from vdelib.arenas import applied
from vdelib.lab import ledger
from vdelib.study.cell import all_sources
from vdelib.study.plan import plan
from vdelib.support import resources, sources

FILES = sorted(resources.SHIPPED.glob("*.parquet"))
REQUIREMENTS = (resources.ROOT / "requirements.txt").read_text("utf-8")
# Elsewhere a last digit may send a run another way, so only its start is compared.
ROUNDS_ALIKE = (sys.platform, platform.machine()) == ("linux", "x86_64")
SMALL = {"algorithms": "de, vde3", "functions": 9, "dims": 10, "runs": 3, "n_jobs": 1}


def lab(folder, **changes):
    return report.Lab("x", SMALL | {"output": folder} | changes)


def test_the_record_of_the_sources_is_up_to_date():
    recorded = json.loads(sources.RECORD.read_text("utf-8"))
    assert sources.digests(all_sources()) == recorded, (
        "after an edit, run: ./run runs --same"
    )


def assert_repeats(ours, shipped):
    if ROUNDS_ALIKE:
        assert_same_study(ours, shipped)
    first = [
        study.errors.query("fes == fes.min()")["error"].tolist()
        for study in (ours, shipped)
    ]
    assert first[0] == pytest.approx(first[1], rel=1e-6)


def test_a_sample_of_the_runs_of_python_code(tmp_path, computed):
    def study(**changes):
        size = {
            "functions": applied.problems()[3:4],
            "max_evals": 8000,
            "traces": False,
        }
        return lab(tmp_path, **changes).study(["auto", "jso"], **size)

    shipped = study()
    if computed:
        assert (
            sys.version_info[:2] != (3, 11)
            or f"numpy=={np.__version__}" not in REQUIREMENTS
        )
        pytest.skip("they were made with another Python or numpy")
    assert_repeats(study(recompute=True), shipped)


def test_the_store_comes_first_then_the_shipped_then_computing(
    tmp_path, computed, capsys
):
    expected = vdelib.run_study(["de", "vde3"], [9], [10], runs=27, n_jobs=1)
    assert len(computed) == 54  # run_study reads none of the shipped
    vdelib.run_study(["de"], [9], [10], runs=2, store=tmp_path / "store")
    computed.clear()
    assert_same_study(lab(tmp_path, runs=27).study(), expected)
    assert sorted(computed) == [(9, 26), (9, 26), (9, 27), (9, 27)]
    shown = capsys.readouterr()
    assert (
        "50 read (48 shipped, 2 from the store), 4 computed" in shown.out
        and "To compute: 4 runs" in shown.err
    )
    assert (
        len(vdelib.read_store(tmp_path / "store").runs) == 6
    )  # or reproduce would find shipped runs there


@pytest.mark.parametrize(
    ("typed", "count"), [(False, 0), ("no", 0), (True, 6), ("True", 6), (1, 6)]
)
def test_recompute(typed, count, tmp_path, computed):
    lab(tmp_path, recompute=typed).study()
    assert len(computed) == count


def test_recompute_must_be_yes_or_no(tmp_path):
    with pytest.raises(
        ValueError, match="recompute must be True or False, not 'maybe'"
    ):
        lab(tmp_path, recompute="maybe")


def test_runs_without_traces_serve_only_those_who_need_none(tmp_path, computed):
    without = lab(tmp_path).at_max_fes(["jade"], traces=False)
    assert not computed and without.traces["F"].isna().all()
    whole = lab(tmp_path).at_max_fes(["jade"])
    assert len(computed) == 3 and whole.traces["F"].notna().any()
    stored = lab(tmp_path).at_max_fes(["jade"], traces=False)
    assert (
        len(computed) == 3
        and whole.errors.equals(stored.errors)
        and whole.targets.equals(stored.targets)
    )
    assert_repeats(stored, without)


def test_several_plans_share_a_bar_and_their_runs(tmp_path, computed, capsys):
    mine = lab(tmp_path, max_evals=500)
    first, second = mine.run(
        mine.plan(["de"]), mine.plan([DE(name="again")], runs=4) + mine.plan([JADE()])
    )
    assert len(computed) == 7 and capsys.readouterr().err.count("  0/7 runs") == 1
    assert second.runs["algorithm"].tolist() == ["again"] * 4 + ["jade"] * 3
    assert first.runs["error"].tolist() == second.runs["error"].tolist()[:3]


@pytest.mark.parametrize(
    "damage", [lambda b: b[:-9], lambda b: b"", lambda b: b[:99] + b"?" + b[100:]]
)
def test_a_damaged_file_is_named_and_its_runs_are_computed(
    damage, tmp_path, computed, monkeypatch
):
    expected, path = (
        lab(tmp_path).study(),
        next(path for path in FILES if "thesis" in path.name),
    )
    (tmp_path / path.name).write_bytes(damage(path.read_bytes()))
    monkeypatch.setattr(resources, "SHIPPED", tmp_path)
    with pytest.warns(UserWarning, match=f"{path.name} is damaged"):
        assert_same_study(lab(tmp_path).study(), expected)
    assert len(computed) == 6


def test_computed_runs_are_counted_against_the_shipped(tmp_path):
    notebook = lab(tmp_path, recompute=True, runs=26)
    notebook.study(["de"])
    assert ledger.beside_shipped(notebook._ledger, tmp_path / "store") == (25, 0, 1)


def test_a_subclass_does_not_get_its_parents_runs(tmp_path, computed):
    class Mine(DE):
        pass

    lab(tmp_path).study([Mine()])
    assert len(computed) == 3


EDITS = """
import sys
from vdelib.study.gathering import Gathering
from vdelib.study.plan import plan
from vdelib.study.shipped import Shipped
planned = plan(["de", "vde1", "vde3"], [9], [10], 1, None, 0, True)
for source in ({"store": "store"}, {"store": None, "shipped": Shipped()}):
    missing = {key for key, _ in Gathering(planned, **source).missing}
    print([d.algorithm for _, d, *_ in planned if d.key in missing], file=sys.stderr)
"""


@pytest.fixture
def copy(tmp_path):
    """A checkout of the package, with a store that the unedited code has filled."""
    shutil.copytree(
        sources.PACKAGE,
        tmp_path / "vdelib",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    for folder in (resources.PUBLISHED, resources.SHIPPED):
        shutil.copytree(folder, tmp_path / "data" / folder.name)
    vdelib.run_study(
        ["de", "vde1", "vde3"],
        [9],
        [10],
        runs=1,
        store=tmp_path / "store",
        progress=False,
    )
    return tmp_path


@pytest.mark.parametrize(
    ("name", "old", "new", "stale"),
    [
        ("thesis/vde.py", b"or 0.", b"or nought.", []),
        (
            "thesis/vde.py",
            b"state.generation > 0",
            b"state.generation > 1",
            ["vde1", "vde3"],
        ),
        ("engine/landscapes/basic.py", b"10", b"11", ["de", "vde1", "vde3"]),
    ],
)
def test_an_edit_turns_off_the_runs_that_depend_on_it(
    name, old, new, stale, copy, start
):
    path = copy / "vdelib" / name
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new).replace(b"\n", b"\r\n"))
    assert start(EDITS, cwd=copy).communicate()[1].splitlines() == [str(stale)] * 2


def test_an_edit_under_an_open_kernel_asks_for_a_restart(copy, start):
    code = """import pathlib; from vdelib import report
from vdelib.study.plan import plan
path = pathlib.Path("vdelib/thesis/vde.py")
path.write_text(path.read_text().replace("generation > 0", "generation > 1"))
assert plan(["vde1"], [9], [10], 1, None, 0, True)[0].description.code
report.Lab("x", {})"""
    shown = start(code, cwd=copy).communicate()[1]
    assert "never be reused" in shown and "Restart Kernel" in shown.splitlines()[-1]


def test_what_a_run_depends_on():
    def of(algorithm, suite):
        return set(
            plan([algorithm], [1], [10], 1, None, 0, False, suite)[0].cell.sources
        )

    found = of("jso", "cec2017")
    assert {
        "algorithms/published/shade.py",
        "cec2017/constants.npz",
        "engine/native/random.py",
    } <= found
    assert (
        not {"thesis/vde.py", "cec2005/constants.npz", "report/plots/axes.py"} & found
    )
    assert {"theory.py", "cec2005/suite.py", "thesis/settings.py"} <= of(
        "vde2", "cec2005"
    )
