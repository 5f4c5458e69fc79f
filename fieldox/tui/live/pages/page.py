"""What every page of the console has: the title bar, the alarms, a message and the keys."""

from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, cast

from textual.app import ComposeResult
from textual.containers import Vertical
from textual.screen import Screen

from fieldox.tui.drawing.lines import Hint, Line, key_bar
from fieldox.tui.live.connection import Part
from fieldox.tui.live.panels import banner
from fieldox.tui.live.snapshot import Snapshot
from fieldox.tui.widgets.canvas import Canvas, Drawing

if TYPE_CHECKING:
    from fieldox.tui.live.console import Console

MARK_HINTS = (("b", "blood"), ("n", "note"))


class Page(Screen[None], inherit_bindings=False):
    # The costly parts of a snapshot that this page shows.
    PARTS: ClassVar[tuple[Part, ...]] = ()
    SHOWS_READINGS: ClassVar[bool] = False

    @property
    def console(self) -> "Console":
        return cast("Console", self.app)

    @property
    def snapshot(self) -> Snapshot:
        return self.console.snapshot

    @property
    def is_animated(self) -> bool:
        """Whether it needs more frames than the recorder is asked for."""
        return False

    def compose(self) -> ComposeResult:
        self.alarms = Canvas(self._draw_alarms, "alarms", snug=True)
        yield Canvas(self._draw_title, "title")
        yield self.alarms
        with Vertical(id="body"):
            yield from self.compose_body()
        yield Canvas(lambda *_: [self.message()], "message")
        yield Canvas(self._draw_keys, "keys")

    def compose_body(self) -> ComposeResult:
        raise NotImplementedError

    def hints(self) -> list[Hint]:
        raise NotImplementedError

    def message(self) -> Line:
        return self.console.message

    def arrange_panels(self) -> None:
        """Show and hide panels to suit the snapshot that is about to be drawn."""

    def live(self, panel: Callable[[Snapshot, int, int], list[Line]]) -> Drawing:
        return lambda width, height: panel(self.snapshot, width, height)

    def _draw_title(self, width: int, _height: int) -> list[Line]:
        shows_readings = self.SHOWS_READINGS and not self.console.dialog
        return banner.title_bar(self.snapshot, width, with_spo2=not shows_readings)

    def _draw_alarms(self, width: int, _height: int) -> list[Line]:
        return banner.alarm_rows(self.snapshot, width, self.console.flash)

    def _draw_keys(self, width: int, _height: int) -> list[Line]:
        return [key_bar(self.hints(), [("?", "help"), ("q", "quit")], width)]
