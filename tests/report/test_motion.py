import numpy as np
import pytest

from fieldox_storage.events import Event
from fieldox_storage.header import StreamHeader
from tests.closed_form import AMBIENT, CHANNELS, pulse_counts, write_session

TIME = np.arange(0, 90, 0.02)
MOVING = (TIME >= 30) & (TIME < 60)
WAVE = {"motion": "wave"}


def steps(**activities):
    events = []
    for at, (name, activity) in enumerate(activities.items()):
        details = {"settle_s": 4, "activity": activity} if activity is not None else {"settle_s": 4}
        events += [Event(30 * at, "step", name, details=details)]
        events += [Event(30 * at + 26, "step_end", name, details={"outcome": "done"})]
    return events


def hand(name, ratio, **header):
    counts = pulse_counts(TIME, ratio, seed=len(name))
    return StreamHeader(name, CHANNELS, 50.0, **header), TIME, counts


def accelerometer():
    shaking = 1000 * MOVING * np.sin(17 * TIME) + np.random.default_rng(0).normal(0, 5, len(TIME))
    return StreamHeader("imu", ("ax",), 50.0, mounted_on="right"), TIME, shaking.round()[:, None]


def test_instrument_bias_and_motion_bias_are_told_apart(report, tmp_path):
    # With this curve the control reads 105 uncapped, the test 104 at rest and 99 in motion.
    streams = [
        hand("left", 0.6, role="control"),
        hand("right", np.where(MOVING, 0.84, 0.64), role="test"),
        (StreamHeader("chest", ("heart_bpm",), 50.0), TIME, np.full((len(TIME), 1), 70)),
    ]
    path = write_session(tmp_path / "s.h5", streams, steps(rest={}, waving=WAVE))
    made = report(path, "--curve", "120,-25", "--compare", "rms,regression", "--compare", "nlms")
    for method in ("rms", "regression"):
        found = [made.number("motion-methods", c, method=method) for c in ("bias", "read_pct")]
        assert found == pytest.approx([-6, 100], abs=0.1)
        less = made.number("motion-methods", "bias_less_instrument", method=method)
        assert less == pytest.approx(-5, abs=0.1)
    assert made.number("motion-instrument-bias", "bias", method="rms") == pytest.approx(-1, abs=0.1)
    assert [row["n"] for row in made.table("motion-tests")] == ["22", "4"]
    assert all("mean" in row["changed"] for row in made.table("motion-tests"))
    assert "nlms was not run" in made.err
    pulse = made.number("motion-pulse", "bias", step="waving", pulse="beats, as recorded")
    assert pulse == pytest.approx(2, abs=0.2)
    assert "Noise ratio and artificial contamination: no session" in made.html


@pytest.mark.usefixtures("undrawn")
def test_unlabelled_steps_and_hands_are_found_by_the_sensor(report, tmp_path):
    streams = [hand("left", 0.6), hand("right", np.where(MOVING, 0.7, 0.6)), accelerometer()]
    path = write_session(tmp_path / "s.h5", streams, steps(one=None, two=None, three=None))
    made = report(path, "--compare", "rms", "--method", "rms")
    assert made.number("motion-methods", "bias") == pytest.approx(-3.3, abs=0.1)
    assert [row["step"] for row in made.table("motion-tests")] == ["two"]


def test_the_cuffs_noise_ratio_pulls_a_contaminated_reading_towards_it(report, tmp_path):
    header, _, counts = hand("right", 0.6)
    random = np.random.default_rng(0)
    artifact = 0.01 * np.convolve(random.normal(size=len(TIME)), np.hanning(15), "same")
    light = np.column_stack([4e5 * np.exp(-1.1 * artifact), 6e5 * np.exp(-artifact)])
    counts[MOVING, :2] = light[MOVING] + AMBIENT
    events = steps(rest={}, occluded={"cuff": True, **WAVE})
    made = report(write_session(tmp_path / "s.h5", [(header, TIME, counts)], events))
    ratios = [float(row["ratio"]) for row in made.table("motion-cuff")]
    assert ratios == pytest.approx([0.6, 1.1], abs=0.01)
    change = {
        int(row["snr_db"]): float(row["mean"] or "nan")
        for row in made.table("motion-contamination", quantity="rms")
    }
    assert change[40] == pytest.approx(0, abs=0.1)
    assert change[-30] == pytest.approx(-33 * (1.1 - 0.6), abs=0.5)
    assert made.number("motion-indices-by-snr", "spearman", index="sqi_autocorr") > 0.8
    assert "Red/IR r" in made.out


@pytest.mark.usefixtures("undrawn")
def test_an_ecg_is_the_reference_even_with_no_steps(report, tmp_path):
    time = np.arange(0, 90, 0.005)
    ecg = 1000 * np.exp(-((((time + 0.4) % 0.8 - 0.4) / 0.012) ** 2))
    streams = [
        hand("right", 0.6),
        (StreamHeader("chest", ("ecg",), 200.0), time, ecg[:, None].round()),
    ]
    made = report(write_session(tmp_path / "s.h5", streams))
    bias = made.number("heart-pulse", "bias", pulse="beats, as recorded")
    assert bias == pytest.approx(72 - 75, abs=0.2)
