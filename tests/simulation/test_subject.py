import numpy as np
import pytest
from scipy import signal

from fieldox.analysis.measure import measure
from fieldox.analysis.signals import ProbeSignal
from fieldox.simulation.subject import Activity, VirtualSubject

RATE_HZ = 50.0
TIME = np.arange(0, 70, 1 / RATE_HZ)
SEEDS = range(100, 106)


def acting(seed, activity, **traits):
    subject = VirtualSubject(seed, **traits)
    subject.follow(0, activity)
    return subject


def light(subject, hand="test"):
    red, ir, ambient = subject.light(TIME, ["red", "ir", "ir_ambient"], hand).T
    return red - ambient, ir - ambient


def pulsatile(values):
    band = signal.butter(4, [0.5, 5], "band", fs=RATE_HZ, output="sos")
    return signal.sosfiltfilt(band, np.log(values))[500:]


@pytest.mark.parametrize("spo2", [75, 97])
def test_light_at_rest_follows_the_typical_curve_and_the_pulse(spo2):
    red, ir = map(pulsatile, light(VirtualSubject(1, spo2=spo2, pulse_bpm=84, perfusion_pct=2)))
    frequencies, power = signal.welch(ir, RATE_HZ, nperseg=1500)
    assert 118 - 33 * red.std() / ir.std() == pytest.approx(spo2, abs=0.5)
    assert 60 * frequencies[power.argmax()] == pytest.approx(84, abs=2.1)
    assert 100 * np.median(np.ptp(ir.reshape(-1, 50), axis=1)) == pytest.approx(2, rel=0.15)


# The conventional biases of the wavelet paper (single bends) and of Leeudomwong et al.
@pytest.mark.parametrize(
    ("rate_hz", "published"), [(None, -8.02), (1, -17.91), (2, -13.30), (3, -9.53)]
)
def test_regression_errs_on_bends_as_published(rate_hz, published):
    errors = []
    for seed in SEEDS:
        subject = acting(seed, Activity("bend", rate_hz=rate_hz))
        readings = measure(ProbeSignal(TIME, *light(subject), RATE_HZ), "regression")
        errors.append(np.nanmean((readings.spo2 - subject.truth(readings.time_s).spo2)[5:]))
    assert np.mean(errors) == pytest.approx(published, abs=2)


def test_motion_under_the_cuff_has_the_published_ratio_and_correlation():
    ratios, correlations = [], []
    for seed in SEEDS:
        channels = light(acting(seed, Activity("wave", cuff=True)))
        red, ir = (pulsatile(channel).reshape(-1, 50) for channel in channels)
        ratios += list(red.std(axis=1) / ir.std(axis=1))
        correlations += [np.corrcoef(pair)[0, 1] for pair in zip(red, ir, strict=True)]
    assert 0.70 <= np.mean(ratios) <= 1.27
    assert 0.11 <= np.std(ratios) <= 0.25
    assert 0.93 <= np.mean(correlations) <= 0.97


def test_the_accelerometer_explains_only_part_of_the_artifact():
    subject = acting(100, Activity("wave", cuff=True))
    artifact = pulsatile(light(subject)[1])
    axes = [pulsatile(np.exp(axis)) for axis in subject.acceleration(TIME).T]
    lagged = np.column_stack([np.roll(axis, lag) for axis in axes for lag in range(12)])
    left = artifact - lagged @ np.linalg.lstsq(lagged, artifact)[0]
    assert 0.15 < left.std() / artifact.std() < 0.6


def test_the_cuff_stops_the_pulse_in_the_test_hand_alone():
    subject = acting(1, Activity(cuff=True))
    cuffed, free = (pulsatile(light(subject, hand)[1]).std() for hand in ("test", "control"))
    assert cuffed < free / 20


def test_a_new_activity_leaves_the_past_alone():
    calm, later = VirtualSubject(1), VirtualSubject(1)
    later.follow(40, Activity("wave", spo2=80, hbco=10, ramp_s=10))
    before = TIME < 40
    np.testing.assert_allclose(light(later)[0][before], light(calm)[0][before])
    truth = later.truth([60.0])
    assert (truth.spo2, truth.hbco) == (pytest.approx(80, abs=0.5), pytest.approx(10))
    assert truth.hbo2 + truth.rhb + truth.hbco + truth.hbmet == pytest.approx(100)
