"""Which stretch of a session belongs to which protocol step."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldox_storage.events import Event


@dataclass(frozen=True)
class StepAttempt:
    """One run of one step. `details` are those of its `step` event."""

    name: str
    start_s: float
    end_s: float
    # done, redone, skipped, aborted, or stopped when the session ended inside it.
    outcome: str
    details: Mapping[str, Any]
    pauses: tuple[tuple[float, float], ...] = ()
    # Whether this is the attempt that analysis uses for the step.
    used: bool = False

    @property
    def settled_s(self) -> float:
        """When the settling time is over. It does not run during a pause."""
        settled = self.start_s + float(self.details.get("settle_s", 0.0))
        for start, end in self.pauses:
            if start < settled:
                settled += end - start
        return min(settled, self.end_s)

    def covers(self, times: NDArray[np.float64]) -> NDArray[np.bool_]:
        return (times >= self.start_s) & (times < self.end_s)

    def analysed(self, times: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Which times count: those after settling and outside pauses."""
        counted = (times >= self.settled_s) & (times < self.end_s)
        for start, end in self.pauses:
            counted &= (times < start) | (times >= end)
        return counted


def step_attempts(events: Sequence[Event], duration_s: float) -> list[StepAttempt]:
    """Every attempt in time order, with the last good one of each step marked `used`.

    That is the last one done or, failing that, one cut short by a skip or the session's end.
    An attempt that the operator redid or aborted is never used.
    """
    boundaries = [event for event in events if event.kind in ("step", "step_end")]
    attempts = []
    for event, after in zip(boundaries, [*boundaries[1:], None], strict=False):
        if event.kind != "step":
            continue
        end = after.time if after else max(duration_s, event.time)
        outcome = after.details.get("outcome", "done") if after else "stopped"
        pauses = _pauses(events, event.time, end)
        attempts.append(StepAttempt(event.label, event.time, end, outcome, event.details, pauses))
    chosen: dict[str, int] = {}
    for outcomes in (("skipped", "stopped"), ("done",)):
        chosen |= {a.name: i for i, a in enumerate(attempts) if a.outcome in outcomes}
    return [replace(a, used=chosen.get(a.name) == i) for i, a in enumerate(attempts)]


def _pauses(
    events: Iterable[Event], start_s: float, end_s: float
) -> tuple[tuple[float, float], ...]:
    pauses = []
    paused_at = None
    for event in (event for event in events if start_s <= event.time < end_s):
        if event.kind == "pause" and paused_at is None:
            paused_at = event.time
        elif event.kind == "resume" and paused_at is not None:
            pauses.append((paused_at, event.time))
            paused_at = None
    return (*pauses, (paused_at, end_s)) if paused_at is not None else tuple(pauses)
