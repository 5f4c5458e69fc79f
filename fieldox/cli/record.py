"""`fieldox record`."""

from pathlib import Path
from typing import Annotated

import typer

from fieldox.cli.attach import LowBandwidth, attach, require_terminal


def command(
    rig: Annotated[
        Path, typer.Option(metavar="R.toml", help="The rig file; `fieldox devices` writes one.")
    ],
    subject: Annotated[str, typer.Option(metavar="ID", help="The subject's code, not a name.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="S.h5", help="The new session file.")
    ],
    protocol: Annotated[
        str, typer.Option(metavar="P", help="A file, or a name from `fieldox protocols`.")
    ] = "free",
    headless: Annotated[
        bool, typer.Option("--headless", help="Record in the foreground, with no console.")
    ] = False,
    duration: Annotated[
        float | None,
        typer.Option(min=0, metavar="SECONDS", help="Stop this long after the ports open."),
    ] = None,
    age: Annotated[int | None, typer.Option(min=0, max=120, metavar="YEARS", help="Age.")] = None,
    sex: Annotated[str | None, typer.Option(metavar="TEXT", help="Sex.")] = None,
    monk: Annotated[
        int | None, typer.Option(min=1, max=10, metavar="N", help="Monk skin tone.")
    ] = None,
    ita: Annotated[
        float | None,
        typer.Option(min=-90, max=90, metavar="DEGREES", help="Individual typology angle."),
    ] = None,
    low_bandwidth: LowBandwidth = False,
) -> None:
    """Record a session from the devices of a rig.

    The recorder runs by itself, with the console attached: closing the terminal loses nothing,
    and `fieldox attach` comes back to it. With --headless, steer it from another terminal with
    mark, next, status and stop; Ctrl-C finishes the file.
    """
    from fieldox.recorder.system import caught_signals, ignore_signals_at_exit

    given = {"age": age, "sex": sex, "monk": monk, "ita": ita}
    details = {name: value for name, value in given.items() if value is not None}
    if headless:
        ignore_signals_at_exit()
        with caught_signals():  # from now on, since loading takes a moment
            from fieldox.cli.headless import record_headless
            from fieldox.recorder.recording import make_plan

            record_headless(make_plan(rig, protocol, subject, output, details, duration, True))
        return

    from fieldox.recorder.recording import start_recording

    require_terminal("add --headless to record without one")
    start_recording(rig, protocol, subject, output, details, duration)
    attach(output, low_bandwidth=low_bandwidth)
