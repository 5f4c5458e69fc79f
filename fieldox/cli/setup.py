"""Bare `fieldox` in a terminal."""

from fieldox.cli.attach import attach, require_terminal


def command() -> None:
    """Choose a protocol, a rig and a subject, then record."""
    require_terminal("`fieldox --help` lists the commands.")
    from fieldox.tui.setup.wizard import Wizard

    if started := Wizard().run_to_end():
        attach(started.path, "run" if started.was_running else "check")
