"""A TI AFE44x0 evaluation board, with its firmware's known faults."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldox.analysis.signals import Floats
from fieldox.devices.afe4400 import registers as chip
from fieldox.devices.afe4400.driver import Afe4400
from fieldox.devices.afe4400.packets import CHANNELS, FULL_SCALE
from fieldox.simulation.boards.board import VirtualBoard, as_24_bits

# The virtual subject's light levels are those at this current and gain.
_USUAL_MA, _USUAL_KOHM = 5.0, 500
_POWER_ON = {
    chip.PRPCOUNT: 39_999,
    chip.CONTROL1: 0x000101,
    chip.TIA_AMB_GAIN: chip.FEEDBACK_KOHM.index(1000),
    chip.LEDCNTRL: 0x011414,
}
_TIMER_ON, _STAGE2_ON = 1 << 8, 1 << 14
# By the range bits of LEDCNTRL.
_FULL_SCALE_MA = {"4400": (50, 50, 0, 0), "4490": (150, 75, 150, 0)}


class Afe4400Board(VirtualBoard[Afe4400]):
    """Set `model`, `firmware` or `faults` (the DIAG bits) to make it another board."""

    model = "4490"
    firmware = (1, 4)
    faults = 0

    def boot(self) -> None:
        self.line = None
        self.registers = dict(_POWER_ON)
        self._reading_out = False
        self._unfinished = b""

    def obey(self, data: bytes) -> None:
        # The firmware gathers a C string, and drops whatever follows the first line's end.
        text, *rest = re.split(rb"[\r\n]", self._unfinished + data.partition(b"\0")[0], maxsplit=1)
        self._unfinished = b"" if rest else text
        if rest and text:
            self._run(text[0], text[1:])

    def _run(self, command: int, argument: bytes) -> None:
        if command == 0x01:
            self._start(argument[1:])
        elif command == 0x02:
            self._write(_hex(argument[:2]), _hex(argument[2:8]))
        elif command == 0x03:
            self._answer(command, self.registers.get(_hex(argument[:2]), 0).to_bytes(3, "little"))
            self._reading_out = not self._older
        elif command == 0x04:
            self._answer(command, self.model.encode())
        elif command == 0x06:
            self.halt()
        elif command == 0x07:
            self._answer(command, bytes(self.firmware))

    @property
    def _older(self) -> bool:
        return self.firmware < (1, 4)

    def _answer(self, command: int, payload: bytes) -> None:
        self.reply(bytes([command, 0x02]) + payload + b"\x03\r")

    def _start(self, count: bytes) -> None:
        if not self.streaming and self.registers.get(chip.CONTROL1, 0) & _TIMER_ON:
            self.rate_hz = chip.CLOCK_HZ / (max(self.registers.get(chip.PRPCOUNT, 0), 800) + 1)
            self.begin(int.from_bytes(count[:4]) if self._older else _hex(count[:8]))

    def _write(self, address: int, value: int) -> None:
        if address == chip.CONTROL0:
            self._reading_out = bool(value & chip.SPI_READ)
            if value & chip.RESET:
                self.registers.clear()
            if value & chip.RUN_DIAGNOSTICS:
                self.registers[chip.DIAG] = self.faults
        elif not (self._older and self._reading_out):  # the chip takes no write while read out
            self.registers[address] = value
            self._reading_out = not self._older

    def measure(self, times: Floats) -> NDArray[Any]:
        if not self._reading_out:
            return np.zeros((len(times), len(CHANNELS)))
        leds, receiver = (self.registers.get(at, 0) for at in (chip.LEDCNTRL, chip.TIA_AMB_GAIN))
        step = _FULL_SCALE_MA[self.model][leds >> 16 & 3] / 256 / _USUAL_MA
        drive = [(leds & 0xFF) * step, (leds >> 8 & 0xFF) * step, 0, 0]
        volts = 1.2 * self.subject.light(times, CHANNELS, self.hand, drive)
        volts *= chip.FEEDBACK_KOHM[receiver & 7] / _USUAL_KOHM
        if receiver & _STAGE2_ON:
            volts = (volts - 0.2 * (receiver >> 16 & 15)) * chip.STAGE2_GAINS[receiver >> 8 & 7]
        return np.clip(np.rint(volts / 1.2 * FULL_SCALE), -FULL_SCALE, FULL_SCALE - 1)

    def encode(self, samples: NDArray[Any], times: Floats) -> bytes:
        values = np.hstack([samples[:, [0, 2, 1, 3]], samples[:, :2] - samples[:, 2:]])
        packets = np.empty((len(samples), 22), np.uint8)
        packets[:, :2], packets[:, 2:20], packets[:, 20:] = (1, 2), as_24_bits(values), (3, 13)
        return packets.tobytes()


def _hex(digits: bytes) -> int:
    return int(re.sub(rb"[^0-9a-fA-F]", b"0", digits) or b"0", 16)
