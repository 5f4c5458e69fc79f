"""Tell a key that is held down from one that is pressed twice."""

from math import inf
from typing import Literal

# A keyboard waits up to this long before it repeats a held key, and then repeats this fast.
_FIRST_REPEAT_S = 0.8
REPEAT_S = 0.13
_RELEASED_S = 0.4


class HeldKeys:
    """Terminals report no key release, so only the rhythm of the presses tells."""

    def __init__(self) -> None:
        self._key = ""
        self._time = -inf
        self._last: Literal["new", "doubtful", "held"] = "new"

    def judge(self, key: str, time: float) -> Literal["new", "doubtful", "held"]:
        """A "doubtful" press counts unless a "held" one follows, within `REPEAT_S`."""
        since = time - self._time if key == self._key else inf
        self._key, self._time = key, time
        if since < {"new": 0.0, "doubtful": REPEAT_S, "held": _RELEASED_S}[self._last]:
            self._last = "held"
        else:
            self._last = "doubtful" if since < _FIRST_REPEAT_S else "new"
        return self._last
