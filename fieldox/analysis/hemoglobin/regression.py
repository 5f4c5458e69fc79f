"""The one form that every hemoglobin model takes: a polynomial in projected parameters."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from fieldox.analysis.hemoglobin.optics import solve_fractions
from fieldox.analysis.hemoglobin.points import Points
from fieldox.analysis.signals import Floats

ParameterSet = Literal["measured", "logarithmic"]
# Rows of three factors each. Factor 0 is the constant 1, and factor i the i-th variable.
Terms = NDArray[np.intp]


def parameters(points: Points, kind: ParameterSet, reference: int = 0) -> Floats:
    """What a model is a function of, points by parameters.

    `measured` is the thesis's: the ratios but the reference's own, the transmissions, the
    perfusion indices and the respiratory modulation. `logarithmic` is ours: the logarithms of
    the relative pulses and of the transmissions, and the temperature.
    """
    if kind == "logarithmic":
        return np.column_stack(
            [np.log(points.pulse), points.log_transmission, points.temperature_c]
        )
    return np.column_stack(
        [
            np.delete(points.ratios(reference), reference, axis=1),
            np.exp(points.log_transmission),
            points.pulse * points.perfusion[:, None],
            points.respiration,
        ]
    )


def term_values(variables: Floats, terms: Terms) -> Floats:
    factors = np.column_stack([np.ones(len(variables)), variables])
    return np.asarray(factors[:, terms[:, 0]] * factors[:, terms[:, 1]] * factors[:, terms[:, 2]])


@dataclass(frozen=True)
class Regression:
    """Gives the fractions themselves, or Beer-Lambert ratios from which they are solved."""

    parameter_set: ParameterSet
    gives: Literal["fractions", "ratios"]
    reference: int
    # The variables are (parameters - centre) @ projection. An unknown parameter is its centre.
    centre: Floats
    projection: Floats
    terms: Terms
    # Terms by outputs.
    coefficients: Floats

    def fractions(self, points: Points, extinction: Floats) -> Floats:
        """Points by `FRACTIONS`, summing to 100. They are not yet held within 0 to 100."""
        centred = parameters(points, self.parameter_set, self.reference) - self.centre
        variables = np.nan_to_num(centred) @ self.projection
        outputs = term_values(variables, self.terms) @ self.coefficients
        if self.gives == "ratios":
            return solve_fractions(extinction, outputs)
        return np.asarray(100 * outputs / outputs.sum(axis=1, keepdims=True))


def possible_fractions(fractions: Floats) -> Floats:
    """The nearest that blood can have. HbO2, the least well known, makes up the difference."""
    others = np.nan_to_num(fractions[:, 1:]).clip(0, 100)
    others *= 100 / np.maximum(others.sum(axis=1, keepdims=True), 100)
    return np.column_stack([np.maximum(100 - others.sum(axis=1), 0), others])
