"""Beat-to-beat pulse rate against a reference heart rate (Wijshoff and others)."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from fieldox.analysis.filters import band_pass, running_max
from fieldox.analysis.signals import Floats

LOWEST_ECG_RATE_HZ = 60.0

_QRS_HZ = (8.0, 25.0)
_SHORTEST_BEAT_S, _LONGEST_BEAT_S = 0.25, 2.0
_LONGEST_HOLE_S = 0.05
_LEAST_HEIGHT = 0.45
# In noise the peaks stand about five times over the median; a QRS complex stands far higher.
_LEAST_CONTRAST = 7.0


class Rates(NamedTuple):
    """Beats a minute, each at the middle of its interval."""

    time_s: Floats
    bpm: Floats


def beat_rates(beats_s: Floats) -> Rates:
    return Rates((beats_s[1:] + beats_s[:-1]) / 2, 60 / np.diff(beats_s))


def joined(parts: Iterable[Rates]) -> Rates:
    return Rates(*np.hstack([np.empty((2, 0)), *parts]))


def ecg_rates(time_s: Floats, ecg: Floats, rate_hz: float) -> Rates:
    """From the R peaks, either way up. There is none across a hole, or from a lead that is off."""
    known = np.flatnonzero(np.isfinite(ecg))
    runs = np.split(known, np.flatnonzero(np.diff(time_s[known]) > _LONGEST_HOLE_S) + 1)
    time_s, bpm = joined(beat_rates(time_s[run][_r_peaks(ecg[run], rate_hz)]) for run in runs)
    possible = bpm >= 60 / _LONGEST_BEAT_S
    return Rates(time_s[possible], bpm[possible])


def nearest_rate(reference: Rates, time_s: Floats, reach_s: float = 1.5) -> Floats:
    """The reference at each time, NaN where it has no value within reach."""
    if not len(reference.time_s):
        return np.full(len(time_s), np.nan)
    nearest = np.searchsorted((reference.time_s[1:] + reference.time_s[:-1]) / 2, time_s)
    within = np.abs(reference.time_s[nearest] - time_s) <= reach_s
    return np.where(within, reference.bpm[nearest], np.nan)


def _r_peaks(ecg: Floats, rate_hz: float) -> NDArray[np.intp]:
    if len(ecg) < _LONGEST_BEAT_S * rate_hz or np.ptp(ecg) == 0:
        return np.empty(0, np.intp)
    qrs = np.abs(band_pass(ecg - np.median(ecg), rate_hz, *_QRS_HZ))
    nearby = running_max(qrs, round(_LONGEST_BEAT_S / 2 * rate_hz))
    floor = np.maximum(_LEAST_HEIGHT * nearby, _LEAST_CONTRAST * np.median(qrs))
    peaks, _ = signal.find_peaks(qrs, height=floor, distance=_SHORTEST_BEAT_S * rate_hz)
    return np.asarray(peaks, np.intp)
