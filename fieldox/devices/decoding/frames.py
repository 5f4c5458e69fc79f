"""Cut a stream of bytes into frames of one size, and find them again after damage."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fieldox.devices.contract import UNKNOWN_LOSS, Decoded

Rows = NDArray[np.uint8]

# Bounds the work that is repeated after each damaged frame.
_LONGEST_RUN = 512
# More skipped frames than these are garbage, which says nothing of how many samples it hides.
_MOST_TORN_FRAMES = 3


@dataclass(frozen=True)
class FrameLayout:
    size: int
    # A regular expression for one frame's fixed bits.
    pattern: bytes
    # For frames that fit the pattern: which of them pass the checksum.
    check: Callable[[Rows], NDArray[np.bool_]] | None = None
    # Good frames in a row that prove the alignment: after a torn frame, and after garbage.
    proof: tuple[int, int] = (1, 1)
    # Given a frame and the one before: might it be spliced? If so it waits for what follows.
    doubtful: Callable[[bytes, bytes], object] | None = None
    # A regular expression for other messages, no longer than a frame, that are not damage.
    aside: bytes = b"(?!)"
    # Every frame's first and last byte, by which a torn frame is told from noise between frames.
    ends: tuple[int, int] | None = None


class Frames(NamedTuple):
    rows: Rows
    # As in `Decoded`, but counting frames, and estimated from the bytes that were skipped.
    lost: NDArray[np.int64] | None
    resyncs: int
    skipped_bytes: int

    def decoded(self, samples: NDArray[Any], **others: Any) -> Decoded:
        others.setdefault("lost", self.lost)
        return Decoded(samples, resyncs=self.resyncs, skipped_bytes=self.skipped_bytes, **others)


def numbers(rows: Rows, offset: int, dtype: str, count: int = 1, step: int = 0) -> NDArray[Any]:
    """A view of `count` numbers in each frame, `step` bytes apart (by default side by side)."""
    if not len(rows):
        return np.empty((0, count), dtype)
    strides = (rows.shape[1], step or np.dtype(dtype).itemsize)
    return np.ndarray((len(rows), count), dtype, rows, offset, strides)


def ends_with_sum(rows: Rows) -> NDArray[np.bool_]:
    """The commonest checksum: the last byte is the sum of the others."""
    return np.asarray(rows[:, :-1].sum(axis=1, dtype=np.uint8) == rows[:, -1])


def holds_header(header: bytes) -> Callable[[bytes, bytes], object]:
    """A `doubtful` test: a frame that lost bytes is made up to size by the start of the next."""
    search = re.compile(header, re.DOTALL).search
    return lambda frame, _previous: search(frame, 1)


class Framer:
    def __init__(self, layout: FrameLayout) -> None:
        self._layout, self._size = layout, layout.size
        self._frame = re.compile(layout.pattern, re.DOTALL)
        self._run = re.compile(b"(?:%b){0,%d}" % (layout.pattern, _LONGEST_RUN), re.DOTALL)
        self._aside = re.compile(layout.aside, re.DOTALL)
        self._data, self._at = b"", 0
        self._aligned = False
        self._previous = b""
        # The bytes skipped since the last good frame: how many, the first and the last.
        self._stray = self._first_stray = self._last_stray = 0
        # What the current feed has found.
        self._found = bytearray()
        self._losses: dict[int, int] = {}
        self._resyncs = self._skipped = 0
        self._over = False

    def feed(self, data: bytes) -> Frames:
        self._data, self._at, self._over = self._data + data, 0, not data
        self._found, self._losses, self._resyncs, self._skipped = bytearray(), {}, 0, 0
        while self._has_frame(self._at) and (self._follow() if self._aligned else self._hunt()):
            pass
        self._data = self._data[self._at :]
        rows = np.frombuffer(self._found, np.uint8).reshape(-1, self._size)
        lost = None
        if self._losses:
            lost = np.zeros(len(rows), np.int64)
            lost[list(self._losses)] = list(self._losses.values())
        return Frames(rows, lost, self._resyncs, self._skipped)

    def _follow(self) -> bool:
        """Take the frames that come next. False when more bytes are needed to go on."""
        count = self._good_frames(self._at, _LONGEST_RUN)
        end = self._at + count * self._size
        if count == _LONGEST_RUN:
            self._take(count - 1)
        elif not self._has_frame(end):
            self._take(count - self._is_doubtful(end))
            return False
        elif count and not self._is_overlapped(end - self._size):
            self._take(count)
        elif count or not self._pass_aside():
            self._take(max(count - 1, 0))
            self._aligned = False
            self._resyncs += 1
            self._skip_to(self._at + 1)
        return True

    def _hunt(self) -> bool:
        """Look for the alignment. False when more bytes are needed to go on."""
        if not self._stray and self._pass_aside():
            return True
        candidate = self._frame.search(self._data, self._at)
        if candidate is None:
            self._skip_to(len(self._data) - self._size + 1)
            return False
        self._skip_to(candidate.start())
        needed = self._layout.proof[self._stray > _MOST_TORN_FRAMES * self._size]
        count = self._good_frames(self._at, needed)
        if count == needed:
            self._aligned = True
        elif self._has_frame(self._at + count * self._size):
            self._skip_to(self._at + 1)
        else:
            return False
        return True

    def _has_frame(self, start: int) -> bool:
        return start + self._size <= len(self._data)

    def _good_frames(self, start: int, most: int) -> int:
        # One byte more, for patterns that look ahead.
        run = self._run.match(self._data, start, start + most * self._size + 1)
        length = run.end() - start if run else 0
        if length and self._layout.check:
            rows = np.frombuffer(self._data, np.uint8, length, start).reshape(-1, self._size)
            passed = self._layout.check(rows)
            if not passed.all():
                return int(passed.argmin())
        return length // self._size

    def _is_doubtful(self, end: int) -> bool:
        start = end - self._size
        if self._layout.doubtful is None or start < self._at or self._ends_stream(end):
            return False
        previous = self._data[start - self._size : start] if start > self._at else self._previous
        return bool(self._layout.doubtful(self._data[start:end], previous))

    def _ends_stream(self, end: int) -> bool:
        return self._over and end == len(self._data)

    def _is_overlapped(self, start: int) -> bool:
        """Whether a good frame begins inside this one, which then passed its check by chance."""
        return any(self._good_frames(start + inside, 1) for inside in range(1, self._size))

    def _pass_aside(self) -> bool:
        message = self._aside.match(self._data, self._at)
        if message:
            self._at = message.end()
        return bool(message)

    def _take(self, count: int) -> None:
        if not count:
            return
        if self._stray and self._previous and (lost := self._frames_lost()):
            self._losses[len(self._found) // self._size] = lost
        end = self._at + count * self._size
        self._found += self._data[self._at : end]
        self._previous, self._at, self._stray = self._data[end - self._size : end], end, 0

    def _skip_to(self, position: int) -> None:
        if position > self._at:
            if not self._stray:
                self._first_stray = self._data[self._at]
            self._last_stray = self._data[position - 1]
            self._stray += position - self._at
            self._skipped += position - self._at
            self._at = position

    def _frames_lost(self) -> int:
        if self._stray > _MOST_TORN_FRAMES * self._size:
            return UNKNOWN_LOSS
        ends = self._layout.ends
        if ends and self._first_stray != ends[0] and self._last_stray != ends[1]:
            return 0
        return -(-self._stray // self._size)
