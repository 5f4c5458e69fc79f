"""`fieldox protocols`: list, show and check protocols."""

import sys
from typing import Annotated

import typer

from fieldox.cli.output import say, show, show_table, warn
from fieldox.wording import counted

group = typer.Typer(rich_markup_mode=None)


@group.callback(invoke_without_command=True)
def _list(context: typer.Context) -> None:
    """List the built-in protocols, show one, or check your own."""
    if context.invoked_subcommand is not None:
        return
    from fieldox_protocols.loading import BUILT_IN, load_protocol
    from fieldox_protocols.outline import length

    protocols = [load_protocol(name).protocol for name in BUILT_IN]
    show_table(
        ("name", "length", "what it does"),
        [(p.name + " *" * p.clinical, length(p), p.description) for p in protocols],
    )
    say("\n* Run by clinicians under ethics approval. + Some steps wait for a condition.")
    say("To make your own: fieldox protocols show NAME > mine.toml")


@group.command("show")
def _show(
    protocol: Annotated[str, typer.Argument(help="A built-in name or a file.")],
) -> None:
    """Print a protocol's TOML, to read or to copy."""
    from fieldox_protocols.loading import read_protocol_text

    show("\n".join(read_protocol_text(protocol).splitlines()))


@group.command("check")
def _check(
    file: Annotated[str, typer.Argument(help="A protocol file or a built-in name.")],
) -> None:
    """Point at each mistake in a protocol, or list its steps if there is none."""
    from fieldox_protocols.loading import check_protocol, read_protocol_text
    from fieldox_protocols.outline import STEP_COLUMNS, cautions, length, step_row

    text = read_protocol_text(file)
    result = check_protocol(text)
    if isinstance(result, list):
        for mistake in result:
            say(f"error: {mistake.describe(file)}")
            if mistake.line:
                say(f"{mistake.line:>6} | {mistake.quote(text)}")
        sys.exit(1)
    steps = counted(len(result.steps), "step")
    show(f"{file} is a valid protocol: {result.name}, {steps}, length {length(result)}.\n")
    show_table(STEP_COLUMNS, [step_row(step) for step in result.steps])
    for caution in cautions(result):
        warn(caution)
