from dataclasses import replace

import numpy as np
import pytest

from fieldox.analysis.measure import measure
from fieldox.analysis.methods import choose_method
from fieldox.analysis.signals import Trace
from fieldox.analysis.stages import Light
from fieldox.errors import FieldoxError

CANCELLERS = ["rls", "lms", "nlms"]


def rate_of(method):
    return choose_method(method).canceller.rate_hz


def sensor_of(made, method):
    return getattr(made, choose_method(method).canceller.needs)


@pytest.mark.parametrize("method", CANCELLERS)
def test_a_known_artifact_is_taken_out_of_the_waveform(method):
    rate_hz = rate_of(method)
    time = np.arange(round(90 * rate_hz)) / rate_hz
    pulse = 0.01 * np.sin(2 * np.pi * 1.1 * time)
    artifact = 0.03 * np.sin(2 * np.pi * 2.6 * (time - 0.04))
    light = Light(0, rate_hz, 900 * np.exp(-0.5 * pulse - artifact), np.exp(-pulse - artifact))
    swing = np.sin(2 * np.pi * 2.6 * time)[:, None] * (20 if method == "nlms" else 0.3)
    chosen = choose_method(method)
    found = chosen.canceller.cancel(light, Trace(time, swing, rate_hz), chosen.canceller_values)
    settled = (time > 50) & (time < 80)
    assert np.std((-np.log(found.light.ir) - pulse)[settled]) < 0.1 * np.std(artifact)
    assert np.std(np.log(found.light.red[settled])) == pytest.approx(0.005 / np.sqrt(2), rel=0.1)
    assert not found.failed[settled].any()


@pytest.mark.parametrize("method", CANCELLERS)
@pytest.mark.parametrize("bpm", [45, 78, 150])
def test_the_light_of_a_resting_hand_is_untouched(scene, method, bpm):
    rest = scene("still", bpm=bpm, rate_hz=rate_of(method))
    found = rest.cancel(method)
    np.testing.assert_array_equal(found.light.red, rest.light.red)
    assert not found.warnings
    assert not found.failed.any()


def test_rls_does_no_harm_at_rest_even_when_it_never_rests(scene):
    assert scene("still").arms("rls", still_g=0) < 0.2


@pytest.mark.parametrize("method", CANCELLERS)
@pytest.mark.parametrize("motion_hz", [2.0, 3.0])
def test_motion_that_can_be_cancelled_raises_no_alarm(scene, method, motion_hz):
    found = scene("bend", motion_hz, rate_hz=rate_of(method)).cancel(method)
    assert not found.warnings
    assert not found.failed.any()


@pytest.mark.parametrize("method", CANCELLERS)
def test_motion_at_the_pulse_rate_is_reported_and_withheld(scene, method):
    same = scene("bend", 1.5, bpm=90, rate_hz=rate_of(method))
    found = same.cancel(method)
    assert found.failed[same.light.time > 25].mean() > 0.85
    assert not found.failed[same.light.time < 12].any()
    assert "same frequency" in found.warnings[0]
    kept = same.cancel(method, withhold=0)
    assert not kept.failed.any()
    assert kept.warnings == found.warnings


@pytest.mark.parametrize("method", CANCELLERS)
def test_a_pulse_that_leaks_into_the_sensor_is_reported(scene, method):
    rest = scene("still", rate_hz=rate_of(method))
    sensor = sensor_of(rest, method)
    pulse = rest.subject.heart.volume(sensor.time)[:, None] * (5 if method == "nlms" else 0.2)
    found = rest.cancel(method, replace(sensor, values=sensor.values + pulse))
    assert "leaks into the motion sensor" in found.warnings[0]


def test_a_leak_beside_stronger_motion_is_reported(scene):
    bend = scene("bend", 2.3)
    pulse = bend.subject.heart.volume(bend.light.time)[:, None]
    leaky = replace(bend.acceleration, values=bend.acceleration.values + 0.5 * pulse, axis="ax")
    found = bend.cancel("rls", leaky)
    assert found.failed[bend.light.time > 25].mean() > 0.5
    assert "leaks into the motion sensor" in found.warnings[0]


@pytest.mark.parametrize(("motion", "motion_hz"), [("wave", None), ("bend", 2.0)])
def test_motion_under_the_cuff_is_no_reading(scene, motion, motion_hz):
    cuffed = scene(motion, motion_hz, cuff=True)
    found = cuffed.cancel("rls")
    assert found.failed[cuffed.light.time > 28].mean() > 0.85
    assert "no pulse" in found.warnings[0]


def test_a_sensor_on_the_other_hand_is_reported(scene):
    found = scene("wave").cancel("rls", scene("still").acceleration)
    assert "check that the sensor is on this probe" in found.warnings[0]


def test_displacement_under_three_times_its_resting_level_is_not_used(scene):
    walk = scene("walk", rate_hz=100.0)
    noise = 5.5 * np.random.default_rng(0).standard_normal(walk.displacement.values.shape)
    found = walk.cancel("nlms", replace(walk.displacement, values=walk.displacement.values + noise))
    assert np.mean(found.light.ir == walk.light.ir) > 0.7
    assert "under 3 times its resting level" in found.warnings[-1]


