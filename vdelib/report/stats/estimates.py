"""Numbers with 95% intervals. docs/method.md has the method, and how often it errs."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # which loads `stats` at first use
from numpy.typing import ArrayLike

from vdelib.engine.native.lanes import Array
from vdelib.report.stats.evidence import (
    FEWEST_RUNS,
    LEAST_FAMILIES,
    LEVEL,
    Evidence,
    family,
)
from vdelib.support import checks

_MOST_SUBSETS = 2**12
_SKEW_BY_CHANCE = 2.4  # standard errors; about 2% of normal samples are more skewed


class Interval(NamedTuple):
    """A number and the ends of its interval, which are NaN if it has none."""

    value: float
    low: float = np.nan
    high: float = np.nan


class Estimate(Interval):
    """A number with its 95% confidence interval.

    value: the number.
    low, high: the ends of the interval. They are NaN if it rests on fewer than five
        values, or on values that are too skewed.
    """

    evidence = Evidence()  # not a field, so that an estimate unpacks as three numbers

    @property
    def has_interval(self) -> bool:
        """Whether the values allow an interval."""
        return not np.isnan(self.low)

    @property
    def text(self) -> str:
        """The estimate as it is printed, such as "0.62 (0.55 to 0.70)"."""
        if np.isnan(self.value):
            return "–"
        if not self.has_interval:
            return f"{self.value:.2f}"
        return f"{self.value:.2f} ({self.low:.2f} to {self.high:.2f})"

    def verdict(self, threshold: float, above: str, below: str, unclear: str) -> str:
        """Choose words by where the interval lies.

        threshold: the value that means no difference, such as 0.5 for a chance.
        above, below: the words to return if the whole interval is above or below it.
        unclear: the words to return otherwise, also if there is no interval or an
            algorithm has too few runs.
        """
        if self.evidence.shortfall():
            return unclear
        if self.low > threshold:
            return above
        if self.high < threshold:
            return below
        return unclear


def family_mean(values: pd.Series) -> Estimate:
    """The mean of values over test functions, as an `Estimate` with a 95% interval.

    Functions that are near copies form a family, and count as one for the interval.
    With fewer than five families there is no interval. If all values lie from 0 to 1,
    as chances do, so does the interval.

    values: a pandas Series whose index has a level named `function`. Missing values
        are left out.
    """
    return weighted_family_mean(values, np.ones(len(values)))


def weighted_family_mean(values: pd.Series, weights: Array) -> Estimate:
    """Return `family_mean` with a weight for each value."""
    mean = _mean_over_families(values, weights)
    if values.dropna().between(0, 1).all():
        return _as_estimate(np.clip(mean, 0, 1), mean.evidence)
    return mean


def geometric_family_mean(ratios: pd.Series) -> Estimate:
    """The geometric mean of ratios, by `family_mean` of their logarithms.

    ratios: a pandas Series such as `speed_ups` returns, with a level `function`.
    """
    logarithms = np.log(ratios.astype(float))
    mean = _mean_over_families(logarithms, np.ones(len(ratios)))
    return _as_estimate(np.exp(mean), mean.evidence)


def estimate(
    values: "ArrayLike", statistic: "Callable[..., Array] | None" = None
) -> Estimate:
    """A statistic of some values, as an `Estimate` with a 95% interval.

    The mean gets the interval of `family_mean`, or none if the values are too skewed
    for it to hold. Take their median or their logarithms then. For another statistic,
    the values are drawn again at random many times, which is called a bootstrap.

    values: the numbers. With fewer than five there is no interval.
    statistic: a function such as `np.median`. By default the mean.

    >>> report.estimate([1, 2, 3, 4, 5]).verdict(0, "above", "below", "unclear")
    'above'
    """
    if statistic is None:
        statistic = np.mean
    sample = np.asarray(checks.unmasked(values), dtype=float)
    if len(sample) == 0:
        return Estimate(np.nan)
    if len(sample) < LEAST_FAMILIES:
        return Estimate(float(statistic(sample)))
    if statistic is np.mean and _is_too_skewed(sample):
        return Estimate(float(sample.mean()))
    if statistic is np.mean:
        interval = mean_and_ends(sample, np.ones(len(sample)))
    else:
        interval = _bootstrap(sample, statistic)
    are_chances = np.all((sample >= 0) & (sample <= 1))
    if are_chances and statistic in (np.mean, np.median):
        return _as_estimate(np.clip(interval, 0, 1), Evidence())
    return _as_estimate(interval, Evidence())


def _is_too_skewed(sample: Array) -> bool:
    """Tell whether a mean's interval would miss the truth too often.

    Cochran's rule asks for 25 values times the square of their skewness. Few values
    often break it by chance, so the skewness must also be beyond that of normal ones.
    """
    if np.all(sample == 0) or np.all(sample == 1):
        return True  # as of an event that is too rare to have shown
    if not np.isfinite(sample).all() or np.ptp(sample) == 0:
        return False
    count = len(sample)
    in_unit_range = (sample - sample.min()) / np.ptp(sample)
    deviations = in_unit_range - in_unit_range.mean()
    skewness = abs(np.mean(deviations**3)) / deviations.std() ** 3
    standard_error = np.sqrt(6 * (count - 2) / ((count + 1) * (count + 3)))
    return count < 25 * skewness**2 and skewness > _SKEW_BY_CHANCE * standard_error


def _as_estimate(numbers: Interval | Array, evidence: Evidence) -> Estimate:
    """Make an `Estimate` of a value and two ends, which knows what it rests on."""
    result = Estimate(*map(float, numbers))
    result.evidence = evidence
    return result


def _mean_over_families(values: pd.Series, weights: Array) -> Estimate:
    """Return a weighted mean, with an interval for which each family counts once."""
    functions = values.index.get_level_values("function")
    weighted_values = values.to_numpy(float, na_value=np.nan) * weights
    table = pd.DataFrame({"sum": weighted_values, "weight": weights})
    table["family"] = [family(function) for function in functions]
    totals = table.dropna().groupby("family").sum()
    sums, family_weights = totals.to_numpy(float).T
    runs = values.attrs.get(FEWEST_RUNS, np.inf)
    evidence = Evidence(runs, families=len(totals))
    return _as_estimate(mean_and_ends(sums, family_weights), evidence)


def mean_and_ends(sums: Array, weights: Array) -> Interval:
    """Return a mean and its interval, from each family's weighted sum and weight.

    The interval spans that of the jackknife and that of flipping signs. The jackknife
    alone is too narrow where each function is a clear win or a clear loss.
    """
    if len(sums) == 0:
        return Interval(np.nan)
    mean = sums.sum() / weights.sum()
    if len(sums) < LEAST_FAMILIES or not np.isfinite(mean):
        return Interval(mean)
    margin = _jackknife_margin(sums, weights, mean)
    low, high = _sign_flip_ends(sums, weights)
    return Interval(mean, min(mean - margin, low), max(mean + margin, high))


@functools.cache
def _students_t(count: int) -> float:
    """Return half the width of a 95% interval on so many values, in standard errors."""
    return scipy.stats.t.ppf(1 - LEVEL / 2, count - 1)


def _jackknife_margin(sums: Array, weights: Array, mean: float) -> float:
    """Return half the width of the interval from leaving out each family in turn."""
    count = len(sums)
    means_without_one = (sums.sum() - sums) / (weights.sum() - weights)
    squares = np.sum((means_without_one - mean) ** 2)
    standard_error = np.sqrt((count - 1) / count * squares)
    return _students_t(count) * standard_error


def _sign_flip_ends(sums: Array, weights: Array) -> tuple[float, float]:
    """Return the lowest and highest mean that a test by flipping signs accepts.

    These are quantiles of the means of subsets of the families. Each tail holds 1/32,
    so the test's level is 1/16, the strictest that five families can meet.
    """
    subsets = _subsets(len(sums))
    tail = min(2 ** len(sums), _MOST_SUBSETS) // 2**LEAST_FAMILIES
    means = np.sort((subsets @ sums) / (subsets @ weights))
    # Rounding noise must not decide a tie, but tiny values must keep their digits.
    magnitude = int(np.log10(np.abs(means).max() or 1))
    means = means.round(max(12, 9 - magnitude))
    return means[tail - 1], means[-tail]


def _subsets(count: int) -> Array:
    """Return subsets of the families as rows of 0 and 1: all, or a fixed random lot."""
    if 2**count > _MOST_SUBSETS:
        subsets = np.random.default_rng(0).integers(2, size=(_MOST_SUBSETS, count))
    else:
        # The binary digits of each number say which families are in its subset.
        numbers = np.arange(2**count)[:, np.newaxis]
        subsets = (numbers >> np.arange(count)) & 1
    return subsets[subsets.any(axis=1)].astype(float)  # an empty one has no mean


def _bootstrap(sample: Array, statistic: Callable[..., Array]) -> Interval:
    """Return a statistic, with an interval from drawing the sample again many times.

    The plain percentiles are too narrow for few values, so they are widened as in
    Hesterberg (2015). The interval also spans t standard errors to either side.
    """
    count = len(sample)
    value = float(statistic(sample))
    t = _students_t(count) * np.sqrt(count / (count - 1))
    widened_level = 1 - 2 * scipy.stats.norm.sf(t)
    draws = scipy.stats.bootstrap(
        (sample,), statistic, confidence_level=widened_level, method="percentile", rng=0
    )
    low, high = draws.confidence_interval
    margin = t * draws.standard_error
    return Interval(value, min(low, value - margin), max(high, value + margin))
