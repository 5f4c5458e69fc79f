"""Telling where a canceller has not left the pulse behind."""

from enum import IntEnum

import numpy as np

from fieldox.analysis.cancellers.reference import running_mean
from fieldox.analysis.estimators.batches import in_batches
from fieldox.analysis.filters import absorption_slopes
from fieldox.analysis.signals import Flags, Floats
from fieldox.analysis.stages import Cancelled, Light, Parameter, Values, Windows

WITHHOLD = Parameter("withhold", 1, 0, 1, "1 to give no reading where the filter fails", whole=True)


class _Finding(IntEnum):
    SOUND = 0
    SHARED_RHYTHM = 1
    NO_RHYTHM = 2
    UNSENSED = 3


_WARNINGS = {
    _Finding.SHARED_RHYTHM: (
        "at times the canceller cannot tell pulse from motion: they have the same frequency, the "
        "pulse leaks into the motion sensor, or there is no pulse"
    ),
    _Finding.NO_RHYTHM: (
        "at times no pulse is left after cancelling: there is none, or the motion sensor explains "
        "too little of the artifact"
    ),
    _Finding.UNSENSED: (
        "at times the light is irregular while the motion sensor is still, so nothing is "
        "cancelled; check that the sensor is on this probe"
    ),
}
_SILENT_SENSOR = "the motion sensor has no data for part of the light, so that part is not read"

_WINDOW_S = 8.0
_MAJORITY_OF_S = 7
_BAND_HZ = (0.5, 6.0)
_BEAT_S = (0.27, 1.6)
# Autocorrelation at one beat: noise stays under the first, and a clear pulse passes the second.
_FAINT_RHYTHM, _CLEAR_RHYTHM = 0.4, 0.65
_SAME_HZ = 0.08
# Half the width of a steady tone in the spectrum of one window.
_LINE_HZ = 2 / _WINDOW_S


def judged(
    light: Light, cleaned: Light, swing: Floats, moving: Flags, known: Flags, values: Values
) -> Cancelled:
    """The cleaned light with its failures. `swing` is the sensor's signal about its baseline."""
    rate_hz = light.rate_hz
    seconds = np.unique(np.rint(light.time))
    windows = Windows.around(seconds, _WINDOW_S, light)
    before, after = absorption_slopes(light)[1], absorption_slopes(cleaned)[1]
    activity = moving.astype(np.float64)

    def findings_of(batch: Windows) -> Floats:
        active = batch.of(activity).mean(axis=1) > 0.5
        return _findings(batch.of(before), batch.of(after), batch.of(swing), active, rate_hz)

    findings = in_batches(findings_of, windows)
    shared, unsensed = findings == _Finding.SHARED_RHYTHM, findings == _Finding.UNSENSED
    harmed = _lasting(shared | (findings == _Finding.NO_RHYTHM))
    second_of = (np.rint(light.time) - seconds[0]).astype(np.intp)
    watched = np.bincount(second_of, ~known) == 0
    mostly_shared = _lasting(shared, share=0.25)
    seconds_with = {
        _Finding.SHARED_RHYTHM: harmed & mostly_shared,
        _Finding.NO_RHYTHM: harmed & ~mostly_shared,
        _Finding.UNSENSED: _lasting(unsensed),
    }
    warnings = [_WARNINGS[each] for each, flags in seconds_with.items() if (flags & watched).any()]
    if not known.all():
        warnings.append(_SILENT_SENSOR)
    failed = harmed[second_of] & moving & bool(values["withhold"])
    return Cancelled(cleaned, failed=failed, missing=~known, warnings=tuple(warnings))


def _lasting(flags: Flags, share: float = 0.5) -> Flags:
    return running_mean(flags, 1.0, _MAJORITY_OF_S - 1) > share


