"""From a probe's light to one reading a second."""

from collections.abc import Mapping

import numpy as np

from fieldox.analysis.curves import DEFAULT_CURVE, Curve
from fieldox.analysis.methods import choose_method
from fieldox.analysis.readings import (
    Reading,
    Readings,
    Reason,
    Waveform,
    blank_columns,
    join_waveforms,
)
from fieldox.analysis.signals import Floats, ProbeSignal, Trace
from fieldox.analysis.stages import Windows
from fieldox.analysis.stretches import survey
from fieldox.errors import FieldoxError

CONTEXT_S = 40.0
LIVE_S = 24.0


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
    chosen = choose_method(method, window_s, parameters)
    if times is None:
        times = (
            np.arange(np.ceil(probe.time[0]), np.floor(probe.time[-1]) + 1)
            if len(probe.time)
            else np.empty(0)
        )
    columns = blank_columns(times, Reason.TOO_SHORT)
    if not len(probe.time):
        return Readings(**columns)
    stretches, faults = survey(probe)
    cleaned, warnings = [], []
    for stretch in stretches:
        rows = (times >= stretch.time[0] - 0.7) & (times <= stretch.time[-1] + 0.5)
        light = stretch.light((chosen.canceller or chosen.estimator).rate_hz)
        if chosen.canceller:
            trace = acceleration if chosen.canceller.needs == "acceleration" else displacement
            if trace is None:
                raise FieldoxError(f"{method} needs {chosen.canceller.needs}")
            cancelled = chosen.canceller.cancel(light, trace, chosen.canceller_values)
            light = cancelled.light
            warnings += cancelled.warnings
            cleaned.append(Waveform(light.time, light.red, light.ir))
        windows = Windows.around(times[rows], chosen.window_s, light)
        with np.errstate(all="ignore"):
            columns["ratio"][rows] = chosen.estimator.ratios(
                light, windows, chosen.estimator_values, curve
            )
        columns["reason"][rows] = np.where(np.isfinite(columns["ratio"][rows]), "", Reason.NO_PULSE)
    for fault in faults:
        columns["reason"][fault.touches(times, chosen.window_s / 2)] = fault.reason
    columns["ratio"][columns["reason"] != ""] = np.nan
    columns["spo2"] = np.minimum(curve(columns["ratio"]), 100)
    return Readings(
        **columns, warnings=tuple(dict.fromkeys(warnings)), cleaned=join_waveforms(cleaned)
    )


def latest(
    probe: ProbeSignal,
    curve: Curve = DEFAULT_CURVE,
    acceleration: Trace | None = None,
    displacement: Trace | None = None,
    now_s: float | None = None,
) -> Reading:
    end = now_s if now_s is not None else probe.time[-1] if len(probe.time) else 0.0
    return measure(
        probe, "auto", None, curve, acceleration, displacement, times=np.array([np.floor(end - 3)])
    ).row(0)
