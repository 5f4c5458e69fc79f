"""Recursive least squares on the accelerometer."""

from functools import partial

from fieldox.analysis.cancellers import kernels
from fieldox.analysis.cancellers.accelerometer import SHARED_PARAMETERS, cancel_acceleration
from fieldox.analysis.signals import Trace
from fieldox.analysis.stages import Cancelled, Canceller, Light, Parameter, Values


def cancel_rls(light: Light, acceleration: Trace, values: Values) -> Cancelled:
    adapt = partial(kernels.rls, order=int(values["order"]), forgetting=values["forgetting"])
    return cancel_acceleration(light, acceleration, values, adapt)


RLS = Canceller(
    cancel_rls,
    needs="acceleration",
    then="regression",
    parameters=(
        Parameter("forgetting", 0.99, 0.9, 1.0, "the weight kept from one sample to the next"),
        *SHARED_PARAMETERS,
    ),
)
