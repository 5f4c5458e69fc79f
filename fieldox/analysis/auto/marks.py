"""What tells a pulse from a moving hand, measured for each frame.

Arterial blood has three marks: a rhythm, a quick rise with a slow fall, and a ratio of its own.
A hand can fake any one of them. The rhythm's strength comes with the track; here are the rest.
"""

from dataclasses import dataclass

import numpy as np

from fieldox.analysis.auto.frames import (
    LINES_HZ,
    TAPER,
    TINY,
    Frames,
    Singles,
    bell,
    pooled,
    power,
    shared,
    spans_inside,
)
from fieldox.analysis.auto.residue import HISS, Residue
from fieldox.analysis.auto.separation import PULSE_BAND, Separation, floor_between
from fieldox.analysis.auto.tracking import Track

_REACH_FRAMES = 2
_NINE = np.arange(-4, 5)
# The top of the band holds little but the sensor's white noise.
_TOP = LINES_HZ > 6.0
_HISS_IN_BAND = _TOP * (HISS @ PULSE_BAND) / HISS[_TOP].sum()
_BREATHING_HZ = 0.7
_SAME_RATE_HZ, _NEARBY_HZ = 0.05, 0.5


@dataclass(frozen=True)
class Marks:
    # The size of the slope's skewness, with the artifact nulled and without. Pulses give 1 to 2.
    skew: Singles
    raw_skew: Singles
    # The ratio between the harmonics, less the pulse's.
    contrast: Singles
    # The correlation of red with infrared, and infrared's power over its white noise.
    likeness: Singles
    over_hiss: Singles
    # The two colours' own white noise, as a share of the power.
    hiss: Singles
    # Shares of power: the guide's in its overtones, and the light's between the harmonics.
    overtones: Singles
    restless: Singles
    # What does not fit the one ratio, in amplitude: anywhere, and on the pulse's harmonics.
    impurity: Singles
    harmonic_impurity: Singles
    # The same with white noise left in: with a ratio for each second, and with one for the frame.
    impurity_by_second: Singles
    mismatch: Singles
    # The RMS of the ratio about its own trend.
    wander: Singles
    # The median second's power over the mean: near 1 for beat after beat, and 0 for a lone jolt.
    evenness: Singles
    # Shares of power that are in the pulse's rhythm: of the mismatch, and of the sensed motion.
    mismatch_in_step: Singles
    motion_in_step: Singles
    # What the cancelled artifact may have left in the guide, in amplitude.
    tainted: Singles
    # As in `Separation`.
    leak: Singles


def marks_of(residue: Residue, track: Track, parts: Separation, guide_slope: Singles) -> Marks:
    ir, cross = power(residue.ir), shared(residue.red, residue.ir)
    mismatch, guide = power(parts.mismatch), power(parts.guide)
    on, off = parts.on**2, parts.off
    above_rate = LINES_HZ - track.rate_hz[:, None]
    whole, whole_mismatch = _in_band(ir), _in_band(mismatch)
    # Motion at half the rate counts too: the track may be on the overtone that the two share.
    related = on + bell((above_rate + track.rate_hz[:, None] / 2) / _SAME_RATE_HZ)
    in_step = np.maximum(_in_band(related * (mismatch - floor_between(mismatch, off))), 0)
    hiss = _hiss(mismatch) / whole
    unfitted = np.maximum(whole_mismatch / whole - 2 * hiss, 0)
    # A change of saturation within a frame fits no one ratio either, but each second of it does.
    at_most, evenness = _by_second(residue)
    skew, raw_skew = _skew(residue.frames, np.stack([guide_slope, residue.ir_slope]))
    return Marks(
        skew=skew,
        raw_skew=raw_skew,
        contrast=_in_band(off * cross) / _in_band(off * ir) - parts.ratio[:, 0],
        likeness=_in_band(cross) / np.sqrt(whole * _in_band(power(residue.red))),
        over_hiss=whole / _hiss(ir),
        hiss=hiss,
        overtones=_in_band(guide * (above_rate > track.rate_hz[:, None] / 2)) / _in_band(guide),
        restless=_in_band(cross * ((off > 0.95) & (LINES_HZ > _BREATHING_HZ))) / whole,
        impurity=np.minimum(np.sqrt(unfitted), at_most),
        harmonic_impurity=np.minimum(np.sqrt(in_step / _in_band(on * ir)), at_most),
        impurity_by_second=at_most,
        mismatch=np.sqrt(pooled(whole_mismatch / whole, _REACH_FRAMES)),
        wander=np.sqrt(pooled((parts.ratio - pooled(parts.ratio, 5)) ** 2, 6))[:, 0],
        evenness=evenness,
        mismatch_in_step=in_step / whole_mismatch,
        motion_in_step=_in_band(bell(above_rate / _SAME_RATE_HZ) * residue.removed)
        / _in_band((np.abs(above_rate) < _NEARBY_HZ) * residue.removed),
        tainted=_tainted(residue, parts),
        leak=parts.leak,
    )


def _in_band(values: Singles) -> Singles:
    return pooled(values @ PULSE_BAND + TINY, _REACH_FRAMES)


def _hiss(values: Singles) -> Singles:
    return pooled(values @ _HISS_IN_BAND + TINY, _REACH_FRAMES)


def _skew(frames: Frames, slopes: Singles) -> Singles:
    squares = slopes**2
    third, second = frames.cut(np.stack([squares * slopes, squares])) @ TAPER
    skew = third * np.sqrt(frames.filled * TAPER.sum()) / (second + TINY) ** 1.5
    return np.asarray(np.abs(pooled(skew.T, _REACH_FRAMES).T))


def _by_second(residue: Residue) -> tuple[Singles, Singles]:
    """The impurity with a ratio for each second, and the evenness of the seconds."""
    frames = residue.frames
    red, ir = frames.waveforms(np.sqrt(PULSE_BAND) * np.stack([residue.red, residue.ir]))
    own, cross, whole = (frames.each_second(each) + TINY for each in (red * red, red * ir, ir * ir))
    shares = np.abs(own - cross**2 / whole) / whole
    nearest = np.rint(frames.times - frames.seconds[0]).astype(np.intp)
    share = np.sort(shares.take(nearest[:, None] + _NINE, mode="clip"))[:, 4]
    powers = np.sort(whole[spans_inside(nearest, _NINE, len(whole))])
    # A ratio for every second also absorbs about half of a true impurity.
    impurity, evenness = np.sqrt(2 * share), powers[:, 4] / powers.mean(axis=1)
    return impurity.astype(np.float32), evenness.astype(np.float32)


def _tainted(residue: Residue, parts: Separation) -> Singles:
    counted = parts.weight * power(parts.guide)
    share = np.vecdot(counted, residue.suspect / (power(parts.pulse) + TINY))
    return np.asarray(np.sqrt(pooled(share / (counted.sum(axis=1) + TINY), _REACH_FRAMES)))
