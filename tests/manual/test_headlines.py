"""The findings, recounted from data/ or held to the notebooks' saved tables."""

import functools

import numpy as np
import pandas as pd
import pytest
from prose_helpers import direction, directions
from scipy import stats

from vdelib.support.resources import ROOT

SOLVED = 1e-8
FUNCTIONS = range(1, 26)


def page(name):
    """Return a page's text on one line."""
    return " ".join((ROOT / name).read_text("utf-8").split())


README = page("README.md")
FINDINGS = page("docs/findings.md")


@functools.cache
def data(name):
    return pd.read_csv(ROOT / "data" / f"{name}.csv")


def table(name):
    return pd.read_csv(ROOT / "figures" / f"{name}.csv", thousands=",")


def rounded(error):
    """Keep three digits of an error, and none of one that counts as solved."""
    return 0 if error <= SOLVED else float(f"{error:.2e}")


def three_digits(errors):
    return errors.map(rounded).round(8)


def with_three_digits(runs):
    return runs.assign(error=three_digits(runs["error"]))


def chance_of_lower(errors, rival_errors):
    """Return A: the chance that a run ends below the rival's, with ties as half."""
    U = stats.mannwhitneyu(rival_errors, errors).statistic
    return U / (len(errors) * len(rival_errors))


def chances(runs, keys, algorithm, rival):
    """Return A for each problem, which the columns `keys` name."""
    errors = runs.groupby([*keys, "algorithm"])["error"].agg(list).unstack()
    return errors.apply(lambda row: chance_of_lower(row[algorithm], row[rival]), axis=1)


def wins_and_losses(algorithm, dim, fes):
    """Count the functions on which it is clearly better than DE, and clearly worse."""
    errors = data("errors")
    errors = with_three_digits(errors[errors["dim"].eq(dim) & errors["fes"].eq(fes)])
    errors = errors.pivot(
        index=["function", "run"], columns="algorithm", values="error"
    )
    tests = []
    for _, pair in errors[[algorithm, "de"]].groupby("function"):
        if pair.stack().nunique() > 1:
            test = stats.mannwhitneyu(pair[algorithm], pair["de"])
            is_lower = test.statistic < len(pair) ** 2 / 2
            tests.append((test.pvalue, is_lower))
    clear = []
    for place, (p, is_lower) in enumerate(sorted(tests)):
        if p >= 0.05 / (len(FUNCTIONS) - place):  # Holm
            break
        clear.append(is_lower)
    return clear.count(True), clear.count(False)


def test_the_wins_of_notebook_05():
    rows = table("05_results/wins_ties_losses")
    assert len(rows) == 12
    for row in rows.itertuples():
        recounted = wins_and_losses(row.algorithm, row.dim, row.evaluations)
        assert recounted == (row.wins, row.losses)


def test_the_wins_in_the_findings():
    wins, losses = wins_and_losses("vde3", 30, 300_000)
    sentences = f"wins on {wins} functions and loses on {losses} in 30-D. "
    wins, losses = wins_and_losses("vde3", 10, 100_000)
    sentences += f"In 10-D it wins on {wins} and loses on {losses}"
    assert sentences in FINDINGS


def test_the_planned_control_on_todays_benchmarks():
    runs = with_three_digits(data("modern_runs"))
    runs["suite"] = np.where(runs["function"].str.startswith("cec"), "cec", "bbob")
    A = chances(runs, ["suite", "dim", "function"], "vde3", "blind")
    A = A.groupby(["suite", "dim"]).mean()
    on_cec = f"with A = {A['cec', 10]:.2f} in 10-D and {A['cec', 30]:.2f} in 30-D"
    assert on_cec in FINDINGS
    assert f"VDE-3 clearly loses, with A = {A['bbob', 10]:.2f}" in FINDINGS

    rows = table("11_modern_benchmarks/against_blind")
    against_later_F = rows[rows["comparison"] == "VDE-3 against DE with F = 0.6"]
    assert against_later_F["low"].max() < 0.5
    assert "VDE-3 never clearly beats F = 0.6," in FINDINGS

    rows = rows[rows["comparison"] == "VDE-1 against DE with F = 0.65"]
    rows = rows[rows["where"].str.contains("10-D")]
    assert rows["high"].lt(0.5).tolist() == [True, True]
    assert "VDE-1 clearly loses on both sets" in FINDINGS


