"""Serve a virtual board on a pseudo-terminal, where any program finds a serial port. POSIX only."""

import os
import select
import threading
import time
import tty
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from fieldox.simulation.boards.board import VirtualBoard
from fieldox.simulation.boards.delivery import PROMPT, Courier, Delivery
from fieldox.simulation.boards.memory import SUBJECT_LOCK

_MOST_BACKLOG_BYTES = 1 << 20


class PseudoTerminal:
    """`port` is a symbolic link, so the name outlives an unplugging.

    The board's time is `now()`, by default the seconds since `epoch`, which is on
    `time.monotonic`. Due samples are sent every `tick_s`.
    """

    def __init__(
        self,
        board: VirtualBoard[Any],
        port: Path,
        delivery: Delivery = PROMPT,
        *,
        now: Callable[[], float] | None = None,
        tick_s: float = 0.004,
    ) -> None:
        self.board, self.port = board, str(port)
        self.epoch = time.monotonic()
        # While set, the port stays open and the board's bytes go nowhere.
        self.muted = False
        self._now = now or (lambda: time.monotonic() - self.epoch)
        self._delivery, self._tick_s = delivery, tick_s
        self._pulled = threading.Event()
        self._thread: threading.Thread | None = None
        self.plug()

    def plug(self) -> None:
        """Power the board up on a new terminal."""
        self.unplug()
        board_end, host_end = os.openpty()
        tty.setraw(host_end)
        os.set_blocking(board_end, False)
        with SUBJECT_LOCK:
            self.board.power_on(self._now())
        Path(self.port).symlink_to(os.ttyname(host_end))
        self._pulled.clear()
        self._thread = threading.Thread(target=self._run, args=(board_end, host_end), daemon=True)
        self._thread.start()

    def unplug(self) -> None:
        if self._thread:
            Path(self.port).unlink(missing_ok=True)
            self._pulled.set()
            self._thread.join()
            self._thread = None

    def _run(self, board_end: int, host_end: int) -> None:
        # The host's end stays open here too, or the terminal would hang up between hosts.
        courier, backlog = Courier(self._delivery), b""
        try:
            while not self._pulled.is_set():
                commanded = select.select([board_end], [], [], self._tick_s)[0]
                with SUBJECT_LOCK:
                    now_s = self._now()
                    if commanded:
                        self._hand_over(board_end, now_s)
                    due = courier.carry(self.board.output(now_s), now_s)
                backlog = b"" if self.muted else (backlog + due)[-_MOST_BACKLOG_BYTES:]
                with suppress(BlockingIOError):
                    backlog = backlog[os.write(board_end, backlog) :] if backlog else b""
        finally:
            os.close(board_end)
            os.close(host_end)

    def _hand_over(self, board_end: int, now_s: float) -> None:
        with suppress(BlockingIOError):
            self.board.receive(os.read(board_end, 4096), now_s)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()
