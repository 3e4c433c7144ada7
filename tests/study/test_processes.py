"""Crashes, interrupts, rivals and clusters, with real processes."""

import os
import random
import shutil
import time
from pathlib import Path

import psutil
import pytest
from helpers import INTERRUPTED, assert_same_study, ctrl_c

import vdelib
from vdelib.support.resources import PUBLISHED

STUDY = {
    "algorithms": ["de", "vde3"],
    "functions": [15, 24],
    "dims": [10],
    "runs": 30,
    "max_evals": 20_000,
}
SAVE_OFTEN = "import vdelib.study.gathering as g; g._SAVE_EVERY *= 0.1\n"
SLOW_PYTHON = "vdelib.Problem(lambda x: time.sleep(0.002) or x[0], [(0, 1)])"


def study_into(folder, **changes):
    """Return code that runs STUDY with this folder as its store."""
    options = STUDY | {"store": str(folder), "progress": False} | changes
    return f"vdelib.run_study(**{options})"


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def files(folder):
    return len(list(folder.glob("runs/*.parquet")))


def all_ended(processes):
    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(has_ended, processes))


@pytest.fixture(scope="module")
def unbroken():
    return vdelib.run_study(**STUDY, progress=False)


def test_kill_9_at_random_moments(tmp_path, unbroken, computed, start):
    rng = random.Random(0)
    for _ in range(3):
        before = files(tmp_path)
        process = start(SAVE_OFTEN + study_into(tmp_path, runs=10_000))
        wait_for(lambda before=before: files(tmp_path) > before)
        time.sleep(rng.uniform(0, 0.3))
        process.kill()
        assert process.wait()
    kept = len(vdelib.read_store(tmp_path).runs.query("run <= 30"))
    assert_same_study(
        vdelib.run_study(**STUDY, store=tmp_path, progress=False), unbroken
    )
    assert len(computed) == 120 - kept < 120


@pytest.mark.parametrize(
    ("function", "n_jobs", "stop"),
    [
        ("9", 1, "Ctrl-C"),
        ("9", 2, "Ctrl-C"),
        ("slow", 2, "Ctrl-C"),
        ("slow", 2, "kill"),
    ],
)
def test_a_stop_ends_endless_runs_and_leaves_no_workers(
    function, n_jobs, stop, tmp_path, start
):
    quick = (
        "vdelib.Problem(lambda x: 0, [(0, 1)], 'quick', minimum=0)"
        if function == "slow"
        else 1
    )
    endless = SLOW_PYTHON if function == "slow" else 8
    arguments = f"[{quick}, {endless}], 10, 2, 10**11, 0, {str(tmp_path)!r}, {n_jobs}"
    code = f"vdelib.run_study('de', {arguments})"
    process = start(code if n_jobs == 1 else SAVE_OFTEN + code)
    wait_for(lambda: (tmp_path / "runs").exists())
    if n_jobs == 1:
        # Its finished runs are saved only by the interrupt, so wait until it is busy.
        wait_for(lambda: process.stderr.read(1) == "%")
        time.sleep(3)
    else:
        wait_for(lambda: files(tmp_path) and len(vdelib.read_store(tmp_path).runs) == 2)
    workers = psutil.Process(process.pid).children(recursive=True)
    # On Windows, a launcher has one child.
    assert (len(workers) > 1) == (function == "slow")
    process.kill() if stop == "kill" else ctrl_c(process)
    assert (process.wait(30) == INTERRUPTED) == (stop == "Ctrl-C")
    wait_for(lambda: all_ended(workers), 30)
    assert len(vdelib.read_store(tmp_path).runs) == 2


def test_two_writers_share_a_store(tmp_path, unbroken, computed, start):
    wait_for_the_other = f"""import os, pathlib, vdelib.study
folder = pathlib.Path({str(tmp_path)!r})
(folder / f"ready{{os.getpid()}}").touch()
while len(list(folder.glob("ready*"))) < 2: time.sleep(0.01)
"""
    code = SAVE_OFTEN + wait_for_the_other + study_into(tmp_path)
    rivals = [start(code), start(code)]
    assert [rival.wait() for rival in rivals] == [0, 0]
    stored = vdelib.run_study(**STUDY, store=tmp_path)
    assert not computed and stored.runs.equals(unbroken.runs)


