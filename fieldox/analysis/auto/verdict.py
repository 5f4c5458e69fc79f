"""Whether what was tracked is a pulse, and whether its ratio is its own."""

from dataclasses import dataclass

import numpy as np

from fieldox.analysis.auto.frames import RATE_HZ, Singles, pooled
from fieldox.analysis.auto.marks import Marks
from fieldox.analysis.auto.residue import Residue
from fieldox.analysis.auto.tracking import Track
from fieldox.analysis.filters import running_max
from fieldox.analysis.quality import periodicity
from fieldox.analysis.signals import Flags

# Evidence is in the units of a track's strength, which artifact alone takes to about 2.5. It is
# needed over 18 s, and some of it within 6 s. It is capped, so that a strong pulse cannot vouch
# for the seconds after it has gone.
_ENOUGH, _ENOUGH_NEARBY, _MOST = 3.2, 2.3, 4.5
# The strength of a regular pulse at rest is twice this.
_REGULAR = 4.5
_CLEAN_HISS, _OVER_HISS = 0.01, 2.5
_SHORT_S = 8.0
_OWN = 0.0
# Per unit of impurity or taint: how far the ratio may be off.
_DOUBT_UNSENSED, _DOUBT_SENSED = 1.0, 0.12


@dataclass(frozen=True)
class Verdict:
    """One value a frame."""

    found: Flags
    # Whether the two colours share anything but white noise.
    lively: Flags
    # Whether the light is a pulse and nothing else.
    clean: Flags
    # Whether the beats are plain to see, but too irregular or too few to make sharp harmonics.
    uneven: Flags
    # Whether white noise is the only trouble.
    hissing: Flags
    # How far motion in the pulse's own rhythm may have moved the ratio. No averaging shrinks it.
    doubt: Singles
    # The share of the mismatch that is noise, and not a quick change of saturation.
    noise_share: Singles


def judge(residue: Residue, track: Track, marks: Marks) -> Verdict:
    sensed = pooled(residue.sensed, 2)
    evidence = _evidence(track, marks, sensed)
    found = (
        (pooled(evidence, 4) > _ENOUGH)
        & (pooled(evidence, 1) > _ENOUGH_NEARBY)
        & (track.strength > _OWN)
        & _unlike_a_hand(marks, sensed, residue.frames.filled)
        & (marks.likeness > 0.2)
    )
    unmoved = (marks.impurity < 0.1) & (sensed < 0.3)
    uneven = unmoved & (marks.raw_skew > 1.0) & (pooled(track.strength, 2) < _REGULAR)
    if _is_short_and_periodic(residue):
        uneven = (marks.likeness > 0.9) & (marks.over_hiss > _OVER_HISS)
        found |= uneven
    return Verdict(
        found=found,
        lively=found | ((marks.likeness > 0.6) & (marks.over_hiss > _OVER_HISS)),
        clean=unmoved & (marks.hiss < _CLEAN_HISS),
        uneven=uneven,
        hissing=unmoved & (marks.hiss >= _CLEAN_HISS),
        doubt=_doubt(marks, sensed),
        noise_share=_noise_share(marks),
    )


def _evidence(track: Track, marks: Marks, sensed: Singles) -> Singles:
    shape = np.clip(marks.skew - 0.4, 0, 1.5)
    colour = 0.6 * _ramp(marks.contrast, 0.1, 0.35)
    # An irregular heart has no rhythm, but beat after beat has the shape and one pure ratio. A
    # lone step in the light is more skewed than any pulse.
    beats = (
        (marks.impurity_by_second < 0.08) & (np.abs(marks.raw_skew - 2.3) < 1.2) & (sensed < 0.3)
    )
    return np.asarray(np.minimum(track.strength + shape + colour + 1.5 * beats, _MOST))


def _is_short_and_periodic(residue: Residue) -> bool:
    """A few beats make no comb, but they still repeat."""
    if residue.frames.count > _SHORT_S * RATE_HZ:
        return False
    return bool(periodicity(residue.ir_slope.astype(np.float64), RATE_HZ) > 0.9)


def _unlike_a_hand(marks: Marks, sensed: Singles, filled: Singles) -> Flags:
    """A finger that bends in time also has a rhythm. Something must set the pulse apart."""
    # The edge of a recording spills power between the harmonics, as an unsteady hand does.
    steady = (marks.restless < 0.004 + 0.3 * marks.hiss) | (filled < 0.98)
    pure = (marks.impurity < 0.04) & (steady | (marks.overtones > 0.12))
    apart = (sensed > 0.7) | (marks.skew > 0.8) | (marks.contrast > 0.27) | pure
    return pooled(apart.astype(np.float32), 4) > 0.5


def _doubt(marks: Marks, sensed: Singles) -> Singles:
    impurity = marks.harmonic_impurity
    unsensed = _ramp(marks.mismatch_in_step, 0.2, 0.4) * _ramp(impurity, 0.03, 0.07) * impurity
    # Where the light still looks like a pulse, a small impurity is mostly the tissue's own.
    unsensed *= 1 - 0.75 * _ramp(marks.raw_skew, 0.7, 1.2) * _ramp(impurity, 0.2, 0.1)
    in_step = _ramp(marks.motion_in_step, 0.25, 0.5) * marks.tainted
    doubt = _DOUBT_UNSENSED * unsensed * (1 - sensed) + _DOUBT_SENSED * in_step
    # As two rhythms drift past each other they seem, for a few seconds, to be one pure pulse.
    return pooled(running_max(doubt, 4), 2)


def _noise_share(marks: Marks) -> Singles:
    pure = _ramp(marks.impurity_by_second, 0.06, 0.03)
    return np.asarray(
        1 - pure * np.maximum(1 - (2 * marks.impurity_by_second / marks.mismatch) ** 2, 0)
    )


def _ramp(values: Singles, at_zero: float, at_one: float) -> Singles:
    return np.asarray(np.minimum(np.maximum((values - at_zero) / (at_one - at_zero), 0), 1))
