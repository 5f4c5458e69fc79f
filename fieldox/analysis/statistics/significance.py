"""Whether motion shifted or widened a set of differences (Clarke's thesis, 4.2.1)."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from fieldox.analysis.signals import Floats

ALPHA = 0.05


class Sample(NamedTuple):
    n: int
    mean: float
    sd: float

    @classmethod
    def of(cls, values: ArrayLike) -> Self:
        known = np.asarray(values, float)
        known = known[np.isfinite(known)]
        mean = float(known.mean()) if len(known) else math.nan
        return cls(len(known), mean, float(known.std(ddof=1)) if len(known) > 1 else math.nan)


def welch_p(moving: Sample, rest: Sample) -> float:
    """Two-sided, for equal means. NaN where the samples are too few or have no spread."""
    if min(moving.n, rest.n) < 2 or moving.sd + rest.sd == 0:
        return math.nan
    test = stats.ttest_ind_from_stats(
        moving.mean, moving.sd, moving.n, rest.mean, rest.sd, rest.n, equal_var=False
    )
    return float(test.pvalue)


def chi_square_p(moving: Sample, rest: Sample) -> float:
    """Right-tailed, for a variance above that at rest, which the thesis takes as known."""
    if min(moving.n, rest.n) < 2 or rest.sd == 0:
        return math.nan
    return float(stats.chi2.sf((moving.n - 1) * (moving.sd / rest.sd) ** 2, moving.n - 1))


def variance_ratio_p(moving: Sample, rest: Sample) -> float:
    """The right-tailed F-test, which allows for the variance at rest being an estimate too."""
    if min(moving.n, rest.n) < 2 or rest.sd == 0:
        return math.nan
    return float(stats.f.sf((moving.sd / rest.sd) ** 2, moving.n - 1, rest.n - 1))


def bonferroni_level(p_values: ArrayLike) -> float:
    """The level for each of these tests. One that could not be run does not count."""
    return ALPHA / max(1, int(np.isfinite(p_values).sum()))


def without_overlap(time_s: Floats, values: Floats, window_s: float) -> Floats:
    """The readings whose windows share no signal: a test must not count a second twice."""
    kept, free_from = [], -math.inf
    for time, value in zip(time_s, values, strict=True):
        if time >= free_from and math.isfinite(value):
            kept.append(value)
            free_from = time + window_s
    return np.array(kept)
