"""Samples as delimited text."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_ROWS_AT_ONCE = 1 << 14


def number_lines(
    rows: NDArray[Any], decimals: Sequence[int | None], delimiter: str, missing: str
) -> bytes:
    """A line for each row. A column whose decimals are None gets every digit."""
    columns = []
    for column, places in zip(rows.T, decimals, strict=True):
        is_whole = places == 0 and np.isfinite(column).all()
        columns.append("%d" if is_whole else "%r" if places is None else f"%.{places}f")
    line = delimiter.join(columns) + "\n"
    parts = (rows[at : at + _ROWS_AT_ONCE] for at in range(0, len(rows), _ROWS_AT_ONCE))
    text = "".join(line * len(part) % tuple(part.ravel().tolist()) for part in parts)
    return text.replace("nan", missing).encode()
