"""The light that is left once the sensors have had their say, frame by frame."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fieldox.analysis.auto.frames import (
    LINES_HZ,
    RATE_HZ,
    TINY,
    Frames,
    Singles,
    Spectra,
    bell,
    power,
    slow_part,
    spans_inside,
)
from fieldox.analysis.auto.sensors import explained, held_still, motion_of
from fieldox.analysis.filters import convolve, low_pass
from fieldox.analysis.signals import Flags, Trace
from fieldox.analysis.stages import Light

_ANTI_ALIAS_HZ = 9.0
# The power of white noise in the light at 50 Hz, once it is filtered and differenced.
HISS = (np.sin(2 * np.pi * LINES_HZ / 50) / (1 + (LINES_HZ / _ANTI_ALIAS_HZ) ** 8)) ** 2
# Longer than a slow beat, so that a pulse is no burst.
_BURST_WINDOW = np.hanning(2 * RATE_HZ + 1) / RATE_HZ
_BURST_POWER = 3.0
# The sensors are taken to know the motion once they explain this much, beside what is left.
_SENSED_POWER = 0.3
# Shares of the cancelled power that may remain at one, two, three and four times its frequency.
_REMAINS = (0.05, 0.05, 0.02, 0.01)


@dataclass(frozen=True)
class Residue:
    """Spectra of the slopes of absorbance, -(dI/dt)/I."""

    frames: Frames
    red: Spectra
    ir: Spectra
    # The infrared slope, sample by sample.
    ir_slope: Singles
    # The infrared power that the sensors explained.
    removed: Singles
    # The artifact's likely remains: sidebands from its changing size, and its overtones.
    suspect: Singles
    # For each frame, from 0 to 1: how far the sensors account for the motion.
    sensed: Singles
    still: Flags


def residue_of(light: Light, acceleration: Trace | None, displacement: Trace | None) -> Residue:
    """`light` is at a whole multiple of the frames' rate."""
    step = round(light.rate_hz / RATE_HZ)
    skipped = -light.first % step
    absorbance = np.stack(
        [low_pass(-np.log(each), light.rate_hz, _ANTI_ALIAS_HZ) for each in (light.red, light.ir)]
    )
    changes = np.gradient(absorbance, axis=1)[:, skipped::step] * light.rate_hz
    # Drift would become a step, and so a broad spectrum, where the recording ends.
    slopes = np.array([each - slow_part(each) for each in changes], np.float32)
    frames = Frames((light.first + skipped) // step, slopes.shape[1])
    motion = motion_of(frames, acceleration, displacement)
    artifact = explained(frames, slopes, motion)
    slopes -= artifact
    gain = _burst_gain(frames, slopes)
    red, ir, taken = frames.spectra(gain * np.concatenate([slopes, artifact[1:]]))
    removed = power(taken)
    sensed = removed.sum(axis=1) / (_SENSED_POWER * power(ir).sum(axis=1) + TINY)
    return Residue(
        frames,
        red,
        ir,
        gain * slopes[1],
        removed,
        removed @ _remains(),
        np.minimum(sensed, 1),
        held_still(frames, motion),
    )


def _burst_gain(frames: Frames, slopes: Singles) -> Singles:
    """Turns both colours down through a jolt, which would otherwise drown five frames."""
    loudness = convolve((slopes**2).sum(axis=0, dtype=np.float64), _BURST_WINDOW)
    around = spans_inside(frames.centres, np.arange(-12, 13) * 10, frames.count)
    usual = frames.at(frames.sample_times, np.sort(loudness[around])[:, 12])
    gain = np.minimum((_BURST_POWER * usual + TINY) / (loudness + TINY), 1)
    return np.asarray(gain, dtype=np.float32)


@lru_cache
def _remains() -> Singles:
    spread = np.zeros((len(LINES_HZ), len(LINES_HZ)), np.float32)
    spacing_hz = LINES_HZ[1] - LINES_HZ[0]
    for multiple, share in enumerate(_REMAINS, 1):
        width_hz = max(0.12 if multiple == 1 else 0.0, 0.04 * multiple)
        density = bell((multiple * LINES_HZ[:, None] - LINES_HZ) / width_hz) / width_hz
        spread += share * density * spacing_hz / np.sqrt(2 * np.pi)
    return spread
