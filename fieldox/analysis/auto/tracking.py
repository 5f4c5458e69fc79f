"""Following the pulse rate: the comb of harmonics that stands out best, and changes slowly."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fieldox.analysis.auto.frames import LINES_HZ, TINY, Singles, bell, blur, power, shared
from fieldox.analysis.auto.residue import Residue

_RATES_HZ = np.geomspace(0.48, 4.1, 140).astype(np.float32)
_HARMONIC_WEIGHTS = (1.3, 1.0, 0.7, 0.45, 0.3, 0.15)
# A tooth is as wide as a frame's line, and wider by the pulse's own unsteadiness.
_TOOTH_HZ, _TOOTH_SHARE = 0.07, 0.015
# Red minus r times infrared holds nothing of an artifact whose ratio is r. These are the ratios
# tried, as distances from the frame's overall ratio.
_TRIAL_RATIOS = np.array([-0.2, 0.0, 0.08, 0.2, 0.45], np.float32)[:, None, None]
# Nothing is sought more than 30 dB below the rest.
_DEPTH = 1e-3
_FLOOR_HZ = 0.5
_COLOUR_WEIGHT, _COLOUR_LIMIT = 3.0, 0.6
# Half of any rate also fits its harmonics, so rates below 48 a minute need more evidence.
_SLOW_HANDICAP = 0.7 * np.clip((0.8 - _RATES_HZ) / 0.3, 0, 1)
_LOG_ODDS_PER_SCORE = 1.5
# From frame to frame: the typical relative change of rate, and the chance of any leap.
_STEP, _LEAP = 0.03, 1e-3
_HORIZON_FRAMES = 6


@dataclass(frozen=True)
class Track:
    """One value a frame. There is always a best rate, even in noise."""

    rate_hz: Singles
    # How far its harmonics stand above their surroundings: near 1.5 in noise, 10 at rest.
    strength: Singles
    # The chance that no other rate is the right one.
    certainty: Singles
    # A first guess at the ratio.
    ratio: Singles


def track_pulse(residue: Residue) -> Track:
    red_power, cross = power(residue.red), shared(residue.red, residue.ir)
    ir_power = power(residue.ir) + TINY
    overall = (cross.sum(axis=1) / ir_power.sum(axis=1))[:, None]
    trial = overall + _TRIAL_RATIOS
    nulled = np.abs(red_power - 2 * trial * cross + trial**2 * ir_power) + _DEPTH * ir_power
    views = np.concatenate([ir_power[None], nulled])
    views += _DEPTH * views.mean(axis=-1, keepdims=True)
    trust = ir_power / (ir_power + residue.suspect)
    peaks = np.log1p(trust * views / np.exp(np.log(views) @ blur(_FLOOR_HZ)))
    teeth, comb = _combs()
    strength = (peaks @ comb).max(axis=0)
    standing = peaks.max(axis=0) ** 2
    ratio = (standing * cross / ir_power) @ teeth / (standing @ teeth + TINY)
    # With no sensor to say which rhythm is the hand's, the better oxygenated one is favoured.
    favour = np.clip(_COLOUR_WEIGHT * (overall - ratio), -_COLOUR_LIMIT, _COLOUR_LIMIT)
    belief = _beliefs(strength * (1 + favour * (1 - residue.sensed[:, None])) - _SLOW_HANDICAP)
    best = belief.argmax(axis=1)
    near = belief * (np.abs(np.arange(len(_RATES_HZ)) - best[:, None]) <= 4)
    certainty = near.sum(axis=1)
    chosen = np.arange(len(best)), best
    return Track(near @ _RATES_HZ / certainty, strength[chosen], certainty, ratio[chosen])


@lru_cache
def _combs() -> tuple[Singles, Singles]:
    """Lines by rates: the teeth alone, and the teeth less the gaps between them."""
    teeth, gaps = np.zeros((2, len(LINES_HZ), len(_RATES_HZ)), np.float32)
    for harmonic, weight in enumerate(_HARMONIC_WEIGHTS, 1):
        centre = harmonic * _RATES_HZ
        offset = LINES_HZ[:, None] - centre
        tooth = bell(offset / np.hypot(_TOOTH_HZ, _TOOTH_SHARE * centre))
        gap = np.clip(3.5 - 5 * np.abs(offset) / _RATES_HZ, 0, 1) * (1 - tooth)
        in_band = weight * np.clip(LINES_HZ[-1] - centre, 0, 1)
        teeth += in_band * tooth / tooth.sum(axis=0)
        gaps += in_band * gap / (gap.sum(axis=0) + TINY)
    return teeth, teeth - gaps


@lru_cache
def _transitions() -> Singles:
    chance = np.exp(-np.abs(np.log(_RATES_HZ[:, None] / _RATES_HZ)) / _STEP)
    return np.asarray(chance / chance.sum(axis=0).max() + _LEAP / len(_RATES_HZ), dtype=np.float32)


def _beliefs(score: Singles) -> Singles:
    """The forward-backward algorithm, cut off at a horizon so that no frame hears the far past."""
    log_odds = _LOG_ODDS_PER_SCORE * (score - score.max(axis=1, keepdims=True))
    likelihood = np.exp(np.maximum(log_odds, -18))
    both_ways = np.stack([likelihood, likelihood[::-1]])
    heard = np.ones_like(both_ways)
    for _ in range(_HORIZON_FRAMES):
        told = (heard * both_ways)[:, :-1] @ _transitions()
        heard[:, 1:] = told / told.sum(axis=-1, keepdims=True)
    belief = likelihood * heard[0] * heard[1, ::-1]
    return np.asarray(belief / belief.sum(axis=1, keepdims=True))
