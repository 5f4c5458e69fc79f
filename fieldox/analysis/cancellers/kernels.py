"""The sample-by-sample filters, compiled. Importing this module loads numba.

Each takes signals (channels by samples) and one reference, and returns the error before each
update. The taps are the last `order` reference samples, zero before the start. A missing (NaN)
signal sample gives NaN and teaches the filter nothing; the reference must be finite.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from fieldox.analysis.signals import Floats

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Far above what a moving reference of unit size leaves in P, far below where rounding matters.
_WINDUP_LIMIT = 1e7


def _compiled(function: _Function) -> _Function:
    # No reordering of sums: P must stay symmetric to the last bit, or RLS drifts and diverges.
    options = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # No folder is writable, so compile on each run.
        return cast(_Function, numba.njit(**options)(function))


def rls(signals: Floats, reference: Floats, order: int, forgetting: float) -> Floats:
    """Recursive least squares from P = I and zero weights.

    Textbook forgetting inflates P without limit in each direction that the reference does not
    excite. Here a tap whose variance passes a limit is given the starting prior again.
    """
    return _rls(_rows(signals), _padded(reference, order), order, float(forgetting))


def lms(signals: Floats, reference: Floats, order: int, step: float) -> Floats:
    """Least mean squares. The step is cut wherever it would overshoot, so it cannot diverge."""
    return _gradient(_rows(signals), _padded(reference, order), order, float(step), 0.0, False)


def nlms(signals: Floats, reference: Floats, order: int, step: float, regulariser: float) -> Floats:
    """Least mean squares with the step divided by `regulariser` plus the taps' energy."""
    padded = _padded(reference, order)
    return _gradient(_rows(signals), padded, order, float(step), float(regulariser), True)


def _rows(signals: Floats) -> Floats:
    rows = np.array(signals, dtype=np.float64, order="C", ndmin=2)
    np.copyto(rows, np.nan, where=~np.isfinite(rows).all(axis=0))
    return rows


def _padded(reference: Floats, order: int) -> Floats:
    return np.concatenate([np.zeros(order - 1), reference])


@_compiled
def _rls(signals: Floats, padded: Floats, order: int, forgetting: float) -> Floats:
    # One function, since passing arrays to helpers doubles the time a sample takes.
    channels, count = signals.shape
    errors = np.full((channels, count), np.nan)
    weights = np.zeros((channels, order))
    # Rows go two at a time; a spare last row stays zero.
    p = np.eye(order + 1, order)
    x = np.zeros(order + 1)
    gain = np.zeros(order + 1)
    next_gain = np.zeros(order + 1)
    # The update P = growth P - shrink gain gain' waits for the next sample's pass over P.
    growth, shrink = 1.0, 0.0
    for n in range(count):
        if np.isnan(signals[0, n]):
            continue
        largest = 0.0
        for i in range(order):
            x[i] = padded[n + i]
            next_gain[i] = 0.0
        for pair in range((order + 1) // 2):
            i = 2 * pair
            gain_a, gain_b, tap_a, tap_b = gain[i], gain[i + 1], x[i], x[i + 1]
            row_a, row_b = p[i], p[i + 1]
            for j in range(order):
                a = row_a[j] * growth - (gain_a * gain[j]) * shrink
                b = row_b[j] * growth - (gain_b * gain[j]) * shrink
                row_a[j], row_b[j] = a, b
                next_gain[j] += a * tap_a + b * tap_b
        spread = forgetting
        for j in range(order):
            gain[j] = next_gain[j]
            spread += gain[j] * x[j]
            largest = max(largest, p[j, j])
        for c in range(channels):
            error = signals[c, n]
            for j in range(order):
                error -= weights[c, j] * x[j]
            errors[c, n] = error
            error /= spread
            for j in range(order):
                weights[c, j] += gain[j] * error
        growth = 1.0 / forgetting
        shrink = growth / spread
        if largest > _WINDUP_LIMIT:
            growth, shrink = _unwind(p, gain, growth, shrink, weights)
    return errors


@_compiled
def _unwind(
    p: Floats, gain: Floats, growth: float, shrink: float, weights: Floats
) -> tuple[float, float]:
    """Observe that each wound-up weight is zero. Returns the update that P is then waiting for."""
    channels, order = weights.shape
    for tap in range(order):
        if p[tap, tap] < _WINDUP_LIMIT:
            continue
        for i in range(order):
            for j in range(order):
                p[i, j] = p[i, j] * growth - (gain[i] * gain[j]) * shrink
        for j in range(order):
            gain[j] = p[tap, j]
        growth, shrink = 1.0, 1.0 / (1.0 + gain[tap])
        for c in range(channels):
            excess = weights[c, tap] * shrink
            for j in range(order):
                weights[c, j] -= gain[j] * excess
    return growth, shrink


@_compiled
def _gradient(
    signals: Floats, padded: Floats, order: int, step: float, regulariser: float, normalised: bool
) -> Floats:
    channels, count = signals.shape
    errors = np.full((channels, count), np.nan)
    weights = np.zeros((channels, order))
    for n in range(count):
        x = padded[n : n + order]
        energy = 0.0
        for j in range(order):
            energy += x[j] * x[j]
        rate = 0.0
        if energy > 0.0:
            rate = min(step / (regulariser + energy) if normalised else step, 1.0 / energy)
        for c in range(channels):
            error = signals[c, n]
            if not np.isfinite(error):
                continue
            for j in range(order):
                error -= weights[c, j] * x[j]
            errors[c, n] = error
            for j in range(order):
                weights[c, j] += rate * error * x[j]
    return errors
