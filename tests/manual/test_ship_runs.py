"""The script behind ./run runs, and the files that it wrote."""

import os
import platform
import random
import shutil
import subprocess
import sys

import nbformat
import pytest

from scripts import ship_runs
from vdelib.study import suites
from vdelib.study.plan import plan
from vdelib.study.shipped import Shipped, without_traces
from vdelib.support import sources
from vdelib.support.resources import ROOT, SHIPPED

FILES = sorted(SHIPPED.glob("*.parquet"))
# Elsewhere a last digit may send a run another way, so only its beginning is compared.
ROUNDS_ALIKE = (sys.platform, platform.machine()) == ("linux", "x86_64")


def differing(shipped, keys, is_exact=True):
    planned = {key: ship_runs.planned_again(shipped.description(key)) for key in keys}
    runs = ship_runs.first_runs(planned, n_jobs=1)
    if is_exact:
        return ship_runs.differing(runs, shipped.load)

    def first_error(key, table):
        return without_traces(runs[key][0], table)["trace_best"][0][0].as_py()

    ours = {
        key: pytest.approx(first_error(key, runs[key][1]), rel=1e-6) for key in runs
    }
    return [key for key in runs if first_error(key, shipped.load(key)) != ours[key]]


def test_they_are_few_and_small():
    assert (
        len(FILES) == len(ship_runs.FILES) + 1
        and sum(path.stat().st_size for path in FILES) <= 28e6
    )


@pytest.mark.parametrize(
    "path",
    [path for path in FILES if not path.name.startswith(ship_runs.OF_CODE)],
    ids=lambda path: path.name.partition("-")[0],
)
def test_a_sample_of_each_file_is_what_the_code_gives(path):
    shipped = Shipped()
    keys = sorted(key for key, place in shipped.places.items() if place[0] == path)
    cells = (
        (key, shipped.description(key))
        for key in random.Random(0).sample(keys, min(len(keys), 60))
    )
    # Scaffer's function, which comes with F14, rounds by the kind of processor.
    sample = [
        key
        for key, cell in cells
        if not cell.code and suites.parsed(cell.function)[1] < 14
    ][:6]
    assert len(sample) == 6 and differing(shipped, sample, ROUNDS_ALIKE) == []


def test_that_check_sees_one_changed_digit(tmp_path):
    shipped = Shipped()
    key = plan(["de"], [9], [10], 1, None, 0, False)[0].description.key
    table = shipped.load(key)
    errors = [error * (1 + 1e-15) for error in table["error"].to_pylist()]
    changed = shipped.description(key), table.set_column(3, "error", [errors])
    ship_runs.write_shipped(tmp_path, "x", [changed])
    assert len(differing(Shipped(tmp_path), [key])) == 1


@pytest.fixture
def checkout(tmp_path):
    for name in ("vdelib", "scripts", "notebooks", "data/runs", "data/published"):
        shutil.copytree(
            ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    return tmp_path


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new, 1), "utf-8")


def python(checkout, *arguments):
    environment = os.environ | {
        "PYTHONPATH": str(checkout),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=checkout, env=environment, capture_output=True, text=True
    )


@pytest.mark.extra
@pytest.mark.parametrize(
    ("name", "old", "new", "reason"),
    [
        (
            "algorithms/custom.py",
            "F, CR = memory.F[i],",
            "F, CR = memory.F[i] / 2,",
            "VDE-3 in numpy on 2 in 10-D differ",
        ),
        ("thesis/vde.py", "setting(0.06", "setting(0.5", "another key"),
    ],
)
def test_the_record_is_not_renewed_after_an_edit_that_matters(
    name, old, new, reason, checkout
):
    edit(checkout / "vdelib" / name, old, new)
    for path in set(checkout.glob("notebooks/*.ipynb")) - set(
        checkout.glob("notebooks/03*")
    ):
        path.unlink()
    done = python(checkout, "scripts/ship_runs.py", "--same")
    assert done.returncode and reason in done.stderr
    assert (
        checkout / "vdelib/support/sources.json"
    ).read_bytes() == sources.RECORD.read_bytes()


@pytest.mark.extra
@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
@pytest.mark.parametrize(("factor", "is_same"), [("1", True), ("0.5", False)])
def test_an_edit_is_judged_by_the_old_code_where_the_shipped_runs_round_otherwise(
    factor, is_same, checkout
):
    for path in [*checkout.glob("notebooks/*"), *checkout.glob("data/runs/*")]:
        path.unlink()
    code = "import vdelib; vdelib.report.Lab('x', globals()).study('de', functions=2, dims=2, max_evals=500)"
    cells = [nbformat.v4.new_code_cell(source) for source in ("output = None", code)]
    nbformat.write(
        nbformat.v4.new_notebook(cells=cells), checkout / "notebooks/05_small.ipynb"
    )
    planned = plan(["de"], [2], [2], 1, 500, 0, False)[0]
    description, table = ship_runs.first_runs({"": planned}, 1)[""]
    rounded = table.set_column(3, "error", [[table["error"][0].as_py() * (1 + 1e-15)]])
    ship_runs.write_shipped(checkout / "data/runs", "thesis", [(description, rounded)])
    for words in (
        "init -q",
        "add .",
        "-c user.name=x -c user.email=x@example.org commit -qm Begin",
    ):
        subprocess.run(["git", *words.split()], cwd=checkout, check=True)
    edit(checkout / "vdelib/thesis/de.py", "i, settings.F", f"i, {factor} * settings.F")
    done = python(checkout, "scripts/ship_runs.py", "--same")
    assert (
        "0 of the 1 runs" in done.stdout
        and ("gives on this machine" in done.stderr) != is_same
    )
    assert (
        (checkout / "vdelib/support/sources.json").read_bytes()
        != sources.RECORD.read_bytes()
    ) == is_same
