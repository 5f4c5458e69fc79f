"""Writing to the terminal: data on stdout, messages on stderr, users' text as plain text."""

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NUMBER = re.compile(r"[-+]?[\d.:,]+( ?%| s| Hz)?|-|")
_LOG_LINES = 10


def printable(text: str) -> str:
    """Text from a file or a device must not drive the terminal."""
    return _CONTROL_CHARACTERS.sub("?", text)


def show(text: str = "") -> None:
    print(printable(text))


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"warning: {message}")


def shortened(text: str, width: int) -> str:
    """Cut in the middle, since names tend to differ at their ends."""
    if len(text) <= width:
        return text
    head = (width - 3) // 2
    return f"{text[:head]}...{text[head + 3 - width :]}"


def show_table(header: Sequence[str], rows: Sequence[Sequence[str]], indent: str = "") -> None:
    """Aligned columns, with numbers to the right."""
    from rich.cells import cell_len

    lines = [[" ".join(cell.split()) for cell in line] for line in (header, *rows)]
    for column in range(len(header)):
        width = max(cell_len(line[column]) for line in lines)
        numeric = all(_NUMBER.fullmatch(line[column]) for line in lines[1:])
        for line in lines:
            padding = " " * (width - cell_len(line[column]))
            line[column] = padding + line[column] if numeric else line[column] + padding
    for line in lines:
        show((indent + "  ".join(line)).rstrip())


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """Yield `report(stage, done, total)`: a bar in a terminal, a few plain lines in a log."""
    if not sys.stderr.isatty():
        last_logged: dict[str, int] = {}

        def log(stage: str, done: int, total: int) -> None:
            part = done * _LOG_LINES // max(total, 1)
            if last_logged.get(stage) != part:
                last_logged[stage] = part
                say(f"{stage}: {done}/{total}")

        yield log
        return

    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True, markup=False, highlight=False),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=None)
        yield lambda stage, done, total: bar.update(
            task, description=printable(stage), completed=done, total=total
        )
