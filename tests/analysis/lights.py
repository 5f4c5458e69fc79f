"""Light with a ratio, rate and perfusion that are known in closed form."""

import numpy as np

from fieldox.analysis.signals import ProbeSignal

SHAPES = {
    "sine": lambda phase: (1 - np.cos(2 * np.pi * phase)) / 2,
    "pulse": lambda phase: np.interp(phase, [0, 0.2, 0.45, 0.55, 1], [0, 1, 0.5, 0.5, 0]),
}


def light(seconds=30, rate_hz=100.0, bpm=72, ratio=0.6, height=0.02, noise=1e-5, shape="pulse"):
    """Beer-Lambert light. `ratio` and `height` (infrared absorbance) may be functions of time."""
    time = np.arange(round(seconds * rate_hz)) / rate_hz
    ratio, height = (each(time) if callable(each) else each for each in (ratio, height))
    absorbed = height * SHAPES[shape](time * bpm / 60 % 1)
    red_noise, ir_noise = noise * np.random.default_rng(0).standard_normal((2, len(time)))
    red, ir = np.exp(-ratio * absorbed) + red_noise, np.exp(-absorbed) + ir_noise
    return ProbeSignal(time, 60_000 * red, 90_000 * ir, rate_hz)


def kept(probe, rows):
    return ProbeSignal(probe.time[rows], probe.red[rows], probe.ir[rows], probe.rate_hz)
