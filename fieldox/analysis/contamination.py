"""Artificial contamination of a clean recording (Clarke's thesis, 4.2.2)."""

import math
from dataclasses import replace

import numpy as np

from fieldox.analysis.filters import low_pass
from fieldox.analysis.signals import Floats, ProbeSignal
from fieldox.analysis.stretches import survey
from fieldox.errors import FieldoxError

_DC_HZ, _HIGHEST_HZ = 0.1, 5.0
_RATE_HZ = 50.0


def contaminate(clean: ProbeSignal, noise: ProbeSignal, snr_db: float) -> ProbeSignal:
    """`clean` with the artifact of `noise`, such as motion under a cuff, at this SNR in infrared.

    Both are taken relative to their own DC, and the artifact keeps its red/infrared ratio. It is
    repeated back and forth to fill the recording. It is added as absorbance, where the thesis adds
    light: the two agree for small artifacts, and light stays positive for large ones.
    """
    if not math.isfinite(snr_db):
        raise FieldoxError(f"the SNR must be a number of decibels, not {snr_db}")
    pulse = np.concatenate([ir for _, ir in _modulations(clean, "the clean recording")])
    red, ir = max(_modulations(noise, "the noise"), key=lambda pair: len(pair[1]))
    last = len(ir) - 1
    place = last - np.abs((clean.time - clean.time[0]) * _RATE_HZ % (2 * last) - last)
    red, ir = (np.interp(place, np.arange(last + 1), channel) for channel in (red, ir))
    if ir.std() < 1e-9:
        raise FieldoxError("the noise is a flat line; use a stretch in which the hand moves")
    gain = pulse.std() / ir.std() * 10 ** (-snr_db / 20)
    return replace(clean, red=clean.red * np.exp(gain * red), ir=clean.ir * np.exp(gain * ir))


def _modulations(probe: ProbeSignal, name: str) -> list[tuple[Floats, Floats]]:
    """Red and infrared AC over DC, for each unbroken stretch."""
    stretches = survey(probe)[0] if len(probe.time) else []
    if not stretches:
        raise FieldoxError(f"{name} has no unbroken stretch of light; choose a longer part")
    lights = (stretch.light(_RATE_HZ) for stretch in stretches)
    return [(_modulation(light.red), _modulation(light.ir)) for light in lights]


def _modulation(light: Floats) -> Floats:
    level = np.log(light)
    return low_pass(level, _RATE_HZ, _HIGHEST_HZ) - low_pass(level, _RATE_HZ, _DC_HZ)
