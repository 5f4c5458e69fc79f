from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from fieldox.analysis.filters import low_pass, savitzky_golay
from fieldox.analysis.measure import measure
from tests.analysis.lights import light

MIDDLE = slice(15, 45)


def test_a_periodic_pulse_scores_one():
    readings = measure(light(60, bpm=60))
    for index in (readings.sqi_xcorr, readings.sqi_ricorr, readings.sqi_autocorr):
        assert index[MIDDLE] == pytest.approx(1, abs=0.01)
    assert np.isnan(readings.sqi_amb).all()
    assert np.isnan(readings.sqi_xcorr[:3]).all()


@pytest.mark.parametrize("level", [300, -300])
def test_ambient_modulated_a_tenth_as_much_is_20_db(level):
    probe = light(60, bpm=60, shape="sine")
    ambient = level * (1 + 0.001 * np.sin(2 * np.pi * 2 * probe.time))
    assert measure(replace(probe, ir_ambient=ambient)).sqi_amb[MIDDLE] == pytest.approx(20, abs=0.1)


def test_a_missing_ambient_sample_empties_one_second():
    probe = light(60)
    ambient = 300 + np.sin(20 * probe.time)
    ambient[3000] = np.nan
    index = measure(replace(probe, ir_ambient=ambient)).sqi_amb
    assert np.flatnonzero(np.isnan(index)).tolist() == [30]


def test_an_equal_tone_in_red_alone_leaves_a_correlation_of_root_half():
    probe = light(60, bpm=60, ratio=1, shape="sine")
    red = probe.red * (1 + 0.01 * np.sin(2 * np.pi * 2 * probe.time))
    assert measure(replace(probe, red=red)).sqi_ricorr[MIDDLE] == pytest.approx(0.707, abs=0.01)


def test_noise_in_either_colour_fails_the_autocorrelation_limit():
    readings = measure(replace(light(60), red=light(60, height=0, noise=1e-3).red))
    assert readings.sqi_autocorr.max() < 0.7


@pytest.mark.parametrize("corner_hz", [0.5, 5.0])
def test_filters_match_scipy(corner_hz):
    values = np.random.default_rng(0).standard_normal(2000)
    butterworth = signal.sosfiltfilt(signal.butter(4, corner_hz, fs=50, output="sos"), values)
    assert low_pass(values, 50, corner_hz)[400:-400] == pytest.approx(
        butterworth[400:-400], abs=2e-3
    )
    slope = signal.savgol_filter(values, 11, 2, deriv=1, delta=0.02)
    assert savitzky_golay(values, 50)[1][5:-5] == pytest.approx(slope[5:-5])
