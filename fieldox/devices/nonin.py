"""Nonin's binary formats 2, 7 and 8 (Xpod, OEM III, 9560)."""

import math
import re
from dataclasses import replace
from typing import Literal

import numpy as np

from fieldox.devices.contract import (
    Decoded,
    Decoder,
    DeviceError,
    Driver,
    DriverSettings,
    Hardware,
    Link,
    StreamFormat,
)
from fieldox.devices.decoding.choice import FirstThatFits
from fieldox.devices.decoding.frames import FrameLayout, Framer, ends_with_sum, holds_header
from fieldox.devices.readings import pulse_rate, saturation, units_of

CHANNELS = ("spo2", "pulse_bpm", "pleth", "status")
FRAMES_PER_S, FRAMES_PER_PACKET = 75.0, 25
SELECT_FORMAT = b"\x02\x70\x02\x02"
FIRST_FRAME, SENSOR_ALARM, OUT_OF_TRACK, ARTIFACT, DISCONNECTED = 0x01, 0x08, 0x10, 0x20, 0x40

_RED_PERFUSION, _GREEN_PERFUSION = 0x04, 0x02
_ACCEPTED = rb"\x06"
_LAYOUTS = {
    2: FrameLayout(
        size=5,
        pattern=rb"\x01[\x80-\xff]...",
        check=ends_with_sum,
        proof=(1, 3),
        doubtful=holds_header(rb"\x01(?:[\x80-\xff]|\Z)"),
        aside=_ACCEPTED,
    ),
    7: FrameLayout(5, rb"[\x80-\xff]....", ends_with_sum, proof=(2, 4), aside=_ACCEPTED),
    # With no checksum, a frame is known by its high bits and a possible SpO2.
    8: FrameLayout(
        size=4,
        pattern=rb"[\x80-\xff][\0-\x7f][\0-\x64\x7f][\0-\x7f](?![\0-\x7f])",
        proof=(2, 5),
        aside=_ACCEPTED,
    ),
}
_PROOF_OF_FORMAT = 4
_LONGEST_SILENCE_S, _SETTLE_S = 1.2, 0.25


class _WaveformDecoder:
    """Formats 2 and 7: each frame has a pleth sample, and one byte of a 25-byte packet."""

    def __init__(self, layout: FrameLayout, wide_pleth: bool) -> None:
        self._framer, self._wide_pleth = Framer(layout), wide_pleth
        self._packet: list[int] | None = None
        self._reading = (math.nan, math.nan)
        self._age = 0

    def feed(self, data: bytes) -> Decoded:
        frames = self._framer.feed(data)
        samples = []
        for row, (first, second, third, slot, _) in enumerate(frames.rows.tolist()):
            status, pleth = (first, second << 8 | third) if self._wide_pleth else (second, third)
            if frames.lost is not None and frames.lost[row]:
                self._packet = None
            self._gather(slot, status)
            if status & (SENSOR_ALARM | DISCONNECTED):
                self._reading, self._packet = (math.nan, math.nan), None
            samples.append((*self._reading, pleth, status & 0x7E))
        return frames.decoded(np.array(samples, np.float32).reshape(-1, len(CHANNELS)))

    def _gather(self, slot: int, status: int) -> None:
        """Only a whole packet is believed: with a frame missing, each byte means another thing."""
        self._age += 1
        if status & FIRST_FRAME:
            self._packet = []
        if self._packet is not None:
            self._packet.append(slot)
            if len(self._packet) == FRAMES_PER_PACKET:
                # The four-beat averages, which are not held after the signal is lost.
                high, low, spo2 = self._packet[:3]
                self._reading = saturation(spo2), pulse_rate((high & 3) << 7 | low & 0x7F)
                self._packet, self._age = None, 0
        if self._age > FRAMES_PER_S:
            self._reading = (math.nan, math.nan)


class _DisplayDecoder:
    """Format 8. Its flags are moved to where the other formats have them."""

    def __init__(self, layout: FrameLayout) -> None:
        self._framer = Framer(layout)

    def feed(self, data: bytes) -> Decoded:
        frames = self._framer.feed(data)
        samples = []
        for flags, low, spo2, more_flags in frames.rows.tolist():
            status = (
                OUT_OF_TRACK * bool(flags & 0x20)
                | _RED_PERFUSION * bool(flags & 0x18)
                | _GREEN_PERFUSION * (not flags & 0x10)
                | ARTIFACT * bool(flags & 0x04)
                | more_flags & SENSOR_ALARM
            )
            reading = saturation(spo2), pulse_rate((flags & 3) << 7 | low)
            # The display holds its last values for 10 s after the signal is lost.
            if status & (SENSOR_ALARM | OUT_OF_TRACK):
                reading = (math.nan, math.nan)
            samples.append((*reading, math.nan, status))
        return frames.decoded(np.array(samples, np.float32).reshape(-1, len(CHANNELS)))


def _decoder(number: int, layout: FrameLayout) -> Decoder:
    return _DisplayDecoder(layout) if number == 8 else _WaveformDecoder(layout, number == 7)


def _on_trial(number: int) -> Decoder:
    layout = _LAYOUTS[number]
    return _decoder(number, replace(layout, proof=(_PROOF_OF_FORMAT, max(layout.proof[1], 4))))


def _format_of(data: bytes) -> int | None:
    """The format of what came in a fraction of a second."""
    if re.fullmatch(_LAYOUTS[8].pattern, data):
        return 8
    return next((number for number in _LAYOUTS if len(_on_trial(number).feed(data).samples)), None)


def _overhear(link: Link) -> tuple[int | None, bytes]:
    heard = link.read(_LONGEST_SILENCE_S)
    if heard:
        heard += link.collect(_SETTLE_S, lambda more: _format_of(heard + more) in (2, 7))
    return _format_of(heard), heard


class NoninSettings(DriverSettings):
    # Left out, it is whichever the oximeter sends.
    format: Literal[2, 7, 8] | None = None


class Nonin(Driver[NoninSettings]):
    settings_model = NoninSettings
    description = "Nonin oximeter, data format 2, 7 or 8"
    default_baud = 9600
    twin = "fieldox.simulation.boards.nonin:NoninBoard"

    _heard_format: int | None = None

    @property
    def stream(self) -> StreamFormat:
        rate_hz = 1.0 if self.settings.format == 8 else FRAMES_PER_S
        known = self.settings.format is not None
        return StreamFormat(CHANNELS, rate_hz, "float32", units_of(CHANNELS), rate_known=known)

    def decoder(self) -> Decoder:
        if number := self.settings.format or self._heard_format:
            return _decoder(number, _LAYOUTS[number])
        return FirstThatFits(*map(_on_trial, _LAYOUTS))

    def start(self, link: Link) -> Hardware:
        wanted = self.settings.format
        found, heard = _overhear(link)
        if found is None or wanted not in (None, found):
            # A 9560 leaves the factory silent until it is asked. Other models ignore this.
            link.write(SELECT_FORMAT + bytes([wanted or 2, 0x03]))
            if found:
                link.collect(_SETTLE_S, lambda data: False)
                found, heard = _overhear(link)
        if wanted and found not in (None, wanted):
            raise DeviceError(
                f"The oximeter sends format {found} and will not change to {wanted}; write "
                f"`format = {found}` in the rig."
            )
        link.unread(heard)
        self._heard_format = found
        return Hardware({"format": wanted or found} if wanted or found else {})


DRIVER = Nonin
