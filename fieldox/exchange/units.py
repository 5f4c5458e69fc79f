"""The unit of each imported channel, and the codes by which oximeters say `no reading`."""

import numpy as np

from fieldox.exchange.spool import Floats

_G_PER_UNIT = {"g": 1.0, "m/s2": 1 / 9.80665, "mg": 1e-3}
# What the length of the acceleration vector must be, in g, for a unit to be believed.
_GRAVITY = (0.7, 1.5)
_USUAL = {
    "spo2": "%",
    "pulse_bpm": "bpm",
    "heart_bpm": "bpm",
    "perfusion_pct": "%",
    "temperature": "degC",
    "displacement": "mm",
}
_HIGHEST = {"spo2": 100, "pulse_bpm": 300, "heart_bpm": 300, "perfusion_pct": 100}
_NO_PULSE = 255


def usual_unit(channel: str) -> str:
    return _USUAL.get(channel, "count")


def acceleration_in_g(stated_unit: str, axes: Floats) -> float | None:
    """What one of the file's units is in g: as stated, or as the pull of gravity shows."""
    if stated_unit in _G_PER_UNIT:
        return _G_PER_UNIT[stated_unit]
    lengths = np.hypot.reduce(axes[np.isfinite(axes).all(axis=1)], axis=1)
    if axes.shape[1] < 3 or not len(lengths):
        return None
    length = float(np.median(lengths))
    return next((g for g in _G_PER_UNIT.values() if _GRAVITY[0] < length * g < _GRAVITY[1]), None)


def valid_readings(channel: str, values: Floats) -> Floats:
    """NaN in place of 0, Contec's 127 and 255, Nonin's 511 and the like."""
    # Scaling can leave 100 a hair above itself.
    is_valid = (values > 0) & (values <= _HIGHEST[channel] + 1e-9) & (values != _NO_PULSE)
    return np.where(is_valid, values, np.nan).round(9)
