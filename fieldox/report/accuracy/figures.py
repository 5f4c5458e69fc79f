"""The figures of an accuracy study."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure as Canvas

from fieldox.analysis.statistics.repeated import repeated_limits
from fieldox.report import drawing
from fieldox.report.accuracy.pairs import Comparison
from fieldox.report.choices import BLOOD
from fieldox.report.document import Figure

_MOST_IN_LEGEND = 36
_MOST_PANELS = 48
_ERROR = "SpO₂ − reference (points)"


def agreement_figure(each: Comparison, subjects: Sequence[str]) -> Figure:
    """`subjects` is the whole study's, so that each looks the same in every figure."""
    caption = (
        "Solid line: bias. Dashed lines: 95 % limits of agreement for repeated measures. "
        "Dotted line: the error fitted to the reference. Each subject has one colour and shape."
    )
    legend_in = 0.16 * -(-len(subjects) // 7) if len(subjects) <= _MOST_IN_LEGEND else 0.0
    svg = drawing.draw(partial(_paint_agreement, each, subjects), 3.0 + legend_in)
    return Figure(f"agreement-{each.device}", f"Agreement of {each.name}", caption, svg)


def subject_figure(each: Comparison, subjects: Sequence[str]) -> Figure:
    shown = list(each.details)[:_MOST_PANELS]
    caption = "Error against the reference, with the subject's own bias as a line."
    if len(shown) < len(each.details):
        caption += f" These are the first {len(shown)} subjects."
    columns = min(len(shown), 6)
    paint = partial(_paint_subjects, each, shown, subjects, columns)
    svg = drawing.draw(paint, 0.9 + 0.85 * -(-len(shown) // columns) + 0.6 * (columns < 5))
    return Figure(f"subjects-{each.device}", f"Each subject, for {each.device}", caption, svg)


def _reference_title(each: Comparison) -> str:
    return "SaO₂ (%)" if each.reference == BLOOD else f"SpO₂ of {drawing.label(each.reference)} (%)"


def _paint_agreement(each: Comparison, subjects: Sequence[str], canvas: Canvas) -> None:
    by_reference, by_mean = drawing.panels(canvas, 2, 2, sharex=True, sharey=True)
    found = repeated_limits(each.errors, each.subjects)
    for axes, x in ((by_reference, each.truth), (by_mean, (each.truth + each.spo2) / 2)):
        for subject in each.details:
            own = each.subjects == subject
            drawing.points(axes, x[own], each.errors[own], subjects.index(subject), len(x))
        drawing.limits(axes, found.bias, found.lower_limit, found.upper_limit, axes is by_mean)
    if len(each.used) > 2 and np.ptp(each.truth) > 1:
        ends = np.array([each.truth.min(), each.truth.max()])
        fitted = np.polyval(np.polyfit(each.truth, each.errors, 1), ends)
        by_reference.plot(ends, fitted, ":", color=drawing.INK, lw=1.2)
    by_reference.set(title="Error against reference", xlabel=_reference_title(each), ylabel=_ERROR)
    by_mean.set(title="Bland–Altman", xlabel="Mean of device and reference (%)")
    if len(subjects) <= _MOST_IN_LEGEND:
        drawing.legend(canvas, {s: drawing.dot(subjects.index(s)) for s in each.details}, 8)


def _paint_subjects(
    each: Comparison, shown: Sequence[str], subjects: Sequence[str], columns: int, canvas: Canvas
) -> None:
    panels = drawing.small_panels(canvas, len(shown), columns, each.truth, each.errors)
    for axes, subject in zip(panels, shown, strict=True):
        own = each.subjects == subject
        drawing.points(axes, each.truth[own], each.errors[own], subjects.index(subject))
        drawing.limits(axes, each.errors[own].mean(), np.nan, np.nan)
        axes.set_title(drawing.label(subject, 100 // columns), size=7, weight="normal", pad=2, y=1)
    canvas.supxlabel(_reference_title(each))
    canvas.supylabel("Error (points)")
