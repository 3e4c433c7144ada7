"""No work is lost to an exception, a restart, a damaged cache or an odd machine."""

import errno
import io
import os
import pickle
import sys
from pathlib import Path

import pytest
from helpers import sphere
from numba.core.caching import IndexDataCacheFile
from scipy.optimize import LinearConstraint

import vdelib
from vdelib import cli
from vdelib.engine.native import compiler
from vdelib.lab import locating
from vdelib.support import memory

BOX = [(-5, 5)] * 3


@pytest.mark.parametrize("calls", [0, 7, 30, 100])
@pytest.mark.parametrize("kind", [KeyboardInterrupt, ZeroDivisionError])
def test_an_exception_carries_the_best_of_every_evaluation(kind, calls):
    seen = []

    def failing(x):
        if len(seen) == calls:
            raise kind
        seen.append(sphere(x))
        return seen[-1]

    with pytest.raises(kind) as caught:
        vdelib.minimize(failing, BOX, seed=0)
    assert hasattr(caught.value, "result") == bool(calls)
    if calls:
        result = caught.value.result
        assert (result.nfev, result.fun, result.success) == (calls, min(seen), False)
        assert sphere(result.x) == result.fun and ".result" in caught.value.__notes__[0]


def test_a_compiled_run_keeps_its_best_and_an_exception_its_own_result():
    def callback(result):
        error = RuntimeError()
        error.result = "mine"
        raise error

    with pytest.raises(RuntimeError) as caught:
        vdelib.minimize(vdelib.cec2005.problem(1), callback=callback)
    assert caught.value.result == "mine" and caught.value.best_so_far.nfev == 20


@pytest.mark.parametrize(
    "algorithm", ["vde3", "lshade", "epsde", vdelib.algorithms.SaDE(search_period=2)]
)
def test_a_pickled_optimizer_goes_on_without_compiling(algorithm):
    options = {
        "max_evals": 600,
        "pop_size": 20,
        "seed": 0,
        "constraints": LinearConstraint([1, 1, 1], 1),
    }
    expected = vdelib.minimize(sphere, BOX, algorithm, **options)
    optimizer = vdelib.Optimizer(BOX, algorithm, **options)
    kernels = optimizer._search.run._steps[:3]
    compiled = [len(kernel.signatures) for kernel in kernels]
    while not optimizer.done:
        points = (optimizer := pickle.loads(pickle.dumps(optimizer))).ask()
        (optimizer := pickle.loads(pickle.dumps(optimizer))).tell(sphere(points))
    assert optimizer.result.history.equals(expected.history)
    assert optimizer._search.run._steps[:3] == kernels
    assert [len(kernel.signatures) for kernel in kernels] == compiled


def double(x):
    return 2 * x


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_an_emptied_cache_file_is_compiled_again(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(compiler, "_cache_folder", lambda: str(tmp_path))
    compiler.kernel(double)(1)
    next(tmp_path.rglob(f"*.{suffix}")).write_bytes(b"")
    assert compiler.kernel(double)(2) == 4
    mended = compiler.kernel(double)
    assert mended(3) == 6 and mended.stats.cache_hits


def test_a_full_cache_disk_only_costs_the_cache(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(compiler, "_cache_folder", lambda: str(tmp_path))
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    assert compiler.kernel(double)(2) == 4 and not list(tmp_path.rglob("*.nbi"))


def test_a_switched_off_compiler_is_named(start):
    process = start(
        "vdelib.minimize(sum, [(0, 1)])", env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    assert "NUMBA_DISABLE_JIT" in process.communicate()[1].splitlines()[-1]


@pytest.mark.parametrize(
    ("group", "files"),
    [
        ("0::/", {"memory.max": "1000\n"}),
        ("0::/job/step", {"job/memory.max": "1000", "job/step/memory.max": "max"}),
        ("5:cpu:/a\n4:memory:/docker/x", {"memory/memory.limit_in_bytes": "1000"}),
    ],
)
def test_a_containers_memory_limit_counts(group, files, tmp_path):
    assert memory._available.__wrapped__(tmp_path) > 10**8
    for name, text in {"../../../proc/self/cgroup": group, **files}.items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    assert memory._available.__wrapped__(tmp_path) == 1000


def test_a_windows_console(tmp_path, monkeypatch):
    from vdelib.lab import notebooks  # noqa: F401 (imported as on this platform)

    console = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.setattr(sys, "platform", "win32")
    cli.main(["init", "my Łódź"])
    assert (
        console.buffer.getvalue()
        .decode("cp1252")
        .strip()
        .endswith('lab "my \\u0141ód\\u017a"')
    )


def test_a_missing_drive_and_a_legacy_code_page(tmp_path, monkeypatch):
    (tmp_path / "p.yaml").write_text("output: Jyväskylä", "cp1252")
    with pytest.raises(SystemExit, match="p.yaml.*UTF-8"):
        cli.main(["reproduce", "-f", str(tmp_path / "p.yaml")])
    with (
        monkeypatch.context() as drive,
        pytest.raises(ValueError, match="output must be a folder"),
    ):
        drive.setattr(Path, "exists", lambda _: False)
        locating.checked_folder("output", "Q:/results")


@pytest.mark.extra
def test_any_settings_end_and_stay_within_their_arrays(start):
    code = "import extreme_settings; extreme_settings.check()"
    process = start(
        code, cwd=Path(__file__).parents[1], env=os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    )
    errors = process.communicate(timeout=900)[1]
    assert process.returncode == 0, errors[-3000:]


def test_an_underflowed_F_does_not_hang(start):
    code = """falling = iter(range(0, -10**6, -1))
stuck = vdelib.algorithms.SHADE(F=1e-200, spread=0, memory_size=1)
assert vdelib.minimize(lambda x: next(falling), [(0, 1)], stuck, 1000).nfev == 1000"""
    assert start(code).wait(200) == 0
