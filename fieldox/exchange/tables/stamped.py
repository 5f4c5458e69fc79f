"""Logs in which a serial terminal wrote the time before each line: `10:15:02.120 -> 5012,6120`."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

TIME_PATTERN = r"(?:\d+[-/.]\d+[-/.]\d+[ T])?\d\d:\d\d:\d\d(?:\.\d+)?"

_PREFIX = re.compile(rf"^\[?({TIME_PATTERN})(?: ->|\] (?=[^ \t,;|])) ?", re.M)
_BEFORE_NAMES = re.compile(rf"{_PREFIX.pattern}(?=[\"#]? ?[^\W\d])", re.M)
# Not a usual name for time, so that the board's own clock is preferred to it.
_TITLE = "received"


def without_stamps(lines: Sequence[str]) -> list[str]:
    """What the device itself sent; nothing, unless most lines are stamped."""
    sent = [line[match.end() :] for line in lines if (match := _PREFIX.match(line))]
    return sent if 2 * len(sent) > sum(bool(line.strip()) for line in lines) else []


def as_table(pieces: Callable[[], Iterable[str]], delimiter: str) -> Iterator[str]:
    """The text with the stamps as its first column."""
    for piece in pieces():
        yield _PREFIX.sub(rf"\1{delimiter}", _BEFORE_NAMES.sub(_TITLE + delimiter, piece))
