import numpy as np
import pytest

from fieldox.analysis.agreement import agreement, screening
from fieldox.analysis.plateau import decade_counts, drift, stable_draws, steadiness


@pytest.mark.parametrize(
    ("limit", "counts", "rates"),
    [
        (6, (165, 290, 414, 148), (69.2, 66.2, 71.5)),
        (6, (45, 83, 62, 47), (61.2, 63.8, 57.9)),
        (6, (120, 207, 352, 101), (71.7, 67.2, 74.6)),
        (2, (1, 70, 925, 21), (97.8, 76.9, 99.9)),
        (2, (0, 2, 231, 4), (98.3, 33.3, 100.0)),
        (2, (1, 68, 694, 17), (97.7, 80.0, 99.9)),
    ],
)
def test_the_thesis_table_18_gives_its_table_19(limit, counts, rates):
    """The eight-wavelength thesis's false and true positives, then true and false negatives."""
    measured = np.repeat([limit + 1, limit + 1, limit, limit], counts)
    found = screening(measured, np.repeat([limit, limit + 1, limit, limit + 1], counts), limit)
    assert (found.accuracy, found.sensitivity, found.specificity) == pytest.approx(rates, abs=0.05)


def test_agreement_can_be_checked_by_hand():
    found = agreement([71, 79, 93, 101, np.nan], [70, 80, 90, 100, 95])
    assert (found.n, found.bias) == (4, 1)
    assert (found.sd, found.arms) == pytest.approx(((8 / 3) ** 0.5, 3**0.5))
    assert found.upper_limit == pytest.approx(1 + 1.96 * found.sd)
    # The line through the errors has a slope of 0.04, and takes 0.8 of their 8.
    assert found.precision == pytest.approx((7.2 / 3) ** 0.5)


def test_too_few_pairs_give_no_figure():
    assert np.isnan([agreement([], []).arms, agreement([90], [91]).sd]).all()
    assert np.isnan(screening([1], [1], 6).sensitivity)


def test_one_stray_reading_ends_no_plateau_and_makes_no_slope():
    time = np.arange(200.0)
    spo2 = np.where(time < 100, 95.0, 85.0)
    spo2[150] = 60
    assert steadiness(time, spo2, 199).duration_s == pytest.approx(100, abs=3)
    assert drift(time, spo2, 120, 180) == 0
    assert drift(time, 100 - time / 10, 120, 180) == pytest.approx(-6)


def test_a_draw_needs_a_neighbour_that_is_close_in_value_and_in_time():
    stable = stable_draws([0, 30, 60, 90, 2000], [97, 90, np.nan, 91.4, 91.4])
    assert stable.tolist() == [False, True, False, True, False]


def test_the_decades_include_their_lower_edge():
    assert decade_counts([69, 70, 79.9, 80, 90, 100, np.nan]) == (2, 1, 2)
