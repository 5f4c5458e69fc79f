"""Beat-to-beat pulse rate against a reference heart rate (Wijshoff and others)."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from fieldox.analysis.beats import running_max
from fieldox.analysis.filters import band_pass
from fieldox.analysis.signals import Floats

LOWEST_ECG_RATE_HZ = 60.0

_QRS_HZ = (8.0, 25.0)
_SHORTEST_BEAT_S, _LONGEST_BEAT_S = 0.25, 2.0
_LEAST_HEIGHT = 0.45
# In noise the peaks stand about five times over the median; a QRS complex stands far higher.
_LEAST_CONTRAST = 6.0


class Rates(NamedTuple):
    """Beats a minute, each at the middle of its interval."""

    time_s: Floats
    bpm: Floats


def beat_rates(beats_s: Floats) -> Rates:
    return Rates((beats_s[1:] + beats_s[:-1]) / 2, 60 / np.diff(beats_s))


def ecg_rates(time_s: Floats, ecg: Floats, rate_hz: float) -> Rates:
    """From the R peaks, either way up. There is none across a hole, or from a lead that is off."""
    known = np.isfinite(ecg)
    time_s, ecg = time_s[known], ecg[known]
    if len(ecg) < 2 * _LONGEST_BEAT_S * rate_hz or np.ptp(ecg) == 0:
        return Rates(np.empty(0), np.empty(0))
    qrs = np.abs(band_pass(ecg - np.median(ecg), rate_hz, *_QRS_HZ))
    floor = _LEAST_HEIGHT * running_max(qrs, round(_LONGEST_BEAT_S / 2 * rate_hz))
    peaks, _ = signal.find_peaks(qrs, height=floor, distance=_SHORTEST_BEAT_S * rate_hz)
    if len(peaks) < 2 or np.median(qrs[peaks]) < _LEAST_CONTRAST * np.median(qrs):
        return Rates(np.empty(0), np.empty(0))
    rates = beat_rates(time_s[peaks])
    intervals_s = 60 / rates.bpm
    whole = (intervals_s <= _LONGEST_BEAT_S) & (intervals_s < 1.1 * np.diff(peaks) / rate_hz)
    return Rates(rates.time_s[whole], rates.bpm[whole])


def nearest_rate(reference: Rates, time_s: Floats, reach_s: float = 1.5) -> Floats:
    """The reference at each time, NaN where it has no value within reach."""
    if not len(reference.time_s):
        return np.full(len(time_s), np.nan)
    nearest = np.searchsorted((reference.time_s[1:] + reference.time_s[:-1]) / 2, time_s)
    within = np.abs(reference.time_s[nearest] - time_s) <= reach_s
    return np.where(within, reference.bpm[nearest], np.nan)
