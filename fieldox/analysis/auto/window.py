"""Making each reading from the seconds of light in its window.

Every second gives its own estimate of the ratio, with a variance. They are weighted for the least
expected error at the window's centre, given that saturation may be moving. So a clean signal is
read from its nearest few seconds, and a buried one from the whole window.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fieldox.analysis.auto.frames import TAPER, TINY, Singles, pooled, power
from fieldox.analysis.auto.residue import Residue
from fieldox.analysis.auto.separation import Separation
from fieldox.analysis.signals import Flags, Floats

# How fast the ratio typically moves, per second (0.2 points of SpO2), and for how long.
_DRIFT, _DRIFT_LASTS_S = 0.006, 12.0
# No single second of a real pulse is taken to give the ratio better than this.
_BEST_SECOND = 0.008
# A reading with less than this share of its weight in its own seconds would be an old value.
_NEAR_S, _LEAST_NEAR = 3, 0.08
# The reported SD. Saturation is steady for most of a study, so only a share of the drift counts;
# weights taken from the data flatter the noise; and a real pulse's ratio is never exact.
_DRIFT_SHARE, _NOISE_SCALE, _LEAST_SD = 0.3, 1.04, 0.0035


@dataclass(frozen=True)
class Seconds:
    """Sums over each second, of which the first is centred on `first_s`."""

    first_s: int
    # Red and infrared times the guide, each over the guide's own energy.
    red: Floats
    ir: Floats
    variance: Floats


def seconds_of(residue: Residue, parts: Separation, noise_share: Singles) -> Seconds:
    frames = residue.frames
    red, ir, guide = frames.waveforms(
        np.sqrt(parts.weight) * np.stack([parts.red, residue.ir, parts.guide])
    )
    counted = parts.weight * power(parts.guide)
    noise = np.vecdot(counted, parts.weight * parts.noise) / (counted.sum(axis=1) + TINY)
    # Frames that hang over an end hold less of everything, noise included.
    noise *= noise_share / pooled(frames.filled, 2)
    energy = pooled(frames.each_second(guide**2), 1) + TINY
    noise_density = frames.at(frames.seconds, noise) / (TAPER @ TAPER)
    return Seconds(
        int(frames.seconds[0]),
        frames.each_second(red * guide) / energy,
        frames.each_second(ir * guide) / energy,
        _NOISE_SCALE**2 * noise_density / energy,
    )


def ratios_at(
    times: Floats, window_s: float, seconds: Seconds, usable: Flags
) -> tuple[Floats, Floats]:
    """The ratio and its SD, from the `usable` seconds within half a window of each time.

    The SD is infinite where those seconds are all far from the time.
    """
    reach = int(window_s / 2)
    rows = np.rint(times).astype(np.intp)[:, None] - seconds.first_s + np.arange(-reach, reach + 1)
    inside = (rows >= 0) & (rows < len(usable))
    rows = np.clip(rows, 0, len(usable) - 1)
    root = np.sqrt(usable / (seconds.variance + _BEST_SECOND**2))[rows] * inside
    drift = _drift_covariance(reach)
    # Adding 1 leaves the ratio's level free, so that only its changes are restrained.
    system = root[:, :, None] * (drift + 1) * root[:, None, :] + np.eye(len(drift))
    weights = root * np.linalg.solve(system, (root * (drift[reach] + 1))[..., None])[..., 0]
    weights /= weights.sum(axis=1, keepdims=True) + TINY
    ir = np.maximum(np.vecdot(weights, seconds.ir[rows]), TINY)
    noise = np.vecdot(weights**2, seconds.variance[rows]) / ir**2
    missed = weights - np.eye(len(drift))[reach]
    variance = noise + _DRIFT_SHARE * np.vecdot(missed @ drift, missed) + _LEAST_SD**2
    near = np.abs(np.arange(-reach, reach + 1)) <= _NEAR_S
    fresh = np.abs(weights) @ near >= _LEAST_NEAR * np.abs(weights).sum(axis=1)
    return np.vecdot(weights, seconds.red[rows]) / ir, np.where(fresh, np.sqrt(variance), np.inf)


@lru_cache
def _drift_covariance(reach: int) -> Floats:
    """Matérn 3/2: the smoothest course with a slope that can turn at any moment."""
    offsets = np.arange(-reach, reach + 1) / _DRIFT_LASTS_S
    apart = np.abs(offsets[:, None] - offsets)
    return np.asarray((_DRIFT * _DRIFT_LASTS_S) ** 2 * (1 + apart) * np.exp(-apart))
