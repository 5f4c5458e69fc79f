"""Every mark of a session in a list, withdrawn ones included."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from fieldox.errors import FieldoxError
from fieldox.tui import theme
from fieldox.tui.dialogs.dialog import Dialog
from fieldox.tui.drawing.lines import Line, span
from fieldox.tui.marks.editor import MarkEditor
from fieldox.tui.marks.wording import MARK_KINDS, runs_of, timed_summary
from fieldox.tui.widgets.menu import Menu
from fieldox_storage.events import CORRECTION, Event, current_events

_ROWS = 12


def all_marks(log: Sequence[Event], kinds: Sequence[str] = MARK_KINDS) -> list[Event]:
    """The marks as corrected, in time order, as if none had been withdrawn."""
    kept = (e for e in log if not (e.kind == CORRECTION and e.details.get("void")))
    return [event for event in current_events(kept) if event.kind in kinds]


class MarksDialog(Dialog):
    DEFAULT_CLASSES = "wide"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "choose"),
        Binding("m", "edit"),
        Binding("l", "lab_values"),
        Binding("u", "undo"),
        Binding("k,q", "close"),
    ]

    def __init__(
        self, editor: MarkEditor, go_to: Callable[[float], None] | None = None, lab: bool = False
    ) -> None:
        """Enter opens the lab values with `lab`, else calls `go_to`, else edits."""
        self._editor, self._go_to, self._lab = editor, go_to, lab
        self._known: tuple[int, list[Event], list[Line]] = (-1, [], [])
        marks = self._marks
        if not marks:
            raise FieldoxError(
                "No blood sample is marked yet." if lab else "There are no marks yet."
            )
        if lab:
            hints = [("Enter", "enter its values")]
        else:
            hints = [("Enter", "go to it"), ("m", "edit")] if go_to else [("Enter", "edit")]
            hints += [("l", "lab values"), ("u", "withdraw or restore")]
        super().__init__(
            "Lab values: which sample?" if lab else "Marks", "", [*hints, ("Esc", "close")]
        )
        events = editor.events
        lacking = (i for i, mark in enumerate(marks) if lab and not runs_of(mark, events))
        self._menu = Menu(self._entries, next(lacking, len(marks) - 1))
        self._menu.styles.height = min(len(marks), _ROWS)
        self._menu.styles.margin = (0, 0, 1, 0)

    def compose_body(self) -> ComposeResult:
        yield self._menu

    def take_focus(self) -> None:
        self.screen.set_focus(self._menu)

    async def action_choose(self) -> None:
        mark = self._selected
        if self._lab:
            await self.action_close()
            await self._editor.enter_lab_values(mark)
        elif self._go_to:
            await self.action_close()
            self._go_to(mark.time)
        else:
            await self.action_edit()

    async def action_edit(self) -> None:
        await self._editor.edit(self._standing())

    async def action_lab_values(self) -> None:
        if self._selected.kind != "blood":
            raise FieldoxError("Only a blood sample has lab values.")
        await self._editor.enter_lab_values(self._standing())

    async def action_undo(self) -> None:
        if not self._lab:
            await self._editor.withdraw_or_restore(self._selected)

    @property
    def _marks(self) -> list[Event]:
        log = self._editor.ledger.log
        if self._known[0] != len(log):
            events = self._editor.events
            marks = [e for e in events if e.kind == "blood"] if self._lab else all_marks(log)
            self._known = len(log), marks, [_entry(mark, events) for mark in marks]
        return self._known[1]

    @property
    def _selected(self) -> Event:
        if not self._marks:
            raise FieldoxError("The last sample has been withdrawn.")
        return self._marks[min(self._menu.index, len(self._marks) - 1)]

    def _standing(self) -> Event:
        if not self._editor.stands(self._selected):
            raise FieldoxError("That mark is withdrawn; u restores it.")
        return self._selected

    def _entries(self, _width: int) -> list[Line]:
        return self._known[2] if self._marks else []


def _entry(mark: Event, events: Sequence[Event]) -> Line:
    line = timed_summary(mark, events)
    if any(event.id == mark.id for event in events):
        return line
    return [
        span("".join(part.text for part in line), theme.FAINT),
        span(" (withdrawn)", theme.WARNING),
    ]
