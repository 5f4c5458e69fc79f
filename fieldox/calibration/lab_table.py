"""A lab's table as rows of checked values, each with what says which draw it is for."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from fieldox.calibration.draws import ARTERIAL, VENOUS
from fieldox.calibration.lab_columns import LabColumns, ValueColumn, is_lab_column, lab_columns
from fieldox.calibration.lab_values import MINOR_FRACTIONS, PERCENT, parse_lab_values, read_cell
from fieldox.errors import FieldoxError
from fieldox.exchange.limits import check_file
from fieldox.exchange.tables.numbers import is_missing
from fieldox.exchange.tables.reader import Row, Table, open_table

_LARGEST_BYTES = 1 << 27
_SOURCES = {
    ARTERIAL: re.compile(r"a|abg|art\b.*|arter.*"),
    VENOUS: re.compile(r"v|vbg|ven|.*\b(venous|vein|ven[oö]s|veineux).*"),
    "capillary": re.compile(r"cap|[ck]apill.*"),
}
_NOT_BLOOD = re.compile(r"qc.*|(quality )?control.*|cal(ibration)?")
_FOOTER = re.compile(
    r"\W*(mean|average|avg|median|sd|std.*|min(imum)?|max(imum)?|sum|(grand )?total|count|n)\W*",
    re.I,
)


class LabRun(NamedTuple):
    analyser: str
    values: dict[str, float]


@dataclass
class LabRow:
    line: int
    # The cells that say which draw it is for, by their role. Empty ones are left out.
    keys: Mapping[str, str]
    # Arterial, venous or capillary; empty where the table does not say.
    source: str = ""
    runs: list[LabRun] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Why the row cannot be imported, or empty.
    problem: str = ""

    @property
    def title(self) -> str:
        name = self.keys.get("sample") or self.keys.get("syringe")
        return f"line {self.line}{f' (sample {name})' if name else ''}"


class LabTable(NamedTuple):
    table: Table
    rows: list[LabRow]
    notes: list[str]


def read_lab_table(
    path: Path, named: Mapping[str, str], analyser: str = "", sheet: str = "", decimal: str = ""
) -> LabTable:
    """`analyser` names the analyser of the rows that name none."""
    check_file(path, _LARGEST_BYTES)
    wanted = {name.casefold() for name in named.values()}
    table = open_table(
        path,
        lambda name: is_lab_column(name) or name.casefold() in wanted,
        sheet=sheet,
        decimal=decimal,
    )
    columns, lines = lab_columns(table, named), list(table.rows())
    notes = [f"Columns not read: {', '.join(columns.unread)}."] if columns.unread else []
    if lines and _is_cut_off(lines):
        notes.append(f"Line {lines.pop().line} is cut off, so it is left out.")
    runs = {
        tag: {name: _with_unit(name, column, lines) for name, column in run.items()}
        for tag, run in columns.runs.items()
    }
    rows = []
    for line in lines:
        keys = {role: line.cells[at] for role, at in columns.keys.items()}
        row = LabRow(line.line, {role: text for role, text in keys.items() if not is_missing(text)})
        if not _is_result(line, row, columns):
            continue
        if _NOT_BLOOD.fullmatch(kind := row.keys.get("source", "").lower()):
            notes.append(f"Line {row.line} is a control and no blood, so it is left out.")
            continue
        row.source = next((name for name, form in _SOURCES.items() if form.fullmatch(kind)), "")
        for (tag, _), run in runs.items():
            _add_run(row, line, run, tag or row.keys.get("analyser") or analyser)
        rows.append(row)
    if not any(row.runs or row.problem for row in rows):
        raise FieldoxError(f"{path} has no row with a lab value; check that it is the right file.")
    return LabTable(table, rows, notes)


def _add_run(row: LabRow, line: Row, run: Mapping[str, ValueColumn], analyser: str) -> None:
    typed = {name: line.cells[column.at] for name, column in run.items()}
    try:
        values, warnings = parse_lab_values(typed, {name: run[name].unit for name in run})
    except FieldoxError as error:
        row.problem = row.problem or str(error).split("; ")[0]
        return
    row.warnings += warnings
    if values:
        row.runs.append(LabRun(analyser.strip(), values))


def _is_result(line: Row, row: LabRow, columns: LabColumns) -> bool:
    """A sum or a mean is none, nor is a remark with no number among its keys and values."""
    if _FOOTER.fullmatch(next(filter(None, line.cells))):
        return False
    cells = [line.cells[column.at] for run in columns.runs.values() for column in run.values()]
    has_key = any(re.fullmatch(r"\S*\d[\d\s:.,]*\S*( [ap]m)?", t, re.I) for t in row.keys.values())
    return has_key or any(read_cell(cell) for cell in cells)


def _is_cut_off(lines: Sequence[Row]) -> bool:
    """A last line with no line end, and with fewer cells than every line above it."""
    *others, last = lines
    widths = [line.width for line in others if any(map(read_cell, line.cells))]
    has_numbers = any(map(read_cell, last.cells))
    return not last.ended and has_numbers and last.width < min(widths, default=0)


def _with_unit(name: str, column: ValueColumn, lines: Sequence[Row]) -> ValueColumn:
    """One value above 1 shows that a whole column is in percent."""
    if column.unit or name not in MINOR_FRACTIONS:
        return column
    cells = filter(None, (read_cell(line.cells[column.at]) for line in lines))
    return column._replace(unit=PERCENT) if any(cell.number > 1 for cell in cells) else column
