"""`fieldox import`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fieldox.cli import import_options as shared
from fieldox.cli.output import say, show_table, warn

if TYPE_CHECKING:
    from fieldox.exchange.importing import Imported


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", show_default=False)],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="S.h5", help="The session to write.")
    ],
    add: Annotated[
        bool, typer.Option("--add", help="Add to the session that -o names, matched by the clock.")
    ] = False,
    subject: shared.Subject = "",
    rate: shared.Rate = None,
    column: shared.Columns = None,
    time_unit: shared.TimeUnit = "",
    decimal: shared.Decimal = "",
    sheet: shared.Sheet = "",
    name: Annotated[
        list[str] | None,
        typer.Option("--name", metavar="NAME", help="The stream's name, once for each file."),
    ] = None,
    start: Annotated[
        str,
        typer.Option(
            "--start", metavar="TIME", help="Time of the first sample: 2026-04-03T14:30:00+02:00."
        ),
    ] = "",
    shift: Annotated[
        float,
        typer.Option(
            "--shift", metavar="SECONDS", help="Added to the times of files that join another."
        ),
    ] = 0.0,
) -> None:
    """Make a session from other programs' files.

    Reads the files of TI's evaluation software, CSV and other delimited text, xlsx, EDF, BDF,
    WFDB, XDF and BIDS. Several files become the streams of one session.
    """
    from fieldox.exchange.importing import add_files, import_files

    options = shared.import_options(subject, rate, column, time_unit, decimal, sheet)
    options = replace(options, names=tuple(name or ()), start=start, shift_s=shift)
    imported = (add_files if add else import_files)(files, output, options)
    for warning in imported.warnings:
        warn(warning)
    _show_streams(imported)
    say(f"{'Added to' if add else 'Wrote'} {output}")


def _show_streams(imported: "Imported") -> None:
    rows = [
        (
            stream.name,
            f"{stream.rate_hz:.5g} Hz",
            str(stream.samples),
            f"{stream.start_s:.1f} s",
            f"{stream.end_s:.1f} s",
            str(stream.gaps),
            ", ".join(
                channel if title == channel else f"{channel}={title}"
                for channel, title in stream.columns.items()
            ),
        )
        for stream in imported.streams
    ]
    show_table(("stream", "rate", "samples", "from", "to", "gaps", "channels"), rows)
