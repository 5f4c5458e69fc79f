"""Bias by skin tone."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure as Canvas

from fieldox.analysis.signals import Flags
from fieldox.analysis.statistics.resampling import Estimate, accuracy
from fieldox.analysis.statistics.skin import MONK_GROUPS, ita_change, monk_gap
from fieldox.report import drawing
from fieldox.report.accuracy.pairs import Comparison
from fieldox.report.accuracy.tables import DEVICE, PAIRS, SUBJECTS
from fieldox.report.document import Figure, Part, Table, heading, number, omission, signed, text

LOW, HIGH = "70–85", "above 85"

_SCALES = {"monk": "Monk skin tone", "ita": "ITA (°)"}
_ITA_GROUPS = {
    "ITA above 30°": (30, 91),
    "ITA −30° to 30°": (-30, 30),
    "ITA below −30°": (-91, -30),
}


def skin_parts(compared: Sequence[Comparison]) -> Iterator[Part]:
    scales = [key for key in _SCALES if any(np.isfinite(c.detail(key)).any() for c in compared)]
    if not scales:
        yield omission("Bias by skin tone", "no subject has a Monk tone or an ITA on record.")
        return
    yield heading("Bias by skin tone")
    yield _group_table(compared)
    contrasts = [
        (each.device, name, *pair)
        for each in compared
        for name, pair in differential_bias(each).items()
        if np.isfinite([estimate.value for estimate in pair]).any()
    ]
    if not contrasts:
        yield omission("Differential bias", "the subjects' skin tones are too few or too alike.")
        return
    columns = [
        *(DEVICE, text("range", "Reference (%)")),
        number("monk_gap", "Largest gap between Monk groups"),
        signed("ita_change", "Change over 100° of ITA, towards dark"),
    ]
    caption = (
        "In points, with 95 % intervals from resampling subjects. A largest gap is never "
        "negative, so an interval above zero does not show that the groups differ."
    )
    yield Table("differential-bias", "Differential bias", columns, contrasts, caption)
    for each in compared:
        caption = "Each point is one subject's mean error in that range of the reference."
        svg = drawing.draw(partial(_paint, each, scales), 2.5)
        yield Figure(f"skin-{each.device}", f"Bias of {each.device} by skin tone", caption, svg)


def differential_bias(each: Comparison) -> dict[str, tuple[Estimate, Estimate]]:
    """The gap between Monk groups and the change with ITA, in each range of saturation."""
    monk, ita = each.detail("monk"), each.detail("ita")
    return {
        name: (
            monk_gap(each.errors[rows], monk[rows], each.subjects[rows]),
            ita_change(each.errors[rows], ita[rows], each.subjects[rows]),
        )
        for name, rows in _ranges(each).items()
    }


def _ranges(each: Comparison) -> dict[str, Flags]:
    return {HIGH: each.truth > 85, LOW: (each.truth >= 70) & (each.truth <= 85)}


def _group_table(compared: Sequence[Comparison]) -> Table:
    rows = []
    for each in compared:
        monk, ita = each.detail("monk"), each.detail("ita")
        groups = {f"Monk {low}–{high}": (monk >= low) & (monk <= high) for low, high in MONK_GROUPS}
        groups |= {name: (ita > low) & (ita <= high) for name, (low, high) in _ITA_GROUPS.items()}
        groups["not recorded"] = np.isnan(monk) & np.isnan(ita)
        for name, kept in groups.items():
            if kept.any():
                found = accuracy(each.spo2[kept], each.truth[kept], each.subjects[kept])
                size = len(set(each.subjects[kept])), kept.sum()
                rows.append((each.device, name, *size, found.bias, found.arms))
    columns = [
        *(DEVICE, text("skin", "Skin"), SUBJECTS, PAIRS),
        *(signed("bias", "Bias"), number("arms", "ARMS")),
    ]
    caption = "In points, with 95 % intervals from resampling the group's subjects."
    return Table("skin", "Accuracy by skin tone", columns, rows, caption)


def _paint(each: Comparison, scales: Sequence[str], canvas: Canvas) -> None:
    panels = drawing.panels(canvas, len(scales), len(scales), sharey=True)
    for axes, scale in zip(panels, scales, strict=True):
        tones = each.detail(scale)
        for index, rows in enumerate(_ranges(each).values()):
            own = [rows & (each.subjects == name) for name in np.unique(each.subjects[rows])]
            aside = 0.2 * index - 0.1 if scale == "monk" else 0.0
            means = [each.errors[kept].mean() for kept in own]
            drawing.points(axes, [tones[kept][0] + aside for kept in own], means, index)
        axes.axhline(0, color=drawing.GREY, lw=0.4, zorder=0)
        axes.set_xlabel(f"{_SCALES[scale]}, light to dark")
        if scale == "monk":
            axes.set(xticks=range(1, 11), xlim=(0.5, 10.5))
            for _, high in MONK_GROUPS[:-1]:
                axes.axvline(high + 0.5, color=drawing.GREY, lw=0.4, ls=":")
        else:
            axes.invert_xaxis()
    panels[0].set_ylabel("Bias (points)")
    names = (f"reference {name} %" for name in _ranges(each))
    drawing.legend(canvas, {name: drawing.dot(index) for index, name in enumerate(names)})
