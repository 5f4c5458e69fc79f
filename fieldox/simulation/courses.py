"""Functions of time from which the virtual subject is built.

None keeps a cursor, so boards at different rates all see one body, however they ask.
"""

from bisect import bisect_left

import numpy as np

from fieldox.analysis.signals import Floats

_TABLE_LENGTH = 1 << 15
_POINTS_PER_CYCLE = 48


class Wander:
    """Smooth random noise within a band, with an SD of 1. It repeats after about 680 cycles."""

    def __init__(self, rng: np.random.Generator, low_hz: float, high_hz: float) -> None:
        self._rate_hz = high_hz * _POINTS_PER_CYCLE
        frequencies = np.fft.rfftfreq(_TABLE_LENGTH, 1 / self._rate_hz)[1:]
        gain = 1 / np.sqrt((1 + (low_hz / frequencies) ** 4) * (1 + (frequencies / high_hz) ** 8))
        spectrum = gain * np.exp(2j * np.pi * rng.random(len(gain)))
        table = np.fft.irfft(np.concatenate([[0], spectrum]))
        self._table = table / table.std()
        self._slope = np.roll(self._table, -1) - self._table

    def __call__(self, times: Floats) -> Floats:
        position = times * self._rate_hz
        whole = np.floor(position)
        index = whole.astype(np.int64) & (_TABLE_LENGTH - 1)
        return np.asarray(self._table[index] + self._slope[index] * (position - whole))


class Level:
    """A quantity that moves in straight lines from one target to the next."""

    def __init__(self, value: float) -> None:
        self._times, self._values = np.array([0.0]), np.array([float(value)])

    @property
    def target(self) -> float:
        return float(self._values[-1])

    def move(self, time_s: float, target: float, ramp_s: float) -> None:
        """From `time_s` on, head for `target`, unless it is heading there already."""
        if target == self.target:
            return
        now = self(np.array([time_s]))
        kept = bisect_left(self._times, time_s)
        self._times = np.concatenate([self._times[:kept], [time_s, time_s + max(ramp_s, 1e-3)]])
        self._values = np.concatenate([self._values[:kept], now, [target]])

    def __call__(self, times: Floats) -> Floats:
        return np.asarray(np.interp(times, self._times, self._values))

    def integral(self, times: Floats) -> Floats:
        areas = np.diff(self._times) * (self._values[1:] + self._values[:-1]) / 2
        before = np.concatenate([[0.0], np.cumsum(areas)])
        knot = np.maximum(np.searchsorted(self._times, times, "right") - 1, 0)
        since = (times - self._times[knot]) * (self._values[knot] + self(times)) / 2
        return np.asarray(before[knot] + since + self._values[0] * self._times[0])
