"""Limits of agreement when each subject gives several pairs (Bland and Altman, 2007)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fieldox.analysis.agreement import LIMITS_SDS


class RepeatedLimits(NamedTuple):
    bias: float
    # NaN where the data cannot tell the two apart: one subject, or one pair each.
    within_variance: float
    between_variance: float
    lower_limit: float
    upper_limit: float


def repeated_limits(differences: ArrayLike, subjects: ArrayLike) -> RepeatedLimits:
    """From a one-way ANOVA by subject. Where that cannot be run, the ordinary limits."""
    errors = np.asarray(differences, float)
    _, subject, counts = np.unique(subjects, return_inverse=True, return_counts=True)
    n, k = len(errors), len(counts)
    bias = float(errors.mean()) if n else math.nan
    within = between = math.nan
    if 1 < k < n:
        means = np.bincount(subject, errors) / counts
        within = float(np.sum((errors - means[subject]) ** 2) / (n - k))
        between_square = np.sum(counts * (means - bias) ** 2) / (k - 1)
        typical_count = (n**2 - np.sum(counts**2)) / ((k - 1) * n)
        between = max(0.0, float((between_square - within) / typical_count))
        variance = within + between
    else:
        variance = float(errors.var(ddof=1)) if n > 1 else math.nan
    reach = LIMITS_SDS * math.sqrt(variance)
    return RepeatedLimits(bias, within, between, bias - reach, bias + reach)
