"""What a cable and a USB stack do to bytes on their way."""

import random
from dataclasses import dataclass


@dataclass(frozen=True)
class Delivery:
    """Bytes always arrive whole and in order, but perhaps late and cut anywhere."""

    # Bytes are held back for a random time up to this long, then come at once.
    burst_s: float = 0.0
    # The last few bytes of a delivery often stay behind until the next.
    torn: bool = False
    seed: int = 0


PROMPT = Delivery()
_MOST_TORN_BYTES = 30


class Courier:
    """Carries one board's bytes in the manner of a `Delivery`."""

    def __init__(self, delivery: Delivery) -> None:
        self._delivery = delivery
        self._random = random.Random(delivery.seed)
        self._held = b""
        self.release_s = 0.0

    @property
    def holding(self) -> bool:
        return bool(self._held)

    def carry(self, data: bytes, now_s: float) -> bytes:
        self._held += data
        if not self._held or now_s < self.release_s:
            return b""
        self.release_s = now_s + self._random.uniform(0, self._delivery.burst_s)
        cut = len(self._held)
        if self._delivery.torn and data and self._random.random() < 0.5:
            cut -= self._random.randint(0, min(cut - 1, _MOST_TORN_BYTES))
        delivered, self._held = self._held[:cut], self._held[cut:]
        return delivered
