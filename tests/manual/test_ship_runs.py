"""The script behind ./run runs, and the files that it wrote."""

import json
import os
import platform
import random
import shutil
import subprocess
import sys

import nbformat
import pytest

from scripts import ship_runs
from vdelib.algorithms import BY_NAME
from vdelib.study import suites
from vdelib.study.plan import plan
from vdelib.study.shipped import Shipped, without_traces
from vdelib.support.resources import ROOT, SHIPPED

FILES = sorted(SHIPPED.glob("*.parquet"))
# Elsewhere a last digit may send a run another way, so only its beginning is compared.
ROUNDS_ALIKE = (sys.platform, platform.machine()) == ("linux", "x86_64")
RECORD = "vdelib/support/sources.json"
PARAMETERS = "store = None\noutput = None\nonly = None\nn_jobs = 1"
STUDY = """
import vdelib

class Rule:
    def propose(self, generation):
        return 0.5, 0.9

    def update(self, outcome):
        pass

lab = vdelib.report.Lab("x", globals())
size = {"functions": 2, "dims": 2, "max_evals": 500}
lab.study(["de"], runs=2, traces=False, **size)
lab.study(["de", vdelib.algorithms.CustomDE(Rule(), name="mine")], runs=1, **size)
"""


def planned_again(description):
    """Plan a shipped cell that has no user's code."""
    settings = dict(description.settings)
    suite = settings.pop("suite", suites.DEFAULT)
    algorithm = BY_NAME[settings.pop("kind")](**settings)
    number = suites.parsed(description.function)[1]
    size = [description.dim], 1, description.max_evals, description.seed
    (entry,) = plan([algorithm], [number], *size, is_stored=False, suite=suite)
    assert entry.description.key == description.key
    return entry


def first_error(description, runs):
    return without_traces(description, runs)["trace_best"][0][0].as_py()


def test_they_are_few_and_small():
    assert len(FILES) == len(ship_runs.FILES) + 1
    assert sum(path.stat().st_size for path in FILES) <= 31e6


@pytest.mark.parametrize("name", ship_runs.FILES)
def test_a_sample_of_each_file_is_what_the_code_gives(name):
    shipped = Shipped()
    (path,) = SHIPPED.glob(f"{name}-*.parquet")
    keys = sorted(key for key, place in shipped.places.items() if place[0] == path)
    drawn = random.Random(0).sample(keys, min(len(keys), 60))
    # Scaffer's function, which comes with F14, rounds by the kind of processor.
    sample = [
        description
        for description in map(shipped.description, drawn)
        if suites.parsed(description.function)[1] < 14
    ]
    entries = [planned_again(description) for description in sample[:6]]
    cells = ship_runs.first_runs(entries, n_jobs=1)
    assert len(cells) == 6
    if ROUNDS_ALIKE:
        assert ship_runs.differing(cells, shipped) == []
    for description, run in cells:
        expected = first_error(description, shipped.load(description.key))
        assert first_error(description, run) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("change", "is_seen"), [(1e-11, True), (1e-15, False)])
def test_that_check_sees_all_but_rounding(change, is_seen, tmp_path):
    entries = plan(["de"], [9], [10], 1, 500, 0, False)
    cells = ship_runs.first_runs(entries, n_jobs=1)
    ship_runs.write_shipped(tmp_path, "x", cells)
    assert ship_runs.differing(cells, Shipped(tmp_path)) == []

    ((description, run),) = cells
    error = run["error"][0].as_py() * (1 + change)
    changed = run.set_column(3, "error", [[error]])
    ship_runs.write_shipped(tmp_path, "x", [(description, changed)])
    assert ship_runs.differing(cells, Shipped(tmp_path)) == (
        [description] if is_seen else []
    )


def ship(checkout, *options):
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    command = [sys.executable, "scripts/ship_runs.py", *options]
    return subprocess.run(
        command, cwd=checkout, env=environment, capture_output=True, text=True
    )


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")


def written(checkout):
    """Return the content of the files that the script writes, by their first word."""
    paths = [checkout / RECORD, *checkout.glob("data/runs/*")]
    return {path.stem.partition("-")[0]: path.read_bytes() for path in paths}


@pytest.fixture(scope="module")
def shipped_checkout(tmp_path_factory):
    """A checkout with one small notebook, whose runs the script has shipped."""
    folder = tmp_path_factory.mktemp("shipped")
    no_caches = shutil.ignore_patterns("__pycache__")
    for name in ("vdelib", "scripts", "data/published"):
        shutil.copytree(ROOT / name, folder / name, ignore=no_caches)
    (folder / "data/runs").mkdir()
    (folder / "notebooks").mkdir()
    cells = [
        nbformat.v4.new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}),
        nbformat.v4.new_code_cell(STUDY),
    ]
    notebook = nbformat.v4.new_notebook(cells=cells)
    nbformat.write(notebook, folder / "notebooks/05_small.ipynb")
    done = ship(folder)
    assert done.returncode == 0, done.stderr
    assert "thesis: 2 runs" in done.stdout and "code: 1 runs" in done.stdout
    return folder


@pytest.fixture
def checkout(shipped_checkout, tmp_path):
    return shutil.copytree(shipped_checkout, tmp_path / "checkout")


@pytest.mark.extra
@pytest.mark.parametrize(
    ("name", "old", "new", "options", "reason"),
    [
        (
            "vdelib/algorithms/custom.py",
            "F, CR = memory.F[i],",
            "F, CR = memory.F[i] / 2,",
            ["--same"],
            "mine on 2 in 2-D differ",
        ),
        (
            "vdelib/thesis/de.py",
            "i, settings.F",
            "i, 0.5 * settings.F",
            [],
            "de on 2 in 2-D differ",
        ),
        ("vdelib/thesis/de.py", "setting(0.9", "setting(0.5", ["--same"], "other key"),
        ("notebooks/05_small.ipynb", "import vdelib", "", [], "NameError"),
    ],
)
def test_nothing_is_renewed_after_an_edit_that_matters(
    name, old, new, options, reason, checkout
):
    before = written(checkout)
    edit(checkout / name, old, new)
    done = ship(checkout, *options)
    assert done.returncode and reason in done.stderr
    assert written(checkout) == before


@pytest.mark.extra
def test_a_harmless_edit_is_recorded_and_code_with_new_keys_replaced(checkout):
    before = written(checkout)
    old_keys = set(Shipped(checkout / "data/runs").places)
    edit(checkout / "vdelib/thesis/de.py", "import checks", "import checks\nUNUSED = 1")
    edit(checkout / "notebooks/05_small.ipynb", "0.5, 0.9", "0.6, 0.9")
    assert "The edits reach 1 shipped cells" in ship(checkout).stdout

    after = written(checkout)
    assert after["thesis"] == before["thesis"]
    new_keys = set(Shipped(checkout / "data/runs").places)
    assert len(new_keys - old_keys) == len(old_keys - new_keys) == 1
    digests = [json.loads(files["sources"]) for files in (before, after)]
    assert digests[0]["thesis/de.py"] != digests[1]["thesis/de.py"]
    assert ship(checkout, "--same").returncode == 0


@pytest.mark.extra
def test_same_refuses_runs_that_no_notebook_asks_for(checkout):
    (checkout / "notebooks/05_small.ipynb").unlink()
    assert "no notebook asks for them" in ship(checkout, "--same").stderr
