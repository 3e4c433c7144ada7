import contextlib
import errno
import os
import random
import shutil
import tempfile
import time
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
from helpers import assert_same_study

import vdelib
from vdelib.algorithms import DE
from vdelib.study import cell, store
from vdelib.support import sources

VERSION_1 = Path(__file__).parents[1] / "store_v1"
FLIPS = 200  # for each file


def small(folder, **options):
    defaults = {
        "algorithms": ["de"],
        "functions": [4],
        "dims": [10],
        "runs": 10,
        "max_evals": 1000,
    }
    return vdelib.run_study(**defaults | options, store=folder, progress=False)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_growing_study_computes_only_the_new_runs(tmp_path, computed):
    small(tmp_path)
    computed.clear()
    grown, shrunk = (
        small(tmp_path, runs=25),
        small(tmp_path, runs=4, algorithms=[DE(F=0.9, name="other")]),
    )
    assert sorted(run for _, run in computed) == list(range(11, 26))
    assert_same_study(grown, small(None, runs=25))
    assert shrunk.runs["error"].tolist() == grown.runs["error"].tolist()[:4]


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"max_evals": 999},
        {"algorithms": [DE(F=0.8, name="de")]},
        {"dims": [2]},
        {},
    ],
)
def test_a_run_is_reused_only_if_everything_matches(
    change, tmp_path, computed, monkeypatch
):
    small(tmp_path)
    if not change:
        monkeypatch.setattr(cell, "NUMERICS", cell.NUMERICS + 1)
    small(tmp_path, **change)
    assert len(computed) == 20
    everything = vdelib.read_store(tmp_path).runs
    assert (
        len(everything) == 20
        and not everything.duplicated(["algorithm", "function", "dim", "run"]).any()
    )


def flipped(content):
    return content[:60] + bytes(byte ^ 1 for byte in content[60:400]) + content[400:]


@pytest.mark.parametrize(
    "damage", [lambda content: content[:-100], lambda content: b"", flipped]
)
def test_a_damaged_file_is_named_set_aside_and_recomputed(damage, tmp_path):
    expected = small(tmp_path)
    victim = next(tmp_path.rglob("*.parquet"))
    victim.write_bytes(damage(victim.read_bytes()))
    with pytest.warns(UserWarning, match=victim.name):
        assert_same_study(small(tmp_path), expected)
    assert not victim.exists() and victim.with_suffix(".damaged").exists()


def test_a_damaged_marker_loses_nothing(tmp_path, computed):
    small(tmp_path)
    (tmp_path / "vdelib-store.json").write_text('{"for')
    with pytest.warns(UserWarning, match="vdelib-store.json"):
        small(tmp_path)
    assert len(computed) == 10


@pytest.mark.parametrize("has_marker", [True, False])
def test_a_newer_format_is_refused_untouched(has_marker, tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(store, "FORMAT", store.FORMAT + 1)
        small(tmp_path)
    if not has_marker:
        (tmp_path / "vdelib-store.json").unlink()
    before = contents(tmp_path)
    for call in (lambda: small(tmp_path, runs=12), lambda: vdelib.read_store(tmp_path)):
        with pytest.raises(ValueError, match=f"has format {store.FORMAT + 1}.*Upgrade"):
            call()
    assert contents(tmp_path) == before


def test_a_pickle_in_the_store_is_not_run(tmp_path):
    small(tmp_path)
    next(tmp_path.rglob("*.parquet")).write_bytes(
        f"cos\nmkdir\n(V{tmp_path}/ran\ntR.".encode()
    )
    with pytest.warns(UserWarning, match="damaged"):
        small(tmp_path)
    assert not (tmp_path / "ran").exists()


@contextlib.contextmanager
def read_only(folder):
    """Let this process read the folder, but not write to it."""
    with contextlib.ExitStack() as stack:
        for path in [folder, *folder.rglob("*")]:
            path.chmod(0o555)
            stack.callback(path.chmod, 0o755)
        if os.name == "nt":  # where a folder has no such mode
            denied = PermissionError(errno.EACCES, "Access is denied")
            writing = mock.patch.object(store, "write_whole", side_effect=denied)
            stack.enter_context(writing)
        elif os.geteuid() == 0:  # root may write anywhere, so become another user
            # That user may be unable to read the library, which then seems edited.
            edits = mock.patch.object(sources, "changed_since_import", return_value=[])
            stack.enter_context(edits)
            os.seteuid(65534)
            stack.callback(os.seteuid, 0)
        yield


def test_a_read_only_store_is_read_but_refuses_new_work(computed):
    with tempfile.TemporaryDirectory() as folder:  # only its owner can reach tmp_path
        small(folder, runs=1)
        stored = small(folder, runs=1)  # loads all the modules that reading needs
        with read_only(Path(folder)):
            read = small(folder, runs=1)
            with pytest.raises(OSError, match="Cannot write to the store"):
                small(folder, runs=2)
    assert_same_study(read, stored)
    assert len(computed) == 1


def test_a_store_must_be_a_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ValueError, match="is a file"):
        small(tmp_path / "file")
    with pytest.raises(ValueError, match="has none"):
        vdelib.read_store(tmp_path)


