"""Light that looks like a pulse and is none, and pulses that look like something else."""

from dataclasses import replace

import numpy as np
import pytest

from fieldox.analysis.filters import band_pass, low_pass
from fieldox.analysis.measure import measure
from fieldox.analysis.signals import ProbeSignal, Trace
from tests.analysis.lights import light

RATE_HZ = 50.0
TIME = np.arange(4000) / RATE_HZ

any_method = pytest.mark.parametrize("method", ["auto", "regression"])


def absorbing(red, ir):
    noise = 2e-5 * np.random.default_rng(0).standard_normal((2, len(TIME)))
    return ProbeSignal(TIME, 6e4 * np.exp(noise[0] - red), 9e4 * np.exp(noise[1] - ir), RATE_HZ)


def round_pulse(beats):
    """2 % high, with a rise that is only a little quicker than its fall."""
    wave = np.sin(2 * np.pi * beats) + 0.2 * np.sin(4 * np.pi * beats)
    return 0.02 * wave / np.ptp(wave)


def random_wave(seed, low_hz, high_hz):
    noise = np.random.default_rng(seed).standard_normal(len(TIME))
    wave = (
        band_pass(noise, RATE_HZ, low_hz, high_hz) if low_hz else low_pass(noise, RATE_HZ, high_hz)
    )
    return wave / wave.std()


def test_a_round_irregular_pulse_is_read():
    starts = np.cumsum(np.random.default_rng(1).uniform(0.55, 1.05, 130)) - 2
    pulse = round_pulse(np.interp(TIME, starts, np.arange(130)))
    ratio = measure(absorbing(0.7 * pulse, pulse)).ratio
    assert np.mean(np.abs(ratio - 0.7) < 0.01) > 0.95


@any_method
def test_a_finger_entering_an_empty_probe_is_no_pulse(method):
    shade = np.interp(TIME, [7, 8], [0, 1]) ** 2
    readings = measure(absorbing(1.7 * shade, 1.4 * shade).between(0, 8.5), method)
    assert set(readings.reason) == {"no pulse"}


@any_method
def test_mains_flicker_alone_is_no_pulse(method):
    probe = light(20, 500.0, height=0, noise=5e-5)
    flicker = 1000 * np.sin(2 * np.pi * 50 * probe.time)
    readings = measure(replace(probe, red=probe.red + flicker / 2, ir=probe.ir + flicker), method)
    assert set(readings.reason) == {"no pulse"}


@any_method
@pytest.mark.parametrize("samples", [slice(1550, None), slice(1550, 1551)], ids=["step", "glitch"])
def test_a_leap_in_the_light_spoils_only_its_own_windows(method, samples):
    probe = light()
    probe.red[samples] *= 1.2
    readings = measure(probe, method)
    settling = readings.reason == "settling"
    assert settling[15]
    assert settling.sum() <= (3 if method == "auto" else 7)
    assert readings.ratio[~settling] == pytest.approx(0.6, abs=0.005)


def test_a_beat_that_only_grazes_the_rail_is_saturated_too():
    probe = light(shape="sine")
    probe.ir[1000:1300] *= 0.994
    readings = measure(replace(probe, ir=np.minimum(probe.ir, 89_400)), "rms")
    assert set(readings.reason) == {"saturated"}


def test_even_bending_with_no_pulse_and_no_sensor_is_no_reading():
    artifact = 0.01 * np.sin(2 * np.pi * 2 * TIME)
    ratio = 1.0 + 0.1 * random_wave(1, 0, 0.1)
    probe = absorbing(ratio * artifact + 5e-4 * random_wave(2, 0.4, 4), artifact)
    assert np.isnan(measure(probe).spo2[10:-10]).all()


def test_waving_that_no_mixture_nulls_is_withheld_or_right():
    pulse, errors = round_pulse(1.1 * TIME), []
    for seed in range(6):
        artifact = 0.025 * random_wave(seed, 0.5, 3)
        ratio = 1.2 + 0.15 * random_wave(10 + seed, 0, 0.1)
        probe = absorbing(0.6 * pulse + ratio * artifact, pulse + artifact)
        errors.append(measure(probe).spo2 - 98.2)
    assert np.mean(np.abs(errors) > 4) < 0.02


def test_breathing_does_not_add_to_perfusion():
    pulse = round_pulse(1.2 * TIME) + 0.01 * np.sin(2 * np.pi * 0.2 * TIME)
    perfusion = measure(absorbing(0.6 * pulse, pulse)).perfusion_pct
    assert np.median(perfusion) == pytest.approx(1.98, rel=0.05)


def test_perfusion_is_withheld_when_motion_at_the_pulse_rate_is_cancelled():
    probe = light(80, RATE_HZ)
    swing = np.sin(2 * np.pi * 1.2 * TIME)
    shade = np.exp(-0.01 * swing)
    sensor = Trace(TIME, np.outer(swing, [0.3, 0, 0]) + np.array([0, 0, 1]), RATE_HZ)
    readings = measure(
        replace(probe, red=probe.red * shade, ir=probe.ir * shade), acceleration=sensor
    )
    assert np.isfinite(readings.spo2).any()
    assert np.isnan(readings.perfusion_pct).all()
