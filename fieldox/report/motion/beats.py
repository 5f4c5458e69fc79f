"""Pulse rate against a reference heart rate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.figure import Figure as Canvas

from fieldox.analysis.agreement import agreement
from fieldox.analysis.beats import beat_times
from fieldox.analysis.signals import Floats, ProbeSignal
from fieldox.analysis.statistics.heartbeats import (
    LOWEST_ECG_RATE_HZ,
    Rates,
    beat_rates,
    ecg_rates,
    joined,
    nearest_rate,
)
from fieldox.pipeline.session import chunks_of, headers_of
from fieldox.report import drawing
from fieldox.report.document import Figure, Part, Table, group, number, signed, text
from fieldox.report.measured import Measured
from fieldox.report.motion.trial import activity, tested_probe
from fieldox.sessions.signals import reference_readings

_RECORDED = "beats, as recorded"
_WITHIN_BPM = 5.0
# From the R peak to the upstroke in a finger.
_TRANSIT_S = 0.25
_MARGIN_S = 3.0


@dataclass(frozen=True)
class BeatErrors:
    step: str
    source: str
    reference: str
    # Pulse minus reference, in beats a minute.
    errors: Floats


def beat_errors(measured: Measured, moves: bool) -> list[BeatErrors]:
    """An oximeter's own pulse rate is a reference only for a probe that `moves`."""
    probe = tested_probe(measured)
    found = _heart(measured, probe, moves) if probe else None
    if found is None:
        return []
    kind, heart = found
    table = measured.probes[probe]
    pulses = {"auto, each second": Rates(table.time_s, table.pulse_bpm)} | _beats(measured, probe)
    return [
        BeatErrors(step.name, source, kind, errors[np.isfinite(errors)])
        for step in measured.steps
        if not activity(step).get("cuff")
        for source, (time_s, bpm) in pulses.items()
        for errors in [(bpm - nearest_rate(heart, time_s - _TRANSIT_S))[step.analysed(time_s)]]
    ]


def beat_parts(found: Sequence[BeatErrors]) -> Iterator[Part]:
    pooled: dict[tuple[str, str], Floats] = {}
    for each in found:
        earlier = pooled.get((each.step, each.source), np.empty(0))
        pooled[each.step, each.source] = np.concatenate([earlier, each.errors])
    rows = []
    for key, errors in pooled.items():
        figures = agreement(errors, np.zeros(len(errors)))
        within = 100 * np.mean(np.abs(errors) <= _WITHIN_BPM) if len(errors) else None
        rows.append((*key, figures.n, figures.bias, figures.sd, figures.arms, within))
    columns = [
        *(group("step", "Step", "Step"), text("pulse", "Pulse rate from", "From")),
        *(number("n", "n", 0, "n"), signed("bias", "Bias", 1, "Bias"), number("sd", "SD", 1, "SD")),
        number("rms", "RMS error", 1, "RMS"),
        number("within_5_pct", f"Within {_WITHIN_BPM:g} bpm (%)", 0),
    ]
    references = " or ".join(dict.fromkeys(each.reference for each in found))
    caption = (
        f"Pulse minus {references}, in beats a minute. Beats run from one infrared upstroke to the "
        "next, and those that motion adds or hides count as errors."
    )
    yield Table("pulse", "Beat-to-beat pulse error", columns, rows, caption)
    caption = "The median error, with a bar that holds the middle 90 %."
    yield Figure(
        "pulse", "Pulse error in each step", caption, drawing.draw(partial(_paint, pooled), 2.8)
    )


def _heart(measured: Measured, probe: str, moves: bool) -> tuple[str, Rates] | None:
    for kind, rates in _references(measured, probe, moves):
        known = np.isfinite(rates.bpm)
        if known.any():
            return kind, Rates(rates.time_s[known], rates.bpm[known])
    return None


def _references(measured: Measured, probe: str, moves: bool) -> Iterator[tuple[str, Rates]]:
    headers, streams = headers_of(measured.session), measured.session.streams
    for header in headers:
        if "ecg" in header.channels and header.rate_hz >= LOWEST_ECG_RATE_HZ:
            at = header.channels.index("ecg")
            parts = [
                ecg_rates(block.time, block.samples[:, at].astype(float), header.rate_hz)
                for block in streams[header.name].blocks()
            ]
            yield "the ECG's rate from R to R", joined(parts)
    for header in headers:
        if "heart_bpm" in header.channels:
            shown = reference_readings(header, streams[header.name].read(), "heart_bpm")
            yield "a monitor's averaged heart rate", Rates(*shown)
    for name in measured.references if moves else []:
        if name != probe:
            oximeter = measured.oximeters[name]
            yield (
                "a reference oximeter's averaged pulse",
                Rates(oximeter.time_s, oximeter.pulse_bpm),
            )


def _beats(measured: Measured, probe: str) -> dict[str, Rates]:
    table = measured.probes[probe]
    parts: dict[str, list[Rates]] = {}
    for chunk in chunks_of(table.time_s, measured.header(probe).rate_hz):
        start_s, end_s = chunk[0], chunk[-1] + 1
        lights: dict[str, ProbeSignal | None] = {
            _RECORDED: measured.light(probe, start_s - _MARGIN_S, end_s + _MARGIN_S)
        }
        for canceller in measured.cancellers(probe):
            lights[f"beats, after {canceller}"] = measured.cleaned(probe, canceller, start_s, end_s)
        for source, light in lights.items():
            runs = beat_times(light) if light and len(light.time) else []
            time_s, bpm = joined([beat_rates(run) for run in runs])
            own = (time_s >= start_s) & (time_s < end_s)
            parts.setdefault(source, []).append(Rates(time_s[own], bpm[own]))
    return {source: joined(found) for source, found in parts.items()}


def _paint(pooled: dict[tuple[str, str], Floats], canvas: Canvas) -> None:
    axes = canvas.subplots()
    steps, sources = (list(dict.fromkeys(names)) for names in zip(*pooled, strict=True))
    for (step, source), errors in pooled.items():
        if len(errors):
            index = sources.index(source)
            x = steps.index(step) + 0.5 * (index + 0.5) / len(sources) - 0.25
            low, middle, high = np.percentile(errors, [5, 50, 95])
            axes.plot([x, x], [low, high], c=drawing.colour(index))
            axes.plot(x, middle, drawing.marker(index), c=drawing.colour(index), ms=4, mew=0)
    axes.axhline(0, color=drawing.GREY, lw=0.4, zorder=0)
    axes.set_ylabel("Pulse − reference (bpm)")
    drawing.categories(axes, steps)
    drawing.legend(canvas, {source: drawing.dot(at) for at, source in enumerate(sources)})
