"""A table's values as text for a reader, and as columns for a CSV file."""

import math
from collections.abc import Iterator, Sequence
from numbers import Integral, Real
from typing import NamedTuple

from fieldox.analysis.statistics.resampling import Estimate
from fieldox.report.document import Column, Table

_SMALLEST_P = 1e-4
_TO_ASCII = str.maketrans({"−": "-", "–": "-", "₂": "2", "±": "+-"})


class Cell(NamedTuple):
    text: str
    interval: str = ""


class Row(NamedTuple):
    cells: list[Cell]
    starts_group: bool


def clock(seconds: float) -> str:
    """`0:42`, `12:05` or `1:12:05`."""
    minutes, second = divmod(round(abs(seconds)), 60)
    hours, minute = divmod(minutes, 60)
    shown = f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"
    return f"−{shown}" if round(seconds) < 0 else shown


def cell(column: Column, value: object) -> Cell:
    if isinstance(value, Estimate):
        low, high = (_number(column, end) for end in (value.low, value.high))
        interval = f"{low} to {high}" if math.isfinite(value.low) else ""
        return Cell(_number(column, value.value), interval)
    if column.style == "text":
        return Cell("" if value is None else str(value))
    return Cell(_number(column, float(value) if isinstance(value, Real) else math.nan))


def shown_rows(table: Table) -> Iterator[Row]:
    """With the value of a grouping column blank where it repeats the row above."""
    above: Sequence[object] = ()
    for row in table.rows:
        cells = [cell(*pair) for pair in zip(table.columns, row, strict=True)]
        repeats = 0
        while above and table.columns[repeats].groups and row[repeats] == above[repeats]:
            cells[repeats] = Cell("")
            repeats += 1
        yield Row(cells, table.columns[0].groups and not repeats)
        above = row


def in_ascii(words: str) -> str:
    """Our own symbols, for a terminal that may lack them."""
    return words.translate(_TO_ASCII)


def terminal_table(table: Table) -> tuple[list[str], list[list[str]]]:
    """The main columns, less those that hold nothing."""
    kept = [at for at, column in enumerate(table.columns) if column.brief]
    rows = [
        [
            in_ascii(f"{text} ({interval})" if interval else text)
            for text, interval in (row.cells[at] for at in kept)
        ]
        for row in shown_rows(table)
    ]
    filled = [place for place in range(len(kept)) if any(row[place].strip("-") for row in rows)]
    header = [table.columns[kept[place]].brief for place in filled]
    return header, [[row[place] for place in filled] for row in rows]


def csv_table(table: Table) -> tuple[list[str], list[list[object]]]:
    """An estimate takes three columns: its value, and `_low` and `_high` for its interval."""
    header: list[str] = []
    rows: list[list[object]] = [[] for _ in table.rows]
    for at, column in enumerate(table.columns):
        values = [row[at] for row in table.rows]
        wide = any(isinstance(value, Estimate) for value in values)
        header += [column.key + suffix for suffix in (("", "_low", "_high") if wide else ("",))]
        for row, value in zip(rows, values, strict=True):
            parts = value if isinstance(value, Estimate) else (value, None, None)[: 1 + 2 * wide]
            row += map(_rounded, parts)
    return header, rows


def _rounded(value: object) -> object:
    is_fraction = isinstance(value, Real) and not isinstance(value, Integral)
    return float(f"{value:.7g}") if is_fraction else value


def _number(column: Column, value: float) -> str:
    if not math.isfinite(value):
        return "–"
    if column.style == "clock":
        return clock(value)
    if column.style == "p":
        return f"<{_SMALLEST_P:.4f}" if value < _SMALLEST_P else f"{value:.4f}"
    rounded = round(value, column.digits) + 0.0
    sign = "+" if column.style == "signed" and rounded else ""
    return f"{rounded:{sign},.{column.digits}f}".replace("-", "−")
