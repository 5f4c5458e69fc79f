"""The eight-wavelength module. Its makers published no format, so this frame is our own."""

import struct
from binascii import crc_hqx
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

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
from fieldox.devices.decoding.frames import FrameLayout, Framer, Rows, numbers
from fieldox.devices.decoding.losses import SampleCounter, loss_column

LIGHTS = tuple(f"{nm}nm" for nm in (612, 632, 660, 690, 730, 760, 800, 890))
FULL_SCALE = (1 << 19) - 1
LED_STEP_MA = 2
SAMPLE_HEADER, SETTINGS_HEADER = b"\xa5\x5a\x01", b"\xa5\x5a\x81"
FRAME_SIZE = 42
# Where the fields begin. The drive is the eight LED currents, then the gain.
_COUNTER, _LIGHT, _TEMPERATURE, _DRIVE, _CRC = 3, 5, 29, 31, 40
_OBEY_S, _ATTEMPTS = 0.3, 3


def with_crc(message: bytes) -> bytes:
    """CRC-16/CCITT-FALSE, high byte first, so that the CRC of a whole message is 0."""
    return message + struct.pack(">H", crc_hqx(message, 0xFFFF))


def _crc_holds(rows: Rows) -> NDArray[np.bool_]:
    data = rows.tobytes()
    starts = range(0, len(data), FRAME_SIZE)
    return np.array([not crc_hqx(data[at : at + FRAME_SIZE], 0xFFFF) for at in starts])


_LAYOUT = FrameLayout(FRAME_SIZE, SAMPLE_HEADER + rb".{39}", _crc_holds)


class _PrototypeDecoder:
    def __init__(self) -> None:
        self._framer = Framer(_LAYOUT)
        self._counter = SampleCounter(1 << 16)
        self._drive = b""

    def feed(self, data: bytes) -> Decoded:
        frames = self._framer.feed(data)
        rows = frames.rows
        samples = np.empty((len(rows), len(LIGHTS) + 1), np.int32)
        samples[:, :-1] = numbers(rows, _LIGHT, "<i4", len(LIGHTS), step=3) & 0xFFFFFF
        samples[:, -1:] = numbers(rows, _TEMPERATURE, "<i2")
        counts = numbers(rows, _COUNTER, "<u2")[:, 0].tolist()
        lost = loss_column([self._counter.lost_before(count) for count in counts])
        drives = rows[:, _DRIVE:_CRC]
        if not len(rows) or drives[-1].tobytes() == self._drive:
            return frames.decoded(samples, lost=lost)
        self._drive = drives[-1].tobytes()
        earlier = np.flatnonzero((drives != drives[-1]).any(axis=1))
        since = int(earlier[-1]) + 1 if len(earlier) else 0
        hardware = _hardware(self._drive)
        return frames.decoded(samples, lost=lost, hardware=hardware, hardware_row=since)


def _hardware(drive: bytes) -> Hardware:
    *codes, gain = drive
    currents = {name: code * LED_STEP_MA for name, code in zip(LIGHTS, codes, strict=True)}
    scale = {name: float(ma * gain) for name, ma in currents.items() if ma * gain}
    return Hardware({"led_ma": currents, "gain": gain}, scale)


class PrototypeSettings(DriverSettings):
    rate_hz: float = Field(default=100, gt=0, le=2000)
    # Left out, they stay as the module has them.
    led_ma: tuple[Annotated[float, Field(ge=20, le=300)], ...] | None = None
    gain: int | None = Field(default=None, ge=1, le=255)

    @field_validator("led_ma", mode="before")
    @classmethod
    def _one_for_each_led(cls, currents: Any) -> Any:
        if isinstance(currents, int | float):
            return [currents] * len(LIGHTS)
        if not isinstance(currents, list | tuple) or len(currents) != len(LIGHTS):
            raise ValueError("give one current in mA for all LEDs, or a list of eight")
        return currents


class Prototype(Driver[PrototypeSettings]):
    settings_model = PrototypeSettings
    description = "Eight-wavelength module, with fieldox's own frame"
    twin = "fieldox.simulation.boards.prototype:PrototypeBoard"

    @property
    def stream(self) -> StreamFormat:
        return StreamFormat(
            (*LIGHTS, "temperature"),
            self.settings.rate_hz,
            units=("counts",) * len(LIGHTS) + ("degC",),
            scales=(1.0,) * len(LIGHTS) + (0.01,),
            limits=(0, FULL_SCALE),
            counted=True,
        )

    def decoder(self) -> Decoder:
        return _PrototypeDecoder()

    def start(self, link: Link) -> Hardware:
        """The module streams unasked, and the decoder reports the settings that it announces."""
        currents = self.settings.led_ma or (0,) * len(LIGHTS)
        wanted = bytes([*(round(ma / LED_STEP_MA) for ma in currents), self.settings.gain or 0])
        if any(wanted):
            _set_drive(link, wanted)
        return Hardware()


def _set_drive(link: Link, wanted: bytes) -> None:
    def obeyed(data: bytes) -> bool:
        drives = Framer(_LAYOUT).feed(data).rows[:, _DRIVE:_CRC].tolist()
        return bool(drives) and all(w in (0, d) for w, d in zip(wanted, drives[-1], strict=True))

    heard = b""
    for _ in range(_ATTEMPTS):
        link.write(with_crc(SETTINGS_HEADER + wanted))
        heard += link.collect(_OBEY_S, obeyed)
        if obeyed(heard):
            break
    else:
        if len(Framer(_LAYOUT).feed(heard).rows):
            raise DeviceError(
                "The module does not take the rig's led_ma and gain; check its receive wire, or "
                "leave those keys out."
            )
    link.unread(heard)


DRIVER = Prototype
