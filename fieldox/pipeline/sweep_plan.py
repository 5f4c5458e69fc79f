"""The trials of a sweep, checked before any is run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fieldox.analysis.methods import choose_method
from fieldox.errors import FieldoxError
from fieldox.pipeline.settings import Settings

BASELINE = "regression"


@dataclass(frozen=True)
class Plan:
    method: str
    # None for a method with no canceller.
    order: int | None
    settings: Settings

    @property
    def options(self) -> list[str]:
        """The options of `fieldox process` that choose the same."""
        settings = self.settings
        options = ["--method", self.method]
        for name, value in settings.parameters.items():
            options += [] if name.endswith("withhold") else ["--set", f"{name}={value}"]
        options += [] if settings.window_s is None else ["--window", f"{settings.window_s:g}"]
        return options + (["--curve", settings.curve] if settings.curve else [])


def plan_trials(methods: Sequence[str], orders: Sequence[int], settings: Settings) -> list[Plan]:
    """The baseline, then each method at each order.

    `settings` gives the curve, the window and parameters, each for the methods that have it.
    """
    plans = []
    unused = set(settings.parameters)
    for name in dict.fromkeys([BASELINE, *(method.strip().lower() for method in methods)]):
        method = choose_method(name)
        stage = method.canceller_name
        known = {*method.parameters, *(full.split(".")[1] for full in method.parameters)}
        given = {key: value for key, value in settings.parameters.items() if key in known}
        unused -= set(given)
        if stage and given.keys() & {"order", f"{stage}.order"}:
            raise FieldoxError("the sweep varies the order itself; give --orders instead")
        for order in list(dict.fromkeys(orders)) if stage else [None]:
            # Nothing is withheld, so that all are judged on the same seconds, as in the paper.
            own = {} if order is None else {f"{stage}.withhold": 0, f"{stage}.order": order}
            chosen = replace(settings, method=name, parameters={**own, **given})
            chosen.chosen()
            plans.append(Plan(name, order, chosen))
    if unused:
        raise FieldoxError(f"none of these methods has the parameter {min(unused)!r}")
    return plans
