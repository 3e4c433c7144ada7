"""How often each kind of verdict errs where there is no difference, and finds one.

`pytest -s` prints the rates that docs/method.md quotes.
"""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from vdelib import report
from vdelib.arenas import scoring
from vdelib.report.stats import estimates
from vdelib.report.stats.contrasts import Contrast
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


@pytest.fixture(autouse=True)
def subsets_made_once(monkeypatch):
    """They are the same in every trial, and making them would take most of its time."""
    monkeypatch.setattr(estimates, "_subsets", functools.cache(estimates._subsets))


def families_of(functions):
    """Return the number of each function's family."""
    numbers, _ = pd.factorize(np.array([family(function) for function in functions]))
    return numbers


def chances(rng, trials, functions, runs, spread):
    """Draw A on each function, in a row for each trial.

    A family is as likely to favour either algorithm, by `spread` deviations of a run.
    """
    families = families_of(functions)
    family_leads = spread * rng.normal(size=(trials, families.max() + 1))
    errors, baseline_errors = rng.normal(size=(2, trials, len(families), runs))
    errors -= family_leads[:, families, None]
    is_lower = errors[..., None] < baseline_errors[..., None, :]
    return is_lower.mean(axis=(2, 3))


def interval_of(values, families):
    """Return the interval that `family_mean` gives, without the time pandas takes."""
    return estimates.mean_and_ends(np.bincount(families, values), np.bincount(families))


def share_clear(what, intervals, truth):
    """Print and return the share of the intervals that miss the truth."""
    share = np.mean([low > truth or high < truth for _, low, high in intervals])
    print(f"\n{what}: {share:.1%}", end="")
    return share


def is_rare(share, trials):
    """Few trials cannot show that a rate is below 7%, but can show that it is above."""
    return stats.binom.sf(round(share * trials) - 1, trials, MOST) > 0.01


def by_function(values, functions):
    return pd.Series(values, pd.Index(list(functions), name="function"))


def speed_up_of(ratios):
    return Contrast(ratios.to_frame("speed-up"), (0, 0)).speed_up


@each_set
@pytest.mark.parametrize(
    ("runs", "spread"), [(1, 0), (5, 0), (12, 0), (5, 1), (5, 100)]
)
def test_the_interval_of_A(count, runs, spread):
    families = families_of(SETS[count])
    trials = chances(np.random.default_rng(count), 2500, SETS[count], runs, spread)
    intervals = [interval_of(A, families) for A in trials]
    what = f"A, {count} functions, {runs} runs, spread {spread}"
    assert share_clear(what, intervals, 0.5) <= MOST


@each_set
def test_the_public_intervals_are_that_one(count):
    families = families_of(SETS[count])
    for A in chances(np.random.default_rng(0), 10, SETS[count], 5, 1):
        expected = np.clip(interval_of(A, families), 0, 1)
        mean = report.family_mean(by_function(A, SETS[count]))
        assert mean == pytest.approx(expected, abs=0.01)


@each_set
def test_speed_ups(count):
    rng = np.random.default_rng(count)
    family_logs = rng.standard_t(3, (500, 25))
    noise = 0.3 * rng.normal(size=(500, count))
    ratios = np.exp(family_logs[:, families_of(SETS[count])] + noise)
    intervals = [speed_up_of(by_function(trial, SETS[count])) for trial in ratios]
    assert is_rare(share_clear(f"speed-up, {count} functions", intervals, 1), 500)


