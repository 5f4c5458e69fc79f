"""A question with a key for each answer."""

from collections.abc import Awaitable, Callable, Sequence
from typing import ClassVar, NamedTuple

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from fieldox.tui import theme
from fieldox.tui.dialogs.dialog import Dialog
from fieldox.tui.drawing.lines import Line, cell, span
from fieldox.tui.widgets.menu import Menu


class Answer(NamedTuple):
    key: str
    label: str
    effect: str
    act: Callable[[], Awaitable[None]]


class ChoiceDialog(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "answer"),
        *(Binding(key, f"answer('{key}')") for key in "dfy"),
    ]

    def __init__(self, title: str, text: str, answers: Sequence[Answer], default: int = 0) -> None:
        super().__init__(title, text, [("Enter", "choose"), ("Esc", "go back")])
        self._answers = answers
        self._menu = Menu(self._entries, default)
        self._menu.styles.height = len(answers) + 1

    def compose_body(self) -> ComposeResult:
        yield self._menu

    def take_focus(self) -> None:
        self.screen.set_focus(self._menu)

    async def action_answer(self, key: str = "") -> None:
        for answer in self._answers:
            if answer.key == (key or self._answers[self._menu.index].key):
                await self.action_close()
                await answer.act()

    def _entries(self, _width: int) -> list[Line]:
        column = max(len(answer.label) for answer in self._answers) + 2
        return [
            [
                *cell(key, 3, theme.ACCENT),
                *cell(label, column, theme.STRONG),
                span(effect, theme.MUTED),
            ]
            for key, label, effect, _ in self._answers
        ]
