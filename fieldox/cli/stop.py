"""`fieldox stop`."""

from pathlib import Path
from typing import Annotated

import typer

from fieldox.cli.output import progress, say


def command(session: Annotated[Path, typer.Argument(metavar="S.h5")]) -> None:
    """End a recording, and wait until its file is saved."""
    from fieldox.recorder.client import RecorderClient, RecorderClosing, require_session
    from fieldox_storage.journal import session_path

    path = session_path(session)
    try:
        with RecorderClient(path) as client:
            client.stop()
            with progress() as report:
                client.wait_finished(
                    lambda status: (
                        report("Saving", int(status.progress * 100), 100)
                        if status.time_s > 600 * status.speed
                        else None
                    )
                )
    except RecorderClosing:
        require_session(path)
        say(f"{path} is finished already.")
    else:
        say(f"Saved {path}.")
