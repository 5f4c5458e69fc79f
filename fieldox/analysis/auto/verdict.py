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
# Strengths: below the first a clean pulse is irregular, and no hand keeps time to the second.
_REGULAR, _CLOCKWORK = 4.5, 10.0
# Real pulses at rest: impurity 0.01 to 0.03, overtones 0.17 to 0.6, skew 0.9 to 2.5.
_PURE, _RICH, _CALM = 0.04, 0.12, 0.006
_CLEAN_HISS, _OVER_HISS = 0.01, 2.5
# The skew of the roundest pulse, as in a stiff artery or behind a smoothing filter.
_ROUND = 0.5
_EVEN, _LONE_JOLT = 0.4, 0.01
_SHORT_S = 8.0
# With more of the sensed motion than this at the pulse rate, the two are in step.
_IN_STEP = 0.25
# Per unit of impurity or taint: how far the ratio may be off.
_DOUBT_UNSENSED, _DOUBT_NATURAL, _DOUBT_SENSED = 1.0, 0.15, 0.12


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
    # Whether the pulse has its full height, none of it cancelled along with the motion.
    whole: Flags
    # How far motion in the pulse's own rhythm may have moved the ratio. No averaging shrinks it.
    doubt: Singles
    # How far motion in no rhythm may have moved it.
    leak: Singles
    # The share of the mismatch that is noise, and not a quick change of saturation.
    noise_share: Singles


def judge(residue: Residue, track: Track, marks: Marks) -> Verdict:
    sensed = pooled(residue.sensed, 2)
    beats = _beat_after_beat(residue, track, marks) & (sensed < 0.7)
    calm = residue.still | _is_calm(marks)
    evidence = np.where(beats, _MOST, _evidence(track, marks, sensed, calm))
    apart = beats | calm | (sensed > 0.7) | _unlike_a_hand(residue, track, marks)
    found = (
        (pooled(evidence, 4) > _ENOUGH)
        & (pooled(evidence, 1) > _ENOUGH_NEARBY)
        & (pooled(apart.astype(np.float32), 4) > 0.5)
        & (marks.likeness > 0.2)
    )
    unmoved = (marks.impurity < 0.1) & (sensed < 0.3)
    uneven = unmoved & (beats | (marks.raw_skew > 1.0)) & (pooled(track.strength, 2) < _REGULAR)
    if _is_short_and_periodic(residue):
        uneven = (marks.likeness > 0.9) & (marks.over_hiss > _OVER_HISS)
        found |= uneven
    alike = (marks.likeness > 0.6) & (marks.over_hiss > _OVER_HISS)
    return Verdict(
        found=found,
        lively=found | (alike & (marks.evenness > _LONE_JOLT)),
        clean=unmoved & (marks.hiss < _CLEAN_HISS),
        uneven=uneven,
        hissing=unmoved & (marks.hiss >= _CLEAN_HISS),
        whole=(sensed < 0.5) | (marks.motion_in_step < _IN_STEP),
        doubt=_doubt(marks, sensed, calm),
        leak=_leak(residue, marks, sensed),
        noise_share=_noise_share(marks),
    )


def _beat_after_beat(residue: Residue, track: Track, marks: Marks) -> Flags:
    """Whether each second has the shape and one pure ratio. That serves a heart with no rhythm."""
    # The purer the ratio, the less is asked of the shape. A strong rhythm may be a bending finger.
    impurity = running_max(marks.impurity_by_second, 2) * (1 + 2 * _ramp(track.strength, 6.0, 8.0))
    least_skew = _ROUND + 0.6 * _ramp(impurity, 0.02, 0.05) * ~residue.still
    # A step in the light is more skewed than any pulse.
    shaped = (marks.raw_skew > least_skew) & (marks.raw_skew < 3.5)
    return np.asarray(shaped & (marks.impurity_by_second < 0.08) & (marks.evenness > _EVEN))


def _is_calm(marks: Marks) -> Flags:
    """A hand spills light of both colours between its harmonics, or else its ratio wanders."""
    spills = marks.restless > _CALM + 0.3 * marks.hiss + 0.03 * marks.mismatch**2
    wanders = (marks.impurity > _PURE) & (marks.impurity**2 > 8 * marks.hiss)
    # Noise alone moves the ratio by about a fifteenth of its impurity.
    wanders &= marks.wander > 0.12 * marks.impurity
    return np.asarray(~spills & ~(wanders & (marks.raw_skew < _ROUND)))


