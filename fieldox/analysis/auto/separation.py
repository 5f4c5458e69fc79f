"""Telling the pulse's ratio from the artifact's.

At the true ratio R, the mismatch `red - R ir` holds no pulse, only artifact. Between the pulse's
harmonics it shows how to null the artifact, which leaves a clean pulse: the guide. R is then the
value at which the mismatch is uncorrelated with the guide, and every line counts in inverse
proportion to the mismatch's power there. A few rounds settle both.
"""

from dataclasses import dataclass

import numpy as np

from fieldox.analysis.auto.frames import (
    LINES_HZ,
    TINY,
    Singles,
    Spectra,
    bell,
    blur,
    pooled,
    power,
    shared,
)
from fieldox.analysis.auto.residue import Residue
from fieldox.analysis.auto.tracking import Track

# About the band of `regression`. With no artifact the lines are weighted by this alone, so that
# the two methods agree at rest.
PULSE_BAND = 1 / (1 + (LINES_HZ / 3.0) ** 4)

_ROUNDS = 2
_TOOTH_HZ, _TOOTH_SHARE = 0.08, 0.02
# The two colours of a real pulse differ in shape by up to about 5 % (this, in power).
_NATURAL_MISMATCH = 0.003
# The square of a typical distance between the artifact's ratio and the pulse's.
_SUSPECT_MISMATCH = 0.1
_NOISE_HZ, _NULLING_HZ, _FLOOR_HZ = 0.15, 0.6, 0.4
# The weight of the whole band in each line's nulling.
_SHRINKAGE = 0.3
# Added to the mismatch, so that a pulse with nothing to null is left alone.
_LOAD = 0.05
_GUIDE_OVER_FLOOR = 2.0
_LEAST_PULSE_SHARE = 0.4
# An artifact whose ratio wanders cannot be nulled. The error grows with the artifact's share of
# the guide before nulling, times its share after; this is the error in ratio at a product of 1.
_LEAK = 0.65


@dataclass(frozen=True)
class Separation:
    """Frames by lines."""

    # From 0 to 1: on the pulse's harmonics, and well clear of them.
    on: Singles
    off: Singles
    # Infrared with the artifact nulled, and the same kept to where the pulse stands out.
    pulse: Spectra
    guide: Spectra
    mismatch: Spectra
    # Red with its mismatch scaled to undo the guide's noise, that mismatch's expected power, and
    # each line's weight.
    red: Spectra
    noise: Singles
    weight: Singles
    # One column, pooled over neighbouring frames.
    ratio: Singles
    # For each frame: how far artifact left in the guide may have drawn the ratio to its own.
    leak: Singles


def separate(residue: Residue, track: Track) -> Separation:
    red, ir = residue.red, residue.ir
    on, off = _masks(track.rate_hz[:, None])
    ratio = pooled(track.ratio, 1)[:, None]
    guide = on * ir
    for _ in range(_ROUNDS):
        mismatch = red - ratio * ir
        mismatch_power = power(mismatch)
        noise = pooled(mismatch_power @ blur(_NOISE_HZ), 2)
        level = (power(guide) * PULSE_BAND).mean(axis=1, keepdims=True)
        natural = _NATURAL_MISMATCH * level / PULSE_BAND + TINY
        weight = 1 / (noise + natural + _SUSPECT_MISMATCH * residue.suspect)
        pulse = ir - mismatch * _nulling(
            weight * off * ir * mismatch.conj(), weight * off * (mismatch_power + _LOAD * natural)
        )
        pulse_power = power(pulse)
        floor = pooled(floor_between(pulse_power, off), 2) + TINY
        gain = on * _standing_out(pulse_power, floor, on)
        guide = gain * pulse
        # The guide's own noise pulls the answer towards this round's ratio, by a known amount.
        leverage = 1 / _pulse_share(weight * gain, pulse_power, floor)
        levered_red = ratio * ir + leverage * mismatch
        ratio = _guided_ratio(levered_red, ir, guide, weight)
    # A geometric mean, so that a steady rhythm between the teeth does not count as under them.
    artifact = np.exp(floor_between(np.log(pooled(power(ir), 2) + TINY), off))
    left, before = (
        pooled(_floor_share(weight * gain, pulse_power, each), 4) for each in (floor, artifact)
    )
    return Separation(
        on=on,
        off=off,
        pulse=pulse,
        guide=guide,
        mismatch=red - ratio * ir,
        red=levered_red,
        noise=leverage**2 * noise,
        weight=weight,
        ratio=ratio,
        leak=_LEAK * left * before,
    )


def floor_between(values: Singles, off: Singles) -> Singles:
    """The level between the harmonics, carried on beneath them."""
    return np.asarray((values * off) @ blur(_FLOOR_HZ) / (off @ blur(_FLOOR_HZ)))


def _masks(rate_hz: Singles) -> tuple[Singles, Singles]:
    nearest = np.maximum(np.rint(LINES_HZ / rate_hz), 1) * rate_hz
    width = np.minimum(np.sqrt(_TOOTH_HZ**2 + (_TOOTH_SHARE * nearest) ** 2), 0.2 * rate_hz)
    on = bell((LINES_HZ - nearest) / width)
    return on, (1 - np.sqrt(on)) ** 2


def _nulling(cross: Spectra, own: Singles) -> Spectra:
    """How infrared follows the mismatch. Two causes with their own lags make it vary by line."""
    parts = np.stack([cross.real, cross.imag, own], axis=1)
    local = pooled(parts @ blur(_NULLING_HZ), 2)
    whole = _SHRINKAGE * pooled(parts.mean(axis=2, keepdims=True), 1)
    return np.asarray((local[:, 0] + whole[:, 0] + 1j * local[:, 1]) / (local[:, 2] + whole[:, 2]))


def _floor_share(counted: Singles, pulse_power: Singles, floor: Singles) -> Singles:
    return np.asarray(np.vecdot(counted, floor) / (np.vecdot(counted, pulse_power) + TINY))


def _pulse_share(counted: Singles, pulse_power: Singles, floor: Singles) -> Singles:
    noise_share = _floor_share(counted, pulse_power, floor)
    return np.asarray(np.maximum(1 - pooled(noise_share, 3), _LEAST_PULSE_SHARE)[:, None])


def _standing_out(pulse_power: Singles, floor: Singles, on: Singles) -> Singles:
    peak = pooled((pulse_power * on) @ blur(0.2) / (on @ blur(0.2)), 2)
    height = (peak / (_GUIDE_OVER_FLOOR * floor)) ** 2
    return np.asarray(height / (height + 1))


def _guided_ratio(red: Spectra, ir: Spectra, guide: Spectra, weight: Singles) -> Singles:
    sums = np.stack([np.vecdot(weight, shared(each, guide)) for each in (red, ir, guide)], axis=1)
    above, below, _ = pooled(sums / np.sqrt(sums[:, 2:] + TINY), 2).T
    return np.asarray(np.clip(above / (np.abs(below) + TINY), 0, 5)[:, None])
