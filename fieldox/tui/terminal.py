"""What a console must know of a terminal that is slow, stalled or gone."""

import select
import sys
import time
from collections.abc import Callable

LOW_BANDWIDTH_BYTES_S = 7_000


def _poll(file_number: int, events: int) -> int:
    poller = select.poll()
    poller.register(file_number, events)
    return sum(found for _, found in poller.poll(0))


def is_gone() -> bool:
    """Whether the terminal has closed. Not every way of closing it sends SIGHUP."""
    if sys.platform == "linux":
        return bool(_poll(0, 0) & select.POLLHUP)
    return False


def is_stalled() -> bool:
    """Whether a write would block. Textual would then stop handling keys."""
    if sys.platform == "win32":
        return False
    return not select.select([], [2], [], 0)[1]


class Allowance:
    """Bytes that may still be sent, refilled at a steady rate up to half a second's worth."""

    def __init__(self, bytes_s: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._bytes_s = bytes_s
        self._clock = clock
        self._left = 0.0
        self._counted_at = clock()

    @property
    def seconds(self) -> float:
        """How much is saved up, or if negative owed, in seconds of the rate."""
        now = self._clock()
        self._left = min(self._left + (now - self._counted_at) * self._bytes_s, self._bytes_s / 2)
        self._counted_at = now
        return self._left / self._bytes_s

    def spend(self, size: int) -> None:
        self._left = self.seconds * self._bytes_s - size