def _evidence(track: Track, marks: Marks, sensed: Singles, calm: Flags) -> Singles:
    shape = np.clip(marks.skew - 0.4, 0, 1.5)
    colour = 0.6 * _ramp(marks.contrast, 0.1, 0.35)
    # A bare line can be the artifact's overtone, or at a high rate the top edge of its band.
    # What a canceller leaves has any colour, so contrast speaks for a pulse only without one.
    coloured = (marks.contrast > 0.15) & (sensed < 0.5)
    bare = (marks.overtones < 0.08) | ((marks.skew < 0.35) & ~coloured)
    unvouched = np.maximum(1 - sensed, _ramp(track.rate_hz, 2.2, 2.7))
    # So can overtones with no fundamental.
    suspect = np.maximum(unvouched * bare, _is_hollow(marks))
    handicap = 1.5 * suspect * ((marks.impurity > _PURE) & ~calm)
    return np.asarray(np.minimum(track.strength + shape + colour - handicap, _MOST))


def _is_hollow(marks: Marks) -> Flags:
    """Whether the fundamental is too weak for a pulse. Only a sharp pulse is mostly overtones."""
    return np.asarray(marks.overtones > np.where(marks.skew < 0.25, 0.75, 0.93))


def _unlike_a_hand(residue: Residue, track: Track, marks: Marks) -> Flags:
    """A finger that bends in time also has a rhythm. Something must set the pulse apart."""
    rich = marks.overtones > _RICH
    # Light is never calm at the end of a recording, where the frames are cut short.
    pure = marks.impurity < np.where(residue.frames.filled < 0.98, _PURE, _PURE / 2 * rich)
    shaped = marks.skew > np.where(rich, 1.02, 1.2)
    clockwork = rich & ~_is_hollow(marks) & (track.strength > _CLOCKWORK)
    return np.asarray(pure | shaped | clockwork | (marks.contrast > 0.27))


def _is_short_and_periodic(residue: Residue) -> bool:
    """A few beats make no comb, but they still repeat."""
    if residue.frames.count > _SHORT_S * RATE_HZ:
        return False
    return bool(periodicity(residue.ir_slope.astype(np.float64), RATE_HZ) > 0.9)


def _doubt(marks: Marks, sensed: Singles, calm: Flags) -> Singles:
    impurity = marks.harmonic_impurity
    unsensed = _ramp(marks.mismatch_in_step, 0.2, 0.4) * _ramp(impurity, 0.03, 0.07) * impurity
    # In calm light, or light that still looks like a pulse, a small impurity is the tissue's own.
    natural = np.maximum(
        calm * _ramp(impurity, 0.2, 0.13),
        _ramp(marks.raw_skew, 0.7, 1.2) * _ramp(impurity, 0.16, 0.1),
    )
    unsensed *= (_DOUBT_UNSENSED * (1 - natural) + _DOUBT_NATURAL * natural) * (1 - sensed)
    doubt = unsensed + _DOUBT_SENSED * _ramp(marks.motion_in_step, _IN_STEP, 0.5) * marks.tainted
    # As two rhythms drift past each other they seem, for a few seconds, to be one pure pulse.
    return pooled(running_max(doubt, 4), 2)


def _leak(residue: Residue, marks: Marks, sensed: Singles) -> Singles:
    # In pure light, the pulse itself fills the gaps between its harmonics.
    leak = marks.leak * _ramp(marks.impurity, 0.08, 0.16) * (2 - sensed)
    # So it does in frames that an end cuts short, which borrow from the nearest whole ones.
    whole = np.flatnonzero(pooled(residue.frames.filled, 2) > 0.98)
    if not len(whole):
        return np.zeros_like(leak)
    return np.asarray(leak[np.clip(np.arange(len(leak)), whole[0], whole[-1])])


def _noise_share(marks: Marks) -> Singles:
    pure = _ramp(marks.impurity_by_second, 0.06, 0.03)
    changing = np.maximum(1 - (2 * marks.impurity_by_second / marks.mismatch) ** 2, 0)
    return np.asarray(1 - pure * changing)


def _ramp(values: Singles, at_zero: float, at_one: float) -> Singles:
    return np.asarray(np.minimum(np.maximum((values - at_zero) / (at_one - at_zero), 0), 1))
