"""Calibration curves: from the ratio of ratios to SpO2."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fieldox.analysis.signals import Floats
from fieldox.errors import FieldoxError

_SLOPE_STEP = 1e-4


@dataclass(frozen=True)
class Curve:
    """SpO2 in percent as a polynomial in the ratio, or as one polynomial over another.

    Coefficients are in rising powers: `Curve((110, -25))` is 110 - 25 R.
    """

    coefficients: tuple[float, ...]
    denominator: tuple[float, ...] = (1.0,)
    name: str = ""
    # The ratios that the curve was fitted on. Readings beyond them raise a warning.
    ratio_range: tuple[float, float] | None = None
    # Whether it was fitted to blood values for the probe in use.
    calibrated: bool = False

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, (*self.coefficients, *self.denominator))):
            raise FieldoxError("a curve's coefficients must be finite numbers, such as 110,-25")
        if not any(self.denominator) or not any((*self.coefficients[1:], *self.denominator[1:])):
            raise FieldoxError(
                "a curve must depend on the ratio: give two or more coefficients, such as 110,-25"
            )

    def __call__(self, ratio: ArrayLike) -> Floats:
        """SpO2 at each ratio, not capped at 100."""
        ratios = np.asarray(ratio, dtype=np.float64)
        with np.errstate(divide="ignore", invalid="ignore"):
            above = np.polyval(self.coefficients[::-1], ratios)
            return np.asarray(above / np.polyval(self.denominator[::-1], ratios), dtype=np.float64)

    def slope(self, ratio: ArrayLike) -> Floats:
        """Points of SpO2 for each unit of ratio."""
        ratios = np.asarray(ratio, dtype=np.float64)
        return (self(ratios + _SLOPE_STEP) - self(ratios - _SLOPE_STEP)) / (2 * _SLOPE_STEP)

    def ratio_at(self, spo2: ArrayLike) -> Floats:
        """The inverse, on the part of the curve that falls."""
        ratios = np.linspace(0.0, 4.0, 4001)
        values = self(ratios)
        falling = np.isfinite(values) & (self.slope(ratios) < 0)
        if not falling.any():
            raise FieldoxError("the curve never falls as the ratio rises; check its signs")
        wanted = np.asarray(spo2, dtype=np.float64)
        return np.asarray(np.interp(-wanted, -values[falling], ratios[falling]), dtype=np.float64)

    def describe(self) -> dict[str, object]:
        """Plain values, for a JSON summary."""
        return {
            "name": self.name,
            "coefficients": list(self.coefficients),
            "denominator": list(self.denominator),
            "ratio_range": list(self.ratio_range) if self.ratio_range else None,
            "calibrated": self.calibrated,
        }


def beer_lambert_curve(
    hbo2_red: float, rhb_red: float, hbo2_ir: float, rhb_ir: float, name: str = "theoretical"
) -> Curve:
    """The curve of unscattered light, from extinction coefficients in any one unit."""
    return Curve((100 * rhb_red, -100 * rhb_ir), (rhb_red - hbo2_red, hbo2_ir - rhb_ir), name)


DEFAULT_CURVE = Curve((118.0, -33.0), name="typical")

BUILT_IN_CURVES = {
    curve.name: curve
    for curve in (
        DEFAULT_CURVE,
        Curve((109.29, -6.17, -23.90), name="wavelet-1"),
        Curve((107.90, -4.64, -22.58), name="wavelet-2"),
        Curve((108.54, -5.49, -22.97), name="leeudomwong-1"),
        Curve((108.22, -4.76, -22.96), name="leeudomwong-2"),
        # Prahl's molar extinction at 660 and 940 nm.
        beer_lambert_curve(hbo2_red=319.6, rhb_red=3226.56, hbo2_ir=1214.0, rhb_ir=693.44),
    )
}
