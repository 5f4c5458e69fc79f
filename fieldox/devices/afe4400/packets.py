"""The data packet: 01 02, six 24-bit values, 03 0D. It has no counter and no checksum."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fieldox.devices.contract import Decoded, Decoder
from fieldox.devices.decoding.choice import FirstThatFits
from fieldox.devices.decoding.frames import FrameLayout, Framer, Rows, holds_header, numbers
from fieldox.devices.decoding.losses import add_losses, loss_column

CHANNELS = ("red", "ir", "red_ambient", "ir_ambient")
FULL_SCALE = 1 << 21
# The amplifier is linear up to 1 V, short of the converter's 1.2 V.
LINEAR_LIMIT = round(FULL_SCALE / 1.2)

# On the wire: red, red ambient, IR, IR ambient, then each LED's value less its ambient.
_WIRE_COLUMNS = [0, 2, 1, 3]
_RAIL = FULL_SCALE - (1 << 14)


def _values(rows: Rows) -> NDArray[np.int32]:
    """The converter has 22 bits; the two above them mean nothing."""
    return np.asarray(numbers(rows, 2, "<i4", 6, step=3) << 10 >> 10)


def _differences_hold(rows: Rows) -> NDArray[np.bool_]:
    """The two differences serve as a checksum, except where a value is on the rail."""
    values = _values(rows)
    lit, dark, difference = values[:, 0:4:2], values[:, 1:4:2], values[:, 4:]
    wrong = (lit - dark - difference) << 10
    if wrong.any():
        wrong[np.maximum(np.abs(lit), np.abs(difference)) >= _RAIL] = 0
    return np.asarray(~wrong.any(axis=1))


_CHECKED = FrameLayout(
    size=22,
    pattern=rb"\x01\x02.{18}\x03\r",
    check=_differences_hold,
    aside=rb"(?:\x03\x02...|\x04\x02....|\x07\x02..)\x03\r",  # replies to commands
    ends=(0x01, 0x0D),
)
_UNCHECKED = replace(_CHECKED, check=None, proof=(8, 8), doubtful=holds_header(rb"\x01\x02"))


def packet_decoder() -> Decoder:
    """A board whose differences never hold is still read, by its headers and trailers alone."""
    return FirstThatFits(_PacketDecoder(_CHECKED), _PacketDecoder(_UNCHECKED))


class _PacketDecoder:
    def __init__(self, layout: FrameLayout) -> None:
        self._framer = Framer(layout)
        self._seen_light = False
        self._owed = 0

    def feed(self, data: bytes) -> Decoded:
        frames = self._framer.feed(data)
        samples = _values(frames.rows)[:, _WIRE_COLUMNS]
        measured = np.asarray(samples.any(axis=1))
        if self._seen_light and not self._owed and measured.all():
            return frames.decoded(samples)
        # While a register is being changed the chip is not read out, and packets hold zeros.
        kept, lost = [], []
        for row, has_light in enumerate(measured.tolist()):
            if frames.lost is not None:
                self._owed = add_losses(self._owed, int(frames.lost[row]))
            self._seen_light |= has_light
            if has_light or not self._seen_light:
                kept.append(row)
                lost.append(self._owed)
                self._owed = 0
            else:
                self._owed = add_losses(self._owed, 1)
        return frames.decoded(samples[kept], lost=loss_column(lost))
