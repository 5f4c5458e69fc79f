"""All that differs between operating systems in the recorder."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_SOCKET_NAME = "control"
_FOLDER_PREFIX = "fieldox-"
# A socket's whole path must fit in 104 bytes on macOS.
_LONGEST_SOCKET_FOLDER = 60


def monotonic() -> float:
    """Seconds on a clock that all processes share, and that runs on while the machine sleeps."""
    if sys.platform == "win32":
        return time.perf_counter()
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.clock_gettime(time.CLOCK_MONOTONIC)


def new_control_address() -> str:
    """A local address that only this user can reach, however long the session's path is."""
    if sys.platform == "win32":
        return rf"\\.\pipe\{_FOLDER_PREFIX}{os.urandom(12).hex()}"
    # Not XDG_RUNTIME_DIR: that is deleted at logout, which a recording must outlive.
    parent = tempfile.gettempdir()
    if len(os.fsencode(parent)) > _LONGEST_SOCKET_FOLDER:
        parent = "/tmp"
    return str(Path(tempfile.mkdtemp(prefix=_FOLDER_PREFIX, dir=parent)) / _SOCKET_NAME)


def remove_control_address(address: str) -> None:
    """The address may come from a file, so only what `new_control_address` makes is removed."""
    path = Path(address)
    if path.name == _SOCKET_NAME and path.parent.name.startswith(_FOLDER_PREFIX):
        with suppress(OSError):
            if path.is_socket():
                path.unlink()
            path.parent.rmdir()


def spawn_detached(
    command: Sequence[str], stdin: IO[bytes], log: IO[bytes]
) -> subprocess.Popen[bytes]:
    """Start a process that outlives this one and its terminal."""
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.DETACHED_PROCESS | subprocess.CREATE_NEW_PROCESS_GROUP
    return subprocess.Popen(
        command,
        stdin=stdin,
        stdout=log,
        stderr=log,
        start_new_session=sys.platform != "win32",
        creationflags=flags,
    )


@contextmanager
def stopping_on_signals(stop: Callable[[str], None]) -> Iterator[None]:
    """SIGINT and SIGTERM call `stop` with their name; losing the terminal does nothing."""

    def handle(number: int, _frame: object) -> None:
        stop(signal.Signals(number).name)

    wanted = dict.fromkeys(("SIGINT", "SIGTERM", "SIGBREAK"), True)
    wanted |= dict.fromkeys(("SIGHUP", "SIGTSTP", "SIGTTOU"), False)
    previous = {}
    with suppress(ValueError):  # only the main thread may set handlers
        for name, stops in wanted.items():
            if number := getattr(signal, name, None):
                previous[number] = signal.signal(number, handle if stops else signal.SIG_IGN)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
