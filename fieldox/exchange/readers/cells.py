"""A table's cells as numbers: quickly where the lines are clean, one by one where they are not."""

import io
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np

from fieldox.errors import FieldoxError
from fieldox.exchange.limits import check_rows
from fieldox.exchange.recording import Source
from fieldox.exchange.spool import Floats
from fieldox.exchange.tables.layout import SPACES, is_value
from fieldox.exchange.tables.numbers import AmbiguousNumber, is_missing
from fieldox.exchange.tables.reader import Row, Table

_SMALL_PIECE_LINES = 500
_RECENT_ROWS = 200
_MOST_UNREADABLE = 0.05
_UNIT_SUFFIX = re.compile(r"(?<=\d)\s*(%|bpm)$")


class CellReader:
    """Yields rows of: the line number, the clock's value (0 if none), then each wanted column.

    `clock` holds the positions of the clock's cells. `parse_clock`, given where they are not
    plain numbers, turns their joined text into one.
    """

    def __init__(
        self,
        source: Source,
        table: Table,
        positions: Sequence[int],
        clock: Sequence[int],
        parse_clock: Callable[[str], float] | None,
    ) -> None:
        self._source, self._table = source, table
        self._positions, self._clock, self._parse_clock = list(positions), list(clock), parse_clock
        head = [row for row in islice(table.rows(), _RECENT_ROWS) if any(map(is_value, row.cells))]
        self._width = Counter(row.width for row in head).most_common(1)[0][0] if head else 0
        self._has_labels = 2 * sum(not is_value(row.cells[0]) for row in head) > len(head)
        self._recent = np.empty((0, 2 + len(positions)))
        # Rows that belong to the footer, unless good rows follow them.
        self._doubtful: list[tuple[list[float] | None, str]] = []
        self._faults: list[str] = []
        self._has_blank_stamps = False

    def blocks(self) -> Iterator[Floats]:
        count = 0
        for line, text in self._table.pieces():
            if len(rows := self._piece(line, text)):
                count += len(rows)
                check_rows(self._table.path, count)
                yield rows
        if self._has_blank_stamps and (
            last := [r for r, fault in self._doubtful if r and not fault]
        ):
            yield np.array(last)
        self._report(count)

    def _report(self, count: int) -> None:
        faults = self._faults if count else [fault for _, fault in self._doubtful if fault]
        if not count and not faults:
            raise FieldoxError(f"{self._table.path} has no rows of values; save it again.")
        more = f", and {len(faults) - 1} more lines cannot be read" if len(faults) > 1 else ""
        if not count or len(faults) > max(_MOST_UNREADABLE * count, 3):
            raise FieldoxError(f"{self._table.path} {faults[0]}{more}; mend them or save it again.")
        if faults:
            self._source.warn(f"{faults[0]}{more}; those values are left out.")

    def _piece(self, line: int, text: str) -> Floats:
        rows = self._clean_lines(line, text)
        if rows is not None:
            rows = np.concatenate([held, rows]) if len(held := self._release()) else rows
        elif text.count("\n") > 2 * _SMALL_PIECE_LINES and '"' not in text:
            lines = io.StringIO(text, newline="\n").readlines()
            parts = [
                self._piece(line + at, "".join(lines[at : at + _SMALL_PIECE_LINES]))
                for at in range(0, len(lines), _SMALL_PIECE_LINES)
            ]
            return np.concatenate(parts)
        else:
            found = [values for row in self._table.split(line, text) for values in self._row(row)]
            rows = np.array(found).reshape(-1, self._recent.shape[1])
        self._recent = np.concatenate([self._recent, rows[-_RECENT_ROWS:]])[-_RECENT_ROWS:]
        return rows

    def _clean_lines(self, line: int, text: str) -> Floats | None:
        """The rows, if every line is whole and holds plain numbers."""
        delimiter, count = self._table.delimiter, text.count("\n")
        cells = len(text.split()) if delimiter == SPACES else text.count(delimiter) + count
        if not text.endswith("\n") or cells != count * self._width or not text.strip():
            return None
        numeric = self._positions if self._parse_clock else self._clock + self._positions
        rows = np.zeros((count, 2 + len(self._positions)))
        try:
            # The last column is read too, as proof that no line is short.
            values = self._load(self._with_points(text), numeric, "f8", self._width - 1)
            rows[:, -len(numeric) :] = values
            if self._parse_clock:
                texts = self._load(text, self._clock, "O").tolist()
                rows[:, 1] = [self._parse_clock(" ".join(cells).strip()) for cells in texts]
        except ValueError:
            return None
        if len(values) != count:
            return None
        rows[:, 0] = np.arange(line, line + count)
        if not np.isfinite(rows).all():
            rows[np.isinf(rows)] = np.nan
            if np.isnan(rows[:, 1]).any() or np.isnan(values).all(axis=1).any():
                return None
        return rows

    def _with_points(self, text: str) -> str:
        delimiter = self._table.delimiter
        if self._table.decimal == ",":
            # A point then groups digits, which only the careful reader understands.
            text = text.replace(".", "?").replace(",", "," if delimiter == "," else ".")
        if delimiter != SPACES and (delimiter * 2 in text or f"{delimiter}\n" in text):
            for _ in range(2):
                text = text.replace(delimiter * 2, f"{delimiter}nan{delimiter}")
            text = text.replace(f"{delimiter}\n", f"{delimiter}nan\n")
        return text

    def _load(self, text: str, columns: list[int], kind: str, last: int | None = None) -> Floats:
        delimiter = None if self._table.delimiter == SPACES else self._table.delimiter
        extra = [] if last is None or last in columns else [last]
        row = np.dtype([("cells", kind, (len(columns),)), *(("last", "U1") for _ in extra)])
        loaded = np.loadtxt(
            io.StringIO(text),
            row,
            comments=None,
            delimiter=delimiter,
            usecols=columns + extra,
            quotechar='"',
            ndmin=1,
        )
        return np.asarray(loaded["cells"])

    def _row(self, row: Row) -> list[list[float]]:
        """The rows that this line adds: itself, after any doubtful ones that it vouches for."""
        values, fault = self._values(row)
        stamp, stamp_fault = self._stamp(row)
        has_number = not all(map(math.isnan, values))
        first = row.cells[0]
        is_label = not self._has_labels and first[:1].isalpha() and not is_value(first)
        is_label &= not is_missing(first)
        if not row.ended and not (has_number and self._looks_whole(row, values)):
            if is_value(first):
                self._source.warn(f"line {row.line}, the last, is cut off and is left out.")
            return []
        if is_label or stamp_fault or (first.startswith("#") and not is_missing(first)):
            slot = [row.line, 0, *values] if has_number and not self._clock else None
            self._doubtful.append((slot, stamp_fault or fault or f"line {row.line} is not data"))
            return []
        if math.isnan(stamp) or (fault and not has_number):
            self._doubtful.append(([row.line, stamp, *values], fault))
            return []
        if fault:
            self._faults.append(fault)
        return [*self._release().tolist(), [row.line, stamp, *values]]

    def _release(self) -> Floats:
        if not self._doubtful:
            return self._recent[:0]
        self._faults += [fault for _, fault in self._doubtful if fault]
        rows = [row for row, _ in self._doubtful if row is not None]
        self._has_blank_stamps |= any(math.isnan(row[1]) for row in rows)
        self._doubtful = []
        return np.array(rows).reshape(-1, self._recent.shape[1])

    def _values(self, row: Row) -> tuple[list[float], str]:
        blank = [math.nan] * len(self._positions)
        if any(map(is_value, row.cells[max(self._width, len(self._table.header)) :])):
            return blank, f"line {row.line} has {row.width} cells where others have {self._width}"
        values, fault = [], ""
        for at in self._positions:
            try:
                values.append(self._number(row, at))
            except ValueError:
                values.append(math.nan)
                fault = self._unreadable(row, at)
        # A line that ends early may have lost its end, or the mark between two cells.
        last = row.width - 1
        is_short = row.width <= min(max(self._positions), self._width - 1)
        if is_short and not self._looks_usual(values, last):
            return blank, f"line {row.line} has {row.width} cells where others have {self._width}"
        return values, fault

    def _stamp(self, row: Row) -> tuple[float, str]:
        if not self._clock:
            return 0.0, ""
        try:
            if self._parse_clock is None:
                return self._number(row, self._clock[0]), ""
            text = " ".join(row.cells[at] for at in self._clock).strip()
            return math.nan if is_missing(text) else self._parse_clock(text), ""
        except ValueError:
            return math.nan, self._unreadable(row, self._clock[-1])

    def _number(self, row: Row, at: int) -> float:
        cell = row.cells[at]
        if cell.isascii() and cell.isdigit() and len(cell) < 300:
            return float(cell)
        try:
            return self._table.number(_UNIT_SUFFIX.sub("", cell))
        except AmbiguousNumber as doubt:
            raise FieldoxError(
                f"{self._table.path} line {row.line}: {doubt}; give --decimal ',' or --decimal '.'."
            ) from None

    def _unreadable(self, row: Row, at: int) -> str:
        return f"line {row.line} has {row.cells[at][:40]!r} under {self._table.header[at]!r}"

    def _looks_whole(self, row: Row, values: list[float]) -> bool:
        """Whether a last line with no line end can be trusted."""
        last = row.width - 1
        is_long_enough = last >= max(self._positions + self._clock)
        return is_long_enough and self._looks_usual(values, last)

    def _looks_usual(self, values: list[float], position: int) -> bool:
        if position not in self._positions:
            return True
        column = self._positions.index(position)
        recent = self._recent[:, 2 + column]
        recent = recent[np.isfinite(recent)]
        if not len(recent):
            return True
        margin = 0.1 * abs(recent[-1]) + 2 * np.abs(np.diff(recent[-20:])).max(initial=0)
        return bool(abs(values[column] - recent[-1]) <= margin)
