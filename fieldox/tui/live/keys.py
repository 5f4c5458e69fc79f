"""The console's keys, and the help that lists them. None needs Ctrl, a function key or a mouse."""

from textual.binding import Binding, BindingType

from fieldox.tui.dialogs.help import HelpDialog

BINDINGS: list[BindingType] = [
    Binding("space", "steer('confirm')"),
    Binding("p", "steer('pause')"),
    Binding("r", "offer('redo')"),
    Binding("s", "offer('skip')"),
    Binding("x", "offer('abort')"),
    Binding("a", "silence"),
    Binding("b", "stamp_blood"),
    Binding("n", "mark('take_note')"),
    Binding("v", "mark('switch_source')"),
    Binding("y", "mark('label_syringe')"),
    Binding("u", "mark('undo')"),
    Binding("m", "mark('move')"),
    Binding("l", "mark('enter_lab_values')"),
    Binding("k", "mark('list_marks')"),
    Binding("c", "toggle_page('cue')"),
    Binding("d", "toggle_page('check')"),
    Binding("w", "toggle_page('review')"),
    Binding("escape", "show('run')"),
    Binding("z", "toggle_bandwidth"),
    Binding("question_mark", "help"),
    Binding("q,ctrl+c,ctrl+q", "leave"),
]
# Holding one of these down must count as one press. The recorder sees to that for b.
NOT_REPEATED = frozenset({"space", "p", "u", "v", "z"})
SUBJECT_KEYS = frozenset({"q", "Q", "ctrl+c", "t"})


def help_dialog() -> HelpDialog:
    protocol = [
        ("Space", "start, confirm or resume"),
        ("p", "pause or resume"),
        ("r", "redo a step"),
        ("s", "skip this step"),
        ("x", "abort the protocol"),
        ("a", "silence the alarms"),
    ]
    session = [("q", "finish or detach"), ("z", "low bandwidth on or off"), ("?", "this help")]
    marks = [
        ("b", "blood sample, at the key press"),
        ("v", "last sample: venous or arterial"),
        ("y", "last sample: syringe label"),
        ("n", "note"),
        ("m", "move or edit the last mark"),
        ("u", "undo or restore the last mark"),
        ("l", "lab values"),
        ("k", "list all marks"),
    ]
    pages = [("c", "cue, on the whole screen"), ("d", "devices and links"), ("w", "review")]
    return HelpDialog({"Protocol": protocol, "Session": session}, {"Marks": marks, "Pages": pages})
