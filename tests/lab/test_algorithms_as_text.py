"""Algorithms as users type them: settings, sweeps and grids."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import vdelib
from vdelib import report
from vdelib.algorithms import DE, EPSDE, FADE, VDE3, CoDE, Relay, configured
from vdelib.lab import parameters

shares = st.floats(0, 1)
strategies = st.sampled_from(["rand/1/bin", "current-to-best/1/exp"])
pools = st.lists(shares, min_size=1, max_size=3)
any_algorithm = st.one_of(
    st.builds(DE, F=st.floats(1e-9, 2), CR=shares, strategy=strategies),
    st.builds(
        VDE3, alpha_F=shares, on_limit=st.just("limit"), free_separable_CR=st.booleans()
    ),
    st.builds(EPSDE, CR_pool=pools, pop_size=st.integers(9, 99)),
    st.builds(CoDE, pool=st.just([(0.5, 0.1)])),
    st.builds(Relay, without=st.sampled_from(["de", ["mirror", "active"]])),
    st.builds(FADE, F=st.sampled_from([0.9, 0.5])),
)


def labels_in(text):
    return parameters.read({"algorithms": text})["algorithms"]


@given(any_algorithm)
def test_every_label_can_be_typed_back(algorithm):
    for text in (algorithm.label, report.title(algorithm.label, marked=True)):
        assert configured(text) == algorithm
        assert labels_in(f"jade {text}; jso")[1] == algorithm.label


def test_a_list_is_a_sweep_and_several_are_a_grid():
    labels = labels_in(
        "de, de(F=[0.5, 0.9], CR=[0, 1]), VDE-3 (alpha_F=[0.06, 0.2]), "
        "epsde(F_pool=[(0.4, 1), (0.5,)])"
    )
    assert labels == [
        "de",
        "de(F=0.5, CR=0.0)",
        "de(F=0.5, CR=1.0)",
        "de(CR=0.0)",
        "de(CR=1.0)",
        "vde3",
        "vde3(alpha_F=0.2)",
        "epsde(F_pool=(0.4, 1.0))",
        "epsde(F_pool=(0.5,))",
    ]
    lines = report.sweeps(labels).groupby(["setting", "line"])["value"].agg(list)
    assert len(lines) == 6
    assert lines["F", "de(CR=0.0)"] == [0.5, 0.9]
    assert lines["alpha_F", "vde3"] == [0.06, 0.2]


def test_a_study_runs_a_point_once_though_a_sweep_repeats_it():
    entries = ["de", "de(F=[0.5, 0.9])"]
    study = vdelib.run_study(entries, [1], [2], 1, 100, n_jobs=1, progress=False)
    assert study.runs["algorithm"].tolist() == ["de", "de(F=0.5)"]


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("vde3(alpha=0.2)", "no setting 'alpha'; it has .*alpha_F"),
        ("vde3(alpha_F=2)", "alpha_F must be"),
        ("vde3(alpha_F=[0.1, 0.2])", "must be one, not the 2"),
        ("epsde(F_pool=[0.5, 0.9])", "Square brackets make a sweep"),
        ("vde3(c_min=1.3)", "c_max=1.15: that is vde3's default on a separable func"),
        ("mine.py:vde4", "must be one of"),
        ("de(F=1/2)", "must be like"),
        ("de(F=exit())", "must be like"),
        ("de(0.5)", "must be like"),
        ("de(F=0,5)", "must be like"),
        ("de(F=1", "must be like"),
        ("de(F=1, F=2)", "must be like"),
        ("de(F=[])", "must be like"),
        ("de(F=1)(F=1)", "must be like"),
    ],
)
def test_wrong_text_is_refused(typed, message):
    with pytest.raises(ValueError, match=message):
        vdelib.minimize(vdelib.cec2005.problem(1), algorithm=typed)