@pytest.mark.parametrize("count", [5, 8, 25])
def test_the_arenas_score(count):
    bbob = [f"bbob F{number}" for number in range(1, count // 2)]
    arenas = [SETS[count], SETS[count], bbob]
    rows = [(arena, f) for arena, functions in enumerate(arenas) for f in functions]
    index = pd.MultiIndex.from_tuples(rows, names=["arena", "function"])
    functions = [function for _, function in rows]
    trials = chances(np.random.default_rng(count), 500, functions, 6, 1)
    intervals = [scoring.overall(pd.Series(A, index)) for A in trials]
    assert is_rare(share_clear(f"arenas, {count} functions", intervals, 0.5), 500)


@pytest.mark.parametrize("count", [5, 6, 8, 12, 25])
@pytest.mark.parametrize(("statistic", "trials"), [(np.mean, 2000), (np.median, 150)])
def test_an_estimate(count, statistic, trials):
    samples = np.random.default_rng(count).normal(size=(trials, count))
    intervals = [report.estimate(sample, statistic) for sample in samples]
    what = f"estimate of the {statistic.__name__}, {count} values"
    share = share_clear(what, intervals, 0)
    if trials > 1000:
        assert share <= MOST
    else:
        assert is_rare(share, trials)


@pytest.mark.parametrize("algorithms", [2, 3, 6])
def test_ranks(algorithms):
    rng = np.random.default_rng(algorithms)
    shares = []
    for count in range(5, 26):
        ranking = report.ranking(pd.DataFrame(rng.random((count, algorithms))))
        ranks = rng.random((20_000, count, algorithms)).argsort(axis=2)
        largest_gaps = np.ptp(ranks.mean(axis=1), axis=1)
        shares.append(np.mean(largest_gaps > ranking.critical_difference))
    print(f"\nranks of {algorithms}, at worst: {max(shares):.1%}", end="")
    assert 0.03 < max(shares) <= MOST


def trials_as_dims(rng, trials, functions, runs):
    """Draw runs of two equal algorithms, with each trial as a dimension of its own.

    `compare` treats each dimension alone, so one call tests all trials.
    """
    index = pd.MultiIndex.from_product(
        [range(trials), ["a", "b"], functions, range(runs)],
        names=["dim", "algorithm", "function", "run"],
    )
    return pd.DataFrame({"error": rng.lognormal(size=len(index))}, index).reset_index()


@pytest.mark.parametrize(("count", "runs"), [(5, 5), (8, 8), (25, 8)])
def test_verdicts_and_wins_from_the_runs(count, runs):
    trials = 120
    results = trials_as_dims(np.random.default_rng(count), trials, SETS[count], runs)

    is_no_tie = report.compare(results, "a", "b")["outcome"] != "tie"
    assert is_rare(is_no_tie.groupby("dim").any().mean(), trials)

    A = report.compare(results, "a", "b", digits=3)["chance"]
    means = [report.family_mean(A.xs(trial, level="dim")) for trial in range(trials)]
    outcomes = [mean.verdict(0.5, "better", "worse", "unclear") for mean in means]
    assert is_rare(1 - outcomes.count("unclear") / trials, trials)
    for trial in range(3):  # those are the steps of `verdict`
        verdict = report.verdict(results[results["dim"] == trial], "a", "b")
        assert (verdict.chance, verdict.outcome) == (means[trial], outcomes[trial])

    results.loc[results["algorithm"] == "a", "error"] *= 0.15
    first_trials = results[results["dim"] < 20].groupby("dim")
    outcomes = [report.verdict(rows, "a", "b").outcome for _, rows in first_trials]
    assert outcomes.count("better") >= 18


@pytest.mark.extra
@each_set
def test_halves_of_real_runs(count, tmp_path):
    """The shipped runs of the thesis's four are each split at random."""
    runs = report.Lab("x", {"output": tmp_path, "dims": 10}).study().runs
    runs = runs[runs["function"].isin(SETS[count])]
    rng = np.random.default_rng(0)
    families = families_of(SETS[count])
    intervals = []
    for _, rows in runs.groupby("algorithm"):
        errors = report.settled(rows["error"].map(report.three_digits))
        errors = errors.to_numpy().reshape(count, 25)
        for _ in range(500):
            shuffled = rng.permuted(errors, axis=1)
            first, second = np.split(shuffled[:, :24], 2, axis=1)
            signs = np.sign(second[:, None] - first[..., None])
            A = 0.5 + signs.mean(axis=(1, 2)) / 2
            intervals.append(interval_of(A, families))
    what = f"halves of real runs, {count} functions"
    assert share_clear(what, intervals, 0.5) <= MOST


def test_for_bell_shaped_values_it_is_nearly_students_interval():
    values = np.random.default_rng(0).normal(size=12)
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert report.estimate(values)[1:] == pytest.approx(expected, abs=0.05)


def test_only_a_chances_interval_is_held_within_0_and_1():
    values = by_function([1, 1, 1, 0.9, 0.2], SETS[5])
    assert report.family_mean(values).high == report.estimate(values).high == 1
    assert speed_up_of(np.exp(1 - values)).low < 1
