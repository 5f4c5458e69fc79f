"""Least mean squares on the accelerometer."""

from functools import partial

from fieldox.analysis.cancellers import kernels
from fieldox.analysis.cancellers.accelerometer import SHARED_PARAMETERS, cancel_acceleration
from fieldox.analysis.signals import Trace
from fieldox.analysis.stages import Cancelled, Canceller, Light, Parameter, Values


def cancel_lms(light: Light, acceleration: Trace, values: Values) -> Cancelled:
    adapt = partial(kernels.lms, order=int(values["order"]), step=values["step"])
    return cancel_acceleration(light, acceleration, values, adapt)


LMS = Canceller(
    cancel_lms,
    needs="acceleration",
    then="regression",
    parameters=(
        Parameter("step", 0.004, 1e-6, 1.0, "the step size"),
        *SHARED_PARAMETERS,
    ),
)
