"""A ProtoCentral breakout or a HealthyPi, whichever the rig names."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldox.analysis.signals import Floats
from fieldox.devices.protocentral import TRAILER, ProtoCentral
from fieldox.simulation.boards.board import VirtualBoard
from fieldox.simulation.boards.signals import sense

_FULL_SCALE = (1 << 21) - 1


class ProtoCentralBoard(VirtualBoard[ProtoCentral]):
    def measure(self, times: Floats) -> NDArray[Any]:
        values = sense(self.subject, self.hand, times, self.stream.channels, _FULL_SCALE)
        return np.rint(np.nan_to_num(values) / self.stream.scales)

    def encode(self, samples: NDArray[Any], times: Floats) -> bytes:
        payload = self.driver.payload
        blank = np.frombuffer(payload.header + bytes(payload.size) + TRAILER, np.uint8)
        frames = np.tile(blank, (len(samples), 1))
        for values, (offset, dtype) in zip(samples.T, payload.fields.values(), strict=True):
            field = values.astype(dtype)[:, None].view(np.uint8)
            start = len(payload.header) + offset
            frames[:, start : start + field.shape[1]] = field
        return frames.tobytes()
