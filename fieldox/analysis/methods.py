"""The names of the methods, and the checking of a method with its parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from fieldox.analysis.stages import Canceller, Estimator, Parameter, Values
from fieldox.errors import FieldoxError

LONGEST_WINDOW_S = 30.0

# Loaded by name, so that a method pays only for its own imports.
ESTIMATORS = {
    "auto": "auto.reading:AUTO",
    "rms": "estimators.rms:RMS",
    "peak": "estimators.peak:PEAK",
    "regression": "estimators.regression:REGRESSION",
    "delta": "estimators.delta:DELTA",
    "fft": "estimators.spectral:FFT",
    "fft-delta": "estimators.spectral:FFT_DELTA",
    "cwt": "estimators.cwt:CWT",
    "fft-histogram": "estimators.fft_histogram:FFT_HISTOGRAM",
    "dst": "estimators.dst:DST",
}
CANCELLERS = {
    "rls": "cancellers.rls:RLS",
    "lms": "cancellers.lms:LMS",
    "nlms": "cancellers.nlms:NLMS",
}


@dataclass(frozen=True)
class Method:
    """An estimator, perhaps after a canceller, with every setting decided."""

    estimator_name: str
    estimator: Estimator
    estimator_values: Values
    canceller_name: str
    canceller: Canceller | None
    canceller_values: Values
    window_s: float

    @property
    def name(self) -> str:
        """In full: `rls` is `rls+regression`."""
        return "+".join(filter(None, (self.canceller_name, self.estimator_name)))

    @property
    def parameters(self) -> dict[str, float]:
        """Every parameter in force, as `stage.name`. `choose_method` accepts these again."""
        stages = (
            (self.canceller_name, self.canceller_values),
            (self.estimator_name, self.estimator_values),
        )
        return {f"{stage}.{key}": values[key] for stage, values in stages for key in values}


def choose_method(
    name: str = "auto",
    window_s: float | None = None,
    parameters: Mapping[str, float | str] | None = None,
) -> Method:
    """Check a method such as `rls+cwt`. A parameter is named `order` or `rls.order`."""
    canceller_name, estimator_name = _split(name)
    canceller: Canceller | None = _load(CANCELLERS[canceller_name]) if canceller_name else None
    if canceller and not estimator_name:
        estimator_name = canceller.then
    estimator: Estimator = _load(ESTIMATORS[estimator_name])
    stages = {canceller_name: canceller.parameters if canceller else ()}
    stages[estimator_name] = estimator.parameters
    values = _settle(name, stages, parameters or {})
    window_s = estimator.window_s if window_s is None else window_s
    if not estimator.shortest_window_s <= window_s <= LONGEST_WINDOW_S:
        raise FieldoxError(
            f"the window of {estimator_name} must be {estimator.shortest_window_s:g} to "
            f"{LONGEST_WINDOW_S:g} seconds, not {window_s:g}"
        )
    return Method(
        estimator_name,
        estimator,
        values[estimator_name],
        canceller_name,
        canceller,
        values[canceller_name],
        float(window_s),
    )


def _split(name: str) -> tuple[str, str]:
    match [part.strip() for part in name.lower().split("+")]:
        case [estimator] if estimator in ESTIMATORS:
            return "", estimator
        case [canceller] if canceller in CANCELLERS:
            return canceller, ""
        case [canceller, estimator] if canceller in CANCELLERS and estimator in ESTIMATORS:
            return canceller, estimator
    raise FieldoxError(
        f"unknown method {name!r}; use one of {', '.join(ESTIMATORS)}, or a canceller "
        f"({', '.join(CANCELLERS)}) alone or before one of them, as in rls+cwt"
    )


def _load(place: str) -> Any:
    module, _, attribute = place.partition(":")
    return getattr(import_module(f"fieldox.analysis.{module}"), attribute)


def _settle(
    method: str, stages: Mapping[str, tuple[Parameter, ...]], given: Mapping[str, float | str]
) -> dict[str, dict[str, float]]:
    known = {f"{stage}.{each.name}": (stage, each) for stage in stages for each in stages[stage]}
    values = {stage: {each.name: each.default for each in stages[stage]} for stage in stages}
    for key, value in given.items():
        matches = [full for full in known if key in (full, known[full][1].name)]
        if len(matches) > 1:
            raise FieldoxError(f"parameter {key!r} is ambiguous; write {' or '.join(matches)}")
        if not matches:
            offer = f"it has {', '.join(known)}" if known else "it has none"
            raise FieldoxError(f"method {method} has no parameter {key!r}; {offer}")
        stage, parameter = known[matches[0]]
        values[stage][parameter.name] = _checked(matches[0], parameter, value)
    return values


def _checked(name: str, parameter: Parameter, value: float | str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not parameter.lowest <= number <= parameter.highest or (parameter.whole and number % 1):
        kind = "a whole number" if parameter.whole else "a number"
        raise FieldoxError(
            f"{name} ({parameter.meaning}) must be {kind} from {parameter.lowest:g} to "
            f"{parameter.highest:g}, not {value}"
        )
    return int(number) if parameter.whole else number
