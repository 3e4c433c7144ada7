"""The README's numbers, recounted from data/ without the library."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from vdelib.resources import ROOT

README = " ".join((ROOT / "README.md").read_text().split())


def read(name):
    return pd.read_csv(ROOT / "data" / f"{name}.csv")


def counted(errors):
    return errors.assign(error=errors["error"].mask(errors["error"] <= 1e-8, 0).round(8))


def wins_and_losses(algorithm, dim, fes):
    errors = pd.concat([read("errors"), read("controls")]).query("dim == @dim and fes == @fes")
    return against_de(errors, algorithm)


def against_de(errors, algorithm):
    runs = counted(errors).pivot(index=["function", "run"], columns="algorithm", values="error")[
        [algorithm, "de"]
    ]
    functions, each = (len(runs.index.unique(level)) for level in (0, 1))
    tests = [
        stats.mannwhitneyu(*pair.to_numpy().T)
        for _, pair in runs.groupby("function")
        if pair.stack().nunique() > 1
    ]
    lower = []
    for place, test in enumerate(sorted(tests, key=lambda test: test.pvalue)):
        if test.pvalue >= 0.05 / (functions - place):  # Holm
            break
        lower.append(test.statistic < each * each / 2)
    return sum(lower), len(lower) - sum(lower)


def test_wins_and_losses():
    phrase = (
        "{} wins and {} losses on the 25 functions after 100,000 evaluations, but {} and {} after 500,000"
    )
    assert phrase.format(*wins_and_losses("vde3", 10, 1e5), *wins_and_losses("vde3", 10, 5e5)) in README
    phrase = "{} wins and {} loss after 300,000, and {} and {} after 500,000"
    assert phrase.format(*wins_and_losses("vde3", 30, 3e5), *wins_and_losses("vde3", 30, 5e5)) in README
    wins = wins_and_losses("blind", 30, 3e5)[0]
    assert f"that one F has {wins} wins" in README and wins == wins_and_losses("vde1", 30, 3e5)[0]
    wins, losses = wins_and_losses("DE at VDE-3's NP", 30, 3e5)
    assert losses > wins


def test_the_wins_on_todays_benchmarks():
    runs = read("modern_runs")
    arenas = runs.groupby([runs["function"].str[:4], "dim"])
    wins = sum(against_de(arena, "vde3")[0] for _, arena in arenas)
    assert f"on {wins} of {arenas['function'].nunique().sum()} problems" in README
    classic = runs.query("algorithm == 'de'")
    assert classic["error"].min() > 1e-8 and f"solves none of its {len(classic):,} runs" in README


def test_the_size_of_the_wins():
    errors = counted(read("errors").query("dim == 30 and fes == 500_000"))
    medians = errors.pivot_table("error", "function", "algorithm", "median")
    large = medians.index[medians["vde3"] < 0.75 * medians["de"]]
    runs = errors.groupby(["function", "algorithm"])["error"].agg(list)
    sure = [n for n in large if stats.mannwhitneyu(runs[n, "vde3"], runs[n, "de"]).pvalue < 0.005]
    assert f"only {len(sure)} of those 16" in README


def test_the_map():
    runs = read("map").query("dim == 10")
    rounded = runs["error"].map(lambda error: float(f"{error:.2e}")).round(8)
    runs = runs.assign(cost=rounded.mask(runs["error"] <= 1e-8, runs["nfev"] - 1e6))
    runs["place"] = runs.groupby("function")["cost"].rank()
    own, one = [], []
    for is_choosing in (runs["run"] % 2 == 0, runs["run"] % 2 == 1):
        pairs = runs[is_choosing & runs["algorithm"].str.startswith("de")]
        places = pairs.pivot_table("place", "algorithm", "function")
        costs = runs[~is_choosing].groupby(["function", "algorithm"])["cost"].agg(list)
        for n in range(1, 26):
            for found, best in [(own, places[n].idxmin()), (one, places.mean(axis=1).idxmin())]:
                found.append(stats.mannwhitneyu(costs[n, best], costs[n, "vde3"]).statistic / 25)
    assert len(places) == 70
    assert f"with A = {np.mean(own):.2f}" in README and f"either: A = {np.mean(one):.2f}" in README


def test_the_blind_F_and_the_success_rates():
    settled = read("settled_values").query("function not in (1, 9)")["F"]
    assert f"near F = {round(20 * settled.median()) / 20}" in README
    rates = read("runs").query("dim == 10").groupby("algorithm")["success_fes"].count() / 625
    assert rates["de"] == pytest.approx(rates["vde3"], abs=0.01)


def test_the_places_among_twelve():
    means = counted(read("twelve_algorithms")).pivot_table("error", ["dim", "function"], "algorithm").round(8)
    critical_difference = 3.268 * np.sqrt(12 * 13 / (6 * 25))  # Nemenyi's q for twelve
    for dim, ranks in means.rank(axis=1).groupby("dim").mean().iterrows():
        best = ranks.filter(like="vde").min()
        tie = "tied with it" if best - ranks.min() <= critical_difference else "clearly behind"
        assert ranks.idxmin() == "lshade" and f"{(ranks < best).sum() + 1}th in {dim}-D, {tie}" in README


@pytest.mark.parametrize(("dim", "fes"), [(10, 100_000), (30, 500_000)])
def test_a_speed_up_of_notebook_06(dim, fes):
    runs = read("targets").merge(read("runs")).query("dim == @dim").set_index(["algorithm", "function"])
    needed = runs.loc[:, "1000":"1e-08"]
    medians = needed.where(needed <= fes, np.inf).groupby(["algorithm", "function"]).median()
    ratios = []
    for function in range(1, 26):
        pair = medians.loc[[("de", function), ("vde1", function)]].replace(np.inf, np.nan).dropna(axis=1)
        first = runs["pop_size"].groupby(["algorithm", "function"]).first()[pair.index]
        if pair.size and (pair.iloc[:, -1] > first).all():
            ratios.append(pair.iloc[0, -1] / pair.iloc[1, -1])
    table = pd.read_csv(ROOT / "figures" / "06_conclusions" / "speed_ups.csv", thousands=",")
    row = table.query("dim == @dim and evaluations == @fes and algorithm == 'vde1'").iloc[0]
    assert row["speed-up"].startswith(f"{stats.gmean(ratios):.2f} ") and row["functions"] == len(ratios)


def test_the_chances_of_auto():
    def chances(runs):
        runs["error"] = [0 if abs(error) <= 1e-8 else float(f"{error:.2e}") for error in runs["error"]]
        errors = runs.groupby(["arena", "function", "algorithm"])["error"].agg(list).unstack()
        for rival in ("lshade", "jso", "lsrtde"):
            pairs = zip(errors[rival], errors["auto"], strict=True)
            each = [stats.mannwhitneyu(a, b).statistic / len(a) / len(b) for a, b in pairs]
            yield pd.Series(each, errors.index).groupby("arena").mean().mean()

    tuned = read("auto_runs").query("arena.str.contains('10,000·D')")
    unseen = read("modern_runs").query("function.str.startswith('cec')").rename(columns={"dim": "arena"})
    phrase = "{:.2f}, {:.2f} and {:.2f} where it was tuned, and {:.2f}, {:.2f} and {:.2f} on"
    assert phrase.format(*chances(tuned), *chances(unseen)) in README
