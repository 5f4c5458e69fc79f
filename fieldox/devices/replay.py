"""One stream of a stored session, played as if it were live."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from pydantic import Field

from fieldox.devices.contract import (
    UNKNOWN_LOSS,
    Decoded,
    Decoder,
    DeviceError,
    Driver,
    DriverSettings,
    EndOfDataError,
    Hardware,
    Link,
    StreamFormat,
)
from fieldox.devices.decoding.frames import FrameLayout, Framer
from fieldox.devices.rig_errors import suggestion
from fieldox.errors import FieldoxError
from fieldox.failures import as_fieldox_error
from fieldox.sessions.channels import is_probe
from fieldox_storage.header import StreamHeader
from fieldox_storage.reader import Session

_MARK = b"\xa5\x5aFX"
_READ_AHEAD_S, _SHORTEST_WAIT_S = 10.0, 0.002
# A step in time of this many periods is a gap.
_GAP_PERIODS = 1.9


@dataclass(frozen=True)
class _Source:
    path: Path
    header: StreamHeader
    span: tuple[float, float]
    simulated: bool
    changes: list[tuple[float, Hardware]]

    @cached_property
    def record(self) -> np.dtype[np.void]:
        """What travels over the link for each sample."""
        row = (np.dtype(self.header.dtype).newbyteorder("<"), (len(self.header.channels),))
        return np.dtype([("mark", "S4"), ("time", "<f8"), ("samples", *row)])


class _ReplayLink(Link):
    """Gives each sample when it is due. The file's clock starts at the first read."""

    def __init__(self, source: _Source, start_s: float) -> None:
        super().__init__()
        self._source, self._start_s = source, start_s
        self._offset_s: float | None = None
        self._loaded_until_s = start_s
        self._waiting = np.empty(0, source.record)

    def _receive(self, timeout_s: float) -> bytes:
        if self._offset_s is None:
            self._offset_s = self._start_s - self.clock.monotonic()
        while True:
            self._load()
            now_s = self.clock.monotonic() + self._offset_s
            due = np.searchsorted(self._waiting["time"], now_s, "right")
            if due or timeout_s <= 0:
                ready, self._waiting = self._waiting[:due], self._waiting[due:]
                return ready.tobytes()
            wait_s = min(max(self._waiting["time"][0] - now_s, _SHORTEST_WAIT_S), timeout_s)
            self.clock.sleep(wait_s)
            timeout_s -= wait_s

    def _load(self) -> None:
        source = self._source
        while not len(self._waiting):
            start_s = self._loaded_until_s
            if start_s > source.span[1]:
                raise EndOfDataError(f"The replay of {source.path.name} is over.")
            try:
                with as_fieldox_error(), Session(source.path) as session:
                    stream = session.streams[source.header.name]
                    block = stream.read(start_s, start_s + _READ_AHEAD_S)
            except FieldoxError as error:
                raise DeviceError(str(error)) from error
            self._loaded_until_s = start_s + _READ_AHEAD_S
            self._waiting = np.empty(len(block.time), source.record)
            self._waiting["mark"], self._waiting["time"] = _MARK, block.time
            self._waiting["samples"] = block.samples

    def write(self, data: bytes) -> None:
        """A file takes no commands."""


class _ReplayDecoder:
    def __init__(self, source: _Source) -> None:
        size = source.record.itemsize
        self._framer = Framer(FrameLayout(size, b"%b.{%d}" % (_MARK, size - len(_MARK))))
        self._source = source
        self._last_s = math.nan
        self._changes_told = 0

    def feed(self, data: bytes) -> Decoded:
        frames = self._framer.feed(data)
        records = frames.rows.reshape(-1).view(self._source.record)
        samples, time = records["samples"], records["time"].astype(np.float64)
        if not len(time):
            return frames.decoded(samples, device_time=time)
        gaps = np.diff(time, prepend=self._last_s) * self._source.header.rate_hz > _GAP_PERIODS
        self._last_s = time[-1]
        lost = gaps.astype(np.int64) * UNKNOWN_LOSS if gaps.any() else None
        begun = bisect_right(self._source.changes, time[-1], key=lambda change: change[0])
        hardware, row = None, 0
        if begun > self._changes_told:
            since_s, hardware = self._source.changes[begun - 1]
            self._changes_told, row = begun, int(np.searchsorted(time, since_s))
        return frames.decoded(
            samples, lost=lost, device_time=time, hardware=hardware, hardware_row=row
        )


class ReplaySettings(DriverSettings):
    # Left out, it is the session's only stream, or else its only probe.
    stream: str | None = None
    start_s: float = Field(default=0, ge=0)


class Replay(Driver[ReplaySettings]):
    settings_model = ReplaySettings
    description = "A stream of a stored session, at its own pace"
    port_kind = "file"

    @property
    def stream(self) -> StreamFormat:
        header = self._source.header
        return StreamFormat(
            header.channels,
            header.rate_hz,
            header.dtype,
            header.units,
            header.scales,
            header.limits,
        )

    @property
    def simulated(self) -> bool:
        return self._source.simulated

    def decoder(self) -> Decoder:
        return _ReplayDecoder(self._source)

    def open(self, port: str) -> Link:
        return _ReplayLink(self._source, self.settings.start_s)

    @cached_property
    def _source(self) -> _Source:
        with as_fieldox_error(), Session(Path(self.port)) as session:
            stream = session.streams[self._stream_name(session)]
            name = stream.header.name
            if stream.span is None or stream.span[1] < self.settings.start_s:
                raise FieldoxError(
                    f"{self.port} has no samples of {name!r} after {self.settings.start_s:g} s; "
                    "choose another stream or start_s."
                )
            changes = [
                (e.time, Hardware(e.details.get("settings", {}), e.details.get("scale", {})))
                for e in sorted(session.events_of("hardware"), key=lambda event: event.time)
                if e.device == name
            ]
            simulated = session.header.simulated
            return _Source(session.path, stream.header, stream.span, simulated, changes)

    def _stream_name(self, session: Session) -> str:
        names: list[str] = list(session.streams)
        name = self.settings.stream
        if name is None:
            probes = [name for name in names if is_probe(session.streams[name].header)]
            if len(choices := probes or names) == 1:
                return choices[0]
            held = ", ".join(names) or "no stream"
            raise FieldoxError(f'{self.port} holds {held}; say which with stream = "...".')
        if name not in names:
            raise FieldoxError(f"{self.port} has no stream {name!r}; {suggestion(name, names)}")
        return name


DRIVER = Replay
