from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from fieldox.analysis.curves import DEFAULT_CURVE
from fieldox.analysis.methods import choose_method
from fieldox.analysis.signals import ProbeSignal, Trace
from fieldox.analysis.stages import Light, Windows
from fieldox.simulation.subject import Activity, VirtualSubject

MOVES_AT_S = 15.0
SCORED_S = np.arange(30.0, 66.0)


class Scene(NamedTuple):
    """70 s of a virtual subject, who starts to move at 15 s."""

    subject: VirtualSubject
    light: Light
    acceleration: Trace
    displacement: Trace

    @property
    def probe(self):
        return ProbeSignal(self.light.time, self.light.red, self.light.ir, self.light.rate_hz)

    def cancel(self, method, trace=None, **parameters):
        chosen = choose_method(method, None, parameters)
        trace = trace or getattr(self, chosen.canceller.needs)
        return chosen.canceller.cancel(self.light, trace, chosen.canceller_values)

    def errors(self, method, trace=None, **parameters):
        """SpO2 less the truth each second, with nothing withheld."""
        chosen = choose_method(method, None, parameters)
        light = self.cancel(method, trace, **parameters).light if chosen.canceller else self.light
        windows = Windows.around(SCORED_S, chosen.window_s, light)
        ratios = chosen.estimator.ratios(light, windows, chosen.estimator_values, DEFAULT_CURVE)
        return DEFAULT_CURVE(ratios) - self.subject.truth(SCORED_S).spo2

    def arms(self, method, trace=None, **parameters):
        return np.sqrt(np.mean(self.errors(method, trace, **parameters) ** 2))


@cache
def _scene(motion="bend", motion_hz=None, *, bpm=78, seed=21, rate_hz=50.0, **activity):
    subject = VirtualSubject(seed, pulse_bpm=bpm)
    subject.follow(MOVES_AT_S, Activity(motion, rate_hz=motion_hz, pulse_bpm=bpm, **activity))
    time = np.arange(round(70 * rate_hz)) / rate_hz
    red, ir, ambient = subject.light(time, ["red", "ir", "ir_ambient"]).T
    return Scene(
        subject,
        Light(0, rate_hz, red - ambient, ir - ambient),
        Trace(time, subject.acceleration(time), rate_hz, ("ax", "ay", "az")),
        Trace(time, subject.displacement(time)[:, None], rate_hz, ("displacement",)),
    )


@pytest.fixture
def scene():
    return _scene
