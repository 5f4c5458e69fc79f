"""WitMotion's serial motion sensors (WT901, WT61 and their like)."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from fieldox.devices.contract import (
    UNKNOWN_LOSS,
    Decoded,
    Decoder,
    Driver,
    DriverSettings,
    Hardware,
    LineSettings,
    Link,
    StreamFormat,
)
from fieldox.devices.decoding.frames import (
    FrameLayout,
    Framer,
    ends_with_sum,
    holds_header,
    numbers,
)
from fieldox.devices.decoding.losses import add_losses, loss_column
from fieldox.devices.listening import listen
from fieldox.sessions.channels import ACCELERATION

G_PER_COUNT = 16 / 32768
ACCELERATION_FRAME = 0x51
UNLOCK, SET_RATE = b"\xff\xaa\x69\x88\xb5", b"\xff\xaa\x03"
RATE_CODES: dict[float, int] = {10: 0x06, 20: 0x07, 50: 0x08, 100: 0x09, 200: 0x0B}

_LAYOUT = FrameLayout(
    size=11,
    pattern=rb"\x55[\x50-\x5f].{9}",
    check=ends_with_sum,
    proof=(1, 2),
    doubtful=holds_header(rb"\x55(?:[\x50-\x5f]|\Z)"),
)
_USUAL_BAUDS = (115200, 9600)
_USUAL_RATE_HZ = 100.0
_LISTEN_S, _UNLOCK_S = 0.35, 0.1


class _WitMotionDecoder:
    """Each cycle holds frames of rising type. Only the acceleration is kept."""

    def __init__(self) -> None:
        self._framer = Framer(_LAYOUT)
        self._last_kind = ACCELERATION_FRAME
        self._only_acceleration = True
        self._owed = 0

    def feed(self, data: bytes) -> Decoded:
        frames = self._framer.feed(data)
        kinds = frames.rows[:, 1]
        wanted = kinds == ACCELERATION_FRAME
        self._only_acceleration = self._only_acceleration and bool(wanted.all())
        lost = None
        if frames.lost is not None or self._owed:
            torn = [0] * len(kinds) if frames.lost is None else frames.lost.tolist()
            lost = self._samples_lost(kinds.tolist(), torn)
        elif len(kinds):
            self._last_kind = int(kinds[-1])
        return frames.decoded(numbers(frames.rows, 2, "<i2", 3)[wanted], lost=lost)

    def _samples_lost(self, kinds: list[int], torn: list[int]) -> NDArray[np.int64] | None:
        lost = []
        for kind, frames_lost in zip(kinds, torn, strict=True):
            if frames_lost == UNKNOWN_LOSS or self._only_acceleration:
                self._owed = add_losses(self._owed, frames_lost)
            elif frames_lost and _skips_acceleration(self._last_kind, kind):
                self._owed = add_losses(self._owed, 1)
            if kind == ACCELERATION_FRAME:
                lost.append(self._owed)
                self._owed = 0
            self._last_kind = kind
        return loss_column(lost)


def _skips_acceleration(before: int, after: int) -> bool:
    """Whether its place in the cycle lies between two frame types."""
    return 0 < (ACCELERATION_FRAME - before) % 16 < ((after - before) % 16 or 16)


class WitMotionSettings(DriverSettings):
    # Left out, the sensor keeps its own rate.
    rate_hz: float | None = Field(default=None, gt=0, le=1000)


class WitMotion(Driver[WitMotionSettings]):
    settings_model = WitMotionSettings
    description = "WitMotion accelerometer (WT901, WT61)"
    default_baud = _USUAL_BAUDS[0]
    twin = "fieldox.simulation.boards.witmotion:WitMotionBoard"

    @property
    def stream(self) -> StreamFormat:
        return StreamFormat(
            ACCELERATION,
            self.settings.rate_hz or _USUAL_RATE_HZ,
            dtype="int16",
            units=("g",) * 3,
            scales=(G_PER_COUNT,) * 3,
            rate_known=self.settings.rate_hz is not None,
        )

    def decoder(self) -> Decoder:
        return _WitMotionDecoder()

    def start(self, link: Link) -> Hardware:
        baud = self.settings.baud or self._find_baud(link)
        if code := RATE_CODES.get(self.settings.rate_hz or 0):
            # Not saved: the sensor is as it was at its next power-up.
            link.write(UNLOCK)
            link.clock.sleep(_UNLOCK_S)
            link.write(SET_RATE + bytes([code, 0]))
        return Hardware({"baud": baud})

    def _find_baud(self, link: Link) -> int:
        for baud in _USUAL_BAUDS:
            link.configure(LineSettings(baud))
            if listen(link, self.decoder(), _LISTEN_S):
                return baud
        link.configure(self.line)
        return self.line.baud


DRIVER = WitMotion
