"""What every virtual board shares: a sample clock, an outbox and a record of what it sent."""

import math
from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from fieldox.analysis.signals import Floats
from fieldox.devices.contract import Driver, LineSettings
from fieldox.errors import FieldoxError
from fieldox.simulation.subject import Side, VirtualSubject
from fieldox_storage.reader import Block

__all__ = ["VirtualBoard"]

DriverT = TypeVar("DriverT", bound=Driver[Any])


def as_24_bits(values: NDArray[Any]) -> NDArray[np.uint8]:
    """Each row's integers as three bytes apiece, low byte first."""
    wide = np.ascontiguousarray(values, "<i4").view(np.uint8).reshape(*values.shape, 4)
    return wide[..., :3].reshape(len(values), -1)


class VirtualBoard(ABC, Generic[DriverT]):
    """A device's twin. It has no clock or port: callers give the time, on the subject's clock.

    `driver` says how the device is built and wired. A positive `ppm` makes it sample fast.
    """

    def __init__(
        self,
        driver: DriverT,
        subject: VirtualSubject,
        *,
        hand: Side = "test",
        ppm: float = 0.0,
        keep_sent: bool = False,
    ) -> None:
        self.driver, self.subject, self.hand, self.ppm = driver, subject, hand, ppm
        self.stream = driver.stream
        self.rate_hz = self.stream.rate_hz
        # What the host must match to be understood. None for native USB, where anything will do.
        self.line: LineSettings | None = driver.line
        self.streaming = False
        self._sent: list[Block] | None = [] if keep_sent else None
        self._outbox = bytearray()
        self._now_s = self._began_s = 0.0
        self._taken = 0
        self._limit = math.inf
        self._powered = False

    @abstractmethod
    def measure(self, times: Floats) -> NDArray[Any]:
        """The samples taken at `times`, exactly as the driver should decode them."""

    @abstractmethod
    def encode(self, samples: NDArray[Any], times: Floats) -> bytes:
        """Their bytes on the wire."""

    def boot(self) -> None:
        """Take up the power-on state. Most devices then stream without being asked."""
        self.begin()

    def obey(self, data: bytes) -> None:
        """Act on one write by the host."""

    def begin(self, count: int | None = None) -> None:
        """Start sampling at `rate_hz`, without end or `count` times."""
        self.streaming, self._began_s, self._taken = True, self._now_s, 0
        self._limit = count or math.inf

    def halt(self) -> None:
        self.streaming = False

    def halt_after(self, count: int) -> None:
        """Stop by itself after this many more samples."""
        self._limit = self._taken + count

    def reply(self, data: bytes) -> None:
        self._outbox += data

    def power_on(self, time_s: float) -> None:
        """Start afresh, as when plugged in. Left uncalled, it happens at 0 s."""
        self._powered, self._now_s = True, time_s
        self._outbox.clear()
        self.halt()
        self.boot()

    def receive(self, data: bytes, time_s: float) -> None:
        self._run_until(time_s)
        self.obey(data)

    def output(self, until_s: float) -> bytes:
        """The bytes that have fallen due since the last call."""
        self._run_until(until_s)
        data = bytes(self._outbox)
        self._outbox.clear()
        return data

    @property
    def next_sample_s(self) -> float:
        return self._began_s + (self._taken + 1) * self._period_s if self.streaming else math.inf

    @property
    def sent(self) -> Block:
        """Every sample sent so far, with the true time at which it was taken."""
        if self._sent is None:
            raise FieldoxError("This board keeps no samples; make it with keep_sent=True.")
        nothing = Block(np.empty(0), np.empty((0, len(self.stream.channels)), self.stream.dtype))
        return Block(*map(np.concatenate, zip(nothing, *self._sent, strict=True)))

    @property
    def _period_s(self) -> float:
        return 1 / (self.rate_hz * (1 + self.ppm * 1e-6))

    def _run_until(self, time_s: float) -> None:
        if not self._powered:
            self.power_on(0.0)
        self._now_s = max(self._now_s, time_s)
        if not self.streaming:
            return
        due = int(min((self._now_s - self._began_s) / self._period_s + 1e-6, self._limit))
        if due > self._taken:
            times = self._began_s + np.arange(self._taken + 1, due + 1) * self._period_s
            samples = self.measure(times).astype(self.stream.dtype)
            self._outbox += self.encode(samples, times)
            self._taken = due
            if self._sent is not None:
                self._sent.append(Block(times, samples))
        self.streaming = self._taken < self._limit
