"""Keep count of the samples that never arrived."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fieldox.devices.contract import UNKNOWN_LOSS

# A counter that jumps further has more likely restarted, or been damaged.
_LONGEST_JUMP = 1000
# Where a counter's range is not known, only a step this short is taken for a wrap.
_LONGEST_WRAPPING_JUMP = 4
_USUAL_RANGES = (100, 1 << 7, 1 << 8, 1000, 1 << 10, 10_000, 1 << 15, 1 << 16, 1 << 24, 1 << 32)


def add_losses(first: int, second: int) -> int:
    return UNKNOWN_LOSS if UNKNOWN_LOSS in (first, second) else first + second


def loss_column(lost: Sequence[int]) -> NDArray[np.int64] | None:
    return np.array(lost, np.int64) if any(lost) else None


class SampleCounter:
    """Follows a device's own numbering, which runs modulo `size` if that is known."""

    def __init__(self, size: int | None = None) -> None:
        self._size = size
        self._last: int | None = None

    def lost_before(self, number: int) -> int:
        last, self._last = self._last, number
        if last is None:
            return 0
        step = number - last
        if self._size:
            step %= self._size
        elif step < 0:
            wrapped = (step + size for size in _USUAL_RANGES)
            step = next((jump for jump in wrapped if 0 < jump <= _LONGEST_WRAPPING_JUMP), 0)
        return step - 1 if 0 < step <= _LONGEST_JUMP else UNKNOWN_LOSS
