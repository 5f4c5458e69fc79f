"""A motion sensor's samples, brought to the light's grid."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fieldox.analysis.filters import convolve, resample
from fieldox.analysis.signals import Flags, Floats, Trace
from fieldox.analysis.stages import Light
from fieldox.analysis.stretches import runs_of

# A hole this short is bridged: a hand's motion changes little in it.
_BRIDGED_S = 0.12
_SHORTEST_RUN_S = 1.0
# Two boards never start and stop at the same instant.
_OVERHANG_S = 0.1
_MARGIN_S = 2.0


def unbroken_runs(time: Floats, longest_step_s: float) -> Iterator[slice]:
    edges = [0, *(np.flatnonzero(np.diff(time) > longest_step_s) + 1), len(time)]
    yield from (slice(a, b) for a, b in pairwise(edges) if b > a)


def around(trace: Trace, light: Light) -> Trace:
    """The part of the trace that bears on this light."""
    near = slice(*np.searchsorted(trace.time, light.time[[0, -1]] + [-_MARGIN_S, _MARGIN_S]))
    return replace(trace, time=trace.time[near], values=trace.values[near])


def on_grid(trace: Trace, light: Light) -> Floats:
    """The trace at the light's times, channels by samples. NaN is where the sensor was silent."""
    grid, trace = light.time, around(trace, light)
    columns = np.atleast_2d(np.asarray(trace.values, dtype=np.float64).T)
    placed = np.full((len(columns), len(grid)), np.nan)
    for row, column in zip(placed, columns, strict=True):
        finite = np.isfinite(column)
        time, values = trace.time[finite], column[finite]
        for run in unbroken_runs(time, max(_BRIDGED_S, 2.5 / trace.rate_hz)):
            start, end = time[run][[0, -1]]
            if end - start >= _SHORTEST_RUN_S:
                rows = slice(*np.searchsorted(grid, [start - _OVERHANG_S, end + _OVERHANG_S]))
                row[rows] = resample(
                    time[run], values[run], trace.rate_hz, grid[rows], light.rate_hz
                )
    return placed


def filter_runs(values: Floats, known: Flags, apply: Callable[[Floats], Floats]) -> Floats:
    """Filter each run of known samples by itself, so that a gap is no step. The rest is zero."""
    filtered = np.zeros(len(values))
    for start, stop in zip(*runs_of(known), strict=True):
        if stop - start > 1:
            filtered[start:stop] = apply(values[start:stop])
    return filtered


def running_mean(values: Floats | Flags, rate_hz: float, span_s: float) -> Floats:
    """Centred, with the ends mirrored."""
    reach = round(span_s * rate_hz / 2)
    return convolve(values.astype(np.float64), np.full(2 * reach + 1, 1 / (2 * reach + 1)))


def in_motion(power: Floats, rate_hz: float, still_rms: float) -> Flags:
    """Where the reference passes its resting RMS, and a second to either side."""
    stirred = running_mean(power, rate_hz, 1.0) >= still_rms**2
    return running_mean(stirred, rate_hz, 2.0) > 0


def fade(moving: Flags, rate_hz: float) -> Floats:
    """Zero at rest and one in motion, rising over half a second so that the light has no step."""
    return np.clip(2 * running_mean(moving, rate_hz, 1.0) - 1, 0, 1) * moving
