"""Fitting an SpO2 curve to ratios and reference saturations, and testing it on held-out groups."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

from fieldox.analysis.agreement import outliers
from fieldox.analysis.curves import Curve
from fieldox.analysis.signals import Floats

FORMS = ("linear", "quadratic", "rational")

_CHOOSING_FOLDS = 5
# A form with a third coefficient must cut the held-out error by this much to be chosen.
_WORTH_A_COEFFICIENT = 0.97
# A rational curve's pole lies beyond this ratio, which no blood gives.
_NEAREST_POLE = 5.0


def fit_curve(ratio: Floats, saturation: Floats, form: str) -> Curve:
    """Least squares in saturation, without gross outliers. `rational` is (a + b R) / (1 + c R)."""
    curve = _least_squares(ratio, saturation, form)
    kept = ~outliers(curve(ratio) - saturation)
    return curve if kept.all() else _least_squares(ratio[kept], saturation[kept], form)


def falls(curve: Curve, ratio: Floats) -> bool:
    return bool((curve.slope(np.linspace(ratio.min(), ratio.max(), 20)) < 0).all())


def choose_form(
    ratio: Floats, saturation: Floats, groups: NDArray[np.intp], forms: Sequence[str]
) -> str:
    """The simplest form, unless another falls throughout and does clearly better when held out."""
    folds = np.unique(groups, return_inverse=True)[1] % _CHOOSING_FOLDS
    if len(forms) == 1 or not folds.any():
        return forms[0]
    scores = {}
    for form in forms:
        if form == forms[0] or falls(fit_curve(ratio, saturation, form), ratio):
            errors = held_out(ratio, saturation, folds, [form]) - saturation
            scores[form] = np.sqrt(np.mean(errors**2))
    scores[forms[0]] *= _WORTH_A_COEFFICIENT
    return min(scores, key=scores.__getitem__)


def held_out(
    ratio: Floats, saturation: Floats, groups: NDArray[np.intp], forms: Sequence[str]
) -> Floats:
    """Each pair's SpO2 from a curve that was chosen and fitted without the pair's group."""
    found = np.empty(len(ratio))
    for own in (groups == group for group in np.unique(groups)):
        form = choose_form(ratio[~own], saturation[~own], groups[~own], forms)
        found[own] = fit_curve(ratio[~own], saturation[~own], form)(ratio[own])
    return np.minimum(found, 100)


def _least_squares(ratio: Floats, saturation: Floats, form: str) -> Curve:
    powers = np.vander(ratio, 3 if form == "quadratic" else 2, increasing=True)

    def fitted(bend: float) -> tuple[Floats, float]:
        columns = powers / (1 + bend * ratio)[:, None]
        coefficients = np.linalg.lstsq(columns, saturation)[0].astype(float)
        return coefficients, float(np.sum((columns @ coefficients - saturation) ** 2))

    if form != "rational":
        return Curve(tuple(fitted(0.0)[0].tolist()), name=form)
    bounds = (-1 / max(_NEAREST_POLE, 1.5 * ratio.max()), 5.0)
    bend = float(minimize_scalar(lambda bend: fitted(bend)[1], bounds=bounds).x)
    return Curve(tuple(fitted(bend)[0].tolist()), (1.0, bend), name=form)
