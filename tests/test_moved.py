"""Code has moved, and nothing that went by its old place has noticed."""

import gzip
import importlib
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import vdelib
from vdelib import reference
from vdelib.algorithms import CustomDE
from vdelib.usercode.fingerprint import Fingerprint

HERE = Path(__file__).parent
# Both were written by 5d96cd9.
OPTIMIZERS = pickle.loads(
    gzip.decompress((HERE / "released_optimizers.pickle.gz").read_bytes())
)
DIGESTS = {
    "vdelib.optimize.objective Objective": "b2d904fe70e238b4",
    "vdelib.algorithms.vde VDE3": "d7dc784f509c2093",
    "vdelib.algorithms.jade JADE": "470342f52512bd29",
    "vdelib.algorithms.relay Relay": "3b01feb7f9b8df3f",
    "vdelib.algorithms.parts.rules Generation": "7081267e1618c59b",
    "vdelib.landscapes.problem SuiteProblem": "a3bc5428d00e514d",
    "vdelib.drawing ink": "23854c1f6a7f8578",
    "vdelib.checks": "ff1bcac05ac2305e",
}


def test_every_released_module_can_be_imported_and_no_file_is_run_twice():
    code = f"""import importlib, sys, vdelib
for name in {(HERE / "released_modules.txt").read_text().split()}:
    importlib.import_module("vdelib." + name)
ours = {{m for name, m in sys.modules.items() if name.startswith("vdelib") and hasattr(m, "__file__")}}
assert len(ours) == len({{m.__file__ for m in ours}}) and callable(vdelib.report.complexity)"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    "code",
    [
        "from vdelib.drawing import ink, literal",
        "from vdelib.lab.index import FIRST_TABLE, GROUPS, NO_RUNS, NO_STUDY, as_markdown",
        "from vdelib.report.plane import REACH, standings",
        "from vdelib.report.plots import intervals",
        "from vdelib.report import arenas, style; style.title, style.look, arenas.play",
        "from vdelib.algorithms.parts import gaussian; from vdelib.native.compiler import inline",
        "import vdelib.landscapes.later; vdelib.landscapes.later.Later, vdelib.checks.whole",
    ],
)
def test_what_users_notebooks_import(code):
    exec(code, {})


@pytest.mark.parametrize("name", DIGESTS)
def test_a_users_code_that_names_ours_keeps_its_stored_runs(name):
    module, _, member = name.partition(" ")
    found = importlib.import_module(module)
    assert (
        Fingerprint(getattr(found, member) if member else found).digest[:16]
        == DIGESTS[name]
    )


@pytest.mark.parametrize("name", OPTIMIZERS)
def test_a_pickled_optimizer_goes_on_as_if_it_had_never_stopped(name):
    algorithm = CustomDE(reference.VDE3()) if name == "custom" else name
    fresh = vdelib.Optimizer(
        [(-5, 5)] * 2, algorithm, 400, seed=1, integrality=[False, True]
    )
    old = pickle.loads(OPTIMIZERS[name])
    assert 0 < old.result.nfev < 400
    for optimizer in (fresh, old):
        while not optimizer.done:
            optimizer.tell((optimizer.ask() ** 2).sum(axis=1))
    assert old.result.history["best"].tolist() == pytest.approx(
        fresh.result.history["best"].tolist()
    )
