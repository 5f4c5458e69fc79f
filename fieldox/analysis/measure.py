"""From a probe's light to one reading a second."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fieldox.analysis.auto.reading import AUTO, Pulse, read_pulse
from fieldox.analysis.curves import DEFAULT_CURVE, Curve
from fieldox.analysis.methods import Method, choose_method
from fieldox.analysis.quality import quality_indices
from fieldox.analysis.readings import (
    Reading,
    Readings,
    Reason,
    Waveform,
    blank_columns,
    join_waveforms,
)
from fieldox.analysis.signals import Floats, ProbeSignal, Trace
from fieldox.analysis.stages import Cancelled, Windows
from fieldox.analysis.stretches import Stretch, survey
from fieldox.errors import FieldoxError

# No reading depends on samples further away than this.
CONTEXT_S = 60.0
# How much of the newest signal `latest` uses.
LIVE_S = 30.0

_LIVE_DELAY_S = 3.0
# Beside a fault, `auto` reads from the light on its own side.
_AUTO_SPAN_S = 2.0
# Blood gives no ratio below the first. A high one that means less than 50 % is a wiring or
# converter fault far more often than a volunteer, and no curve was fitted there.
_LOWEST_RATIO, _HIGH_RATIO, _LOWEST_SPO2 = 0.2, 1.5, 50.0
_MISSING_SENSOR = {
    "acceleration": "an accelerometer: give one `mounted_on` this probe, or columns ax, ay and az",
    "displacement": "the probe's displacement: a `displacement`, Doppler or laser monitor channel",
}


def measure(
    probe: ProbeSignal,
    method: str = "auto",
    window_s: float | None = None,
    curve: Curve = DEFAULT_CURVE,
    acceleration: Trace | None = None,
    displacement: Trace | None = None,
    parameters: Mapping[str, float | str] | None = None,
    times: Floats | None = None,
) -> Readings:
    """SpO2, pulse rate, perfusion and quality at `times`, by default each whole second.

    The method decides the ratio alone: pulse rate and perfusion always come from `auto`.
    """
    chosen = choose_method(method, window_s, parameters)
    sensors = {"acceleration": acceleration, "displacement": displacement}
    if chosen.canceller and sensors[chosen.canceller.needs] is None:
        needed = _MISSING_SENSOR[chosen.canceller.needs]
        raise FieldoxError(f"method {method} needs {needed}; `auto` works without")
    times = _whole_seconds(probe.time) if times is None else np.asarray(times, dtype=np.float64)
    columns = blank_columns(times, Reason.TOO_SHORT)
    if not len(probe.time):
        return Readings(**columns)
    stretches, faults = survey(probe)
    columns["reason"][(times < probe.time[0] - 1) | (times > probe.time[-1] + 1)] = Reason.GAP
    cancelled = []
    for stretch in stretches:
        rows = np.flatnonzero((times >= stretch.time[0] - 0.7) & (times <= stretch.time[-1] + 0.5))
        if len(rows):
            found, cleaning = _read_stretch(stretch, times[rows], chosen, curve, sensors)
            cancelled += [cleaning] if cleaning else []
            for name, values in found.items():
                columns[name][rows] = values
    for fault in faults:
        touched = fault.touches(times, _span_s(chosen) / 2)
        for name, blank in blank_columns(times[touched], fault.reason).items():
            columns[name][touched] = blank
    return Readings(
        **columns,
        warnings=tuple(dict.fromkeys(text for each in cancelled for text in each.warnings)),
        cleaned=join_waveforms(
            [Waveform(each.light.time, each.light.red, each.light.ir) for each in cancelled]
        ),
    )


def latest(
    probe: ProbeSignal,
    curve: Curve = DEFAULT_CURVE,
    acceleration: Trace | None = None,
    displacement: Trace | None = None,
    now_s: float | None = None,
) -> Reading:
    """The `auto` reading for a live display, whose window ends at `now_s` or the last sample."""
    if now_s is None:
        now_s = float(probe.time[-1]) if len(probe.time) else 0.0
    recent = probe.between(now_s - LIVE_S, now_s)
    times = np.array([now_s - _LIVE_DELAY_S])
    if not len(probe.time) or times[0] < probe.time[0]:
        return Readings(**blank_columns(times, Reason.TOO_SHORT)).row(0)
    if not len(recent.time):
        return Readings(**blank_columns(times, Reason.GAP)).row(0)
    return measure(recent, "auto", None, curve, acceleration, displacement, times=times).row(0)


def _whole_seconds(time: Floats) -> Floats:
    if not len(time):
        return np.empty(0)
    first = np.ceil(time[0])
    return np.arange(first, max(np.floor(time[-1]), first) + 1) + 0.0


def _read_stretch(
    stretch: Stretch,
    times: Floats,
    method: Method,
    curve: Curve,
    sensors: Mapping[str, Trace | None],
) -> tuple[dict[str, Any], Cancelled | None]:
    light = stretch.light(AUTO.rate_hz)
    rate_hz = (method.canceller or method.estimator).rate_hz
    source = Cancelled(light if rate_hz == light.rate_hz else stretch.light(rate_hz))
    if method.canceller and (trace := sensors[method.canceller.needs]):
        source = method.canceller.cancel(source.light, trace, method.canceller_values)
    if method.estimator.ratios:
        windows = Windows.around(times, method.window_s, source.light)
        with np.errstate(all="ignore"):
            ratio = method.estimator.ratios(source.light, windows, method.estimator_values, curve)
        pulse = _with_ratio(read_pulse(light, times, AUTO.window_s, **sensors), ratio)
    elif method.canceller:
        pulse = read_pulse(source.light, times, method.window_s)
    else:
        pulse = read_pulse(light, times, method.window_s, **sensors)
    pulse = _without_failures(pulse, source, times, method)
    ambient = stretch.probe.ir_ambient
    if ambient is not None:
        ambient = stretch.at(ambient, light.time, light.rate_hz)
    columns = _columns(pulse, curve) | quality_indices(light, ambient, times)
    return columns, source if method.canceller else None


def _span_s(method: Method) -> float:
    """How much light around a reading must be free of faults."""
    return method.window_s if method.estimator.ratios else min(method.window_s, _AUTO_SPAN_S)


def _with_ratio(pulse: Pulse, ratio: Floats) -> Pulse:
    """Published methods read on through motion, and `auto` tells how far off they are."""
    reason = np.where(np.isfinite(ratio), "", Reason.NOISY)
    reason = np.where(np.isin(pulse.reason, (Reason.NO_PULSE, Reason.NO_DC)), pulse.reason, reason)
    ratio_sd = np.hypot(pulse.ratio_sd, ratio - pulse.ratio)
    return replace(pulse, ratio=ratio, ratio_sd=ratio_sd, reason=reason)


def _without_failures(pulse: Pulse, source: Cancelled, times: Floats, method: Method) -> Pulse:
    """Blank the readings where a canceller could not work, or had no motion data."""
    reason = pulse.reason
    for flags, most, why in ((source.failed, 0.5, Reason.MOTION), (source.missing, 0, Reason.GAP)):
        if flags is not None:
            windows = Windows.around(times, _span_s(method), source.light)
            share = windows.of(flags.astype(np.float64)).mean(axis=1)
            reason = np.where((share > most) & (reason != Reason.NO_PULSE), why, reason)
    return replace(pulse, reason=reason)


def _columns(pulse: Pulse, curve: Curve) -> dict[str, Any]:
    """An impossible ratio stays in its column, since it is the clue to what went wrong."""
    ratio = np.where(pulse.reason == "", pulse.ratio, np.nan)
    spo2 = curve(ratio)
    possible = (ratio >= _LOWEST_RATIO) & (spo2 >= np.where(ratio > _HIGH_RATIO, _LOWEST_SPO2, 0))
    return {
        "spo2": np.where(possible, np.minimum(spo2, 100), np.nan),
        "ratio": ratio,
        "pulse_bpm": pulse.pulse_bpm,
        "perfusion_pct": pulse.perfusion_pct,
        "reason": np.where(possible | (pulse.reason != ""), pulse.reason, Reason.IMPOSSIBLE_RATIO),
        "spo2_sd": np.where(possible, np.abs(curve.slope(ratio)) * pulse.ratio_sd, np.nan),
    }
