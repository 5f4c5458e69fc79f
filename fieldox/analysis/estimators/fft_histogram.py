"""The Fourier method that wavelet oximetry improves on."""

import numpy as np

from fieldox.analysis.curves import Curve
from fieldox.analysis.estimators.batches import in_batches
from fieldox.analysis.estimators.histogram import (
    HISTOGRAM_PARAMETERS,
    arterial_ratios,
    fill_parameter,
)
from fieldox.analysis.signals import Floats
from fieldox.analysis.stages import Estimator, Light, Values, Windows


def fft_histogram_ratios(light: Light, windows: Windows, values: Values, curve: Curve) -> Floats:
    """The histogram's arterial peak among the ratios of the Fourier spectra of the log light.

    Each window loses its straight line and is Hann-tapered, or drift would fill every bin.
    """
    logs = np.log([light.red, light.ir])
    frequencies = np.fft.rfftfreq(windows.size, 1 / light.rate_hz)
    band = (frequencies >= values["low_hz"]) & (frequencies <= values["high_hz"])
    if not band.any():
        return np.full(len(windows.starts), np.nan)
    line = np.linalg.qr(np.vander(np.arange(windows.size, dtype=np.float64), 2)).Q
    taper = np.hanning(windows.size)

    def ratios_of(batch: Windows) -> Floats:
        cut = batch.of(logs)
        red, ir = np.abs(np.fft.rfft((cut - cut @ line @ line.T) * taper)[..., band])
        return arterial_ratios(red, ir, values, curve)

    return in_batches(ratios_of, windows)


FFT_HISTOGRAM = Estimator(
    fft_histogram_ratios,
    window_s=6.0,
    # With so few frequencies, a lower bar would let one stray value be a peak.
    parameters=(fill_parameter(0.5), *HISTOGRAM_PARAMETERS),
    shortest_window_s=2.0,
)
