"""What two blood analysers report for the virtual subject's blood."""

import numpy as np

from fieldox.simulation.subject import VirtualSubject
from fieldox_storage.events import Event

# HbO2, RHb, HbCO, HbMet: each analyser's offset, and the SD of one run.
_ANALYSERS = {"A": (-0.1, 0.0, 0.1, 0.0), "B": (0.1, 0.05, -0.2, 0.05)}
_RUN_SD = (0.3, 0.2, 0.25, 0.12)
_VENOUS_EXTRACTION = 0.3


def lab_results(subject: VirtualSubject, mark: Event, random: np.random.Generator) -> list[Event]:
    """One run on each analyser, for a blood mark that has been stored."""
    blood = np.ravel(subject.truth(mark.time)[2:])
    if mark.details["source"] == "venous":
        blood += _VENOUS_EXTRACTION * blood[0] * np.array([-1, 1, 0, 0])
    runs = []
    for analyser, offset in _ANALYSERS.items():
        found = np.maximum(blood + offset + random.normal(0, _RUN_SD), 0)
        hbo2, rhb, hbco, hbmet = 100 * found / found.sum()
        values = {"so2": 100 * hbo2 / (hbo2 + rhb), "hbo2": hbo2, "rhb": rhb, "hbco": hbco}
        values |= {"hbmet": hbmet, "thb": subject.tissue.thb + random.normal(0, 0.1)}
        printed = {name: round(float(value), 1) for name, value in values.items()}
        details = {"draw": mark.id, "analyser": analyser, **printed}
        runs.append(Event(mark.time, "lab", mark.label, details=details))
    return runs
