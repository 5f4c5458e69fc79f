"""The artifact under a cuff, and what it does when it is added to a clean pulse."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from fieldox.aliases import Progress
from fieldox.analysis.contamination import contaminate
from fieldox.analysis.curves import Curve
from fieldox.analysis.measure import measure
from fieldox.analysis.readings import QUALITY_COLUMNS
from fieldox.analysis.signals import Floats, ProbeSignal
from fieldox.analysis.statistics.artifact import ratio_and_correlation
from fieldox.analysis.statistics.ranking import spearman
from fieldox.analysis.statistics.significance import Sample
from fieldox.pipeline.session import curve_for
from fieldox.report import drawing
from fieldox.report.document import (
    Figure,
    Part,
    Table,
    group,
    heading,
    number,
    omission,
    signed,
    text,
)
from fieldox.report.measured import Measured
from fieldox.report.motion.trial import activity, is_moving, tested_probe

SNRS_DB = np.arange(-30, 41, 5)

_METHODS = ("rms", "auto")
_SHORTEST_S, _LONGEST_S = 10, 60


@dataclass(frozen=True)
class Cuff:
    """A subject's light at rest, and in motion with the pulse stopped."""

    session: str
    clean: ProbeSignal | None
    noise: ProbeSignal
    curve: Curve


def cuff_of(measured: Measured) -> Cuff | None:
    probe = tested_probe(measured)
    under_cuff = [s for s in measured.steps if activity(s).get("cuff") and is_moving(s)]
    if not (probe and under_cuff):
        return None
    table = measured.probes[probe]

    def light(start_s: float, end_s: float) -> ProbeSignal:
        return measured.light(probe, start_s, min(end_s, start_s + _LONGEST_S))

    noise = light(under_cuff[0].settled_s, under_cuff[0].end_s)
    if len(ratio_and_correlation(noise)[0]) < _SHORTEST_S:
        return None
    rests = (
        light(step.settled_s, step.end_s)
        for step in measured.steps
        if not (is_moving(step) or activity(step).get("cuff"))
        and np.isfinite(table.spo2[step.analysed(table.time_s)]).sum() >= _SHORTEST_S
    )
    curve = curve_for(measured.header(probe), measured.choices.settings)
    return Cuff(measured.name, next(rests, None), noise, curve)


def noise_parts(cuffs: Sequence[Cuff], progress: Progress) -> Iterator[Part]:
    if not cuffs:
        why = f"no session has {_SHORTEST_S} s of motion under a cuff (protocol cuff-occlusion)."
        yield omission("Noise ratio and artificial contamination", why)
        return
    yield heading("The artifact under a cuff")
    yield _cuff_table(cuffs)
    runs = []
    for done, cuff in enumerate(cuffs, 1):
        if cuff.clean is not None:
            runs.append(_contaminated(cuff.clean, cuff.noise, cuff.curve))
        progress("Adding noise", done, len(cuffs))
    if not runs:
        yield omission("Artificial contamination", "no cuff session has a clean step at rest.")
        return
    columns = {name: np.hstack([run[name] for run in runs]) for name in runs[0]}
    yield from _contamination_parts({n: v for n, v in columns.items() if np.isfinite(v).any()})


def _cuff_table(cuffs: Sequence[Cuff]) -> Table:
    rows = []
    for cuff in cuffs:
        for name, light in (("pulse at rest", cuff.clean), ("motion under the cuff", cuff.noise)):
            if light is not None:
                ratio, likeness = map(Sample.of, ratio_and_correlation(light))
                rows.append((cuff.session, name, *ratio, likeness.mean, likeness.sd))
    columns = [
        *(
            group("session", "Session", "Session"),
            text("signal", "Signal", "Signal"),
            number("seconds", "Seconds", 0),
        ),
        *(number("ratio", "Ratio", 2, "Ratio"), number("ratio_sd", "SD", 2, "SD")),
        *(
            number("correlation", "Red/IR correlation", 3, "Red/IR r"),
            number("correlation_sd", "SD", 3),
        ),
    ]
    caption = (
        "Means over 1 s windows, from 0.5 to 5 Hz. Under the cuff the ratio is the noise ratio, "
        "towards which motion pulls a reading."
    )
    return Table("cuff", "Ratio and red/IR correlation", columns, rows, caption)


