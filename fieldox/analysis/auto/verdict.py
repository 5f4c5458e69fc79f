"""Whether what was tracked is a pulse.

Arterial blood has three marks: a rhythm, a quick rise with a slow fall, and a ratio of its own.
A hand can fake any one of them.
"""

from dataclasses import dataclass

import numpy as np

from fieldox.analysis.auto.frames import LINES_HZ, TAPER, TINY, Frames, Singles, bell, pooled, power, shared
from fieldox.analysis.auto.residue import Residue
from fieldox.analysis.auto.separation import PULSE_BAND, Separation, floor_between
from fieldox.analysis.auto.tracking import Track
from fieldox.analysis.signals import Flags
F={}
_ENOUGH=2.8
_CAP=5.
_REACH=4
_SKEW=1.
_KS=.03
_KB=1.
_PURE=.04
_OWN=1.3
_HISS_LINES = LINES_HZ > 6.0
_HISS = (LINES_HZ**2 / (LINES_HZ[_HISS_LINES] ** 2).mean()).astype(np.float32)


@dataclass(frozen=True)
class Verdict:
    """One value a frame."""

    found: Flags
    # Whether the two colours share anything but hiss.
    lively: Flags
    # Whether single beats can be trusted.
    plain: Flags
    # How far motion in the pulse's own rhythm may have moved the ratio. No averaging shrinks it.
    doubt: Singles


def ramp(values, low, high):
    return np.clip((values - low) / (high - low), 0, 1)


def judge(residue: Residue, track: Track, parts: Separation, pulse_slope: Singles) -> Verdict:
    S = lambda x: pooled(x @ PULSE_BAND, 2)
    ir, red, cross, mis = power(residue.ir), power(residue.red), shared(residue.red, residue.ir), power(parts.mismatch)
    on, off = parts.on**2, parts.off
    whole = S(ir) + TINY
    hiss = lambda x: S(x[:, _HISS_LINES].mean(axis=1, keepdims=True) * _HISS)
    likeness = S(cross) / np.sqrt(whole * (S(red) + TINY))
    lively = (likeness > 0.55) & (whole > 2.5 * hiss(ir))
    impurity = np.sqrt(np.maximum(S(mis) - 2 * hiss(mis), 0) / whole)
    contrast = S(off * cross) / (S(off * ir) + TINY) - parts.ratio[:, 0]
    shape, raw = np.abs(_skew(residue.frames, np.stack([pulse_slope, residue.ir_slope])))
    on_mis = np.maximum(S(on * (mis - floor_between(mis, off))), 0)
    imp = np.sqrt(on_mis / (S(on * ir) + TINY))
    share = on_mis / (S(mis) + TINY)
    blind = ramp(share, .2, .4) * imp * (1 - .65*ramp(raw, .7, 1.2)) * ramp(imp, .03, .07) * _KB
    first = bell((LINES_HZ - track.rate_hz[:, None]) / 0.05)
    same = S(first * residue.removed) / (S(residue.removed) + TINY)
    rem = np.sqrt(S(on * residue.removed) / (S(on * ir) + TINY))
    seen = ramp(same, .35, .5) * rem * _KS
    sensed = pooled(residue.sensed, 2)
    doubt = blind * (1 - sensed) + seen
    own = track.strength + _SKEW * np.maximum(shape - 0.4, 0)
    evidence = pooled(np.minimum(own, _CAP), _REACH)
    marked = (shape > 0.75) | (contrast > 0.15) | (impurity < _PURE) | (sensed > 0.7)
    marked = pooled(marked.astype(np.float32), 3) > 0.5
    found = (evidence > _ENOUGH) & (own > _OWN) & marked & (parts.ratio[:, 0] > 0.1)
    plain = (impurity < 0.1) & (raw > 1.0) & (sensed < 0.3)
    F.update(ev=evidence, st=track.strength, like=likeness, hiss=whole/(hiss(ir)+TINY), impur=impurity, con=contrast, shape=shape, raw=raw, imp=imp, share=share, same=same, rem=rem, doubt=doubt, mark=marked*1., cert=track.certainty)
    return Verdict(found, lively | found, plain, doubt)


def _skew(frames: Frames, slopes: Singles) -> Singles:
    squares = slopes**2
    third, second, count = frames.cut(np.stack([squares * slopes, squares, np.ones_like(slopes)])) @ TAPER
    return pooled((third * np.sqrt(count) / (second + TINY) ** 1.5).T, 2).T
