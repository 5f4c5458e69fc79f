"""The frame of every dialog."""

from collections.abc import Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalGroup
from textual.content import Content
from textual.screen import ModalScreen

from fieldox.tui import theme
from fieldox.tui.drawing.lines import Hint, Line, key_hints, printable, wrap
from fieldox.tui.widgets.canvas import Canvas


class Dialog(ModalScreen[None], inherit_bindings=False):
    """It leaves the alarms in view, and the blood and silence keys at work."""

    AUTO_FOCUS = ""
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,ctrl+c", "close"),
        Binding("b", "app.stamp_blood"),
        Binding("a", "app.silence"),
    ]

    def __init__(self, title: str, text: str, hints: Sequence[Hint]) -> None:
        super().__init__()
        self._title, self._text, self._hints = title, text, hints

    def compose(self) -> ComposeResult:
        with VerticalGroup(id="dialog") as frame:
            frame.border_title = Content(printable(self._title))
            if self._text:
                yield Canvas(self._draw_text, snug=True)
            yield from self.compose_body()
            yield Canvas(lambda *_: [key_hints(self._hints)], "hints")

    def compose_body(self) -> ComposeResult:
        raise NotImplementedError

    def action_close(self) -> None:
        if self.is_active:
            self.app.pop_screen()

    def _draw_text(self, width: int, _height: int) -> list[Line]:
        return [*wrap(self._text, width, theme.MUTED, limit=5), []]
