"""Contec's CMS50 oximeters, in both serial generations. Neither has a checksum."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from fieldox.devices.contract import (
    Decoded,
    Decoder,
    Driver,
    DriverSettings,
    Hardware,
    LineSettings,
    Link,
    StreamFormat,
)
from fieldox.devices.decoding.choice import FirstThatFits
from fieldox.devices.decoding.frames import FrameLayout, Framer
from fieldox.devices.listening import listen
from fieldox.devices.readings import pulse_rate, saturation, units_of

CHANNELS = ("spo2", "pulse_bpm", "perfusion_pct", "pleth", "status")
START, STOP, KEEP_ALIVE = (b"\x7d\x81%c" % code + b"\x80" * 6 for code in (0xA1, 0xA2, 0xAF))
LINES = {"old": LineSettings(19200, "O"), "new": LineSettings(115200)}
# The bits of the status channel.
NO_FINGER, PROBE_ERROR, SEARCHING = 1, 2, 4

_NO_PULSE, _NO_PERFUSION = 0xFF, 0xFFFF
_LISTEN_S = 0.25
# A frame that lost bytes is filled from the next. What is left over then shows it, so a frame
# whose readings have changed waits for the bytes that follow.
_OLD = FrameLayout(
    size=5,
    pattern=rb"[\x80-\xff][\0-\x7f]{4}(?![\0-\x7f])",
    proof=(3, 6),
    doubtful=lambda frame, previous: frame[3:] != previous[3:],
)
_NEW = FrameLayout(
    size=9,
    pattern=rb"\x01[\x80-\xff]{8}(?![\x80-\xff])",
    proof=(1, 3),
    doubtful=lambda frame, previous: frame[5:] != previous[5:],
    aside=rb"[\x02-\x7f][\x80-\xff]{1,8}",  # packets of other types
)


def _sample(spo2: int, pulse: int, perfusion: float, pleth: int, status: int) -> list[float]:
    if status or math.isnan(saturation(spo2)):
        return [math.nan, math.nan, math.nan, pleth, status]
    return [spo2, math.nan if pulse == _NO_PULSE else pulse_rate(pulse), perfusion, pleth, status]


def _read_old(frame: list[int]) -> list[float]:
    first, pleth, third, pulse, spo2 = frame
    status = NO_FINGER * (first >> 4 & 1) | PROBE_ERROR * (third >> 4 & 1)
    status |= SEARCHING * (third >> 5 & 1)
    return _sample(spo2, (third & 0x40) << 1 | pulse, math.nan, pleth, status)


def _read_new(frame: list[int]) -> list[float]:
    data = [byte & 0x7F | (frame[1] >> n & 1) << 7 for n, byte in enumerate(frame[2:])]
    status = PROBE_ERROR * (data[0] >> 7) | SEARCHING * (data[1] >> 7)
    hundredths = data[5] | data[6] << 8
    perfusion = hundredths / 100 if 0 < hundredths < _NO_PERFUSION else math.nan
    return _sample(data[4], data[3], perfusion, data[1] & 0x7F, status)


class _Cms50Decoder:
    def __init__(self, layout: FrameLayout, read: Callable[[list[int]], list[float]]) -> None:
        self._framer, self._read = Framer(layout), read

    def feed(self, data: bytes) -> Decoded:
        frames = self._framer.feed(data)
        samples = np.array([self._read(frame) for frame in frames.rows.tolist()], np.float32)
        return frames.decoded(samples.reshape(-1, len(CHANNELS)))


class Cms50Settings(DriverSettings):
    # Left out, it is found by listening.
    generation: Literal["old", "new"] | None = None


class Cms50(Driver[Cms50Settings]):
    settings_model = Cms50Settings
    description = "Contec CMS50 oximeter, either serial generation"
    twin = "fieldox.simulation.boards.cms50:Cms50Board"
    keep_alive_s = 4.0

    _takes_commands = False

    @property
    def stream(self) -> StreamFormat:
        return StreamFormat(CHANNELS, 60.0, "float32", units_of(CHANNELS))

    @property
    def line(self) -> LineSettings:
        return self._line_of(self.settings.generation or "new")

    def decoder(self) -> Decoder:
        # Neither generation's frames can occur in the other's stream.
        return FirstThatFits(_Cms50Decoder(_OLD, _read_old), _Cms50Decoder(_NEW, _read_new))

    def start(self, link: Link) -> Hardware:
        generation = self.settings.generation or self._find_generation(link)
        self._takes_commands = generation == "new"
        self._command(link, START)
        return Hardware({"generation": generation})

    def keep_alive(self, link: Link) -> None:
        self._command(link, KEEP_ALIVE)

    def stop(self, link: Link) -> None:
        self._command(link, STOP)

    def _command(self, link: Link, command: bytes) -> None:
        if self._takes_commands:
            link.write(command)

    def _find_generation(self, link: Link) -> str:
        """The old one streams unasked, so it is listened for before anything is sent."""
        link.configure(self._line_of("old"))
        if listen(link, _Cms50Decoder(_OLD, _read_old), _LISTEN_S):
            return "old"
        link.configure(self._line_of("new"))
        return "new"

    def _line_of(self, generation: str) -> LineSettings:
        usual = LINES[generation]
        return LineSettings(self.settings.baud or usual.baud, usual.parity)


DRIVER = Cms50