def test_format_version_1_opens_whole():
    study = vdelib.read_store(VERSION_1 / "store")
    for name in ("runs", "errors", "traces", "targets"):
        assert getattr(study, name).to_csv(index=False, lineterminator="\n") == (
            VERSION_1 / f"{name}.csv"
        ).read_text("utf-8")


def test_format_version_1_is_reused_while_the_numerics_stand(tmp_path, computed):
    stored = vdelib.read_store(VERSION_1 / "store")
    options = {
        "algorithms": ["de", "vde3"],
        "functions": [1, 24],
        "dims": [2],
        "runs": 2,
    }
    reused = small(shutil.copytree(VERSION_1 / "store", tmp_path / "store"), **options)
    assert bool(computed) == (cell.NUMERICS != stored.settings["numerics"][0])
    # This fails if seeded results change and NUMERICS is not raised.
    pd.testing.assert_frame_equal(reused.runs, small(None, **options).runs, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*is damaged")
@pytest.mark.parametrize("has_checksum", [True, False])
def test_a_flipped_bit_is_harmless_or_sets_the_file_aside(has_checksum, tmp_path):
    if has_checksum:
        small(tmp_path, runs=2)
    else:
        shutil.copytree(VERSION_1 / "store", tmp_path, dirs_exist_ok=True)
    rng, disk = random.Random(0), store.Store(tmp_path)
    for key, (name,) in disk.files.items():
        path = tmp_path / "runs" / name
        content, (described, runs) = path.read_bytes(), disk.load(key)
        assert described
        expected = described, repr(runs.to_pydict())
        for _ in range(FLIPS):
            bit = rng.randrange(8 * len(content))
            path.write_bytes(
                (int.from_bytes(content) ^ 1 << bit).to_bytes(len(content))
            )
            description, table = disk.load(key, repair=False)
            if len(table):
                loaded = description, repr(table.to_pydict())
                assert loaded == expected, (path.name, bit)


@pytest.mark.filterwarnings("ignore:.*is damaged")
def test_no_flip_in_the_marker_closes_the_store(tmp_path):
    small(tmp_path)
    marker = tmp_path / "vdelib-store.json"
    content = marker.read_bytes()
    for bit in range(8 * len(content)):
        marker.write_bytes((int.from_bytes(content) ^ 1 << bit).to_bytes(len(content)))
        assert len(store.Store(tmp_path).files) == 1


@pytest.mark.parametrize("code", [errno.EINVAL, errno.ENOTSUP, errno.EIO])
def test_a_file_system_without_fsync_will_do(code, tmp_path, monkeypatch):
    def fsync(_):
        raise OSError(code, "no")

    monkeypatch.setattr(os, "fsync", fsync)
    with (
        pytest.raises(OSError, match="Cannot write")
        if code == errno.EIO
        else contextlib.nullcontext()
    ):
        assert_same_study(small(tmp_path), vdelib.read_store(tmp_path))


def test_two_writers_of_one_file_where_it_cannot_be_replaced(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "it is open")

    store.write_whole(tmp_path / "runs", b"same")
    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    store.write_whole(tmp_path / "runs", b"same")
    for name in ("runs", "new"):
        with pytest.raises(PermissionError):
            store.write_whole(tmp_path / name, b"other")
    assert contents(tmp_path) == {tmp_path / "runs": b"same"}
