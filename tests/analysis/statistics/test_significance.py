import math

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.weightstats import ttest_ind

from fieldox.analysis.statistics.significance import (
    Sample,
    bonferroni_level,
    chi_square_p,
    variance_ratio_p,
    welch_p,
    without_overlap,
)

# Clarke's Table 4.1: mean and SD of 40 differences at rest, and in low, medium and high motion.
TABLE_4_1 = [
    [(-0.9976, 0.1917), (-1.4348, 0.6975), (-1.7651, 0.7719), (-1.7129, 0.8711)],
    [(-0.5489, 0.3009), (-0.8690, 0.6630), (-0.3507, 0.4299), (0.0260, 1.1067)],
    [(-0.7264, 0.2561), (-1.6403, 0.9297), (-0.7152, 1.0011), (-1.7531, 1.6284)],
    [(-1.8228, 0.4924), (-1.6077, 0.8395), (-0.9453, 0.9176), (-2.6013, 1.5033)],
    [(-1.8414, 0.5723), (-0.3453, 0.6571), (-1.1321, 0.8173), (-2.3340, 1.2570)],
]
# 0 stands for "p < 0.0001".
TABLE_4_2 = [
    [0.0004, 0, 0],
    [0.0074, 0.0196, 0.0027],
    [0, 0.9454, 0.0003],
    [0.1671, 0, 0.0031],
    [0, 0, 0.0281],
]


def p_values(test):
    samples = [[Sample(40, *figures) for figures in subject] for subject in TABLE_4_1]
    return np.array([[test(moving, rest) for moving in others] for rest, *others in samples])


def test_welch_reproduces_clarkes_table_4_2():
    # The rounding of Table 4.1 moves the largest p in its fourth place.
    assert p_values(welch_p) == pytest.approx(np.array(TABLE_4_2), abs=1e-4, rel=3e-4)


def test_chi_square_reproduces_the_rows_of_table_4_3_that_follow_from_table_4_1():
    assert (p_values(chi_square_p)[[0, 2, 3]] < 1e-4).all()


def test_bonferroni_gives_clarkes_level_and_ignores_tests_that_were_not_run():
    level = bonferroni_level([*p_values(welch_p).ravel(), math.nan])
    assert level == pytest.approx(0.05 / 15)


def test_welch_agrees_with_statsmodels_on_unequal_samples():
    random = np.random.default_rng(1)
    moving, rest = random.normal(0.5, 3, 17), random.normal(0, 1, 31)
    expected = ttest_ind(moving, rest, usevar="unequal")[1]
    assert welch_p(Sample.of([*moving, np.nan]), Sample.of(rest)) == pytest.approx(expected)


def test_the_variance_tests_meet_printed_critical_values():
    rest = Sample(11, 0, 1)
    assert chi_square_p(Sample(11, 0, math.sqrt(18.307 / 10)), rest) == pytest.approx(0.05, 1e-3)
    assert variance_ratio_p(Sample(6, 0, math.sqrt(3.3258)), rest) == pytest.approx(0.05, 1e-3)


@pytest.mark.parametrize("test", [welch_p, chi_square_p, variance_ratio_p])
@pytest.mark.parametrize("values", [[], [1.0], [2.0, 2.0, 2.0]])
def test_too_little_data_gives_no_p(test, values):
    assert math.isnan(test(Sample.of(values), Sample.of(values)))


def test_overlapping_windows_do_not_make_noise_significant():
    random, time = np.random.default_rng(2), np.arange(120.0)

    def smoothed():
        return np.convolve(random.normal(size=125), np.ones(6) / 6, "valid")

    trials = [(smoothed(), smoothed()) for _ in range(150)]
    naive = [stats.ttest_ind(a, b).pvalue for a, b in trials]
    thinned = [welch_p(*(Sample.of(without_overlap(time, v, 6)) for v in pair)) for pair in trials]
    assert np.mean(np.less(naive, 0.05)) > 0.3
    assert np.mean(np.less(thinned, 0.05)) < 0.1