def test_the_map():
    """Half of the runs choose DE's best settings, and the other half tests them."""
    runs = with_three_digits(data("map").query("dim == 10"))
    cost = runs["error"].mask(runs["error"] == 0, runs["nfev"] - 1e6)
    runs["place"] = cost.groupby(runs["function"]).rank()
    is_de = runs["algorithm"].str.startswith("de")

    against_each_best, against_one_best = [], []
    for parity in (0, 1):
        is_choosing = runs["run"] % 2 == parity
        places = runs[is_choosing & is_de].pivot_table("place", "algorithm", "function")
        best_of_all = places.mean(axis=1).idxmin()
        for function, testing in runs[~is_choosing].groupby("function"):
            errors = testing.groupby("algorithm")["error"].agg(list)
            best = places[function].idxmin()
            against_each_best.append(chance_of_lower(errors["vde3"], errors[best]))
            against_one_best.append(
                chance_of_lower(errors["vde3"], errors[best_of_all])
            )

    rows = table("06_parameters/against_best").query("comparison == 'VDE-3'")
    recounted = [np.mean(against_each_best), np.mean(against_one_best)]
    assert rows["value"][:2].tolist() == pytest.approx(recounted)
    assert rows.loc[rows["where"].str.contains("function's"), "high"].max() < 0.5
    assert "VDE-3 does not find each function's own best settings" in FINDINGS


def test_the_blind_F():
    settled = data("settled_values").query("function not in (1, 9)")["F"]
    F = round(20 * settled.median()) / 20
    assert f"F = {F}, which we chose before" in FINDINGS


def test_the_places_among_twelve():
    runs = data("twelve_algorithms")
    errors = runs["error"].mask(runs["error"] <= SOLVED, 0).round(8)
    means = runs.assign(error=errors).pivot_table(
        "error", ["dim", "function"], "algorithm"
    )
    places = means.round(8).apply(three_digits).rank(axis=1)
    critical_difference = 3.268 * np.sqrt(12 * 13 / (6 * 25))  # Nemenyi's q for twelve
    for dim, ranks in places.groupby("dim").mean().iterrows():
        assert ranks.idxmin() == "lshade"
        best_vde = ranks.filter(like="vde").min()
        place = (ranks < best_vde).sum() + 1
        if best_vde - ranks.min() > critical_difference:
            assert f"{place}th in {dim}-D, where the gap is clear" in FINDINGS
        else:
            assert f"{place}th in {dim}-D and" in FINDINGS


def speed_ups(algorithm, dim, fes):
    """List how many times faster than DE it reaches the last target of both."""
    runs = data("targets").merge(data("runs"))
    runs = runs[runs["dim"] == dim].set_index(["function", "algorithm"])
    needed = runs.loc[:, "1000":"1e-08"]
    needed = needed.where(needed <= fes, np.inf)
    medians = needed.groupby(["function", "algorithm"]).median()
    pop_sizes = runs["pop_size"].groupby(["function", "algorithm"]).first()
    pair = ["de", algorithm]
    ratios = []
    for function in FUNCTIONS:
        both = medians.loc[function].loc[pair]
        reached = both.loc[:, np.isfinite(both).all()]
        if reached.empty:
            continue
        at_last_target = reached.iloc[:, -1]
        if (at_last_target > pop_sizes[function][pair]).all():
            ratios.append(at_last_target["de"] / at_last_target[algorithm])
    return ratios


@pytest.mark.parametrize(
    ("algorithm", "dim", "fes", "phrase"),
    [
        ("vde1", 10, 100_000, None),
        ("vde1", 30, 300_000, "VDE-1 is {:.1f} times"),
        ("vde3", 30, 300_000, "VDE-3 {:.1f} times"),
    ],
)
def test_a_speed_up(algorithm, dim, fes, phrase):
    ratios = speed_ups(algorithm, dim, fes)
    mean = stats.gmean(ratios)
    rows = table("06_conclusions/speed_ups")
    row = rows.set_index(["algorithm", "dim", "evaluations"]).loc[algorithm, dim, fes]
    assert row["speed-up"].startswith(f"{mean:.2f} ")
    assert row["functions"] == len(ratios)
    if phrase:
        assert phrase.format(mean) in FINDINGS


def value(estimate):
    return float(estimate.split()[0])


def test_the_speed_with_the_thesis_sizes():
    speed = table("06_conclusions/speed").set_index("algorithm")
    in_30D = speed.loc[["VDE-1", "VDE-3", "DE with F = 0.65"], "30-D, 300,000"]
    assert directions(in_30D, even=1) == {"above"}
    assert in_30D[["VDE-1", "VDE-3"]].map(value).round().eq(2).all()
    assert "in about half of the evaluations" in README
    fixed_F = value(in_30D["DE with F = 0.65"])
    assert fixed_F > 2
    assert f"in place of 0.9 is {fixed_F:.1f} times as fast" in FINDINGS
    in_10D = speed.loc[["VDE-1", "VDE-3"]].filter(like="10-D")
    assert directions(in_10D.stack(), even=1) == {"unclear"}


