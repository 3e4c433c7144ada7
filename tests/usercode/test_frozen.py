"""Users' Numba code: frozen globals, options, and being left alone."""

import time
import types

import numba
import numpy as np
import pytest
from helpers import assert_same_study, ctrl_c

import vdelib
from vdelib.usercode.fingerprint import Fingerprint

BOX = [(-5, 5)] * 2


def defined(source, **values):
    """The names of a cell that ends with `f`."""
    names = {
        "__name__": "__main__",
        "numba": numba,
        "np": np,
        "njit": numba.njit,
    } | values
    exec(source, names)
    return names


def study(f, **options):
    problem = vdelib.Problem(f, BOX, name="f")
    return vdelib.run_study(
        ["de"], [problem], runs=2, max_evals=1500, progress=False, **options
    )


def test_a_frozen_global_is_named_and_its_runs_are_not_reused(tmp_path):
    source = "f = njit(lambda x: x[0] ** 2 + OFFSET)"
    names = defined(source, OFFSET=0.0)
    names["f"](np.zeros(2))
    names["OFFSET"] = 100.0
    with pytest.warns(UserWarning, match="<lambda> was compiled before a global"):
        one, two = (
            study(names["f"], store=tmp_path, n_jobs=n_jobs) for n_jobs in (1, 2)
        )
    with pytest.warns(UserWarning, match="was compiled before a global"):
        assert vdelib.minimize(names["f"], BOX, "de", 200, workers=2, seed=0).fun < 1
    assert_same_study(one, two)
    assert one.runs["error"].max() < 1e-3
    fresh = study(defined(source, OFFSET=100.0)["f"], store=tmp_path, n_jobs=1)
    assert fresh.runs["error"].tolist() == pytest.approx([100, 100])


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("source", "change"),
    [
        ("f = njit(lambda x: x[0] * A + x[1] * B)", "A, B = B, A"),
        ("f = njit(lambda x: x[0] + ARRAY[int(x[1])])", "ARRAY[1] = 7"),
        ("f = njit(lambda x: x[0] + settings.k)", "settings.k = 3.0"),
        (
            "g = njit(lambda x: x[0] + A); f = njit(lambda x: 2 * g(x))",
            "A = 0.5; g.recompile()",
        ),
        ("g = njit('f8(f8)')(lambda v: v + A); f = lambda x: g(x[0])", "del A"),
        ("g = numba.vectorize(lambda v: v + A); f = lambda x: g(x).sum()", "A = 0.5"),
        (
            "g = numba.cfunc('f8(f8)')(lambda v: v + A); f = lambda x: g.ctypes(x[0])",
            "A = 0.5",
        ),
        (
            "@njit\ndef g(n):\n    return A if n < 1 else n * g(n - 1)\n"
            "f = lambda x: g(3)",
            "A = 0.5",
        ),
    ],
)
def test_each_way_to_come_apart_is_seen_and_only_then(source, change):
    settings = types.ModuleType("settings")
    settings.k = 2.0
    names = defined(source, A=1.5, B=2.5, ARRAY=np.arange(3.0), settings=settings)
    names["f"](np.ones(2))
    assert not Fingerprint(names["f"]).warn_if_outdated(1)
    exec(change, names)
    with pytest.warns(UserWarning, match="was compiled before"):
        assert Fingerprint(names["f"]).warn_if_outdated(1)


def test_the_key_has_the_options_and_not_what_was_compiled_so_far():
    ways = [
        "njit",
        "njit(fastmath=True)",
        "njit(fastmath={'nnan'})",
        "njit('f8(f8[:])')",
        "njit('f4(f8[:])')",
    ]
    functions = [
        defined(f"f = {way}(lambda x: x[0])")["f"]
        for way in [*ways, "njit(locals={'y': numba.f4})"]
    ]
    digests = [Fingerprint(f).digest for f in functions]
    assert len(set(digests) - {None}) == len(functions)
    functions[0](np.zeros(2))
    assert Fingerprint(functions[0]).digest == digests[0]


def test_a_worker_that_lives_on_gets_the_present_globals(distributed):
    names = defined(
        "g = njit(lambda v: v + OFFSET); f = njit(lambda x: g(x[0] ** 2))", OFFSET=0.0
    )
    with (
        distributed.LocalCluster(
            n_workers=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        study(names["f"], client=client)
        names["OFFSET"] = 100.0
        assert study(names["f"], client=client).runs["error"].min() >= 100
        # A Dask worker may not start processes of its own.
        problem = "vdelib.Problem(sum, [(0, 1)])"
        code = f"vdelib.run_study('de', {problem}, runs=2, max_evals=50, n_jobs=2)"
        assert len(client.submit(eval, code, {"vdelib": vdelib}).result().runs) == 2
        code = "vdelib.minimize(sum, [(0, 1)], max_evals=50, workers=2).nfev"
        assert client.submit(eval, code, {"vdelib": vdelib}).result() == 50


def test_other_numba_code_is_left_alone(capsys):
    from numba.core import event

    vdelib.minimize(sum, BOX, max_evals=100)

    @numba.njit
    def through_python(x):
        with numba.objmode(y="float64"):
            y = float(str(x[0] ** 2))
        return y

    assert vdelib.minimize(through_python, BOX, "de", 1000, seed=0).fun < 1e-3
    listeners = [
        type(listener).__module__
        for each in event._registered.values()
        for listener in each
    ]
    assert not [name for name in listeners if name.startswith("vdelib")]


@pytest.mark.parametrize("vectorized", [False, True])
def test_ctrl_c_reaches_an_objective_that_turns_slow(vectorized, start):
    code = f"""import numba, numpy as np, sys
@numba.njit
def one(x, calls):
    calls[0] += 1
    total = x[0]
    for _ in range(2_000_000 * (calls[0] > 5000)):
        total = np.cos(total)
    return total
many = numba.njit(lambda points, calls: np.array([one(x, calls) for x in points]))
options = dict(algorithm="de", pop_size=8, vectorized={vectorized})
objective = many if {vectorized} else one
vdelib.minimize(objective, [(0, 1)], max_evals=100, args=(np.zeros(1),), **options)
print("ready", file=sys.stderr)
try:
    vdelib.minimize(objective, [(0, 1)], args=(calls := np.zeros(1),), **options)
except KeyboardInterrupt as error:
    print(calls[0] - 5000, error.result.nfev - 5000, file=sys.stderr)"""
    process = start(code)
    while (line := process.stderr.readline()) and "ready" not in line:
        pass
    time.sleep(0.5)
    ctrl_c(process)
    slow_calls, counted = map(float, process.communicate()[1].split())
    assert 0 < counted == slow_calls < 400  # a whole stretch of the loop has thousands
