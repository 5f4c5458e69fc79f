"""Where a stream has no samples."""

from collections.abc import Iterable

from fieldox_storage.events import Event


def gaps_of(device: str, events: Iterable[Event]) -> list[Event]:
    return [event for event in events if event.kind == "gap" and event.device in ("", device)]


def lost_s(gaps: Iterable[Event]) -> float:
    return sum(gap.details.get("end_s", gap.time) - gap.time for gap in gaps)
