"""95 % intervals from resampling whole subjects, since one subject's pairs are not independent."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fieldox.analysis.agreement import agreement
from fieldox.analysis.signals import Floats

RESAMPLES = 2000
FEWEST_SUBJECTS = 3

# An interval from only the resamples that happen to allow the statistic would be too narrow.
_LEAST_DEFINED = 0.8


class Estimate(NamedTuple):
    value: float
    low: float = math.nan
    high: float = math.nan


class Accuracy(NamedTuple):
    bias: Estimate
    # The scatter about the fitted line, as in `agreement`.
    precision: Estimate
    arms: Estimate


def resampled(
    statistic: Callable[..., Floats], terms: Sequence[ArrayLike], subjects: ArrayLike
) -> Estimate:
    """A statistic of the sums of `terms` over the pairs, with its percentile interval.

    The seed is fixed, so that a report can be made again to the last digit.
    """
    names, subject = np.unique(subjects, return_inverse=True)
    count = len(names)
    sums = np.array([np.bincount(subject, np.asarray(term, float), count) for term in terms])
    with np.errstate(all="ignore"):
        value = float(statistic(*sums.sum(axis=1)))
        if count < FEWEST_SUBJECTS or not math.isfinite(value):
            return Estimate(value if math.isfinite(value) else math.nan)
        picks = np.random.default_rng(0).multinomial(count, [1 / count] * count, RESAMPLES)
        values = statistic(*(sums @ picks.T))
    defined = values[np.isfinite(values)]
    if len(defined) < _LEAST_DEFINED * RESAMPLES:
        return Estimate(value)
    return Estimate(value, *np.percentile(defined, [2.5, 97.5]).tolist())


def accuracy(measured: Floats, reference: Floats, subjects: ArrayLike) -> Accuracy:
    """Of complete pairs, at least one."""
    errors, ones = measured - reference, np.ones(len(reference))
    x = reference - reference.mean()
    precision = Estimate(math.nan)
    if math.isfinite(agreement(measured, reference).precision):
        precision = resampled(_precision, [ones, x, errors, x * x, x * errors, errors**2], subjects)
    return Accuracy(
        resampled(np.divide, [errors, ones], subjects),
        precision,
        resampled(lambda squares, n: np.sqrt(squares / n), [errors**2, ones], subjects),
    )


def _precision(n: Floats, x: Floats, d: Floats, xx: Floats, xd: Floats, dd: Floats) -> Floats:
    spread = xx - x * x / n
    explained = np.where(spread > 1e-9, (xd - x * d / n) ** 2 / spread, 0.0)
    return np.asarray(np.sqrt(np.maximum(dd - d * d / n - explained, 0) / (n - 1)))
