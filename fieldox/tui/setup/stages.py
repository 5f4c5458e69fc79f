"""The screens of the set-up: two lists and a form."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar, cast

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.screen import Screen

from fieldox.errors import FieldoxError
from fieldox.failures import USER_ERRORS
from fieldox.tui import theme
from fieldox.tui.app import TerminalApp
from fieldox.tui.dialogs.form import FormDialog, problem_lines
from fieldox.tui.drawing.lines import Hint, Line, badge, join, key_bar, span, spread, wrap
from fieldox.tui.setup import choices
from fieldox.tui.setup.choices import Choice
from fieldox.tui.setup.subject import subject_fields
from fieldox.tui.widgets.canvas import Canvas
from fieldox.tui.widgets.form import Field, Form, Submit
from fieldox.tui.widgets.menu import Menu

_STAGES = ("Protocol", "Rig", "Subject", "Check")


class Stage(Screen[None], inherit_bindings=False):
    AUTO_FOCUS = ""
    HINTS: ClassVar[Sequence[Hint]]
    LEAVE: ClassVar[Hint]

    def __init__(self, chosen: Sequence[Choice]) -> None:
        """`chosen` holds the answers of the stages before this one."""
        super().__init__()
        self._chosen = tuple(chosen)

    @property
    def _wizard(self) -> TerminalApp[Any]:
        return cast("TerminalApp[Any]", self.app)

    def compose(self) -> ComposeResult:
        yield Canvas(self._draw_title, "title")
        with Vertical(id="body"):
            yield Canvas(self._draw_stages, "stages")
            yield from self.compose_body()
        yield Canvas(lambda *_: [self._wizard.message], "message")
        yield Canvas(lambda width, _: [key_bar(self.HINTS, [self.LEAVE], width)], "keys")

    def compose_body(self) -> ComposeResult:
        raise NotImplementedError

    def _draw_title(self, width: int, _height: int) -> list[Line]:
        left = [span("fieldox  ", theme.ACCENT), span("New recording", theme.STRONG)]
        return [spread(left, [span("A research tool, not a medical device", theme.FAINT)], width)]

    def _draw_stages(self, _width: int, _height: int) -> list[Line]:
        now = len(self._chosen)
        done = ([span("✓ ", theme.GOOD), span(choice.source)] for choice in self._chosen)
        current = [badge(f"{now + 1} {_STAGES[now]}", theme.ACCENT_BADGE)]
        later = ([span(f"{i + 1} {_STAGES[i]}", theme.FAINT)] for i in range(now + 1, len(_STAGES)))
        return [join([*done, current, *later], "  →  ")]


class ListStage(Stage):
    HINTS = (("↑↓", "move"), ("Enter", "choose"), ("o", "other file"), ("Esc", "back"))
    LEAVE = ("q", "quit")
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter,space", "choose"),
        Binding("o", "other_file"),
        Binding("q", "app.quit"),
    ]

    def __init__(
        self,
        chosen: Sequence[Choice],
        offered: Sequence[Choice],
        load: Callable[[str], Choice],
        accept: Callable[[Choice], Awaitable[None]],
        default: str,
    ) -> None:
        super().__init__(chosen)
        self._offered, self._load, self._accept = list(offered), load, accept
        first = next((i for i, choice in enumerate(offered) if choice.source == default), 0)
        self._menu = Menu(lambda width: [choices.entry(c, width) for c in self._offered], first)

    def compose_body(self) -> ComposeResult:
        with Horizontal():
            yield Vertical(self._menu, id="choices")
            yield Canvas(
                lambda *size: choices.preview(self._offered[self._menu.index], *size), "preview"
            )

    def on_mount(self) -> None:
        self.set_focus(self._menu)

    async def action_choose(self) -> None:
        # The file may have been mended in another window.
        choice = self._offered[self._menu.index]
        if not choice.simulated:
            choice = self._offered[self._menu.index] = self._load(choice.source)
        if choice.problem:
            raise FieldoxError("Mend the file and press Enter again, or choose another.")
        await self._accept(choice)

    async def action_other_file(self) -> None:
        async def submit(values: Mapping[str, str]) -> None:
            choice = self._load(values["path"])
            if choice.problem:
                raise FieldoxError(choice.problem)
            self._offered.insert(0, choice)
            self._menu.index = 0

        fields = [Field("path", "Path", hint="to a .toml file")]
        await self._wizard.open_dialog(FormDialog("Another file", fields, submit, verb="open"))


class SubjectStage(Stage):
    HINTS = (("Tab", "next field"), ("Enter", "start recording"), ("Esc", "back"))
    LEAVE = ("Ctrl-C", "quit")
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "submit")]

    def __init__(
        self,
        chosen: Sequence[Choice],
        typed: Mapping[str, str],
        output: Callable[[Mapping[str, str]], Path],
        start: Submit,
    ) -> None:
        super().__init__(chosen)
        self.form = Form(subject_fields(typed))
        self._output, self._start = output, start

    def compose_body(self) -> ComposeResult:
        with Vertical(id="subject"):
            yield Canvas(self._draw_advice, snug=True)
            yield self.form
            yield Canvas(self._draw_outcome)

    def on_mount(self) -> None:
        self.form.go_to(0)

    async def action_submit(self) -> None:
        await self.form.submit(self._start)

    def _draw_outcome(self, width: int, height: int) -> list[Line]:
        if self.form.problem:
            return problem_lines(self.form.problem, width, height)
        if self.form.values["code"]:
            with suppress(*USER_ERRORS):  # Enter says what is wrong with the name
                path = self._output(self.form.values)
                return wrap(f"Enter starts recording to {path}.", width, theme.MUTED, height)
        return []

    def _draw_advice(self, width: int, _height: int) -> list[Line]:
        text = "Only the code is needed. Reports use the skin tone to look for bias."
        return [*wrap(text, width, theme.MUTED), []]
