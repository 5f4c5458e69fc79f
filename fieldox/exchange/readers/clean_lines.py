"""The quick way through a table: whole pieces of plain numbers, parsed by NumPy."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldox.exchange.spool import Floats
from fieldox.exchange.tables.lines import SPACES
from fieldox.exchange.tables.reader import Table

# The columns of a parsed row. Its values follow these.
LINE, STAMP = 0, 1


@dataclass(frozen=True)
class Wanted:
    """Which cells of a row to read."""

    positions: list[int]
    clock: list[int]
    # Turns the clock's cells, joined, into a number. None where it is one plain number or absent.
    parse_clock: Callable[[str], float] | None = None


def parse_clean_lines(
    table: Table, wanted: Wanted, width: int, first_line: int, text: str
) -> Floats | None:
    """The rows, if every line has `width` cells and nothing in it needs a second look."""
    count = text.count("\n")
    cells = len(text.split()) if table.delimiter == SPACES else text.count(table.delimiter) + count
    if not text.endswith("\n") or cells != count * width or text.isspace():
        return None
    numeric = wanted.positions if wanted.parse_clock else wanted.clock + wanted.positions
    rows = np.zeros((count, STAMP + 1 + len(wanted.positions)))
    try:
        values = _numbers(table, text, numeric, width)
        if len(values) != count:
            return None
        rows[:, -len(numeric) :] = values
        if wanted.parse_clock:
            texts = _load(table, text, wanted.clock, "O", width).tolist()
            rows[:, STAMP] = [wanted.parse_clock(" ".join(cells).strip()) for cells in texts]
    except ValueError:
        return None
    rows[:, LINE] = np.arange(first_line, first_line + count)
    if not np.isfinite(rows).all():
        rows[np.isinf(rows)] = np.nan
        if np.isnan(rows[:, STAMP]).any() or np.isnan(values).all(axis=1).any():
            return None
    return rows


def _numbers(table: Table, text: str, columns: list[int], width: int) -> Floats:
    delimiter = table.delimiter
    if table.decimal == ",":
        # A point then groups digits, which only the careful reader understands.
        text = text.replace(".", "?").replace(",", "," if delimiter == "," else ".")
    try:
        return _load(table, text, columns, "f8", width)
    except ValueError:
        if delimiter == SPACES:
            raise
    for _ in range(2):
        text = text.replace(delimiter * 2, f"{delimiter}nan{delimiter}")
    return _load(table, text.replace(f"{delimiter}\n", f"{delimiter}nan\n"), columns, "f8", width)


def _load(table: Table, text: str, columns: list[int], kind: str, width: int) -> NDArray[Any]:
    # The last column is read too, as proof that no line is short.
    extra = [] if width - 1 in columns else [width - 1]
    row = np.dtype([("cells", kind, (len(columns),)), *(("last", "U1") for _ in extra)])
    loaded = np.loadtxt(
        text.split("\n")[:-1] if '"' not in text else io.StringIO(text),
        row,
        comments=None,
        delimiter=None if table.delimiter == SPACES else table.delimiter,
        usecols=columns + extra,
        quotechar='"',
        ndmin=1,
    )
    return np.asarray(loaded["cells"])
