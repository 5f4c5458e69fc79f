"""Finding single beats in a waveform."""

import numpy as np
from numpy.typing import NDArray

from fieldox.analysis.filters import band_pass, running_max, running_sum
from fieldox.analysis.signals import Floats, ProbeSignal
from fieldox.analysis.stages import Windows
from fieldox.analysis.stretches import survey

_BAND_HZ = (0.5, 6.0)
_SHORTEST_BEAT_S = 0.24
# Within this reach of any moment there is a true upstroke, down to 30 beats a minute.
_NEIGHBOURHOOD_S = 1.0
# The reflected wave rises less steeply than this share of an upstroke.
_LEAST_STEEPNESS = 0.5
_POLARITY_S = 5.0
_TIMING_HZ, _EDGE_S = 50.0, 0.25
# Shares of a beat.
_BEFORE_UPSTROKE, _AFTER_UPSTROKE = 0.35, 0.5


def upstrokes(light: Floats, rate_hz: float) -> Floats:
    """The steepest moment of each beat, in samples with their fraction, either way up."""
    return steepest_rises(np.gradient(band_pass(-np.log(light), rate_hz, *_BAND_HZ)), rate_hz)


def beat_times(probe: ProbeSignal) -> list[Floats]:
    """The time of each infrared upstroke, in one array for each unbroken stretch of light.

    `60 / np.diff(times)` is the beat-to-beat pulse rate. Motion and noise have upstrokes too, so
    keep only the beats in seconds that have a reading.
    """
    runs = []
    for stretch in survey(probe)[0]:
        light = stretch.light(_TIMING_HZ)
        times = (light.first + upstrokes(light.ir, _TIMING_HZ)) / _TIMING_HZ
        # The filters displace an upstroke that is cut by either end.
        runs.append(times[np.minimum(times - light.time[0], light.time[-1] - times) > _EDGE_S])
    return runs


def steepest_rises(slope: Floats, rate_hz: float) -> Floats:
    """`upstrokes`, given the derivative of the blood volume."""
    # Arteries fill faster than they drain. A waveform with no clear skew is taken as upright.
    reach = round(_POLARITY_S * rate_hz)
    skew = running_sum(slope**2 * (slope + 0.1 * np.abs(slope)), reach)
    rise = np.where(skew < 0, -slope, slope)
    steepest = running_max(rise, round(_NEIGHBOURHOOD_S * rate_hz))
    is_peak = rise == running_max(rise, round(_SHORTEST_BEAT_S * rate_hz))
    is_peak &= (rise > _LEAST_STEEPNESS * steepest) & (rise > 0)
    peaks: NDArray[np.intp] = np.flatnonzero(is_peak[1:-1] & (rise[1:-1] > rise[:-2])) + 1
    before, at, after = rise[peaks - 1], rise[peaks], rise[peaks + 1]
    return np.asarray(peaks + 0.5 * (before - after) / (before - 2 * at + after))


def beat_extremes(values: Floats, beats: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest value in each beat, which begins a little before its upstroke."""
    if len(beats) < 2:
        return np.full(len(beats), np.nan), np.full(len(beats), np.nan)
    lengths = np.diff(beats, append=2 * beats[-1] - beats[-2])
    starts = beats - _BEFORE_UPSTROKE * np.append(lengths[0], lengths[:-1])
    ends = beats + _AFTER_UPSTROKE * lengths
    edges = np.clip(np.column_stack([starts, ends]).ravel(), 0, len(values) - 1).astype(np.intp)
    return np.minimum.reduceat(values, edges)[::2], np.maximum.reduceat(values, edges)[::2]


def median_in_windows(values: Floats, positions: Floats, windows: Windows) -> Floats:
    """The median of the values whose rising sample positions fall in each window, else NaN."""
    known = np.isfinite(values)
    values, positions = np.append(values[known], np.nan), positions[known]
    first = np.searchsorted(positions, windows.starts)
    counts = np.searchsorted(positions, windows.starts + windows.size) - first
    places = np.arange(max(counts.max(initial=0), 1))
    ranked = np.sort(values[np.where(places < counts[:, None], first[:, None] + places, -1)])
    rows = np.arange(len(counts))
    return np.asarray((ranked[rows, (counts - 1) // 2] + ranked[rows, counts // 2]) / 2)
