"""The discrete saturation transform, built from its published outline."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fieldox.analysis.curves import Curve
from fieldox.analysis.estimators.batches import in_batches
from fieldox.analysis.estimators.histogram import fill_parameter, last_peaks
from fieldox.analysis.filters import absorption_slopes
from fieldox.analysis.signals import Floats
from fieldox.analysis.stages import Estimator, Light, Parameter, Values, Windows

# Falling, so that saturation rises along them.
_TRIAL_RATIOS = np.geomspace(4.0, 0.15, 100)
# The signals hold little above 5 Hz, so closer taps would add only work.
_TAP_SPACING_S = 0.1


def dst_ratios(light: Light, windows: Windows, values: Values, curve: Curve) -> Floats:
    """The trial ratio at the well-filled peak of output power with the highest saturation.

    The reference red - r IR lacks whatever has the ratio r, so a filter fed with it cancels all
    else from IR. The filter is the least-squares one of each window, on which an adaptive filter
    would converge. The signals are p = -(dI/dt)/I.
    """
    order = int(values["order"])
    spacing = max(round(_TAP_SPACING_S * light.rate_hz), 1)
    reach = (order - 1) * spacing + 1
    if windows.size < reach + 2 * order:
        return np.full(len(windows.starts), np.nan)
    slopes = np.array(absorption_slopes(light))

    def ratios_of(batch: Windows) -> Floats:
        cut = batch.of(slopes)
        cut -= cut.mean(axis=2, keepdims=True)
        red, ir = sliding_window_view(cut, reach, axis=2)[..., ::spacing]
        power = _output_power(red, ir, values["regulariser"])
        return _refined(power, last_peaks(power, values["fill"]))

    return in_batches(ratios_of, windows)


def _output_power(red: Floats, ir: Floats, regulariser: float) -> Floats:
    """From taps (windows by samples by taps), the share of IR left: windows by trial ratios."""
    order = ir.shape[2]
    middle = order // 2
    taps = np.concatenate([red, ir], axis=2)
    products = taps.mT @ taps
    energy = products[:, order + middle, order + middle, None, None]
    products = (products / np.maximum(energy, np.finfo(np.float64).tiny))[:, None]
    red_red, red_ir = products[..., :order, :order], products[..., :order, order:]
    ir_ir = products[..., order:, order:]
    r = _TRIAL_RATIOS[:, None, None]
    # Scaled by the ratio, so that a peak is as wide as the trials are far apart.
    ridge = regulariser * np.eye(order)
    covariance = red_red - r * (red_ir + red_ir.mT) + r**2 * (ir_ir + ridge)
    cross = red_ir[..., middle, None] - r * ir_ir[..., middle, None]
    return np.asarray(1 - (cross * np.linalg.solve(covariance, cross)).sum(axis=(2, 3)))


def _refined(power: Floats, peaks: NDArray[np.intp]) -> Floats:
    """The ratio between the trials, where 1 / power is a parabola. NaN at either end of them."""
    inner = np.clip(peaks, 1, len(_TRIAL_RATIOS) - 2)
    before, at, after = (1 / power[np.arange(len(power)), inner + step] for step in (-1, 0, 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        place = inner + 0.5 * (before - after) / (before - 2 * at + after)
    ratios = _TRIAL_RATIOS[0] * (_TRIAL_RATIOS[1] / _TRIAL_RATIOS[0]) ** place
    return np.where(peaks == inner, ratios, np.nan)


DST = Estimator(
    dst_ratios,
    window_s=6.0,
    parameters=(
        Parameter("order", 20, 1, 32, "the number of taps, 0.1 s apart", whole=True),
        Parameter("regulariser", 5e-4, 1e-5, 1.0, "the noise assumed, over the signal's power"),
        fill_parameter(0.1),
    ),
    shortest_window_s=3.0,
)
