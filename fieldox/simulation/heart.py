"""The virtual subject's pulse and breathing."""

import numpy as np

from fieldox.analysis.signals import Floats
from fieldox.simulation.courses import Level, Wander

_POINTS_PER_BEAT = 512
_PHASES = np.arange(_POINTS_PER_BEAT + 1) / _POINTS_PER_BEAT
_RATE_STEP_S = 2.0


def _beat_shape(reflection: float, reflection_at: float) -> Floats:
    """A quick upstroke, a slow run-off and the reflected wave, from 0 to 1 over one beat."""
    since = _PHASES[:, None] + np.arange(3)  # earlier beats are still running off
    rise = np.sin(np.pi / 2 * np.minimum(since / 0.19, 1)) ** 2
    forward = rise * np.exp(-since / 0.33)
    reflected = reflection * np.exp(-(((since - reflection_at) / 0.11) ** 2))
    shape = (forward + reflected).sum(axis=1)
    return np.asarray((shape - shape.min()) / np.ptp(shape))


class Heart:
    """Arterial blood volume, with beat-to-beat variation in timing, height and shape."""

    def __init__(self, rng: np.random.Generator, pulse_bpm: float) -> None:
        self.rate_bpm = Level(pulse_bpm)
        reflection, reflection_at = rng.uniform(0.10, 0.22), rng.uniform(0.44, 0.52)
        self._shapes = [_beat_shape(reflection * k, reflection_at) for k in (1.0, 1.2)]
        self._breaths_hz = rng.uniform(0.18, 0.3)
        self._first_phase = rng.random()
        self._drift = Wander(rng, 0.008, 0.04)
        self._variation = Wander(rng, 0.06, 0.5)
        self._height = Wander(rng, 0.02, 0.5)
        self._breath_timing = Wander(rng, 0.005, 0.05)

    def breathing(self, times: Floats) -> Floats:
        return np.sin(2 * np.pi * (self._breaths_hz * times + 0.2 * self._breath_timing(times)))

    def beats(self, times: Floats) -> Floats:
        """The number of beats so far, with the fraction of the current one."""
        steady = self.rate_bpm.integral(times) / 60 + self._first_phase
        wander = 0.14 * self._drift(times) + 0.012 * self._variation(times)
        return np.asarray(steady + wander + 0.02 * self.breathing(times))

    def pulse_bpm(self, times: Floats) -> Floats:
        """The mean rate over the few seconds around each time."""
        counted = self.beats(times + _RATE_STEP_S) - self.beats(times - _RATE_STEP_S)
        return np.asarray(60 * counted / (2 * _RATE_STEP_S))

    def volume(self, times: Floats) -> Floats:
        """In pulse heights, with its trough near 0."""
        phase = self.beats(times) % 1
        usual, stiffer = (np.interp(phase, _PHASES, shape) for shape in self._shapes)
        shape = usual + (stiffer - usual) * self._variation(times + 500.0)
        return np.asarray(shape * (1 + 0.05 * self._height(times) + 0.05 * self.breathing(times)))
