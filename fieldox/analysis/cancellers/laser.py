"""A probe's travel over the skin, from a self-mixing laser (Wijshoff, Mischi, Woerlee, Aarts)."""

import numpy as np
from numpy.typing import NDArray

from fieldox.analysis.cancellers.reference import running_mean, unbroken_runs
from fieldox.analysis.filters import low_pass
from fieldox.analysis.signals import Floats, Trace
from fieldox.errors import FieldoxError

_Complexes = NDArray[np.complex128]

_LOWEST_MODULATION_HZ = 10.0
# The Doppler band kept around each carrier, as a share of the modulation frequency.
_DOPPLER_BAND = 0.4
_SEARCH_SAMPLES = 1 << 17
_FEWEST_SAMPLES = 64
# A carrier's phase is followed in blocks of this length, averaged over the span.
_PHASE_BLOCK_S, _PHASE_SPAN_S = 0.05, 2.0
# Noise about one point scatters by 0.52 of its mean radius; a ring, by far less.
_RING_SCATTER = 0.35


def laser_displacement(trace: Trace, modulation_hz: float | None = None) -> Trace:
    """Displacement in Doppler cycles, from the most finished form of it that the trace has.

    That is `displacement`, the pair `doppler_sin` and `doppler_cos`, or `laser_monitor`, whose
    modulation frequency is found from the signal if not given. Zero and sign are arbitrary.
    """
    columns = dict(zip(trace.channels, np.atleast_2d(trace.values.T), strict=True))
    if "displacement" in columns:
        cycles = columns["displacement"]
    elif "doppler_sin" in columns and "doppler_cos" in columns:
        cycles = doppler_cycles(columns["doppler_sin"], columns["doppler_cos"])
    elif "laser_monitor" in columns:
        cycles = _monitor_cycles(trace.time, columns["laser_monitor"], trace.rate_hz, modulation_hz)
    else:
        raise FieldoxError(
            "a laser stream needs the channel displacement, doppler_sin with doppler_cos, or "
            f"laser_monitor; this one has {', '.join(trace.channels)}"
        )
    return Trace(trace.time, cycles[:, None], trace.rate_hz, ("displacement",))


def doppler_cycles(sin: Floats, cos: Floats) -> Floats:
    """unwrap(atan2(sin, cos)) / 2 pi, once the pair's offsets and unequal gains are taken out."""
    known = np.isfinite(sin) & np.isfinite(cos)
    cycles = np.full(len(sin), np.nan)
    pair = _normalised(np.array([sin[known], cos[known]], dtype=np.float64))
    cycles[known] = np.unwrap(np.arctan2(*pair)) / (2 * np.pi)
    return cycles


def _normalised(pair: Floats) -> Floats:
    """The pair moved onto the unit circle. A still probe draws no ring, and is left as it is."""
    if pair.shape[1] < _FEWEST_SAMPLES or not np.ptp(pair, axis=1).all():
        return pair
    # Points are taken evenly along the path, so that a long rest does not outweigh the motion.
    path = np.cumsum(np.sum(np.diff(pair) ** 2, axis=0))
    points = pair[:, np.searchsorted(path, np.linspace(0, path[-1], 4096))]
    middle, spread = points.mean(axis=1, keepdims=True), np.ptp(pair, axis=1, keepdims=True)
    x, y = (points - middle) / spread
    fit = np.linalg.lstsq(np.column_stack([x**2, y**2, x, y]), np.ones(len(x)))[0][:, None]
    if fit[:2].min() <= 0:
        return pair
    centre, gain = middle - spread * fit[2:] / (2 * fit[:2]), np.sqrt(fit[:2]) / spread
    ring = (points - centre) * gain
    radii, quadrants = np.hypot(*ring), np.unique(2 * (ring[0] > 0) + (ring[1] > 0))
    if radii.std() > _RING_SCATTER * radii.mean() or len(quadrants) < 4:
        return pair
    return np.asarray((pair - centre) * gain)


