"""Floors for the published motion methods, on closed forms and on simulated scenes."""

import numpy as np
import pytest

from fieldox.analysis.curves import BUILT_IN_CURVES, DEFAULT_CURVE
from fieldox.analysis.estimators.cwt import morlet_spectra
from fieldox.analysis.measure import measure
from fieldox.analysis.methods import CANCELLERS, ESTIMATORS, choose_method
from fieldox.analysis.signals import ProbeSignal, Trace
from fieldox.analysis.stages import Light, Windows

SEPARATING = ["cwt", "fft-histogram", "dst"]
TIME = np.arange(1000) / 50
PULSE = sum(0.01 / n**1.5 * np.sin(2 * np.pi * 1.17 * n * TIME + n) for n in (1, 2, 3, 4))


def ratios(method, red, ir, curve=DEFAULT_CURVE, window_s=None, times=(8.0, 10.0, 12.0)):
    chosen = choose_method(method, window_s)
    light = Light(0, 50.0, 3e4 * np.exp(-red), 5e5 * np.exp(-ir))
    windows = Windows.around(np.array(times), chosen.window_s, light)
    return chosen.estimator.ratios(light, windows, chosen.estimator_values, curve)


def test_the_morlet_spectrum_of_a_sine_is_a_gaussian_about_its_frequency():
    sine = 3 * np.sin(2 * np.pi * 2 * TIME)[None]
    hz = np.array([1.7, 1.9, 2.0, 2.2])
    expected = 3 * np.exp(-((12 * (2 / hz - 1)) ** 2) / 2)
    np.testing.assert_allclose(morlet_spectra(sine, 50.0, hz, 12.0)[0], expected, rtol=0.01)


@pytest.mark.parametrize("method", SEPARATING)
@pytest.mark.parametrize("ratio", [0.35, 0.523, 1.0, 1.71])
@pytest.mark.parametrize("curve", ["typical", "wavelet-1", "theoretical"])
def test_a_clean_pulse_gives_its_ratio_unrounded(method, ratio, curve):
    found = ratios(method, ratio * PULSE, PULSE, BUILT_IN_CURVES[curve])
    np.testing.assert_allclose(found, ratio, rtol=0.005)


@pytest.mark.parametrize("method", SEPARATING)
def test_a_stronger_venous_tone_is_told_from_the_pulse(method):
    venous = 0.02 * np.sin(2 * np.pi * 1.8 * TIME)
    red, ir = 0.6 * PULSE + 1.3 * venous, PULSE + venous
    assert ratios("regression", red, ir).min() > 1.1
    np.testing.assert_allclose(ratios(method, red, ir), 0.6, atol=0.03)


@pytest.mark.parametrize("method", SEPARATING)
def test_the_shortest_window_and_no_windows_work(method):
    shortest = choose_method(method).estimator.shortest_window_s
    found = ratios(method, 0.7 * PULSE, PULSE, window_s=shortest)
    np.testing.assert_allclose(found, 0.7, rtol=0.01)
    assert not len(ratios(method, PULSE, PULSE, times=()))


@pytest.mark.parametrize("method", SEPARATING)
def test_flat_light_and_noise_give_no_reading(scene, method):
    probe = scene("still").probe.between(0, 20)
    noise = np.random.default_rng(0).standard_normal((2, len(probe.time)))
    for red, ir in (1000 + noise, 1000 + 0 * noise):
        assert np.isnan(measure(ProbeSignal(probe.time, red, ir, 50.0), method).spo2).all()


@pytest.mark.parametrize(
    ("method", "motion", "motion_hz", "floor"),
    [
        ("cwt", "still", None, 0.3),
        ("cwt", "bend", None, 1.5),
        ("cwt", "bend", 2.0, 3.5),
        ("cwt", "bend", 3.0, 1.5),
        ("fft-histogram", "still", None, 0.4),
        ("fft-histogram", "bend", 3.0, 2.5),
        ("dst", "still", None, 0.3),
        ("dst", "bend", 2.0, 2.5),
        ("rls", "bend", None, 1.7),
        ("rls", "bend", 1.0, 4.0),
        ("rls", "bend", 2.0, 1.6),
        ("rls", "bend", 3.0, 1.0),
        ("rls", "walk", None, 2.5),
        ("rls+cwt", "bend", 1.0, 2.5),
        ("rls+fft", "bend", 2.0, 2.0),
        ("lms", "bend", 1.0, 5.5),
        ("lms", "bend", 3.0, 1.0),
    ],
)
def test_arms_on_simulated_scenes(scene, method, motion, motion_hz, floor):
    scenes = [scene(motion, motion_hz, bpm=bpm, seed=seed) for bpm, seed in ((78, 21), (84, 22))]
    assert np.sqrt(np.mean([each.arms(method) ** 2 for each in scenes])) < floor


def test_nlms_halves_the_error_of_walking(scene):
    walk = scene("walk", rate_hz=100.0)
    assert walk.arms("nlms") < 0.5 * walk.arms("peak")


@pytest.mark.parametrize("method", ["rls", "cwt", "dst"])
def test_a_true_fall_during_motion_is_followed(scene, method):
    assert scene("bend", 3.0, spo2=82.0).arms(method) < 1.5


@pytest.mark.parametrize("canceller", CANCELLERS)
def test_any_canceller_helps_any_estimator(scene, canceller):
    bend = scene("bend", 2.0, rate_hz=100.0)

    def error(method):
        sensors = {"acceleration": bend.acceleration, "displacement": bend.displacement}
        readings = measure(bend.probe, method, times=np.arange(50.0, 60.0), **sensors)
        return abs(np.median(readings.spo2) - 97.5)

    for estimator in ESTIMATORS:
        assert error(f"{canceller}+{estimator}") < max(2, 0.7 * error(estimator)), estimator


@pytest.mark.parametrize("method", [*SEPARATING, "rls", "lms"])
def test_a_real_quiet_recording_reads_as_it_does_by_regression(real_data, method):
    path = real_data / "sit-stand" / "signals.csv"
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    probe = ProbeSignal(*rows[:, :3].T, 24.95)
    sensor = Trace(rows[:, 0], rows[:, 3:], 24.95, ("ax", "ay", "az"))
    ours, plain = (measure(probe, name, acceleration=sensor) for name in (method, "regression"))
    differences = np.abs(DEFAULT_CURVE(ours.ratio) - DEFAULT_CURVE(plain.ratio))
    assert np.mean(differences < 0.5) > 0.9