def test_what_the_speed_rests_on():
    rows = table("06_conclusions/speed_ups")
    rows = rows.set_index(["algorithm", "dim", "evaluations"])
    row = rows.loc["vde1", 30, 300_000]
    assert f"counted on {row['functions']} of the 25" in FINDINGS
    assert f"On {row['with target ≥ 100']} of the {row['functions']} " in FINDINGS

    rows = table("06_conclusions/catching_up").set_index(["algorithm", "dim"])
    share = rows.loc[("vde3", 30), "share of DE's time"]
    assert f"in {share:.0%} of DE's time" in FINDINGS


def test_the_final_errors_with_the_thesis_sizes():
    duels = table("06_conclusions/duels").query("where.str.startswith('30-D')")
    outcomes = duels.apply(lambda row: direction(row["low"], row["high"]), axis=1)
    outcomes = outcomes.groupby(duels["comparison"]).agg(set)
    assert outcomes["VDE-1 against DE"] == {"above"}
    assert outcomes["VDE-3 against DE"] == {"above"}
    assert outcomes["VDE-1 against DE with F = 0.65"] == {"unclear"}


def in_30D(name):
    """Return the rows for 30-D of one of the tables on the population size."""
    return table(f"06_population/{name}").query("dim == 30")


def test_the_gain_depends_on_NP():
    assert in_30D("equal_NP").query("NP == 50")["speed-up"].map(value).gt(3).all()
    classic = in_30D("one_reference").query("method == 'classic DE' and NP > 20")
    assert directions(classic["A"]) == {"below"}

    rows = in_30D("best_NP").set_index(["NP", "method"]).sort_index()
    for_all = rows.loc["best for all functions"].loc[["VDE-1", "VDE-3"]]
    vde1, vde3 = for_all["speed-up"]
    (count,) = set(for_all["functions"])
    assert f"is {vde1}, and VDE-3's {vde3}, on the {count} functions" in FINDINGS
    assert directions(for_all["speed-up"], even=1) == {"unclear"}
    assert directions(for_all["A"]) == {"unclear"}

    for_each = rows.loc["best for each function"].loc[["VDE-1", "VDE-3"]]
    assert directions(for_each["speed-up"], even=1) == {"unclear"}
    (A,) = set(for_each["A"].map(value).round(1))
    assert f"their A is about {A}" in FINDINGS


def test_the_average_and_the_limit():
    assert in_30D("average_alone")["speed-up"].map(value).ge(3).all()
    assert "still at least three times as fast" in FINDINGS
    with_low_limit = in_30D("low_limit").set_index("NP")["A"]
    assert directions(with_low_limit[20]) == {"below"}
    assert directions(with_low_limit[200]) == {"above"}

    F = in_30D("values_of_F")
    assert (F["VDE-1"] - F["VDE-1's least F"]).between(0, 0.11).all()
    assert np.ptp(F["VDE-1, low limit"]) < np.ptp(F["best fixed F"]) / 4


def test_fewer_runs_are_solved_without_the_limit():
    rows = table("06_parameters/against_classic_DE").query("dim == 30")
    solved = rows.pivot(index="algorithm", columns="limit", values="solved runs")
    assert solved["nearly gone"].lt(solved["the thesis's"]).all()
    assert "fewer runs find the minimum than with the limit" in FINDINGS


def chances_of_auto(runs, arena):
    """Return A against three rivals as the manual lists them; arenas count alike."""
    errors = [np.sign(error) * rounded(abs(error)) for error in runs["error"]]
    runs = runs.assign(error=errors)
    means = []
    for rival in ("lshade", "jso", "lsrtde"):
        A = chances(runs, [arena, "function"], "auto", rival)
        means.append(A.groupby(arena).mean().mean())
    return "{:.2f}, {:.2f} and {:.2f}".format(*means)


def test_the_chances_of_auto():
    tuning_runs = data("auto_runs").query("arena.str.contains('10,000·D')")
    unseen_runs = data("modern_runs").query("function.str.startswith('cec')")
    tuned = chances_of_auto(tuning_runs, "arena")
    unseen = chances_of_auto(unseen_runs, "dim")
    assert f"{tuned} where it was tuned, and {unseen} on" in page("docs/auto.md")
