import math

import numpy as np
import pytest
from scipy import stats

from fieldox.analysis.statistics.ranking import roc, spearman


def test_the_roc_area_is_the_mann_whitney_statistic_ties_included():
    random = np.random.default_rng(0)
    clean, disturbed = random.normal(1, 1, 80).round(), random.normal(0, 2, 50).round()
    found = roc([*clean, np.nan], disturbed)
    assert found.area == pytest.approx(stats.mannwhitneyu(clean, disturbed).statistic / (80 * 50))
    assert found.false_positive[[0, -1]].tolist() == found.true_positive[[0, -1]].tolist() == [0, 1]


def test_spearman_meets_its_closed_form_and_skips_missing_values():
    assert spearman([1, 2, 3, 4, 5, np.nan], [2, 1, 4, 3, 50, 0]) == pytest.approx(1 - 6 * 4 / 120)


def test_nothing_to_rank_gives_no_figure():
    assert math.isnan(roc([1.0], [np.nan]).area)
    assert math.isnan(spearman([1, 2, 3], [7, 7, 7]))
