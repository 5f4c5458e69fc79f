"""Events, and the append-only log from which their current state follows."""

import getpass
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

CORRECTION = "correction"


@dataclass(frozen=True)
class Event:
    """Something that happened at `time` seconds. `details` holds only what JSON can."""

    time: float
    kind: str
    label: str = ""
    device: str = ""
    details: Mapping[str, Any] = field(default_factory=dict)
    # The row in the log, given when the event is stored.
    id: int = -1
    author: str = ""
    written_at: str = ""
    reason: str = ""


def signed(event: Event, reason: str = "") -> Event:
    """The event with who is writing it, when and why."""
    try:
        author = getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        author = "unknown"
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    return replace(event, author=author, written_at=now, reason=reason or event.reason)


def correction(
    target: Event,
    reason: str,
    *,
    time: float | None = None,
    label: str | None = None,
    details: Mapping[str, Any] | None = None,
    void: bool | None = None,
) -> Event:
    """A log entry that moves, relabels, amends, voids or (`void=False`) restores `target`."""
    changes = {"time": time, "label": label, "details": details, "void": void}
    given = {name: value for name, value in changes.items() if value is not None}
    entry = Event(
        target.time, CORRECTION, target.label, target.device, {"target": target.id, **given}
    )
    return signed(entry, reason)


def current_events(log: Iterable[Event]) -> list[Event]:
    """The events as they stand after every correction, in time order."""
    events: dict[int, Event] = {}
    voided: dict[int, bool] = {}
    for entry in log:
        if entry.kind != CORRECTION:
            events[entry.id] = entry
        elif (target := events.get(entry.details["target"])) is not None:
            events[target.id] = replace(
                target,
                time=entry.details.get("time", target.time),
                label=entry.details.get("label", target.label),
                details={**target.details, **entry.details.get("details", {})},
            )
            voided[target.id] = entry.details.get("void", voided.get(target.id, False))
    standing = (event for event in events.values() if not voided.get(event.id))
    return sorted(standing, key=lambda event: (event.time, event.id))


def next_sample_number(log: Iterable[Event]) -> int:
    """One past the highest blood sample that stands, so that an undone mark frees its number."""
    draws = (event for event in current_events(log) if event.kind == "blood")
    return 1 + max((int(draw.details.get("sample", 0)) for draw in draws), default=0)


def blood_mark(time: float, sample: int, source: str = "arterial", syringe: str = "") -> Event:
    details = {"sample": sample, "source": source, "syringe": syringe}
    return Event(time, "blood", str(sample), details=details)
