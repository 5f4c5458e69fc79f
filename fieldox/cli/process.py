"""`fieldox process`."""

from pathlib import Path
from typing import Annotated

import typer

from fieldox.cli import import_options as importing


def command(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="Sessions, folders, or files that `import` reads."),
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="Folder for the results.")
    ],
    method: Annotated[
        str,
        typer.Option(
            "--method",
            metavar="M",
            help="auto (the default), rms, peak, regression, delta, fft, fft-delta, cwt, "
            "fft-histogram or dst; or rls, lms or nlms, alone or before one of those: rls+cwt.",
        ),
    ] = "",
    window: Annotated[
        float | None,
        typer.Option("--window", metavar="SECONDS", help="In place of the method's own window."),
    ] = None,
    parameters: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A method's parameter: order=32."),
    ] = None,
    curve: Annotated[
        str,
        typer.Option(
            "--curve",
            metavar="C",
            help="A calibration file, a built-in name, or coefficients in rising powers: 110,-25.",
        ),
    ] = "",
    hb_model: Annotated[
        str,
        typer.Option("--hb-model", metavar="FILE", help="A model from `calibrate hemoglobin`."),
    ] = "",
    beer_lambert: Annotated[
        bool,
        typer.Option("--beer-lambert", help="Add the uncalibrated Beer-Lambert fractions."),
    ] = False,
    settings: Annotated[
        Path | None,
        typer.Option("--settings", metavar="FILE", help="Settings in TOML; options override them."),
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option("-j", "--jobs", metavar="N", min=1, help="Workers; one a core by default."),
    ] = None,
    scheduler: Annotated[
        str, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = "",
    force: Annotated[bool, typer.Option("--force", help="Redo work that is up to date.")] = False,
    subject: importing.Subject = "",
    rate: importing.Rate = None,
    columns: importing.Columns = None,
    time_unit: importing.TimeUnit = "",
    decimal: importing.Decimal = "",
    sheet: importing.Sheet = "",
) -> None:
    """Turn sessions into SpO2, pulse and quality tables.

    Writes DIR/<input>/<probe>.csv with a row a second, summary.json beside it, and DIR/study.csv.
    Run it again to resume: results that are up to date are skipped.
    """
    from fieldox.cli.batch import process_all
    from fieldox.errors import FieldoxError
    from fieldox.pipeline.settings import Settings, load_settings, parse_parameters

    base = load_settings(settings) if settings else Settings()
    try:
        chosen = base.overridden(
            importing.import_options(subject, rate, columns, time_unit, decimal, sheet),
            method=method,
            window_s=window,
            parameters=parse_parameters(parameters or ()),
            curve=curve,
            hb_model=hb_model,
            beer_lambert=beer_lambert,
        )
        chosen.chosen()
    except FieldoxError as error:
        raise typer.BadParameter(str(error)) from None
    process_all(paths, output, chosen, jobs, scheduler, force)
