"""Machine code is kept only under the sources that it came from."""

import importlib.util
import shutil

import numba
import pytest

from vdelib import sources
from vdelib.algorithms import DE
from vdelib.native import compiler
from vdelib.optimize import Optimizer


def double(x):
    return 2 * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(compiler, "_cache_folder", lambda: str(tmp_path / "cache"))
    (tmp_path / "cache").mkdir()
    return tmp_path / "cache"


@pytest.fixture
def jde(tmp_path, monkeypatch):
    """A source file of a package that this process takes for its own."""
    shutil.copytree(sources.PACKAGE, tmp_path / "vdelib", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(sources, "PACKAGE", tmp_path.resolve() / "vdelib")
    monkeypatch.setattr(sources, "_imported_otherwise", set())
    return sources.PACKAGE / "algorithms" / "jde.py"


@pytest.mark.parametrize("is_undone", [False, True])
def test_after_an_edit_nothing_is_kept_or_served(is_undone, folder, jde):
    compiler.kernel(double)(1)
    before, source = set(folder.iterdir()), jde.read_text()
    jde.write_text(source.replace("trial_f[i] < pop", "trial_f[i] > pop"))
    if is_undone:  # as when a branch is checked out, something is imported, and the first branch comes back
        spec = importlib.util.spec_from_file_location("vdelib.algorithms.jde", jde)
        spec.loader.exec_module(importlib.util.module_from_spec(spec))
        jde.write_text(source)
    again = compiler.kernel(double)
    assert (again(1), again(1.5)) == (2, 3) and not again.stats.cache_hits
    assert before and set(folder.iterdir()) == before


def test_a_comment_changes_nothing(folder, jde):
    compiler.kernel(double)(1)
    jde.write_text(jde.read_text() + "# a note\n")
    again = compiler.kernel(double)
    assert again(1) == 2 and again.stats.cache_hits


def test_a_subclass_with_its_own_step_is_compiled_afresh(folder):
    def trials(value):
        @compiler.inline
        def propose(pop, settings, memory):
            pop.trial[0, 0] = value
            return 1

        propose.__module__, propose.__qualname__ = __name__, "propose"  # as in a file that is edited
        mine = type("Mine", (DE,), {"propose": staticmethod(propose)})
        optimizer = Optimizer([(0, 9)], mine(pop_size=4))
        optimizer.tell(optimizer.ask()[:, 0])
        return optimizer.ask().item()

    assert (trials(1.0), trials(2.0)) == (1, 2) and not list(folder.iterdir())


def test_two_processors_writing_at_once_keep_their_own_code(folder, monkeypatch):
    """Both find the index empty, and then write."""
    caches = {}
    for name, function in {"one": double, "other": lambda x: 3 * x}.items():
        cache = caches[name] = compiler.kernel(double)._cache
        key = cache._index_key
        cache._index_key = lambda *given, key=key, name=name: (key(*given)[0], name, key(*given)[2])
        (compiled := numba.njit(function))(1)
        with monkeypatch.context() as patch:
            patch.setattr(compiler.IndexDataCacheFile, "_load_index", lambda _: {})
            cache.save_overload((numba.int64,), compiled.overloads[numba.int64,])
    found = [cache.load_overload((numba.int64,), compiled.targetctx) for cache in caches.values()]
    assert [each.entry_point(1) for each in found] == [2, 3]
    assert compiled.targetctx.codegen().magic_tuple() in key((numba.int64,), compiled.targetctx.codegen())
