"""Numbers with 95% intervals. docs/method.md has the method, and how often it errs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # which loads `stats` at first use
from numpy.typing import ArrayLike

from vdelib.engine.native.lanes import Array
from vdelib.report.stats.evidence import LEAST_FAMILIES, LEVEL, RUNS, Evidence, family
from vdelib.support import checks

_ALL_SUBSETS = 12  # of up to so many families; of more, as many random ones


class _Interval(NamedTuple):
    value: float
    low: float
    high: float


class Estimate(_Interval):
    """A number with its 95% confidence interval.

    value: the number.
    low, high: the ends of the interval. They are NaN if it rests on fewer than five values.
    """

    evidence = Evidence()  # no field, since programs unpack three

    @property
    def has_interval(self) -> bool:
        """Whether there were enough values for an interval."""
        return not np.isnan(self.low)

    @property
    def text(self) -> str:
        """The estimate as it is printed, such as "0.62 (0.55 to 0.70)"."""
        value, low, high = (f"{number:.2f}" for number in self)
        return (
            "–"
            if value == "nan"
            else value
            if low == "nan"
            else f"{value} ({low} to {high})"
        )

    def verdict(self, threshold: float, above: str, below: str, unclear: str) -> str:
        """Choose words by where the interval lies.

        threshold: the value that means no difference, such as 0.5 for a chance.
        above, below: the words to return if the whole interval is above it, or below it.
        unclear: the words to return otherwise, also if there is no interval or a side has too few runs.
        """
        if self.evidence.lack():
            return unclear
        return (
            above
            if self.low > threshold
            else below
            if self.high < threshold
            else unclear
        )


def resting_on(
    evidence: Evidence, numbers: "ArrayLike", is_chance: bool = False
) -> Estimate:
    found = Estimate(
        *np.clip(numbers, *((0, 1) if is_chance else (-np.inf, np.inf))).tolist()
    )
    found.evidence = evidence
    return found


def _flipped(sums: Array, weights: Array) -> tuple[float, float]:
    """The means that a test by flipping signs does not reject. They lie between means of subsets.

    Its level is 1/16, the strictest that five families can meet.
    """
    count = len(sums)
    if count <= _ALL_SUBSETS:
        subsets = np.arange(2**count)[:, np.newaxis] >> np.arange(count) & 1
    else:
        subsets = np.random.default_rng(0).integers(2, size=(2**_ALL_SUBSETS, count))
    outside, subsets = len(subsets) >> LEAST_FAMILIES, subsets[subsets.any(axis=1)]
    means = np.sort(subsets @ sums / (subsets @ weights)).round(
        12
    )  # or rounding would decide a tie
    return means[outside - 1], means[-outside]


def mean_and_ends(sums: Array, weights: Array) -> list[float]:
    """From each family's sum and count, or their weighted forms.

    The jackknife alone is too narrow where each function is a clear win or a clear loss.
    """
    count, mean = len(sums), sums.sum() / weights.sum() if len(sums) else np.nan
    if count < LEAST_FAMILIES or not np.isfinite(mean):
        return [mean, np.nan, np.nan]
    left = (sums.sum() - sums) / (weights.sum() - weights)
    error = np.sqrt((count - 1) / count * np.sum((left - mean) ** 2))
    half = scipy.stats.t.ppf(1 - LEVEL / 2, count - 1) * error
    low, high = _flipped(sums, weights)
    return [mean, min(mean - half, low), max(mean + half, high)]


def over_families(
    values: pd.Series, weights: "ArrayLike" = 1.0
) -> tuple[Evidence, list[float]]:
    table = pd.DataFrame(
        {"sum": values.to_numpy(float, na_value=np.nan) * weights, "weight": weights}
    )
    table["family"] = [
        family(function) for function in values.index.get_level_values("function")
    ]
    sums = table.dropna().groupby("family").sum().to_numpy(float)
    return Evidence(values.attrs.get(RUNS, np.inf), len(sums)), mean_and_ends(*sums.T)


def family_mean(values: pd.Series) -> Estimate:
    """The mean of values over test functions, as an `Estimate` with a 95% interval.

    Functions that are near copies form a family, and count as one for the interval. With fewer than five
    families there is no interval. If all values lie from 0 to 1, as chances do, so does the interval.

    values: a pandas Series whose index has a level named `function`. Missing values are left out.
    """
    return resting_on(
        *over_families(values), is_chance=values.dropna().between(0, 1).all()
    )


def estimate(
    values: "ArrayLike", statistic: "Callable[..., Array]" = np.mean
) -> Estimate:
    """A statistic of some values, as an `Estimate` with a 95% interval.

    The mean gets the interval of `family_mean`. For another statistic, the values are drawn again at random
    many times, which is called a bootstrap.

    values: the numbers. With fewer than five there is no interval.
    statistic: a function such as `np.median`. By default the mean.

    >>> report.estimate([1, 2, 3, 4, 5]).verdict(0, "above", "below", "unclear")
    'above'
    """
    sample = np.asarray(checks.unmasked(values), dtype=float)
    count, value = len(sample), float(statistic(sample)) if len(sample) else np.nan
    if statistic is np.mean or count < LEAST_FAMILIES:
        ends = mean_and_ends(sample, np.ones(count))[1:]
    else:  # the plain percentiles are too narrow for few values (Hesterberg, 2015)
        t = scipy.stats.t.ppf(1 - LEVEL / 2, count - 1) * np.sqrt(count / (count - 1))
        options = {
            "confidence_level": 1 - 2 * scipy.stats.norm.sf(t),
            "method": "percentile",
            "rng": 0,
        }
        drawn = scipy.stats.bootstrap((sample,), statistic, **options)
        low, high = drawn.confidence_interval
        ends = [
            min(low, value - t * drawn.standard_error),
            max(high, value + t * drawn.standard_error),
        ]
    is_chance = bool(np.all((sample >= 0) & (sample <= 1))) and statistic in (
        np.mean,
        np.median,
    )
    return resting_on(Evidence(), [value, *ends], is_chance)
