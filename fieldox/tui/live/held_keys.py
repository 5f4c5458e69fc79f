"""Tell a key that is held down from one that is pressed twice."""

from collections.abc import Awaitable, Callable
from math import inf
from typing import Any, Literal

from textual.app import App
from textual.events import Key

# A keyboard waits up to this long before it repeats a held key, and then repeats this fast.
_FIRST_REPEAT_S = 0.8
_REPEAT_S = 0.13
_RELEASED_S = 0.4


class HeldKeys:
    """Terminals report no key release, so only the rhythm of the presses tells."""

    def __init__(self) -> None:
        self._key = ""
        self._time = -inf
        self._last: Literal["new", "doubtful", "held"] = "new"

    def judge(self, key: str, time: float) -> Literal["new", "doubtful", "held"]:
        """A "doubtful" press counts unless a "held" one follows, within `_REPEAT_S`."""
        since = time - self._time if key == self._key else inf
        self._key, self._time = key, time
        if since < {"new": 0.0, "doubtful": _REPEAT_S, "held": _RELEASED_S}[self._last]:
            self._last = "held"
        else:
            self._last = "doubtful" if since < _FIRST_REPEAT_S else "new"
        return self._last


class KeyGate:
    """Passes keys on in their order, less the repeats of a guarded key that is held down."""

    def __init__(self, app: App[Any], act: Callable[[Key], Awaitable[None]]) -> None:
        self._app, self._act = app, act
        self._rhythm = HeldKeys()
        self._doubtful: Key | None = None

    async def take(self, event: Key, guarded: bool) -> None:
        verdict = self._rhythm.judge(event.key if guarded else "", event.time)
        if guarded and verdict == "held":
            self._doubtful = None
            return
        await self._release(self._doubtful)
        if guarded and verdict == "doubtful":
            self._doubtful = event
            self._app.set_timer(_REPEAT_S, lambda: self._app.call_later(self._release, event))
        else:
            await self._act(event)

    async def _release(self, event: Key | None) -> None:
        if event is not None and event is self._doubtful:
            self._doubtful = None
            await self._act(event)