def _findings(
    before: Floats, after: Floats, swing: Floats, active: Flags, rate_hz: float
) -> Floats:
    """One finding for each window of infrared p, before and after, and of the sensor's swing."""
    rhythm, pulse_hz = _rhythm(after, rate_hz)
    findings = np.where(active, _Finding.NO_RHYTHM, _Finding.UNSENSED) * (rhythm < _FAINT_RHYTHM)
    if active.any():
        shared = _shares_rhythm(
            np.array([before, after, swing])[:, active], rhythm[active], pulse_hz[active], rate_hz
        )
        findings[np.flatnonzero(active)[shared]] = _Finding.SHARED_RHYTHM
    return findings.astype(np.float64)


def _rhythm(windows: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """The highest autocorrelation at the length of a beat, and the rate of that beat."""
    size = windows.shape[1]
    lags = np.arange(round(_BEAT_S[0] * rate_hz), round(_BEAT_S[1] * rate_hz))
    if size < 2 * lags[-1]:
        # Too short to tell, so nothing is held against it.
        return np.ones(len(windows)), np.zeros(len(windows))
    centred = windows - windows.mean(axis=1, keepdims=True)
    spectrum = np.fft.rfft(centred, 64 * ((size + lags[-1]) // 64 + 1))
    products = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)
    likeness = products[:, lags] / (1 - lags / size) / np.maximum(products[:, :1], 1e-300)
    inner = likeness[:, 1:-1]
    peaks = inner * ((inner >= likeness[:, :-2]) & (inner >= likeness[:, 2:]))
    best = peaks.max(axis=1)
    # Two beats match as well as one does, so the first good peak is the beat.
    beat = 1 + (peaks >= 0.8 * best[:, None]).argmax(axis=1)
    early, at, late = (likeness[np.arange(len(beat)), beat + step] for step in (-1, 0, 1))
    between = np.clip(0.5 * (late - early) / np.maximum(2 * at - early - late, 1e-12), -0.5, 0.5)
    return best, rate_hz / (lags[beat] + between)


def _shares_rhythm(signals: Floats, rhythm: Floats, pulse_hz: Floats, rate_hz: float) -> Flags:
    """Whether the sensor is rhythmic, and the light has no rhythm of its own beside it."""
    pooled = max(int(rate_hz / (2 * _BAND_HZ[1])), 1)
    size, rate_hz = signals.shape[2] // pooled, rate_hz / pooled
    signals = signals[..., : size * pooled].reshape(3, -1, size, pooled) @ np.ones(pooled)
    hz = np.fft.rfftfreq(4 * size, 1 / rate_hz)
    band = (hz >= _BAND_HZ[0]) & (hz <= _BAND_HZ[1])
    hz = hz[band]
    before, after, sensor = (
        np.abs(np.fft.rfft(signals * np.hanning(size), 4 * size)[..., band]) ** 2
    )

    def near(centre_hz: Floats, reach_hz: float) -> Flags:
        return np.asarray(np.abs(hz - centre_hz[:, None]) <= reach_hz)

    line_hz = hz[sensor.argmax(axis=1)]
    on_line = np.vecdot(sensor, near(line_hz, _LINE_HZ / 2)) > 0.55 * sensor.sum(axis=1)
    same = np.abs(pulse_hz - line_hz) <= _SAME_HZ
    # A filter that follows the pulse well leaves too little of it to give its rate.
    unsensed = sensor < 0.01 * sensor.max(axis=1, keepdims=True)
    swallowed = (rhythm < _CLEAR_RHYTHM) & (np.vecdot(before, unsensed) < 0.15 * before.sum(axis=1))
    # A weak leak beside strong motion takes the fundamental and leaves the harmonics.
    at_pulse = near(pulse_hz, _SAME_HZ)
    leaked = np.vecdot(after, at_pulse) < 0.25 * np.vecdot(before, at_pulse)
    leaked &= np.abs(pulse_hz - line_hz) > _LINE_HZ
    return np.asarray(on_line & (same | swallowed | leaked))