def _contaminated(clean: ProbeSignal, noise: ProbeSignal, curve: Curve) -> dict[str, Floats]:
    """Each method's change in SpO2 and each index, as SNRs by seconds."""
    signals = [clean, *(contaminate(clean, noise, float(snr_db)) for snr_db in SNRS_DB)]
    found = {}
    for method in _METHODS:
        readings = [measure(signal, method, curve=curve) for signal in signals]
        spo2 = np.array([np.where(r.reason == "", curve(r.ratio), np.nan) for r in readings])
        found[method] = spo2[1:] - Sample.of(spo2[0]).mean
    return found | {n: np.array([getattr(r, n) for r in readings[1:]]) for n in QUALITY_COLUMNS}


def _contamination_parts(columns: Mapping[str, Floats]) -> Iterator[Part]:
    methods = {name: columns[name] for name in _METHODS if name in columns}
    # The added noise never reaches the ambient channel, so that index says nothing here.
    indices = {n: columns[n] for n in QUALITY_COLUMNS if n in columns and n != "sqi_amb"}
    caption = (
        "Each session's artifact under the cuff, added to its own pulse at rest. Lines are medians "
        "and bands hold the middle 80 % of seconds. The SNR is of infrared, over the whole stretch."
    )
    svg = drawing.draw(partial(_paint, methods, indices), 2.8)
    yield Figure("contamination", "Artificial contamination", caption, svg)
    rows = [
        (name, snr_db, 100 * found.n / len(row), found.mean, found.sd)
        for name, values in (methods | indices).items()
        for snr_db, row in zip(SNRS_DB, values, strict=True)
        for found in [Sample.of(row)]
    ]
    titles = [
        *(group("quantity", "Method or index"), signed("snr_db", "SNR (dB)", 0)),
        *(number("read_pct", "Read (%)", 0), number("mean", "Mean", 3), number("sd", "SD", 3)),
    ]
    caption = "For a method, the change in SpO₂ from the clean pulse's mean, in points."
    yield Table("contamination", "SpO₂ and the indices by SNR", titles, rows, caption, folded=True)
    yield Table(
        "indices-by-snr",
        "Rank correlation of the indices with SNR",
        [text("index", "Index"), signed("spearman", "Spearman ρ")],  # noqa: RUF001
        [(n, spearman(v, np.broadcast_to(SNRS_DB[:, None], v.shape))) for n, v in indices.items()],
    )


def _paint(methods: Mapping[str, Floats], indices: Mapping[str, Floats], canvas: Canvas) -> None:
    change, read, quality = drawing.panels(canvas, 3, 3, sharex=True)
    for index, (name, values) in enumerate(methods.items()):
        colour = (drawing.INK, drawing.ORANGE)[index]
        _band(change, values, name, colour)
        read.plot(SNRS_DB, 100 * np.isfinite(values).mean(axis=1), color=colour)
    for name, values in indices.items():
        _band(quality, values, name, drawing.colour(QUALITY_COLUMNS.index(name)))
    change.axhline(0, color=drawing.GREY, lw=0.4, zorder=0)
    change.set(title="SpO₂", xlabel="SNR (dB)", ylabel="Change (points)")
    read.set(title="Seconds read", xlabel="SNR (dB)", ylabel="Share (%)", ylim=(-3, 103))
    quality.set(title="Indices", xlabel="SNR (dB)", ylabel="Value")
    lines = (line for axes in (change, quality) for line in axes.lines)
    drawing.legend(canvas, {n: line for line in lines if (n := str(line.get_label()))[0] != "_"})


def _band(axes: Axes, values: Floats, name: str, colour: str) -> None:
    spread = np.full((3, len(values)), np.nan)
    read = np.isfinite(values).any(axis=1)
    spread[:, read] = np.nanpercentile(values[read], [10, 50, 90], axis=1)
    axes.fill_between(SNRS_DB, spread[0], spread[2], color=colour, alpha=0.15, lw=0)
    axes.plot(SNRS_DB, spread[1], color=colour, label=name)
