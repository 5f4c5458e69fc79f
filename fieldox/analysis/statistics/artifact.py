"""What motion looks like: its size on a sensor, and its colour under a cuff."""

import numpy as np

from fieldox.analysis.filters import band_pass, correlation, divide
from fieldox.analysis.signals import Floats, ProbeSignal, Trace
from fieldox.analysis.stretches import survey

_RATE_HZ = 50
_BAND_HZ = (0.5, 5.0)


def motion_level(trace: Trace, times: Floats) -> Floats:
    """RMS about the mean, over all axes, in the second around each of these successive seconds."""
    second = np.floor(trace.time - times[0] + 0.5).astype(np.intp)
    kept = (second >= 0) & (second < len(times)) & np.isfinite(trace.values).all(axis=1)
    second, values = second[kept], trace.values[kept]
    counts = np.bincount(second, minlength=len(times))
    squares = np.zeros(len(times))
    for axis in values.T:
        means = np.bincount(second, axis, len(times)) / np.maximum(counts, 1)
        squares += np.bincount(second, (axis - means[second]) ** 2, len(times))
    return np.where(counts > 1, np.sqrt(squares / np.maximum(counts, 1)), np.nan)


def ratio_and_correlation(probe: ProbeSignal) -> tuple[Floats, Floats]:
    """Each second's red over infrared RMS and their correlation, pulse or no pulse.

    Under a cuff the first is the noise ratio of Clarke's thesis (chapter 5).
    """
    seconds = [np.empty((2, 0, _RATE_HZ))]
    for stretch in survey(probe)[0] if len(probe.time) else []:
        light = stretch.light(_RATE_HZ)
        whole = len(light.ir) // _RATE_HZ * _RATE_HZ
        both = [band_pass(np.log(each), _RATE_HZ, *_BAND_HZ) for each in (light.red, light.ir)]
        seconds.append(np.array(both)[:, :whole].reshape(2, -1, _RATE_HZ))
    red, ir = np.concatenate(seconds, axis=1)
    return np.sqrt(divide(np.vecdot(red, red), np.vecdot(ir, ir))), correlation(red, ir)
