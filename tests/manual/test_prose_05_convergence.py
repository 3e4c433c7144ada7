"""The fixed prose of 05_convergence says what its tables and the shipped runs say."""

from prose_helpers import prose, table

import vdelib

CONVERGENCE = prose("05_convergence")


def test_where_c_spends_its_time():
    assert "In 30-D, VDE-1 and VDE-3 spend over half of their time" in CONVERGENCE
    time = table("05_convergence/time_between_limits", "algorithm", "dim")
    adapting_F = time.loc[["vde1", "vde3"]]
    assert (adapting_F["lowest"] + adapting_F["second"] > 2 / 3).all()
    assert (adapting_F["highest"] < 0.15).all()
    assert (adapting_F["lowest"][:, 30] > 0.5).all()
    assert time.loc["vde2", 10]["highest"] > 2 * time.loc["vde2", 10]["lowest"]
    assert (time.loc["vde2", 30][["lowest", "highest"]] > 0.3).all()


def test_the_example():
    assert "VDE-3 ends over a hundred times lower than the others" in CONVERGENCE
    assert "ten times their population" in CONVERGENCE
    averages = table("05_convergence/time_averages", "algorithm")
    assert (averages.loc[["vde1", "vde3"], "F"] < 0.7).all()
    assert (averages.loc[["vde2", "vde3"], "CR"] > 0.95).all()
    vde3 = averages.loc["vde3"]
    others = averages.drop("vde3")
    assert (others["median error"] > 100 * vde3["median error"]).all()
    assert (10 * others["population"] == vde3["population"]).all()


def test_CR_stays_at_its_start_on_the_sphere():
    assert "On the sphere, F1, VDE-3's CR is a flat line" in CONVERGENCE
    study = vdelib.load_study(["vde3"], functions=[1], dims=[30])
    assert set(study.traces["CR_ema"].dropna().astype(float).round(6)) == {0.1}
    assert study.settings["CR_min"].item() == 0.7
