import numpy as np
import pytest

from fieldox.analysis.signals import ProbeSignal, Trace
from fieldox.analysis.statistics.artifact import motion_level, ratio_and_correlation
from fieldox.analysis.statistics.heartbeats import Rates, ecg_rates, nearest_rate

TIME = np.arange(0, 20, 0.004)
INTERVALS_S = np.tile([0.8, 1.0, 0.6], 7)
BEATS_S = 0.5 + np.cumsum([0, *INTERVALS_S])


def ecg():
    since = TIME[:, None] - BEATS_S
    waves = np.exp(-((since / 0.012) ** 2)) + 0.5 * np.exp(-(((since - 0.25) / 0.06) ** 2))
    return waves.sum(axis=1) + np.sin(TIME) + np.random.default_rng(0).normal(0, 0.02, len(TIME))


@pytest.mark.parametrize("sign", [1, -1])
def test_r_peaks_give_each_beats_rate_despite_t_waves_and_wander(sign):
    assert ecg_rates(TIME, sign * ecg(), 250).bpm == pytest.approx(60 / INTERVALS_S, rel=0.015)


def test_no_rate_spans_a_hole():
    kept = (TIME < 5.7) | (TIME > 6.4)
    assert ecg_rates(TIME[kept], ecg()[kept], 250).bpm.min() > 59


def test_a_lead_that_is_off_gives_no_rate():
    for trace in (np.random.default_rng(1).normal(size=len(TIME)), 0 * TIME):
        assert len(ecg_rates(TIME, trace, 250).bpm) == 0


def test_a_reference_rate_is_not_carried_far():
    reference = Rates(np.array([1.0, 2.0, 20.0]), np.array([60.0, 70.0, 80.0]))
    found = nearest_rate(reference, np.array([1.2, 1.8, 10.0]))
    assert found == pytest.approx([60, 70, np.nan], nan_ok=True)


def test_motion_level_is_the_rms_without_gravity():
    values = np.column_stack([0.3 * np.sin(4 * np.pi * TIME), 1 + 0.4 * np.cos(4 * np.pi * TIME)])
    level = motion_level(Trace(TIME, values, 250), np.arange(17.0, 23.0))
    assert level[:3] == pytest.approx(0.5 / np.sqrt(2), rel=0.01)
    assert np.isnan(level[4:]).all()


def test_the_noise_ratio_and_correlation_of_two_known_waves():
    red, ir = (np.exp(a * np.sin(4 * np.pi * TIME + p)) for a, p in ((0.012, 0.3), (0.01, 0)))
    ratio, likeness = ratio_and_correlation(ProbeSignal(TIME, 1e5 * red, 3e5 * ir, 250))
    assert np.median(ratio) == pytest.approx(1.2, rel=0.01)
    assert np.median(likeness) == pytest.approx(np.cos(0.3), rel=0.005)
