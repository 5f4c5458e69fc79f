"""The descriptions of a session and of its streams."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Self

from fieldox_storage.errors import StorageError

FORMAT_VERSION = 1


@dataclass(frozen=True)
class SessionHeader:
    """What is known about a session as a whole."""

    subject: str
    # Wall time at 0 s, with its UTC offset. None for an imported file that does not say.
    start_time: datetime | None
    software_version: str
    simulated: bool = False
    # Any of: age, sex, monk (1-10), ita (degrees).
    subject_details: Mapping[str, Any] = field(default_factory=dict)
    protocol_name: str = ""
    protocol_toml: str = ""
    rig_toml: str = ""
    # How the file came to be: recorded, recovered, imported or simulated, with particulars.
    origin: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class StreamHeader:
    """One device's stream. Its channel names say what it can be used for."""

    name: str
    channels: tuple[str, ...]
    rate_hz: float
    dtype: str = "int32"
    # A stored value times its scale is in its unit. Both may be empty: counts, times 1.
    units: tuple[str, ...] = ()
    scales: tuple[float, ...] = ()
    # Stored light values at or beyond these are clipped by the hardware.
    limits: tuple[float, float] | None = None
    driver: str = ""
    role: str = ""
    site: str = ""
    mounted_on: str = ""
    # The rig's other entries for this device: driver settings, wavelengths, curve, axis.
    settings: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.name in ("", ".", "..") or any(c in self.name for c in "/\\\0"):
            raise StorageError(f"{self.name!r} cannot name a stream; use letters, digits, - or _.")
        for per_channel in (self.units, self.scales):
            if per_channel and len(per_channel) != len(self.channels):
                raise StorageError(f"Stream {self.name!r} needs one unit and scale a channel.")

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Self:
        """The inverse of `vars(header)` after a trip through JSON, which has no tuples."""
        tuples = {name: tuple(value) for name, value in fields.items() if isinstance(value, list)}
        return cls(**{**fields, **tuples})