def _monitor_cycles(
    time: Floats, monitor: Floats, rate_hz: float, modulation_hz: float | None
) -> Floats:
    if modulation_hz is not None and not _LOWEST_MODULATION_HZ <= modulation_hz < rate_hz / 4:
        raise FieldoxError(
            f"modulation_hz must be at least {_LOWEST_MODULATION_HZ:g} and under a quarter of the "
            f"laser monitor's rate of {rate_hz:g} Hz, not {modulation_hz:g}"
        )
    known = np.flatnonzero(np.isfinite(monitor))
    runs = [known[run] for run in unbroken_runs(time[known], 1.5 / rate_hz)]
    runs = [run for run in runs if len(run) >= _FEWEST_SAMPLES]
    cycles = np.full(len(time), np.nan)
    if not runs:
        return cycles
    excerpt = monitor[max(runs, key=len)[:_SEARCH_SAMPLES]]
    carrier_hz = _find_modulation(excerpt - excerpt.mean(), rate_hz, modulation_hz)
    if carrier_hz is None:
        return cycles
    # The filters ring at either end of a run.
    edge = round(2 * rate_hz / (_DOPPLER_BAND * carrier_hz))
    for run in (run for run in runs if len(run) > 4 * edge):
        signal = monitor[run] - monitor[run].mean()
        sin, cos = (
            _in_phase(_baseband(signal, rate_hz, carrier_hz, harmonic)[edge:-edge], rate_hz)
            for harmonic in (1, 2)
        )
        cycles[run[edge:-edge]] = doppler_cycles(sin, cos)
    return cycles


def _find_modulation(signal: Floats, rate_hz: float, stated_hz: float | None) -> float | None:
    """The frequency that has a carrier both at itself and at its double, if there is one.

    Motion smears both carriers, but the square of the analytic signal keeps sharp lines at two
    and four times the frequency. A stated frequency is refined, since no two clocks agree.
    """
    size = 4 * len(signal)
    one_sided = np.fft.rfft(signal * np.hanning(len(signal)), size)
    one_sided[: int(_LOWEST_MODULATION_HZ / 2 / rate_hz * size)] = 0
    lines = np.abs(np.fft.fft(np.fft.ifft(one_sided, size) ** 2))
    frequencies = np.arange(size) * rate_hz / size
    if stated_hz is not None:
        nearest = np.abs(frequencies[:, None] / stated_hz / [2, 4] - 1).min(axis=1)
        lines[nearest > 0.002 + rate_hz / size / stated_hz] = 0
    strongest = frequencies[lines.argmax()]
    options = [strongest / multiple for multiple in (1, 2, 3, 4)]
    options = [hz for hz in options if 0.99 * _LOWEST_MODULATION_HZ <= hz < rate_hz / 4]
    if not options:
        return stated_hz
    if stated_hz is not None:
        return float(min(options, key=lambda hz: abs(hz - stated_hz)))

    def both_carriers(hz: float) -> float:
        first, second = (np.mean(_baseband(signal, rate_hz, hz, n) ** 2) for n in (1, 2))
        return float(abs(first * second))

    return float(max(options, key=both_carriers))


def _baseband(signal: Floats, rate_hz: float, carrier_hz: float, harmonic: int) -> _Complexes:
    phase = 2 * np.pi * harmonic * carrier_hz / rate_hz * np.arange(len(signal))
    real, imaginary = (
        low_pass(signal * wave(phase), rate_hz, _DOPPLER_BAND * carrier_hz)
        for wave in (np.cos, np.sin)
    )
    return np.asarray(real + 1j * imaginary)


def _in_phase(baseband: _Complexes, rate_hz: float) -> Floats:
    """The part in phase with the carrier, whose drifting phase is half that of the square."""
    starts = np.arange(0, len(baseband), max(round(_PHASE_BLOCK_S * rate_hz), 1))
    squares = np.add.reduceat(baseband**2, starts)
    real, imaginary = (
        running_mean(part, 1 / _PHASE_BLOCK_S, _PHASE_SPAN_S)
        for part in (squares.real, squares.imag)
    )
    phase = np.interp(np.arange(len(baseband)), starts, np.unwrap(np.arctan2(imaginary, real)) / 2)
    return np.asarray((baseband * np.exp(-1j * phase)).real)
