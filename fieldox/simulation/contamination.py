"""Simulated motion and desaturation, laid over a real recording's pulses."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fieldox.analysis.curves import DEFAULT_CURVE
from fieldox.analysis.filters import low_pass
from fieldox.analysis.signals import Floats, ProbeSignal, Trace
from fieldox.sessions.channels import ACCELERATION, DISPLACEMENT
from fieldox.simulation.motion import Hand, MotionKind

_SENSOR_HZ = 100.0
_DC_HZ = 0.1
_BEAT_S = 1.2


class Moved(NamedTuple):
    probe: ProbeSignal
    acceleration: Trace
    displacement: Trace


def add_motion(
    clean: ProbeSignal,
    ratio: Floats | float,
    kind: MotionKind,
    *,
    rate_hz: float | None = None,
    intensity: float = 1.0,
    start_s: float = 0.0,
    end_s: float = np.inf,
    seed: int = 0,
) -> Moved:
    """Move the hand from `start_s` to `end_s`. `ratio` is the arterial one, for each sample or all.

    The artifact is sized by the recording's own pulse, as the virtual subject's is.
    """
    hand = Hand(np.random.default_rng([seed, 905]))
    hand.move(start_s, kind, intensity, rate_hz)
    hand.move(end_s, "still")
    time = clean.time
    shift, venous, red_only = (_pulse_height(clean) * cause for cause in hand.artifact(time))
    venous_spo2 = hand.venous_spo2(DEFAULT_CURVE(ratio) + np.zeros(len(time)), time)
    red = hand.tissue_ratio(time) * shift + DEFAULT_CURVE.ratio_at(venous_spo2) * venous
    red += red_only
    grid = np.arange(time[0], time[-1], 1 / _SENSOR_HZ)
    return Moved(
        replace(clean, red=clean.red * np.exp(-red), ir=clean.ir * np.exp(-shift - venous)),
        Trace(grid, hand.acceleration(grid), _SENSOR_HZ, ACCELERATION),
        Trace(grid, hand.displacement(grid)[:, None], _SENSOR_HZ, (DISPLACEMENT,)),
    )


def raise_ratio(clean: ProbeSignal, added: Floats) -> ProbeSignal:
    """Desaturate: give red `added` more of the infrared pulse, sample by sample."""
    level = np.log(clean.ir)
    pulse = level - low_pass(level, clean.rate_hz, _DC_HZ)
    return replace(clean, red=clean.red * np.exp(added * pulse))


def _pulse_height(probe: ProbeSignal) -> float:
    size = round(_BEAT_S * probe.rate_hz)
    beats = np.log(probe.ir[: len(probe.ir) // size * size]).reshape(-1, size)
    return float(np.nanmedian(np.ptp(beats, axis=1)))
