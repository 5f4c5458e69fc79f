"""When to draw, so that a slow or stalled terminal never holds up the keys."""

import time
from collections.abc import Callable

from fieldox.tui.terminal import LOW_BANDWIDTH_BYTES_S, Allowance

_FRAME_S, _SLOW_FRAME_S = 0.1, 0.25
_CUE_FRAME_S, _SLOW_CUE_FRAME_S = 1 / 30, 0.1
# Numbers may run up this much of a debt, in seconds of the allowance. Traces wait for none.
_MOST_OWED_S = 1.5
_OLDEST_FRAME_S = 1.5


class Pacing:
    def __init__(self, low_bandwidth: bool, clock: Callable[[], float] = time.monotonic) -> None:
        self.low_bandwidth = low_bandwidth
        self._allowance = Allowance(LOW_BANDWIDTH_BYTES_S, clock)
        self._clock, self._drawn_at = clock, clock()

    @property
    def frame_s(self) -> float:
        return _SLOW_FRAME_S if self.low_bandwidth else _FRAME_S

    @property
    def cue_frame_s(self) -> float:
        return _SLOW_CUE_FRAME_S if self.low_bandwidth else _CUE_FRAME_S

    @property
    def may_animate(self) -> bool:
        return not self.low_bandwidth or self._allowance.seconds >= 0

    def take_frame(self) -> bool:
        """Whether to draw now. However much is owed, the readings must not go stale."""
        now = self._clock()
        affordable = not self.low_bandwidth or self._allowance.seconds > -_MOST_OWED_S
        if affordable or now - self._drawn_at >= _OLDEST_FRAME_S:
            self._drawn_at = now
            return True
        return False

    def sent(self, data: str) -> None:
        if self.low_bandwidth:
            self._allowance.spend(len(data.encode(errors="replace")))
