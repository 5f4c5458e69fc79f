"""A WitMotion sensor, which sends acceleration, angular rate and angle in each cycle."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldox.analysis.signals import Floats
from fieldox.devices.witmotion import (
    ACCELERATION_FRAME,
    G_PER_COUNT,
    RATE_CODES,
    SET_RATE,
    UNLOCK,
    WitMotion,
)
from fieldox.simulation.boards.board import VirtualBoard

_CENTIDEGREES = 2500


class WitMotionBoard(VirtualBoard[WitMotion]):
    def boot(self) -> None:
        self._unlocked = False
        self.begin()

    def obey(self, data: bytes) -> None:
        self._unlocked |= UNLOCK in data
        for rate_hz, code in RATE_CODES.items():
            if self._unlocked and SET_RATE + bytes([code, 0]) in data and rate_hz != self.rate_hz:
                self.rate_hz = rate_hz
                self.begin()

    def measure(self, times: Floats) -> NDArray[Any]:
        counts = np.rint(self.subject.acceleration(times, self.hand) / G_PER_COUNT)
        return np.clip(counts, -32768, 32767)

    def encode(self, samples: NDArray[Any], times: Floats) -> bytes:
        values = np.zeros((len(samples), 3, 4), "<i2")
        values[:, 0, :3], values[:, 0, 3] = samples, _CENTIDEGREES
        frames = np.empty((len(samples), 3, 11), np.uint8)
        frames[..., 0], frames[..., 1] = 0x55, ACCELERATION_FRAME + np.arange(3)
        frames[..., 2:10] = values.view(np.uint8)
        frames[..., 10] = frames[..., :10].sum(axis=-1, dtype=np.uint8)
        return frames.tobytes()
