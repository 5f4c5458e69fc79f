"""Differential bias by skin tone, in the two contrasts of the FDA's draft of January 2025."""

import math

import numpy as np
from numpy.typing import NDArray

from fieldox.analysis.signals import Floats
from fieldox.analysis.statistics.resampling import FEWEST_SUBJECTS, Estimate, resampled

MONK_GROUPS = ((1, 4), (5, 7), (8, 10))

# A line through a narrow spread of skin tones says nothing of 100 degrees.
_LEAST_ITA_SPREAD = 20.0


def monk_gap(errors: Floats, monk: Floats, subjects: NDArray[np.str_]) -> Estimate:
    """The largest difference in bias between Monk groups. NaN with fewer than two groups."""
    known = np.isfinite(monk)
    groups = [(monk[known] >= low) & (monk[known] <= high) for low, high in MONK_GROUPS]
    groups = [group for group in groups if group.any()]
    if len(groups) < 2:
        return Estimate(math.nan)

    def gap(*sums: Floats) -> Floats:
        return np.asarray(np.ptp(np.divide(sums[::2], sums[1::2]), axis=0))

    terms = [term for group in groups for term in (errors[known] * group, group)]
    return resampled(gap, terms, subjects[known])


def ita_change(errors: Floats, ita: Floats, subjects: NDArray[np.str_]) -> Estimate:
    """How much higher the fitted bias is for skin that is 100 degrees of ITA darker."""
    known = np.isfinite(ita)
    if len(set(subjects[known])) < FEWEST_SUBJECTS or np.ptp(ita[known]) < _LEAST_ITA_SPREAD:
        return Estimate(math.nan)

    def change(n: Floats, x: Floats, d: Floats, xx: Floats, xd: Floats) -> Floats:
        spread = xx - x * x / n
        return np.where(spread > 1e-6, -100 * (xd - x * d / n) / spread, np.nan)

    x, d = ita[known] - ita[known].mean(), errors[known]
    return resampled(change, [np.ones(len(x)), x, d, x * x, x * d], subjects[known])
