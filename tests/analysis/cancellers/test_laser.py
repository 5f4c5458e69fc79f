import numpy as np
import pytest

from fieldox.analysis.cancellers.laser import laser_displacement
from fieldox.analysis.signals import Trace
from fieldox.errors import FieldoxError

RATE_HZ = 4000.0
TIME = np.arange(24_000) / RATE_HZ
CYCLES = 0.1 + 3 * np.sin(2 * np.pi * 1.7 * TIME) * np.clip(TIME - 2, 0, 1)
PHASE = 2 * np.pi * CYCLES


def trace(**channels):
    return Trace(TIME, np.column_stack(list(channels.values())), RATE_HZ, tuple(channels))


def error(found, rows=slice(100, -100)):
    """The RMS error in cycles, whatever the zero and the sign."""
    return min(np.std(found.values[rows, 0] - sign * CYCLES[rows]) for sign in (1, -1))


def monitor(modulation_hz, kind):
    carrier = 2 * np.pi * modulation_hz * TIME + 0.7
    noise = 0.01 * np.random.default_rng(0).standard_normal(len(TIME))
    if kind == "sidebands only":
        return np.sin(PHASE) * np.sin(carrier) + np.cos(PHASE) * np.cos(2 * carrier) + noise
    # The laser's own power follows its current, and the returning light interferes with it.
    return 50 + 4 * np.sin(carrier) + np.cos(PHASE + 1.9 * np.sin(carrier)) + noise


def test_the_doppler_pair_counts_cycles_with_their_direction():
    found = laser_displacement(trace(doppler_sin=np.sin(PHASE), doppler_cos=np.cos(PHASE)))
    np.testing.assert_allclose(found.values[:, 0], CYCLES, atol=1e-6)


def test_a_pair_in_converter_counts_is_centred_and_levelled():
    pair = trace(doppler_sin=2048 + 900 * np.sin(PHASE), doppler_cos=1900 + 300 * np.cos(PHASE))
    assert error(laser_displacement(pair)) < 1e-6


def test_the_noise_of_a_still_pair_is_not_taken_for_a_ring():
    sin, cos = 0.02 * np.random.default_rng(1).standard_normal((2, len(TIME))) + [[0.6], [0.8]]
    assert np.std(laser_displacement(trace(doppler_sin=sin, doppler_cos=cos)).values) < 0.01


@pytest.mark.parametrize("kind", ["self-mixing", "sidebands only"])
@pytest.mark.parametrize(("true_hz", "stated_hz"), [(400, 400), (400.2, 400), (733.3, None)])
def test_the_monitor_signal_is_demodulated(kind, true_hz, stated_hz):
    assert error(laser_displacement(trace(laser_monitor=monitor(true_hz, kind)), stated_hz)) < 0.02


def test_a_hole_in_the_monitor_signal_stays_a_hole():
    signal = monitor(400, "self-mixing")
    signal[15_000:16_003] = np.nan
    found = laser_displacement(trace(laser_monitor=signal))
    assert np.isnan(found.values[15_000:16_003]).all()
    assert max(error(found, slice(100, 14_900)), error(found, slice(16_100, -100))) < 0.02


@pytest.mark.parametrize("count", [0, 1, 500])
@pytest.mark.parametrize("channels", [("laser_monitor",), ("doppler_sin", "doppler_cos")])
def test_a_dead_or_empty_laser_shows_no_motion(count, channels):
    dead = Trace(TIME[:count], np.ones((count, len(channels))), RATE_HZ, channels)
    found = laser_displacement(dead).values
    assert found.shape == (count, 1)
    assert len(np.unique(found)) <= 1


def test_mistakes_are_named():
    with pytest.raises(FieldoxError, match="under a quarter"):
        laser_displacement(trace(laser_monitor=PHASE), 1500)
    with pytest.raises(FieldoxError, match="this one has doppler_sin"):
        laser_displacement(trace(doppler_sin=PHASE))
