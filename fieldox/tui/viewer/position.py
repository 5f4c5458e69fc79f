"""Where the viewer looks: a window on the session, and a cursor inside it."""

from dataclasses import dataclass, replace
from typing import Self

_SPANS_S = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14400, 28800)
_FIRST_SPAN_S = 10.0
_EDGE = 0.1


@dataclass(frozen=True)
class Position:
    duration_s: float
    span_s: float
    start_s: float = 0.0
    cursor_s: float = 0.0

    @classmethod
    def at_start(cls, duration_s: float) -> Self:
        return cls(duration_s, max(min(_FIRST_SPAN_S, duration_s), _SPANS_S[0]))

    @property
    def end_s(self) -> float:
        return self.start_s + self.span_s

    def moved(self, by_s: float) -> Self:
        """The window scrolls when the cursor nears its edge."""
        cursor_s, edge_s = self.cursor_s + by_s, _EDGE * self.span_s
        start_s = min(max(self.start_s, cursor_s + edge_s - self.span_s), cursor_s - edge_s)
        return self._placed(start_s, cursor_s)

    def paged(self, windows: float) -> Self:
        by_s = windows * self.span_s
        return self._placed(self.start_s + by_s, self.cursor_s + by_s)

    def centred(self, time_s: float) -> Self:
        return self._placed(time_s - self.span_s / 2, time_s)

    def zoomed(self, notches: int) -> Self:
        """Closer for a positive number. The cursor keeps its place on the screen."""
        spans = [span for span in _SPANS_S if span < self.duration_s]
        spans_s = [*spans, max(self.duration_s, _SPANS_S[0])]
        now = spans_s.index(self.span_s)
        span_s = spans_s[min(max(now - notches, 0), len(spans_s) - 1)]
        start_s = self.cursor_s - (self.cursor_s - self.start_s) * span_s / self.span_s
        return replace(self, span_s=span_s)._placed(start_s, self.cursor_s)

    def _placed(self, start_s: float, cursor_s: float) -> Self:
        return replace(
            self,
            start_s=max(min(start_s, self.duration_s - self.span_s), 0.0),
            cursor_s=max(min(cursor_s, self.duration_s), 0.0),
        )