@pytest.mark.parametrize("rate_hz", [24.95, 200.0, 1000.0])
def test_the_accelerometer_may_have_a_rate_of_its_own(scene, rate_hz):
    bend = scene("bend", 2.0)
    time = np.arange(0.013, 70, 1 / rate_hz)
    other = Trace(time, bend.subject.acceleration(time), rate_hz, ("ax", "ay", "az"))
    assert bend.arms("rls", other) < 1.6


@pytest.mark.parametrize("unit", [9.81, 1000, 16384])
def test_the_accelerometer_shows_its_unit_by_gravity(scene, unit):
    bend = scene("bend", 2.0)
    scaled = replace(bend.acceleration, values=bend.acceleration.values * unit)
    np.testing.assert_allclose(bend.errors("lms", scaled), bend.errors("lms"), atol=0.1)


def test_the_axis_is_found_unless_it_is_named(scene):
    bend = scene("bend", 2.0)
    # The decoy is the larger, and has nothing to do with the light.
    decoy = scene("wave", seed=4).acceleration.values[:, 1] * 3
    columns = np.column_stack([decoy, np.full(len(decoy), np.nan), bend.acceleration.values[:, 0]])
    turned = replace(bend.acceleration, values=columns)
    assert bend.arms("rls", turned) < 1.6
    assert bend.arms("rls", replace(turned, axis="x")) > 8
    with pytest.raises(FieldoxError, match="no axis 'w'; name one of ax, ay, az"):
        bend.cancel("rls", replace(turned, axis="w"))


def test_the_lasers_zero_and_drift_do_not_matter(scene):
    walk = scene("walk", rate_hz=100.0)
    drift = 5000 + 2 * walk.displacement.time[:, None]
    drifting = replace(walk.displacement, values=walk.displacement.values + drift)
    assert walk.arms("nlms+regression", drifting) < walk.arms("nlms+regression") + 0.3


def test_nlms_cancels_with_a_displacement_of_a_few_cycles(scene):
    walk = scene("walk", rate_hz=100.0)
    values = walk.displacement.values
    slight = replace(walk.displacement, values=2 * values / values.std())
    assert walk.arms("nlms+regression", slight) < 0.5 * walk.arms("regression")


def test_nlms_takes_the_doppler_pair(scene):
    walk = scene("walk", rate_hz=100.0)
    time = np.arange(70_000) / 1000
    phase = 2 * np.pi * walk.subject.displacement(time)
    names = ("doppler_sin", "doppler_cos")
    pair = Trace(time, np.column_stack([np.sin(phase), np.cos(phase)]), 1000.0, names)
    assert walk.arms("nlms+regression", pair) == pytest.approx(
        walk.arms("nlms+regression"), abs=0.2
    )


@pytest.mark.parametrize("method", CANCELLERS)
@pytest.mark.parametrize("kind", ["missing rows", "NaN"])
def test_a_gap_in_the_sensor_empties_only_the_windows_that_it_touches(scene, method, kind):
    bend = scene("bend", 3.0, rate_hz=rate_of(method))
    sensor = sensor_of(bend, method)
    kept = (sensor.time < 40) | (sensor.time > 43)
    if kind == "NaN":
        holed = replace(sensor, values=np.where(kept[:, None], sensor.values, np.nan))
    else:
        holed = replace(sensor, time=sensor.time[kept], values=sensor.values[kept])
    readings = measure(bend.probe, f"{method}+regression", acceleration=holed, displacement=holed)
    assert readings.time_s[readings.reason == "gap"].tolist() == list(range(38, 46))
    assert np.abs(readings.spo2[50:66] - 97.5).mean() < 2
    assert np.isfinite(readings.cleaned.ir).all()
    assert readings.warnings == (
        "the motion sensor has no data for part of the light, so that part is not read",
    )


@pytest.mark.parametrize("method", CANCELLERS)
@pytest.mark.parametrize("rows", [slice(0), slice(1), slice(1, 2)])
def test_a_sensor_with_next_to_no_samples_is_all_missing(scene, method, rows):
    bend = scene("bend", 3.0, rate_hz=rate_of(method))
    sensor = sensor_of(bend, method)
    found = bend.cancel(method, replace(sensor, time=sensor.time[rows], values=sensor.values[rows]))
    assert found.missing.all()


@pytest.mark.parametrize("method", CANCELLERS)
def test_a_clip_of_two_seconds_is_cleaned(scene, method):
    bend = scene("bend", 3.0, rate_hz=rate_of(method))
    rows = slice(2000, 2000 + round(2 * bend.light.rate_hz))
    clip = Light(rows.start, bend.light.rate_hz, bend.light.red[rows], bend.light.ir[rows])
    found = bend._replace(light=clip).cancel(method)
    np.testing.assert_allclose(found.light.ir, clip.ir, rtol=0.1)


def test_rls_forgets_where_a_chunk_began(scene):
    bend = scene("bend", 2.0)
    named = replace(bend.acceleration, axis="ax")
    late = bend._replace(light=Light(1250, 50.0, bend.light.red[1250:], bend.light.ir[1250:]))
    np.testing.assert_allclose(
        late.errors("rls", named)[20:], bend.errors("rls", named)[20:], atol=0.02
    )
