"""Talking to the board's firmware. Command 05 starts its bootloader, and is never sent."""

import re
from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from fieldox.devices.afe4400.packets import packet_decoder
from fieldox.devices.afe4400.registers import CONTROL0, SPI_READ
from fieldox.devices.contract import DeviceError, Link

STOP = b"\x06\r"

# Firmware 1.4 reads this count as "no end", and older firmware as 808 million packets.
_START = b"\x01\x2a00000000\r"
# The older form. A zero byte would cut the command short, so the count is merely huge.
_START_BINARY = b"\x01\x2a\x7f\x7f\x7f\x7f\r"
_FIRST_WITH_TEXT_COUNT = (1, 4)
_SHORTEST_PAUSE_S, _LONGEST_PAUSE_S = 0.002, 0.032
_REPLY_TIMEOUTS_S = (0.05, 0.1, 0.2, 0.4, 0.8)
_QUIET_S, _DRAIN_S, _FIRST_PACKET_S = 0.03, 0.3, 0.5
_ATTEMPTS = 4
# Whole packets are passed over, so that no reply is found inside one.
_MESSAGE = re.compile(
    rb"\x01\x02.{18}\x03\r|(\x03\x02...|\x04\x02\d{4}|\x07\x02..)\x03\r", re.DOTALL
)


class Conversation:
    """The firmware drops a command that reaches it together with the one before.

    So each is followed by a pause, and by a question whose answer shows that the board is idle.
    Whatever else arrives is kept in `heard`.
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        self._pause_s = _SHORTEST_PAUSE_S
        self.heard = bytearray()

    def silence(self) -> None:
        """Stop any streaming. The first stop may only complete a command left half sent."""
        for attempt in range(_ATTEMPTS):
            self._send(STOP)
            if self._link.drain(_QUIET_S, _DRAIN_S) and attempt:
                return
        raise DeviceError(
            "The device keeps sending and obeys no stop, so it is not a TI AFE44x0 board; "
            "check the rig's port and driver."
        )

    def chip(self) -> str:
        return self._ask(b"\x04\r").decode()

    def firmware(self) -> tuple[int, int]:
        major, minor = self._ask(b"\x07\r")
        return major, minor

    def read(self, address: int) -> int:
        return int.from_bytes(self._ask(b"\x03%02X\r" % address), "little")

    def control(self, bits: int) -> None:
        """Write CONTROL0, which cannot be read back."""
        self._write(CONTROL0, bits)
        self.chip()

    def program(self, registers: Mapping[int, int]) -> None:
        for address, value in registers.items():
            for _ in range(_ATTEMPTS):
                self._write(address, value)
                if (found := self.read(address)) == value:
                    break
            else:
                raise DeviceError(
                    f"Register {address:02X} reads {found:06X} after {value:06X} was written; "
                    "unplug the board and plug it in again."
                )

    def stream(self, firmware: tuple[int, int]) -> None:
        """Start the packets. A board that still sends none is for the caller to notice."""
        self.control(SPI_READ)  # last, since on firmware 1.3 a read undoes it
        self.heard.clear()
        older = firmware < _FIRST_WITH_TEXT_COUNT
        self._link.write(_START_BINARY if older else _START)
        self.heard += self._link.collect(_FIRST_PACKET_S, lambda data: len(_samples_in(data)))
        samples = _samples_in(bytes(self.heard))
        if len(samples) and not samples.any():  # the write to CONTROL0 was dropped
            self.control(SPI_READ)
        elif not len(samples):
            if older:  # its first start is known to fail at times
                self._send(STOP)
                self.heard += self._link.read(_QUIET_S)
            self._link.write(_START)

    def _write(self, address: int, value: int) -> None:
        self._send(b"\x02%02X%06X\r" % (address, value))

    def _send(self, command: bytes) -> None:
        self._link.write(command)
        self._link.clock.sleep(self._pause_s)

    def _ask(self, command: bytes) -> bytes:
        def reply(data: bytes) -> bytes:
            replies = (found for found in _MESSAGE.findall(data) if found[:1] == command[:1])
            return next(replies, b"")[2:]

        self.heard += self._link.read(0)  # a late reply to an earlier question
        data = b""
        for timeout_s in _REPLY_TIMEOUTS_S:
            self._link.write(command)
            data += self._link.collect(timeout_s, reply)
            if answer := reply(data):
                self.heard += data
                return answer
            self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)
        self.heard += data
        trouble = "sends garbage and" if data else "is mute: it"
        raise DeviceError(
            f"The device {trouble} does not answer as a TI AFE44x0 board; check its power, and "
            "the rig's port and driver."
        )


def _samples_in(data: bytes) -> NDArray[Any]:
    return packet_decoder().feed(data).samples