def test_a_disk_that_fills_up(tmp_path, start):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))"
    if os.name == "nt":  # which has no such limit
        limit = """import os; from unittest import mock
os.fsync = mock.Mock(side_effect=[None, None, OSError(28, "No space left")] * 99)"""
    process = start(f"{limit}\n{study_into(tmp_path)}")
    assert "Cannot write to the store" in process.communicate()[1].splitlines()[-1]
    assert not list(tmp_path.glob("runs/*.partial")) and not list(
        tmp_path.glob("runs/.*")
    )


def test_a_kernel_interrupt_keeps_finished_runs_and_ends_the_workers(tmp_path):
    from jupyter_client.manager import start_new_kernel

    manager, kernel = start_new_kernel()
    try:
        quick = "vdelib.Problem(lambda x: 0, [(0, 1)], 'quick', minimum=0)"
        arguments = (
            f"'de', [{quick}, {SLOW_PYTHON}], 10, 2, 10**11, 0, {str(tmp_path)!r}, 2"
        )
        kernel.execute(f"import time, vdelib; vdelib.run_study({arguments})")
        wait_for(lambda: files(tmp_path) and len(vdelib.read_store(tmp_path).runs) == 2)
        children = psutil.Process(manager.provisioner.pid).children(recursive=True)
        workers = [
            child for child in children if "popen_loky" in " ".join(child.cmdline())
        ]
        manager.interrupt_kernel()
        replies = iter(
            lambda: kernel.get_shell_msg(timeout=30), None
        )  # a slow start leaves spare ones
        reply = next(reply for reply in replies if reply["msg_type"] == "execute_reply")
        assert reply["content"]["ename"] == "KeyboardInterrupt"
        assert len(workers) == 2 and all_ended(workers)
    finally:
        kernel.stop_channels()
        manager.shutdown_kernel(now=True)


def test_a_dask_cluster_gives_the_same_bits_though_a_worker_dies(tmp_path, distributed):
    def fatal_once(x):
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            psutil.Process().kill()
        return float(x @ x)

    study = STUDY | {"runs": 8, "max_evals": 2000}
    study["functions"] = [15, vdelib.Problem(fatal_once, [(-1, 1)] * 3), 24]
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster) as client,
    ):
        remote = vdelib.run_study(
            **study, client=client, store=tmp_path / "store", progress=False
        )
    assert (tmp_path / "died").exists()
    assert_same_study(remote, vdelib.run_study(**study, n_jobs=1, progress=False))


def test_import_is_light(start):
    assert (
        start(
            "import sys; assert not {'numba', 'pandas', 'numpy'} & sys.modules.keys()"
        ).wait()
        == 0
    )


def test_without_a_writable_folder_and_without_avx(tmp_path, start):
    package = shutil.copytree(
        Path(vdelib.__file__).parent,
        tmp_path / "vdelib",
        ignore=lambda *_: ["__pycache__"],
    )
    shutil.copytree(PUBLISHED, tmp_path / "data" / "published")
    for folder in [package, *package.glob("*/")]:
        (folder / "__pycache__").touch()  # a file in the way stops even root
    blocked = str(package / "__pycache__")
    environment = dict.fromkeys(
        ["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], blocked
    ) | {"NUMBA_CPU_NAME": "generic"}
    expected = vdelib.minimize(vdelib.cec2005.problem(24), max_evals=1000, seed=0).fun
    code = f"""import tempfile; tempfile.tempdir = {blocked!r}
assert vdelib.__file__.startswith({str(tmp_path)!r})
result = vdelib.minimize(vdelib.cec2005.problem(24), max_evals=1000, seed=0)
assert abs(result.fun / {expected} - 1) < 1e-8"""
    process = start(code, cwd=tmp_path, env=os.environ | environment)
    assert "compiling" in process.communicate()[1] and process.returncode == 0
