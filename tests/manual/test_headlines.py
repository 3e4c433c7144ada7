"""The README's numbers, recounted from data/ without the library."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from vdelib.support.resources import ROOT

README = " ".join((ROOT / "README.md").read_text("utf-8").split())


def read(name):
    return pd.read_csv(ROOT / "data" / f"{name}.csv")


def counted(errors):
    return errors.assign(
        error=errors["error"].mask(errors["error"] <= 1e-8, 0).round(8)
    )


def three_digits(errors):
    return errors.map(
        lambda error: 0 if error <= 1e-8 else float(f"{error:.2e}")
    ).round(8)


def against_de(errors, algorithm):
    runs = errors.assign(error=three_digits(errors["error"])).pivot(
        index=["function", "run"], columns="algorithm", values="error"
    )[[algorithm, "de"]]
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


def test_the_wins_of_notebook_05():
    table = pd.read_csv(
        ROOT / "figures" / "05_results" / "wins_ties_losses.csv", thousands=","
    )
    errors = read("errors")
    assert len(table) == 12
    ten, thirty = (
        against_de(errors.query(f"dim == {d} and fes == {10_000 * d}"), "vde3")
        for d in (10, 30)
    )
    assert (
        "wins on {} functions and loses on {} in 30-D. In 10-D it wins on {} and loses on {}".format(
            *thirty, *ten
        )
        in README
    )
    for row in table.itertuples():
        runs = errors[(errors["dim"] == row.dim) & (errors["fes"] == row.evaluations)]
        assert against_de(runs, row.algorithm) == (row.wins, row.losses)


def test_the_planned_control_on_todays_benchmarks():
    runs = read("modern_runs")
    errors = (
        three_digits(runs["error"])
        .groupby([runs[k] for k in ("dim", "function", "algorithm")])
        .agg(list)
    )
    pairs = errors.unstack()[["blind", "vde3"]]
    A = pairs.apply(
        lambda pair: stats.mannwhitneyu(*pair).statistic / len(pair["vde3"]) ** 2,
        axis=1,
    )
    A = A.groupby(lambda key: (key[1][:3], key[0])).mean()
    assert (
        f"with A = {A['cec', 10]:.2f} in 10-D and {A['cec', 30]:.2f} in 30-D" in README
    )
    assert f"VDE-3 clearly loses, with A = {A['bbo', 10]:.2f}" in README
    table = pd.read_csv(ROOT / "figures" / "11_modern_benchmarks" / "against_blind.csv")
    first = table[
        table["comparison"].eq("VDE-1 against blind")
        & table["where"].str.contains("10-D")
    ]
    assert (
        first["high"].lt(0.5).tolist() == [True, True]
        and "VDE-1 clearly loses on both sets" in README
    )


def test_the_map():
    runs = read("map").query("dim == 10")
    rounded = three_digits(runs["error"])
    runs = runs.assign(
        error=rounded, cost=rounded.mask(rounded == 0, runs["nfev"] - 1e6)
    )
    runs["place"] = runs.groupby("function")["cost"].rank()
    own, one = [], []
    for is_choosing in (runs["run"] % 2 == 0, runs["run"] % 2 == 1):
        pairs = runs[is_choosing & runs["algorithm"].str.startswith("de")]
        places = pairs.pivot_table("place", "algorithm", "function")
        costs = runs[~is_choosing].groupby(["function", "algorithm"])["error"].agg(list)
        for n in range(1, 26):
            for found, best in [
                (own, places[n].idxmin()),
                (one, places.mean(axis=1).idxmin()),
            ]:
                found.append(
                    stats.mannwhitneyu(costs[n, best], costs[n, "vde3"]).statistic / 25
                )
    table = pd.read_csv(ROOT / "figures" / "06_parameters" / "against_best.csv")
    assert table.query("comparison == 'VDE-3'")["value"][:2].tolist() == pytest.approx(
        [np.mean(own), np.mean(one)]
    )


def test_the_blind_F():
    settled = read("settled_values").query("function not in (1, 9)")["F"]
    assert f"F = {round(20 * settled.median()) / 20}, which we chose before" in README


def test_the_places_among_twelve():
    means = (
        counted(read("twelve_algorithms"))
        .pivot_table("error", ["dim", "function"], "algorithm")
        .round(8)
    )
    critical_difference = 3.268 * np.sqrt(12 * 13 / (6 * 25))  # Nemenyi's q for twelve
    for dim, ranks in (
        means.apply(three_digits).rank(axis=1).groupby("dim").mean().iterrows()
    ):
        best = ranks.filter(like="vde").min()
        tie = (
            " and"
            if best - ranks.min() <= critical_difference
            else ", where the gap is clear"
        )
        assert (
            ranks.idxmin() == "lshade"
            and f"{(ranks < best).sum() + 1}th in {dim}-D{tie}" in README
        )


@pytest.mark.parametrize(
    ("name", "dim", "fes", "phrase"),
    [
        ("vde1", 10, 100_000, ""),
        ("vde1", 30, 300_000, "VDE-1 is {:.1f} times"),
        ("vde3", 30, 300_000, "VDE-3 {:.1f} times"),
    ],
)
def test_a_speed_up(name, dim, fes, phrase):
    runs = (
        read("targets")
        .merge(read("runs"))
        .query("dim == @dim")
        .set_index(["algorithm", "function"])
    )
    needed = runs.loc[:, "1000":"1e-08"]
    medians = (
        needed.where(needed <= fes, np.inf).groupby(["algorithm", "function"]).median()
    )
    ratios = []
    for function in range(1, 26):
        pair = (
            medians.loc[[("de", function), (name, function)]]
            .replace(np.inf, np.nan)
            .dropna(axis=1)
        )
        first = runs["pop_size"].groupby(["algorithm", "function"]).first()[pair.index]
        if pair.size and (pair.iloc[:, -1] > first).all():
            ratios.append(pair.iloc[0, -1] / pair.iloc[1, -1])
    table = pd.read_csv(
        ROOT / "figures" / "06_conclusions" / "speed_ups.csv", thousands=","
    )
    row = table.query(
        "dim == @dim and evaluations == @fes and algorithm == @name"
    ).iloc[0]
    assert row["speed-up"].startswith(f"{stats.gmean(ratios):.2f} ") and row[
        "functions"
    ] == len(ratios)
    assert phrase.format(stats.gmean(ratios)) in README


def test_the_chances_of_auto():
    def chances(runs):
        runs["error"] = [
            0 if abs(error) <= 1e-8 else float(f"{error:.2e}")
            for error in runs["error"]
        ]
        errors = (
            runs.groupby(["arena", "function", "algorithm"])["error"]
            .agg(list)
            .unstack()
        )
        for rival in ("lshade", "jso", "lsrtde"):
            pairs = zip(errors[rival], errors["auto"], strict=True)
            each = [
                stats.mannwhitneyu(a, b).statistic / len(a) / len(b) for a, b in pairs
            ]
            yield pd.Series(each, errors.index).groupby("arena").mean().mean()

    tuned = read("auto_runs").query("arena.str.contains('10,000·D')")
    unseen = (
        read("modern_runs")
        .query("function.str.startswith('cec')")
        .rename(columns={"dim": "arena"})
    )
    phrase = (
        "{:.2f}, {:.2f} and {:.2f} where it was tuned, and {:.2f}, {:.2f} and {:.2f} on"
    )
    assert phrase.format(*chances(tuned), *chances(unseen)) in " ".join(
        (ROOT / "docs" / "auto.md").read_text("utf-8").split()
    )
