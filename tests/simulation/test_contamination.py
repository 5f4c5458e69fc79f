import numpy as np
import pytest

from fieldox.analysis.contamination import contaminate
from fieldox.analysis.signals import ProbeSignal
from fieldox.errors import FieldoxError
from fieldox.simulation.contamination import add_motion, raise_ratio


def tone(hz, ratio, depth, seconds=60):
    time = np.arange(0, seconds, 0.01)
    absorbance = depth * np.sin(2 * np.pi * hz * time)
    return ProbeSignal(time, 3e5 * np.exp(-ratio * absorbance), 7e5 * np.exp(-absorbance), 100.0)


@pytest.mark.parametrize("snr_db", [-30, 0, 40])
def test_noise_is_added_at_the_snr_and_keeps_its_ratio(snr_db):
    clean = tone(1.2, 0.5, 0.01)
    noisy = contaminate(clean, tone(2.0, 1.1, 0.2, seconds=17), snr_db)
    red, ir = np.log(noisy.red / clean.red), np.log(noisy.ir / clean.ir)
    assert 20 * np.log10(0.01 / np.sqrt(2) / ir.std()) == pytest.approx(snr_db, abs=0.1)
    assert red.std() / ir.std() == pytest.approx(1.1, abs=0.01)


def test_flat_noise_is_refused():
    with pytest.raises(FieldoxError, match="the noise"):
        contaminate(tone(1.2, 0.5, 0.01), tone(1, 1, 0.0), 0)


def test_motion_is_laid_over_its_own_span_at_its_own_rate():
    clean = tone(1.2, 0.5, 0.01)
    moved = add_motion(clean, 0.5, "bend", rate_hz=2, start_s=20, end_s=50)
    artifact = np.log(moved.probe.ir / clean.ir)
    assert not artifact[(clean.time < 20) | (clean.time > 51)].any()
    for values in (artifact, moved.acceleration.values[:, 0]):
        spectrum = np.abs(np.fft.rfft(values - values.mean()))
        assert spectrum.argmax() / 60 == pytest.approx(2, abs=0.05)


def test_a_desaturation_raises_the_ratio_by_what_is_asked():
    clean = tone(1.2, 0.5, 0.01)
    fallen = raise_ratio(clean, np.full(len(clean.time), 0.4))
    assert np.log(fallen.red).std() / np.log(fallen.ir).std() == pytest.approx(0.9, abs=0.01)
