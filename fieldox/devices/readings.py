"""An oximeter's own readings. One that is missing or impossible is NaN."""

import math

_UNITS = dict.fromkeys(("spo2", "perfusion_pct", "spco", "spmet"), "%")
_UNITS |= dict.fromkeys(("pulse_bpm", "heart_bpm"), "bpm") | {"temperature": "degC"}


def units_of(channels: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(_UNITS.get(name, "") for name in channels)


def saturation(value: float) -> float:
    return value if 0 < value <= 100 else math.nan


def pulse_rate(value: float) -> float:
    return value if 0 < value <= 350 else math.nan
