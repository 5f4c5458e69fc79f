"""The default method. Its steps: residue, tracking, separation, marks, verdict, window."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fieldox.analysis.auto.beating import perfusion_pct, pulse_bpm
from fieldox.analysis.auto.frames import pooled
from fieldox.analysis.auto.marks import marks_of
from fieldox.analysis.auto.residue import residue_of
from fieldox.analysis.auto.separation import separate
from fieldox.analysis.auto.tracking import track_pulse
from fieldox.analysis.auto.verdict import judge
from fieldox.analysis.auto.window import ratios_at, seconds_of
from fieldox.analysis.readings import Reason
from fieldox.analysis.signals import Floats, Trace
from fieldox.analysis.stages import Estimator, Light

AUTO = Estimator(None, window_s=24.0)

# About 2.8 and 2 points of SpO2. Doubt gets less room, since it lasts as long as the motion does.
_LARGEST_SD, _LARGEST_DOUBT = 0.085, 0.062
# A second with less than this share of the pulse's power in the seconds around has no pulse.
_FADED, _AROUND_S = 0.15, 8
# Below the first there is no pulse. Above the second, the light has lost its steady part.
_LEAST_PERFUSION_PCT, _MOST_PERFUSION_PCT = 0.01, 50.0
_SURE_OF_RATE = 0.8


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
    """Read one unbroken stretch, which is at `AUTO.rate_hz` or a whole multiple of it."""
    residue = residue_of(light, acceleration, displacement)
    frames = residue.frames
    track = track_pulse(residue)
    parts = separate(residue, track)
    guide_slope = frames.waveforms(parts.guide)
    verdict = judge(residue, track, marks_of(residue, track, parts, guide_slope))

    energy = pooled(frames.each_second(guide_slope**2), 1)
    present = energy > _FADED * pooled(energy, _AROUND_S)
    beating = present & frames.holds(frames.seconds, verdict.found)
    seconds = seconds_of(residue, parts, verdict.noise_share)
    ratio, ratio_sd = ratios_at(times, window_s, seconds, beating)
    ratio_sd = np.hypot(ratio_sd, frames.at(times, verdict.leak))
    doubt = frames.at(times, verdict.doubt)
    precise = np.hypot(ratio_sd / _LARGEST_SD, doubt / _LARGEST_DOUBT) <= 1
    bpm = pulse_bpm(times, residue, track, parts, verdict)
    perfusion = perfusion_pct(times, bpm, light, residue, parts, verdict)

    own = np.clip(np.rint(times - frames.seconds[0]).astype(np.intp), 0, len(beating) - 1)
    lively = present[own] & frames.holds(times, verdict.lively) & (perfusion > _LEAST_PERFUSION_PCT)
    found = lively & beating[own]
    no_dc = perfusion > _MOST_PERFUSION_PCT
    read = found & ~no_dc & precise
    reason = np.select(
        [read, ~lively, no_dc, frames.holds(times, verdict.hissing)],
        ["", Reason.NO_PULSE.value, Reason.NO_DC.value, Reason.NOISY.value],
        Reason.MOTION.value,
    )
    timed = found & (doubt < _LARGEST_DOUBT) & (frames.at(times, track.certainty) > _SURE_OF_RATE)
    return Pulse(
        np.where(read, ratio, np.nan),
        np.where(read, np.hypot(ratio_sd, doubt), np.nan),
        np.where(timed | (found & frames.holds(times, verdict.uneven)), bpm, np.nan),
        np.where(read & frames.holds(times, verdict.whole), perfusion, np.nan),
        reason,
    )
