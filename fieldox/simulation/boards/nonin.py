"""A Nonin 9560, which sends format 2, 7 or 8 as it is told."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldox.analysis.signals import Floats
from fieldox.devices.nonin import (
    FIRST_FRAME,
    FRAMES_PER_PACKET,
    FRAMES_PER_S,
    SELECT_FORMAT,
    SENSOR_ALARM,
    Nonin,
)
from fieldox.simulation.boards.board import VirtualBoard
from fieldox.simulation.boards.signals import sense

_NO_SPO2, _NO_PULSE = 127, 511
_GOOD_PERFUSION, _REVISION = 0x02, 148
# Counted from 0: where a packet repeats its SpO2, and the high byte of its pulse rate.
_SPO2_SLOTS, _PULSE_SLOTS = (2, 8, 9, 10, 15, 16), (0, 13, 19, 21)


class NoninBoard(VirtualBoard[Nonin]):
    def boot(self) -> None:
        self._use_format(self.driver.settings.format or 2)

    def obey(self, data: bytes) -> None:
        if data.startswith(SELECT_FORMAT):
            accepted = data[4:] in (b"\x02\x03", b"\x07\x03", b"\x08\x03")
            self.reply(b"\x06" if accepted else b"\x15")
            if accepted and data[4] != self.format:
                self._use_format(data[4])

    def _use_format(self, number: int) -> None:
        self.format, self.rate_hz = number, 1.0 if number == 8 else FRAMES_PER_S
        self._frame = 0
        self._sending = self._told = (math.nan, math.nan)
        self._slots: list[tuple[int, int]] = []
        self.begin()

    def measure(self, times: Floats) -> NDArray[Any]:
        samples = sense(self.subject, self.hand, times, self.stream.channels, 0)
        if self.format == 8:
            samples[:, 2], samples[:, 3] = np.nan, SENSOR_ALARM * np.isnan(samples[:, 0])
        else:
            samples[:, 2] = np.rint(samples[:, 2] * (0xFF if self.format == 2 else 0xFFFF))
            for sample in samples:
                sample[:2] = self._next_frame(*sample[:2])
        samples[:, 3] += _GOOD_PERFUSION
        return samples

    def _next_frame(self, spo2: float, pulse: float) -> tuple[float, float]:
        """A packet carries the reading at its start, which the host knows at its end."""
        if self._frame == 0:
            self._sending, self._packet = (spo2, pulse), _packet(spo2, pulse)
        self._slots.append((FIRST_FRAME * (self._frame == 0), self._packet[self._frame]))
        self._frame = (self._frame + 1) % FRAMES_PER_PACKET
        if self._frame == 0:
            self._told = self._sending
        return self._told

    def encode(self, samples: NDArray[Any], times: Floats) -> bytes:
        data = bytearray()
        if self.format == 8:
            for spo2, pulse, _, status in samples.tolist():
                high, low, saturation = _packet(spo2, pulse)[:3]
                data += bytes([0x80 | high, low, saturation, int(status) & SENSOR_ALARM])
            return bytes(data)
        slots, self._slots = self._slots, []
        for (pleth, flags), (first, slot) in zip(
            samples[:, 2:].astype(int).tolist(), slots, strict=True
        ):
            status = 0x80 | flags | first
            frame = (
                [1, status, pleth, slot]
                if self.format == 2
                else [status, *divmod(pleth, 256), slot]
            )
            data += bytes([*frame, sum(frame) & 0xFF])
        return bytes(data)


def _packet(spo2: float, pulse: float) -> list[int]:
    slots = [0] * FRAMES_PER_PACKET
    slots[3] = _REVISION
    for slot in _SPO2_SLOTS:
        slots[slot] = _NO_SPO2 if math.isnan(spo2) else int(spo2)
    for slot in _PULSE_SLOTS:
        slots[slot : slot + 2] = divmod(_NO_PULSE if math.isnan(pulse) else int(pulse), 128)
    return slots
