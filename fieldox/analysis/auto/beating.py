"""The pulse's rate and height."""

import numpy as np

from fieldox.analysis.auto.frames import LINES_HZ, RATE_HZ, TINY, Singles, power
from fieldox.analysis.auto.residue import Residue
from fieldox.analysis.auto.separation import Separation
from fieldox.analysis.auto.tracking import Track
from fieldox.analysis.auto.verdict import Verdict
from fieldox.analysis.beats import median_in_windows, steepest_rises
from fieldox.analysis.signals import Floats
from fieldox.analysis.stages import Light, Windows

_BEATS_S = 8.0
# A span a little longer than the mean beat holds the whole of a slow one.
_SPARE = 1.15
_BEATS_MEASURED, _POINTS_PER_BEAT = 5, 48


def pulse_bpm(
    times: Floats, residue: Residue, track: Track, parts: Separation, verdict: Verdict
) -> Floats:
    """From the harmonics, or from single beats where they are clean but uneven or few."""
    frames = residue.frames
    tracked = 60 * frames.at(times, _centred_rate_hz(track, parts))
    by_beats = frames.holds(times, verdict.uneven)
    if not by_beats.any():
        return tracked
    beats = steepest_rises(residue.ir_slope.astype(np.float64), RATE_HZ)
    size = round(_BEATS_S * RATE_HZ)
    starts = np.rint(times * RATE_HZ).astype(np.intp) - frames.first - size // 2
    lengths = median_in_windows(np.diff(beats), beats[1:], Windows(starts, size))
    return np.where(by_beats & (lengths > 0), 60 * RATE_HZ / lengths, tracked)


def _centred_rate_hz(track: Track, parts: Separation) -> Singles:
    """The tracker's rates are a step apart; the middle of each harmonic's power is exact."""
    harmonic = np.maximum(np.rint(LINES_HZ / track.rate_hz[:, None]), 1)
    counted = parts.weight * power(parts.pulse) * (1 - parts.off)
    return np.asarray(
        (counted @ LINES_HZ + TINY * track.rate_hz) / (np.vecdot(counted, harmonic) + TINY)
    )


def perfusion_pct(
    times: Floats, bpm: Floats, light: Light, residue: Residue, parts: Separation, verdict: Verdict
) -> Floats:
    """(peak - trough) / peak of infrared: of the light itself where that is clean."""
    frames = residue.frames
    clean = frames.holds(times, verdict.clean)
    heights = _beat_heights(times, bpm, light.time, np.log(light.ir))
    if not clean.all():
        # Wider than the guide's teeth, which shave the skirts of each harmonic.
        pulse = frames.waveforms((1 - parts.off**3) * parts.pulse / (2j * np.pi * LINES_HZ))
        heights = np.where(clean, heights, _beat_heights(times, bpm, frames.sample_times, pulse))
    return np.asarray(-100 * np.expm1(-heights))


def _beat_heights(times: Floats, bpm: Floats, time: Floats, values: Singles) -> Floats:
    """The median range of the values in each of the beat-long spans around a time."""
    length_s = _SPARE * 60 / bpm[:, None]
    starts = times[:, None] + length_s * (np.arange(_BEATS_MEASURED) - _BEATS_MEASURED / 2)
    starts = np.maximum(np.minimum(starts, time[-1] - length_s), time[0])
    along = np.linspace(0, 1, _POINTS_PER_BEAT)
    points = starts[..., None] + length_s[..., None] * along
    # Breathing and drift tilt a span, and would add to its range.
    first, last = (
        _mean_around(each, length_s / _SPARE, time, values) for each in (starts, starts + length_s)
    )
    ranges = np.ptp(np.interp(points, time, values) - (last - first)[..., None] * along, axis=-1)
    return np.asarray(np.sort(ranges)[:, _BEATS_MEASURED // 2])


def _mean_around(centres: Floats, span_s: Floats, time: Floats, values: Singles) -> Floats:
    starts = np.maximum(np.minimum(centres - span_s / 2, time[-1] - span_s), time[0])
    area = np.cumsum(values - values[0], dtype=np.float64) * (time[1] - time[0])
    before, after = np.interp([starts, starts + span_s], time, area)
    return np.asarray((after - before) / span_s)
