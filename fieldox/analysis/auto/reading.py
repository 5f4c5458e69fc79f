"""The default method."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fieldox.analysis.curves import Curve
from fieldox.analysis.filters import absorption_slopes, band_pass, correlation, divide
from fieldox.analysis.quality import periodicity
from fieldox.analysis.readings import Reason
from fieldox.analysis.signals import Floats, Trace
from fieldox.analysis.stages import Estimator, Light, Values, Windows


@dataclass(frozen=True)
class Pulse:
    """What the light shows of the arterial pulse at each time. NaN is unsupported."""

    ratio: Floats
    ratio_sd: Floats
    pulse_bpm: Floats
    perfusion_pct: Floats
    reason: NDArray[np.str_]


def read_pulse(
    light: Light,
    times: Floats,
    window_s: float = 6.0,
    acceleration: Trace | None = None,
    displacement: Trace | None = None,
) -> Pulse:
    windows = Windows.around(times, window_s, light)
    red, ir = (windows.of(slope) for slope in absorption_slopes(light))
    ratio = divide(np.vecdot(red, ir), np.vecdot(ir, ir))
    likeness = correlation(red, ir)
    reason = np.where(periodicity(ir, light.rate_hz) > 0.6, "", Reason.MOTION)
    reason = np.where(likeness > 0.7, reason, Reason.NO_PULSE)
    band = windows.of(band_pass(np.log(light.ir), light.rate_hz, 0.5, 5.0))
    spectrum = np.abs(np.fft.rfft(band * np.hanning(windows.size), 4096))
    columns = (
        ratio,
        0.01 + np.sqrt(np.abs(1 - likeness**2)) * np.abs(ratio) / 2,
        60.0 * light.rate_hz * spectrum.argmax(axis=1) / 4096,
        100 * np.ptp(band, axis=1),
    )
    ratio, ratio_sd, bpm, perfusion = (np.where(reason == "", each, np.nan) for each in columns)
    return Pulse(ratio, ratio_sd, bpm, perfusion, reason)


def auto_ratios(light: Light, windows: Windows, values: Values, curve: Curve) -> Floats:
    """`auto` as the estimator behind a canceller, which has had the use of the motion sensor."""
    centres = (light.first + windows.starts + windows.size // 2) / light.rate_hz
    return read_pulse(light, centres, windows.size / light.rate_hz).ratio


AUTO = Estimator(auto_ratios, window_s=6.0)
