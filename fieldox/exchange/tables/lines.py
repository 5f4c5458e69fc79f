"""Lines of delimited text as cells."""

import csv
from collections.abc import Sequence

from fieldox.exchange.limits import MAX_LINE_CHARACTERS

SPACES = " "


def split_line(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split() if delimiter == SPACES else [c.strip() for c in line.split(delimiter)]
    text = line.strip() if delimiter == SPACES else line
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def lines_in_row(lines: Sequence[str], first: int, delimiter: str) -> int:
    """More than one where a quoted cell holds line ends. A stray quote swallows nothing."""
    line = lines[first]
    if line.count('"') % 2 == 0 or not (line.startswith('"') or f'{delimiter}"' in line):
        return 1
    size = len(line)
    for count, later in enumerate(lines[first + 1 : first + 20], 2):
        size += len(later) + 1
        if size > MAX_LINE_CHARACTERS:
            break
        if later.count('"') % 2:
            return count if later.endswith('"') or f'"{delimiter}' in later else 1
    return 1


def rows_by_line(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    """The cells at each line. A row of several lines stands at its last, below empty ones."""
    rows: list[list[str]] = []
    while (at := len(rows)) < len(lines):
        count = lines_in_row(lines, at, delimiter)
        rows += [[] for _ in range(count - 1)]
        rows.append(split_line(" ".join(lines[at : at + count]), delimiter))
    return rows
