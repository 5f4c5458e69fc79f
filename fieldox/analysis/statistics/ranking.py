"""How well an index sorts good signal from bad."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from fieldox.analysis.agreement import complete_pairs
from fieldox.analysis.signals import Floats


class Roc(NamedTuple):
    """The shares of clean and of disturbed seconds that each threshold rejects."""

    false_positive: Floats
    true_positive: Floats
    area: float


def roc(clean: ArrayLike, disturbed: ArrayLike) -> Roc:
    """For an index that is high on clean signal. With either side empty, the area is NaN."""
    good, bad = (np.sort(v[np.isfinite(v)]) for v in (np.asarray(clean), np.asarray(disturbed)))
    if not (len(good) and len(bad)):
        return Roc(np.empty(0), np.empty(0), math.nan)
    thresholds = np.unique(np.concatenate([[-np.inf], good, bad]))
    false, true = (np.searchsorted(side, thresholds, "right") / len(side) for side in (good, bad))
    return Roc(false, true, float(np.trapezoid(true, false)))


def spearman(first: ArrayLike, second: ArrayLike) -> float:
    """Over the pairs with no NaN. NaN where either side never changes."""
    a, b = complete_pairs(first, second)
    if len(a) < 3 or np.ptp(a) == 0 or np.ptp(b) == 0:
        return math.nan
    return float(stats.spearmanr(a, b).statistic)
