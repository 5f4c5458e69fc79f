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
# `auto` reads up to this near a fault, from the light on its own side.
_AUTO_REACH_S = 1.0
# Outside these, no mixture of oxygenated and reduced blood explains the light.
_POSSIBLE_RATIOS = (0.2, 3.4)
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
    reach_s = chosen.window_s / 2
    for fault in faults:
        touched = fault.touches(times, min(reach_s, _AUTO_REACH_S) if _is_auto(chosen) else reach_s)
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
    reading = measure(recent, "auto", None, curve, acceleration, displacement, times=times).row(0)
    if not len(probe.time) or times[0] < probe.time[0]:
        return Readings(**blank_columns(times, Reason.TOO_SHORT)).row(0)
    return reading


def _whole_seconds(time: Floats) -> Floats:
    if not len(time):
        return np.empty(0)
    first = np.ceil(time[0])
    return np.arange(first, max(np.floor(time[-1]), first) + 1) + 0.0


def _is_auto(method: Method) -> bool:
    return method.estimator is AUTO and method.canceller is None


def _read_stretch(
    stretch: Stretch,
    times: Floats,
    method: Method,
    curve: Curve,
    sensors: Mapping[str, Trace | None],
) -> tuple[dict[str, Any], Cancelled | None]:
    light = stretch.light(AUTO.rate_hz)
    ambient = stretch.probe.ir_ambient
    if ambient is not None:
        ambient = stretch.at(ambient, light.time, light.rate_hz)
    window_s = method.window_s if _is_auto(method) else AUTO.window_s
    pulse = read_pulse(light, times, window_s, **sensors)
    cancelled = None
    if not _is_auto(method):
        rate_hz = (method.canceller or method.estimator).rate_hz
        own = light if rate_hz == light.rate_hz else stretch.light(rate_hz)
        if method.canceller and (trace := sensors[method.canceller.needs]):
            cancelled = method.canceller.cancel(own, trace, method.canceller_values)
        pulse = _with_published_ratio(pulse, cancelled or Cancelled(own), times, method, curve)
    return _columns(pulse, curve) | quality_indices(light, ambient, times), cancelled


def _with_published_ratio(
    pulse: Pulse, source: Cancelled, times: Floats, method: Method, curve: Curve
) -> Pulse:
    """These methods read on through motion, as published, and `auto` tells how far off they are."""
    light = source.light
    windows = Windows.around(times, method.window_s, light)
    with np.errstate(all="ignore"):
        ratio = method.estimator.ratios(light, windows, method.estimator_values, curve)
    unread = np.where(pulse.reason == "", Reason.NOISY, pulse.reason)
    reason = np.where(np.isfinite(ratio) & (pulse.reason != Reason.NO_PULSE), "", unread)
    if source.failed is not None:
        failed = windows.of(source.failed.astype(np.float64)).mean(axis=1) > 0.5
        reason = np.where(failed & (reason == ""), Reason.MOTION, reason)
    if source.missing is not None:
        reason = np.where(windows.of(source.missing.astype(np.float64)).any(1), Reason.GAP, reason)
    ratio_sd = np.hypot(pulse.ratio_sd, ratio - pulse.ratio)
    return replace(pulse, ratio=ratio, ratio_sd=ratio_sd, reason=reason)


def _columns(pulse: Pulse, curve: Curve) -> dict[str, Any]:
    ratio = np.where(pulse.reason == "", pulse.ratio, np.nan)
    spo2 = curve(ratio)
    lowest, highest = _POSSIBLE_RATIOS
    possible = (ratio >= lowest) & (ratio <= highest) & (spo2 >= 0)
    return {
        "spo2": np.where(possible, np.minimum(spo2, 100), np.nan),
        "ratio": ratio,
        "pulse_bpm": pulse.pulse_bpm,
        "perfusion_pct": pulse.perfusion_pct,
        "reason": np.where(possible | (pulse.reason != ""), pulse.reason, Reason.IMPOSSIBLE_RATIO),
        "spo2_sd": np.where(possible, np.abs(curve.slope(ratio)) * pulse.ratio_sd, np.nan),
    }
