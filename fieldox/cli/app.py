"""The `fieldox` command. Command modules import heavy libraries only when they run."""

import os
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from fieldox.cli.output import say, show
from fieldox.version import __version__

# Each module holds a function `command`, or a Typer `group` of subcommands.
COMMAND_MODULES = {
    "demo": "demo",
    "devices": "devices",
    "protocols": "protocols",
    "record": "record",
    "attach": "attach",
    "mark": "mark",
    "status": "status",
    "next": "next",
    "stop": "stop",
    "recover": "recover",
    "info": "info",
    "view": "view",
    "simulate": "simulate",
    "import": "import_",
    "remap": "remap",
    "blood": "blood",
    "process": "process",
    "sweep": "sweep",
    "calibrate": "calibrate",
    "report": "report",
    "export": "export",
}
INTERRUPTED = 130


def build_app() -> typer.Typer:
    app = typer.Typer(
        name="fieldox",
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(invoke_without_command=True)(_top_level)
    for name, module_name in COMMAND_MODULES.items():
        if find_spec(f"fieldox.cli.{module_name}") is None:
            continue
        module = import_module(f"fieldox.cli.{module_name}")
        if hasattr(module, "group"):
            app.add_typer(module.group, name=name)
        else:
            app.command(name)(module.command)
    return app


def _top_level(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Record, guide and analyse pulse-oximetry studies.

    With no command, in a terminal, it sets up a recording step by step.
    New here? Try `fieldox demo`. A research tool, not a medical device.
    """
    if version:
        show(f"fieldox {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is not None:
        return
    if sys.stdin.isatty() and sys.stdout.isatty():
        import_module("fieldox.cli.setup").command()
    else:
        show(context.get_help())


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit: 0 done, 1 bad input or a failed part, 2 wrong usage."""
    # The arrays are small, so BLAS threads only cost start-up time and fight over cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        build_app()(args=arguments, prog_name="fieldox")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception as error:
        if os.environ.get("FIELDOX_DEBUG"):
            raise
        from fieldox.failures import USER_ERRORS, describe

        hint = "" if isinstance(error, USER_ERRORS) else " (FIELDOX_DEBUG=1 shows where)"
        say(f"error: {describe(error)}{hint}")
        sys.exit(1)
