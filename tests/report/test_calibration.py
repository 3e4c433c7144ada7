"""How often each kind of verdict finds a difference where there is none, and that it finds a true one.

`pytest -s` prints the rates that docs/method.md quotes.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from vdelib import report
from vdelib.arenas import scoring
from vdelib.report.stats.contrasts import Contrast
from vdelib.report.stats.estimates import mean_and_ends
from vdelib.report.stats.evidence import family

MOST = 0.07
SETS = {
    5: [1, 3, 6, 9, 12],
    6: [1, 3, 6, 9, 12, 15],
    8: [1, 3, 6, 9, 10, 12, 15, 21],
    9: [1, 2, 3, 5, 6, 7, 8, 9, 11],
    14: range(1, 15),
    25: range(1, 26),
}
each_set = pytest.mark.parametrize("count", SETS)


def families_of(functions):
    return pd.factorize(np.array([family(function) for function in functions]))[0]


def chances(rng, trials, functions, runs, spread):
    """A on each function. A family favours either side alike, by `spread` deviations of a run."""
    groups = families_of(functions)
    lead = spread * rng.normal(size=(trials, groups.max() + 1))[:, groups]
    ours, theirs = rng.normal(size=(2, trials, len(groups), runs))
    return ((ours - lead[..., None])[..., None] < theirs[..., None, :]).mean(
        axis=(2, 3)
    )


def share_clear(what, estimates, truth):
    share = np.mean([low > truth or high < truth for _, low, high in estimates])
    print(f"\n{what}: {share:.1%}", end="")
    return share


def is_rare(share, trials):
    """Few trials cannot show a rate to be below 7%, but they can show it to be above."""
    return stats.binom.sf(round(share * trials) - 1, trials, MOST) > 0.01


@each_set
@pytest.mark.parametrize(
    ("runs", "spread"), [(1, 0), (5, 0), (12, 0), (5, 1), (5, 100)]
)
def test_the_interval_of_A(count, runs, spread):
    groups, drawn = (
        families_of(SETS[count]),
        chances(np.random.default_rng(count), 2500, SETS[count], runs, spread),
    )
    found = (mean_and_ends(np.bincount(groups, A), np.bincount(groups)) for A in drawn)
    assert (
        share_clear(f"A, {count} functions, {runs} runs, spread {spread}", found, 0.5)
        <= MOST
    )


def by_function(values, functions):
    return pd.Series(values, pd.Index(list(functions), name="function"))


@each_set
def test_the_public_intervals_are_that_one(count):
    groups, rng = families_of(SETS[count]), np.random.default_rng(0)
    for A in chances(rng, 10, SETS[count], 5, 1):
        expected = np.clip(
            mean_and_ends(np.bincount(groups, A), np.bincount(groups)), 0, 1
        )
        assert report.family_mean(by_function(A, SETS[count])) == pytest.approx(
            expected, abs=0.01
        )


@each_set
def test_speed_ups(count):
    rng, groups = np.random.default_rng(count), families_of(SETS[count])
    logs = rng.standard_t(3, (500, 25))[:, groups] + 0.3 * rng.normal(size=(500, count))
    found = (
        Contrast(
            by_function(np.exp(row), SETS[count]).to_frame("speed-up"), (0, 0)
        ).speed_up
        for row in logs
    )
    assert is_rare(share_clear(f"speed-up, {count} functions", found, 1), 500)


@pytest.mark.parametrize("count", [5, 8, 25])
def test_the_arenas_score(count):
    rng, others = (
        np.random.default_rng(count),
        [f"bbob F{n}" for n in range(1, count // 2)],
    )
    rows = [
        (arena, f)
        for arena, functions in enumerate([SETS[count], SETS[count], others])
        for f in functions
    ]
    index, functions = (
        pd.MultiIndex.from_tuples(rows, names=["arena", "function"]),
        [f for _, f in rows],
    )
    found = (
        scoring.overall(pd.Series(A, index)) for A in chances(rng, 500, functions, 6, 1)
    )
    assert is_rare(share_clear(f"arenas, {count} functions", found, 0.5), 500)


@pytest.mark.parametrize("count", [5, 6, 8, 12, 25])
@pytest.mark.parametrize(("statistic", "trials"), [(np.mean, 2000), (np.median, 150)])
def test_an_estimate(count, statistic, trials):
    found = (
        report.estimate(v, statistic)
        for v in np.random.default_rng(count).normal(size=(trials, count))
    )
    share = share_clear(
        f"estimate of the {statistic.__name__}, {count} values", found, 0
    )
    assert share <= MOST if trials > 1000 else is_rare(share, trials)


@pytest.mark.parametrize("algorithms", [2, 3, 6])
def test_ranks(algorithms):
    rng, worst = np.random.default_rng(algorithms), 0
    for count in range(5, 26):
        critical = report.ranking(
            pd.DataFrame(rng.random((count, algorithms)))
        ).critical_difference
        ranks = rng.random((20_000, count, algorithms)).argsort(axis=2).mean(axis=1)
        worst = max(worst, np.mean(np.ptp(ranks, axis=1) > critical))
    print(f"\nranks of {algorithms}, at worst: {worst:.1%}", end="")
    assert 0.03 < worst <= MOST


def two_sides(errors, functions):
    runs = errors.shape[-1]
    index = pd.MultiIndex.from_product(
        [["a", "b"], functions, [10], range(runs)],
        names=["algorithm", "function", "dim", "run"],
    )
    return pd.DataFrame({"error": errors.ravel()}, index).reset_index()


@pytest.mark.parametrize(("count", "runs"), [(5, 5), (8, 8), (25, 8)])
def test_verdicts_and_wins_from_the_runs(count, runs):
    rng, trials = np.random.default_rng(count), 120
    tables = [
        two_sides(rng.lognormal(size=(2, count, runs)), SETS[count])
        for _ in range(trials)
    ]
    assert is_rare(
        np.mean([report.verdict(t, "a", "b").outcome != "unclear" for t in tables]),
        trials,
    )
    assert is_rare(
        np.mean(
            [report.compare(t, "a", "b")["outcome"].ne("tie").any() for t in tables]
        ),
        trials,
    )
    better = (
        t.assign(error=t["error"] * np.where(t["algorithm"] == "a", 0.15, 1))
        for t in tables[:20]
    )
    assert (
        np.mean([report.verdict(t, "a", "b").outcome == "better" for t in better])
        >= 0.9
    )


@pytest.mark.extra
@each_set
def test_halves_of_real_runs(count, tmp_path):
    """The shipped runs of the thesis's four, each split at random."""
    runs, rng, found = (
        report.Lab("x", {"output": tmp_path, "dims": 10}).study().runs,
        np.random.default_rng(0),
        [],
    )
    groups = families_of(SETS[count])
    for _, rows in runs[runs["function"].isin(SETS[count])].groupby("algorithm"):
        errors = (
            report.settled(rows["error"].map(report.three_digits))
            .to_numpy()
            .reshape(count, 25)
        )
        for _ in range(500):
            ours, theirs = np.split(rng.permuted(errors, axis=1)[:, :24], 2, axis=1)
            A = 0.5 + np.sign(theirs[:, None] - ours[..., None]).mean(axis=(1, 2)) / 2
            found.append(mean_and_ends(np.bincount(groups, A), np.bincount(groups)))
    assert share_clear(f"halves of real runs, {count} functions", found, 0.5) <= MOST


def test_for_bell_shaped_values_it_is_nearly_students_interval():
    values = np.random.default_rng(0).normal(size=12)
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert report.estimate(values)[1:] == pytest.approx(expected, abs=0.05)


def test_only_a_chances_interval_is_held_within_0_and_1():
    values = by_function([1, 1, 1, 0.9, 0.2], SETS[5])
    assert report.family_mean(values).high == report.estimate(values).high == 1
    assert Contrast(np.exp(1 - values).to_frame("speed-up"), (0, 0)).speed_up.low < 1
