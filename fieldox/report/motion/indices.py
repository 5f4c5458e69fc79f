"""How well the quality indices tell motion from rest."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure as Canvas

from fieldox.analysis.readings import QUALITY_COLUMNS
from fieldox.analysis.statistics.ranking import Roc, roc, spearman
from fieldox.report import drawing
from fieldox.report.document import Figure, Part, Table, heading, number, omission, signed, text
from fieldox.report.motion.trial import Trial


def index_parts(trials: Sequence[Trial]) -> Iterator[Part]:
    grades = np.concatenate([trial.grades for trial in trials])
    indices = {
        name: values
        for name in QUALITY_COLUMNS
        if np.isfinite(values := np.concatenate([trial.indices[name] for trial in trials])).any()
    }
    if not (indices and (grades == 0).any() and (grades > 0).any()):
        yield omission("Quality indices", "they need usable light in a still and a moving step.")
        return
    contrasts = {"all": grades > 0}
    if grades.max() > 1:
        highest = [
            (trial.grades > 0) & (trial.grades == trial.grades.max(initial=0)) for trial in trials
        ]
        contrasts |= {"lowest": grades == 1, "highest": np.concatenate(highest)}
    curves = {
        contrast: {
            name: roc(values[grades == 0], values[moving]) for name, values in indices.items()
        }
        for contrast, moving in contrasts.items()
    }
    rows = [
        (
            *(name, np.isfinite(values).sum()),
            *(curves[contrast][name].area for contrast in contrasts),
            spearman(values, grades),
        )
        for name, values in indices.items()
    ]
    columns = [
        *(text("index", "Index", "Index"), number("seconds", "Seconds", 0)),
        *(
            number(f"roc_area_{each}", f"ROC area, {each} motion", 2, f"ROC {each}")
            for each in contrasts
        ),
        signed("spearman", "Spearman ρ with grade", brief="Spearman"),  # noqa: RUF001
    ]
    caption = (
        "The test probe's seconds in moving steps against those in still steps. The grade is 0 "
        "for a still step, and then the step's rank in its session by intensity and rate."
    )
    yield heading("Quality indices")
    yield Table("indices", "The indices as detectors of motion", columns, rows, caption)
    caption = "Each curve runs through every threshold below which a second would be rejected."
    svg = drawing.draw(partial(_paint, curves), 2.9)
    yield Figure("roc", "ROC curves of the indices", caption, svg)


def _paint(curves: Mapping[str, Mapping[str, Roc]], canvas: Canvas) -> None:
    panels, entries = drawing.panels(canvas, len(curves), len(curves), sharey=True), {}
    for axes, (contrast, by_index) in zip(panels, curves.items(), strict=True):
        axes.set_box_aspect(1 if len(curves) == 1 else None)
        axes.plot([0, 1], [0, 1], color=drawing.GREY, lw=0.4)
        for name, curve in by_index.items():
            index = QUALITY_COLUMNS.index(name)
            # Ever thinner, so that curves which coincide all show.
            [entries[name]] = axes.plot(*curve[:2], c=drawing.colour(index), lw=2.2 - 0.45 * index)
        axes.set(title=f"{contrast.title()} motion", xlabel="Still seconds rejected")
    panels[0].set_ylabel("Moving seconds rejected")
    drawing.legend(canvas, entries)
