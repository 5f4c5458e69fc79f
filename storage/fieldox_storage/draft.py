"""An HDF5 file being written, shielded from a disk that fills.

After a failed write the HDF5 library cannot close its file, and crashes the process. So it is
never told: what the disk refuses is kept in memory, and the error is raised between its calls.
"""

import io
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Any, Literal

import h5py

_CACHE_BYTES = 1 << 18


@contextmanager
def open_draft(
    draft: Path, mode: Literal["w", "r+"], name: Path
) -> Iterator[tuple[h5py.File, Callable[[], None]]]:
    """The file, and a function that raises the disk's error, naming `name`, if there was one."""

    def check() -> None:
        if shield.interrupted:
            raise KeyboardInterrupt
        if shield.error:
            raise OSError(shield.error.errno, shield.error.strerror, os.fspath(name))

    with io.FileIO(draft, "w+" if mode == "w" else "r+") as raw:
        shield = _Shield(raw)
        with _interrupts_deferred(shield), h5py.File(shield, mode) as file:
            _limit_cache(file)
            yield file, check
    check()


def _limit_cache(file: h5py.File) -> None:
    """HDF5 would keep the index of every chunk written in memory."""
    cache = file.id.get_mdc_config()
    cache.set_initial_size = True
    cache.initial_size = cache.min_size = cache.max_size = _CACHE_BYTES
    file.id.set_mdc_config(cache)


class _Shield:
    def __init__(self, raw: io.FileIO) -> None:
        self.error: OSError | None = None
        self.interrupted = False
        self._raw = raw
        self._refused: list[tuple[int, bytes]] = []
        self.seek, self.tell, self.read = raw.seek, raw.tell, raw.read

    def write(self, buffer: Any) -> int:
        start, data = self._raw.tell(), memoryview(buffer).cast("B")
        written = 0
        try:
            while written < len(data) and not self.error:
                written += self._raw.write(data[written:])
        except OSError as error:
            self.error = error.with_traceback(None)
        if self.error:
            self._refused.append((start, bytes(data)))
            self._raw.seek(start + len(data))
        return len(data)

    def readinto(self, buffer: Any) -> int:
        start, target = self._raw.tell(), memoryview(buffer).cast("B")
        count = self._raw.readinto(target) or 0
        target[count:] = bytes(len(target) - count)
        for offset, data in self._refused:
            first, end = max(offset, start), min(offset + len(data), start + len(target))
            if first < end:
                target[first - start : end - start] = data[first - offset : end - offset]
        return len(target)

    def truncate(self, size: int) -> None:
        try:
            self._raw.truncate(size)
        except OSError as error:
            self.error = self.error or error

    def flush(self) -> None:
        """Nothing is buffered."""


@contextmanager
def _interrupts_deferred(shield: _Shield) -> Iterator[None]:
    """Ctrl-C inside one of the shield's methods would reach HDF5 as a failed write."""
    methods = [getattr(member, "__code__", None) for member in vars(_Shield).values()]

    def interrupt(_number: int, frame: FrameType | None) -> None:
        shield.interrupted = True
        if frame is None or frame.f_code not in methods:
            raise KeyboardInterrupt

    usual = signal.default_int_handler
    ours = threading.current_thread() is threading.main_thread()
    if ours := ours and signal.getsignal(signal.SIGINT) is usual:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, usual)
