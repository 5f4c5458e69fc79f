"""A Contec CMS50: the new generation, unless the rig asks for the old."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldox.analysis.signals import Floats
from fieldox.devices.cms50 import KEEP_ALIVE, NO_FINGER, PROBE_ERROR, START, STOP, Cms50
from fieldox.simulation.boards.board import VirtualBoard
from fieldox.simulation.boards.signals import sense

# The new generation stops when it has not heard from the host for this long.
_PATIENCE_S = 30.0
_STRENGTH = 5


class Cms50Board(VirtualBoard[Cms50]):
    def boot(self) -> None:
        self._old = self.driver.settings.generation == "old"
        if self._old:
            self.begin()

    def obey(self, data: bytes) -> None:
        if self._old:
            return
        if START in data and not self.streaming:
            self.begin()
        if START in data or KEEP_ALIVE in data:
            self.halt_after(round(_PATIENCE_S * self.rate_hz))
        if STOP in data:
            self.halt()

    def measure(self, times: Floats) -> NDArray[Any]:
        samples = sense(self.subject, self.hand, times, self.stream.channels, 0)
        samples[:, 3] = np.rint(100 * samples[:, 3])
        samples[:, 4] = np.isnan(samples[:, 0]) * (NO_FINGER if self._old else PROBE_ERROR)
        if self._old:
            samples[:, 2] = np.nan
        return samples

    def encode(self, samples: NDArray[Any], times: Floats) -> bytes:
        frame = _old_frame if self._old else _new_frame
        return b"".join(frame(*sample) for sample in samples.tolist())


def _old_frame(spo2: float, pulse: float, _: float, pleth: float, status: float) -> bytes:
    if status:
        return bytes([0x90, int(pleth), 0, 0, 0])
    high, low = divmod(int(pulse), 128)
    return bytes([0x80 | _STRENGTH, int(pleth), high << 6 | int(pleth) >> 3, low, int(spo2)])


def _new_frame(spo2: float, pulse: float, perfusion: float, pleth: float, _: float) -> bytes:
    data = [0x80, int(pleth), 0, 0xFF, 0x7F, 0xFF, 0xFF]
    if not math.isnan(spo2):
        hundredths = round(100 * perfusion).to_bytes(2, "little")
        data = [_STRENGTH, int(pleth), int(pleth) >> 3, int(pulse), int(spo2), *hundredths]
    high_bits = sum(byte >> 7 << n for n, byte in enumerate(data))
    return b"\x01" + bytes(byte | 0x80 for byte in (high_bits, *data))
