import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from fieldox.analysis.cancellers import kernels

HOUR = 180_000
FILTERS = {
    "rls": lambda signal, reference: kernels.rls(signal, reference, 16, 0.99),
    "lms": lambda signal, reference: kernels.lms(signal, reference, 16, 0.004),
    "nlms": lambda signal, reference: kernels.nlms(signal, reference, 16, 0.05, 1e-6),
}


@pytest.mark.parametrize("order", [1, 5, 16])
def test_rls_errs_as_the_weighted_least_squares_solution_does(order):
    signal, reference = np.random.default_rng(0).standard_normal((2, 200))
    taps = sliding_window_view(np.pad(reference, (order - 1, 0)), order)
    errors = kernels.rls(signal, reference, order, 0.99)[0]
    for n in (1, 30, 199):
        weighted = taps[:n].T * 0.99 ** np.arange(n)[::-1]
        gram = weighted @ taps[:n] + 0.99**n * np.eye(order)
        expected = signal[n] - taps[n] @ np.linalg.solve(gram, weighted @ signal[:n])
        assert errors[n] == pytest.approx(expected, abs=1e-9)


def test_gradient_errors_shrink_by_the_step_times_the_energy():
    ones, twos = np.ones(6), np.full(6, 2.0)
    np.testing.assert_allclose(kernels.lms(ones, twos, 1, 0.1)[0], 0.6 ** np.arange(6))
    np.testing.assert_allclose(kernels.nlms(ones, twos, 1, 0.5, 4.0)[0], 0.75 ** np.arange(6))


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("idle", ["zero", "constant", "tone"])
def test_an_hour_of_a_poor_reference_neither_overflows_nor_stops_the_learning(name, idle):
    steps = np.arange(HOUR)
    quiet = {"zero": 0.0 * steps, "constant": 0.0 * steps + 1, "tone": np.sin(0.25 * steps)}[idle]
    reference = np.append(quiet, np.random.default_rng(1).standard_normal(3000))
    pulse = 0.1 * np.sin(0.15 * np.arange(len(reference)))
    errors = FILTERS[name](pulse + 0.8 * np.roll(reference, 3), reference)[0]
    assert np.abs(errors[100:HOUR]).max() < 1
    assert np.std((errors - pulse)[-500:]) < 0.04


def test_lms_does_not_diverge_on_violent_motion():
    reference = 100 * np.random.default_rng(2).standard_normal(2000)
    assert np.abs(kernels.lms(reference, reference, 64, 0.004)[0, -100:]).max() < 0.1


@pytest.mark.parametrize("name", FILTERS)
def test_a_missing_sample_spoils_only_itself(name):
    signal, reference = np.random.default_rng(3).standard_normal((2, 100))
    signal[40] = np.nan
    assert np.flatnonzero(np.isnan(FILTERS[name](signal, reference)[0])).tolist() == [40]
