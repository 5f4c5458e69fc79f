"""How large an input may be. Each limit is checked before the work that it guards."""

from pathlib import Path

from fieldox.errors import FieldoxError

MAX_FILE_BYTES = 8 << 30
# Workbooks, XDF and MATLAB files are unpacked into memory whole.
MAX_UNPACKED_BYTES = 2 << 30
MAX_LINE_CHARACTERS = 65_536
MAX_COLUMNS = 1024
MAX_ROWS = 200_000_000
MAX_DURATION_S = 31 * 86_400


def check_file(path: Path, limit: int = MAX_FILE_BYTES) -> None:
    """Refuse what is missing, not a plain file, empty or too large."""
    if path.is_dir():
        raise FieldoxError(f"{path} is a folder; name a file inside it.")
    if not path.exists():
        raise FieldoxError(f"There is no file at {path}; check the name.")
    if not path.is_file():
        raise FieldoxError(f"{path} is a pipe or a device; save its data to a file first.")
    size = path.stat().st_size
    if not size:
        raise FieldoxError(f"{path} is empty; save or copy it again.")
    check_size(path, size, limit)


def check_size(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise FieldoxError(
            f"{path} holds {size / 2**30:.1f} GiB, and the limit is {limit / 2**30:g} GiB; "
            "split it into shorter recordings."
        )


def check_columns(path: Path, count: int) -> None:
    if count > MAX_COLUMNS:
        raise FieldoxError(
            f"{path} has {count} columns or channels, and the limit is {MAX_COLUMNS}; "
            "save only those needed, one column for each."
        )


def check_rows(path: Path, count: int) -> None:
    if count > MAX_ROWS:
        raise FieldoxError(
            f"{path} has more than {MAX_ROWS:,} rows, which is the limit; "
            "split it into shorter recordings."
        )
