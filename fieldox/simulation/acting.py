"""The virtual subject acts out the running protocol."""

from collections.abc import Mapping
from typing import Any

from fieldox.simulation.boards.memory import SUBJECT_LOCK
from fieldox.simulation.subject import Activity, VirtualSubject

# A slower beat asks for separate bends and not for a rhythm.
_SLOWEST_RHYTHM_HZ = 0.5


class Actor:
    """A step that names no saturation is on room air. HbCO and HbMet stay until changed."""

    def __init__(self, subject: VirtualSubject) -> None:
        self.subject = subject
        self._room_air_spo2 = round(float(subject.truth(0.0).spo2[0]), 1)
        self._doing: Activity | None = None

    def follow(self, now: float, asked: Mapping[str, Any]) -> None:
        """Take up `Conductor.activity`, unless the subject is doing that already."""
        rate_hz = asked["rate_hz"]
        single = asked["motion"] == "bend" and (rate_hz or 0.0) < _SLOWEST_RHYTHM_HZ
        changes = {
            "spo2": asked["spo2"] or self._room_air_spo2,
            "rate_hz": None if single else rate_hz,
        }
        activity = Activity(**{**asked, **changes})
        if activity != self._doing:
            self._doing = activity
            with SUBJECT_LOCK:
                self.subject.follow(now, activity)
