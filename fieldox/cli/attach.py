"""`fieldox attach`, and the console as the other commands open it."""

import os
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fieldox.cli.output import progress, say
from fieldox.errors import FieldoxError

if TYPE_CHECKING:
    from fieldox.tui.live.console import PageName

LOW_BANDWIDTH_VARIABLE = "FIELDOX_LOW_BANDWIDTH"
LowBandwidth = Annotated[
    bool,
    typer.Option(
        "--low-bandwidth",
        help=f"Send the terminal under 10 kB/s; {LOW_BANDWIDTH_VARIABLE}=1 does so too.",
    ),
]


def command(
    session: Annotated[
        Path, typer.Argument(metavar="S.h5", help="A session that is being recorded.")
    ],
    cues: Annotated[
        bool, typer.Option("--cues", help="Show only the subject's instructions and cues.")
    ] = False,
    low_bandwidth: LowBandwidth = False,
) -> None:
    """Open a console on a running recording."""
    attach(session, "subject" if cues else "run", low_bandwidth)


def has_terminal() -> bool:
    # Textual draws on stderr.
    is_tty = sys.stdin.isatty() and sys.stderr.isatty()
    return is_tty and os.environ.get("TERM") != "dumb"


def require_terminal(way_out: str) -> None:
    if not has_terminal():
        raise FieldoxError(f"The console needs a terminal; {way_out.rstrip('.')}.")


def attach(
    session: Path,
    page: "PageName" = "run",
    low_bandwidth: bool = False,
    linger_s: float | None = None,
) -> bool:
    """Run the console, and say what became of the recording. True if it is finished."""
    from fieldox.recorder.client import RecorderClient
    from fieldox_storage.journal import session_path, session_state

    path = session_path(session)
    with RecorderClient(path) as client:
        require_terminal("`fieldox status`, `mark`, `next` and `stop` work without one.")
        from fieldox.tui.live.console import Console

        low_bandwidth |= os.environ.get(LOW_BANDWIDTH_VARIABLE, "") not in ("", "0")
        ending = "detached"
        try:
            ending = Console(client, page, low_bandwidth, linger_s).run_to_end() or ending
        finally:
            if ending == "detached" and session_state(path) == "live":
                name = shlex.quote(str(path))
                say(f"Still recording. To return: fieldox attach {name}")
                say(f"To finish it from here:     fieldox stop {name}")
        if ending == "detached" and session_state(path) == "live":
            return False
        with progress() as report:
            client.wait_finished(lambda status: report("Saving", round(100 * status.progress), 100))
    say(f"Saved {path}.")
    return True
