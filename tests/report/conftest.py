from pathlib import Path
from typing import NamedTuple

import pytest

from tests.closed_form import read_csv


class Made(NamedTuple):
    code: int
    out: str
    err: str
    folder: Path

    @property
    def html(self):
        return (self.folder / "report.html").read_text("utf-8")

    def table(self, name, **wanted):
        rows = read_csv(self.folder / f"{name}.csv")
        return [row for row in rows if wanted.items() <= row.items()]

    def number(self, name, column, **wanted):
        [row] = self.table(name, **wanted)
        return float(row[column])


@pytest.fixture
def report(cli, tmp_path):
    """Run `fieldox report`, with its figures and tables."""

    def run(*arguments):
        folder = tmp_path / "report"
        options = ("-o", folder / "report.html", "--tables", folder, "--figures", folder, "-j", 1)
        return Made(*cli("report", *arguments, *options), folder)

    return run


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing takes most of the time, so tests of numbers alone go without."""
    monkeypatch.setattr("fieldox.report.drawing.draw", lambda paint, height_in: "<svg></svg>")
