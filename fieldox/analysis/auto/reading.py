"""The default method. Its steps: residue, tracking, separation, marks, verdict, window."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fieldox.analysis.auto.frames import LINES_HZ, RATE_HZ, Frames, Singles, pooled
from fieldox.analysis.auto.marks import marks_of
from fieldox.analysis.auto.residue import Residue, residue_of
from fieldox.analysis.auto.separation import Separation, separate
from fieldox.analysis.auto.tracking import Track, track_pulse
from fieldox.analysis.auto.verdict import Verdict, judge
from fieldox.analysis.auto.window import each_second, ratios_at, seconds_of
from fieldox.analysis.beats import median_in_windows, steepest_rises
from fieldox.analysis.filters import running_max
from fieldox.analysis.readings import Reason
from fieldox.analysis.signals import Flags, Floats, Trace
from fieldox.analysis.stages import Estimator, Light, Windows

AUTO = Estimator(None, window_s=24.0)

# About 2 points of SpO2, so that nineteen readings in twenty are within 4.
_LARGEST_SD = 0.062
# A second with less than this share of the pulse's power in the seconds around has no pulse.
_FADED = 0.15
_PERFUSION_PCT = (0.01, 50.0)
_SURE_OF_RATE = 0.8
# Below this strength, a clean pulse is too irregular or too short for its spectrum to time it.
_REGULAR = 4.5
_BEATS_S = 8.0


@dataclass(frozen=True)
class Pulse:
    """What the light shows of the arterial pulse at each time. NaN is unsupported."""

    ratio: Floats
    ratio_sd: Floats
    pulse_bpm: Floats
    perfusion_pct: Floats
    reason: NDArray[np.str_]


def read_pulse(
    light: Light,
    times: Floats,
    window_s: float = AUTO.window_s,
    acceleration: Trace | None = None,
    displacement: Trace | None = None,
) -> Pulse:
    """Read one unbroken stretch, which is at a whole multiple of 25 Hz."""
    residue = residue_of(light, acceleration, displacement)
    frames = residue.frames
    track = track_pulse(residue)
    parts = separate(residue, track)
    guide_slope = frames.waveforms(parts.guide)
    verdict = judge(residue, track, marks_of(residue, track, parts, guide_slope))
    seconds = seconds_of(residue, parts)
    energy = pooled(each_second(frames, guide_slope**2), 1)
    present = energy > _FADED * pooled(energy, 8)
    beating = present & _holds(frames, seconds.times, verdict.found)
    ratio, ratio_sd = ratios_at(times, window_s, seconds, beating)
    ratio_sd = np.hypot(ratio_sd, frames.at(times, verdict.doubt))
    perfusion = _perfusion(times, residue, parts, verdict)
    own = np.clip(np.rint(times).astype(np.intp) - seconds.first_s, 0, len(beating) - 1)
    found = beating[own] & (perfusion > _PERFUSION_PCT[0])
    lively = present[own] & _holds(frames, times, verdict.lively) & (perfusion > _PERFUSION_PCT[0])
    reason = np.select(
        [found & (perfusion > _PERFUSION_PCT[1]), found & (ratio_sd <= _LARGEST_SD), lively],
        [Reason.NO_DC.value, "", Reason.MOTION.value],
        Reason.NO_PULSE.value,
    )
    read = reason == ""
    timed = found & (reason != Reason.NO_DC) & (frames.at(times, verdict.doubt) < _LARGEST_SD)
    return Pulse(
        np.where(read, ratio, np.nan),
        np.where(read, ratio_sd, np.nan),
        np.where(timed, _pulse_bpm(times, residue, track, verdict), np.nan),
        np.where(read, perfusion, np.nan),
        reason,
    )


def _holds(frames: Frames, times: Floats, flags: Flags) -> Flags:
    return frames.at(times, flags.astype(np.float32)) > 0.5


def _around(frames: Frames, times: Floats, span_s: float) -> Windows:
    size = round(span_s * RATE_HZ)
    return Windows(np.rint(times * RATE_HZ).astype(np.intp) - frames.first - size // 2, size)


def _pulse_bpm(times: Floats, residue: Residue, track: Track, verdict: Verdict) -> Floats:
    frames = residue.frames
    sure = _holds(frames, times, track.certainty > _SURE_OF_RATE)
    tracked = np.where(sure, 60 * frames.at(times, track.rate_hz), np.nan)
    by_beats = _holds(frames, times, verdict.plain & (pooled(track.strength, 2) < _REGULAR))
    if not by_beats.any():
        return tracked
    beats = steepest_rises(residue.ir_slope.astype(np.float64), RATE_HZ)
    lengths = median_in_windows(np.diff(beats), beats[1:], _around(frames, times, _BEATS_S))
    return np.where(by_beats, 60 * RATE_HZ / lengths, tracked)


def _perfusion(times: Floats, residue: Residue, parts: Separation, verdict: Verdict) -> Floats:
    """(peak - trough) / peak of infrared, in percent."""
    frames = residue.frames
    slope = np.where(verdict.plain[:, None], residue.ir, (1 - parts.off) * parts.pulse)
    absorbance: Singles = frames.waveforms(slope / (2j * np.pi * LINES_HZ))
    height = running_max(np.stack([absorbance, -absorbance]), round(0.75 * RATE_HZ)).sum(axis=0)
    samples = np.arange(0, frames.count, 10)
    typical = median_in_windows(height[samples], samples, _around(frames, times, 5.0))
    return np.asarray(-100 * np.expm1(-typical))
