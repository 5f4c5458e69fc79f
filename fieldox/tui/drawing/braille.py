"""Plots in braille characters, each of which is two dots wide and four tall."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from rich.segment import Segment
from rich.style import Style

from fieldox.analysis.signals import Floats
from fieldox.tui.drawing.lines import Line

Dots = NDArray[np.bool_]

# The bit of each dot in a braille character, by its row and column.
_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]], np.uint32)
_BRAILLE = 0x2800


def envelope(time: Floats, values: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest value between each two edges; NaN where there is none."""
    bounds = np.searchsorted(time, edges)
    filled = bounds[1:] > bounds[:-1]
    low, high = np.full((2, len(filled)), np.nan)
    if filled.any():
        inside, starts = values[: bounds[-1]], bounds[:-1][filled]
        low[filled] = np.fmin.reduceat(inside, starts)
        high[filled] = np.fmax.reduceat(inside, starts)
    return low, high


def columns(time: Floats, values: Floats, edges: Floats, gap_s: float) -> tuple[Floats, Floats]:
    """The envelope, with a straight line between samples that are at most `gap_s` apart."""
    low, high = envelope(time, values, edges)
    empty = np.flatnonzero(np.isnan(low))
    if len(empty) and len(time) > 1:
        centres = (edges[empty] + edges[empty + 1]) / 2
        after = np.searchsorted(time, centres).clip(1, len(time) - 1)
        between = np.interp(centres, time, values, left=np.nan, right=np.nan)
        between[time[after] - time[after - 1] > gap_s] = np.nan
        low[empty] = high[empty] = between
    return low, high


def trace(low: Floats, high: Floats, limits: tuple[float, float], height: int) -> Dots:
    """A connected line through each column's range, `height` characters tall."""
    bottom, top = limits
    last_row = 4 * height - 1
    scale = last_row / ((top - bottom) or 1.0)
    upper = np.rint(((top - high) * scale).clip(0, last_row))
    lower = np.rint(((top - low) * scale).clip(0, last_row))
    # Reach towards the column before, so that a steep edge has no holes.
    first, last = upper.copy(), lower.copy()
    first[1:] = np.where(lower[:-1] + 1 < upper[1:], lower[:-1] + 1, upper[1:])
    last[1:] = np.where(upper[:-1] - 1 > lower[1:], upper[:-1] - 1, lower[1:])
    rows = np.arange(last_row + 1)[:, None]
    return np.asarray((rows >= first) & (rows <= last))


def _codes(dots: Dots) -> NDArray[np.uint32]:
    cells = dots.reshape(dots.shape[0] // 4, 4, dots.shape[1] // 2, 2)
    return np.asarray(np.einsum("yixj,ij->yx", cells, _BITS, dtype=np.uint32))


def _text(codes: NDArray[np.uint32]) -> list[str]:
    characters = np.where(codes, codes + _BRAILLE, ord(" ")).astype("<u4")
    return [row.tobytes().decode("utf-32-le") for row in characters]


def to_lines(dots: Dots, ink: Style) -> list[Line]:
    return [[Segment(row, ink)] for row in _text(_codes(dots))]


def overlay(layers: Sequence[tuple[Dots, Style]]) -> list[Line]:
    """Several plots in one. A character has one colour: that of the last layer to touch it."""
    codes = np.array([_codes(dots) for dots, _ in layers])
    owners = len(layers) - 1 - (codes[::-1] > 0).argmax(axis=0)
    lines = []
    for row, owner in zip(_text(np.bitwise_or.reduce(codes)), owners, strict=True):
        cuts = [0, *(np.flatnonzero(np.diff(owner)) + 1).tolist(), len(row)]
        lines.append([Segment(row[a:b], layers[owner[a]][1]) for a, b in pairwise(cuts) if b > a])
    return lines
