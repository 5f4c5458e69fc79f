"""What the subject watches: a wandering target, or a metronome."""

from functools import lru_cache

import numpy as np

from fieldox.analysis.signals import Floats
from fieldox.tui import theme
from fieldox.tui.drawing import braille
from fieldox.tui.drawing.lines import Line, centre, gap, span
from fieldox_protocols.schema import Cue

# The hand's area is 30 cm by 20.
_ASPECT = 1.5
_FASTEST_HZ = {"low": 0.75, "medium": 1.5, "high": 3.0}
_TONES = 9
_EASE_IN_S = 1.0
_TAIL_S = 0.18
_BEAT_SHARE = 0.3


@lru_cache(maxsize=4)
def _tones(seed: int) -> tuple[Floats, Floats, Floats]:
    """Each axis's frequencies as shares of the fastest, their phases and their sizes."""
    rng = np.random.default_rng(seed)
    shares = np.geomspace(0.08, 1, _TONES) * rng.uniform(0.85, 1, (2, _TONES))
    sizes = shares**-0.8
    sizes /= np.sqrt((sizes**2).sum(axis=1, keepdims=True))
    return shares, rng.uniform(0, 2 * np.pi, (2, _TONES)), sizes


def target_path(speed: str, seed: int, times: Floats) -> Floats:
    """Rows of x and y from -1 to 1. It sets off from the middle, alike on every terminal."""
    shares, phases, sizes = _tones(seed)
    turns = 2 * np.pi * _FASTEST_HZ[speed] * times[:, None, None] * shares + phases
    eased = np.clip(times / _EASE_IN_S, 0, 1)[:, None]
    return np.asarray(np.tanh(0.9 * (sizes * np.sin(turns)).sum(axis=2)) * eased)


def beat_count(cue: Cue, elapsed_s: float) -> int:
    return int(elapsed_s * (cue.rate_hz or 0.0))


def cue_picture(cue: Cue, seed: int, elapsed_s: float, width: int, height: int) -> list[Line]:
    if width < 6 or height < 3:
        return []
    if cue.kind == "metronome":
        return _metronome(cue, elapsed_s, width, height)
    # A character is about twice as tall as it is wide.
    rows = min(height, max(round(width / (2 * _ASPECT)), 3))
    columns = min(width, round(2 * _ASPECT * rows))
    trail = target_path(cue.speed or "medium", seed, elapsed_s - np.linspace(0, _TAIL_S, 24))
    field = _spot(trail, columns - 2, rows - 2)
    edge, side = "─" * (columns - 2), span("│", theme.FAINT)
    framed = [
        [span(f"╭{edge}╮", theme.FAINT)],
        *([side, *line, side] for line in field),
        [span(f"╰{edge}╯", theme.FAINT)],
    ]
    return [*([] for _ in range((height - rows) // 2)), *(centre(line, width) for line in framed)]


def _spot(trail: Floats, width: int, height: int) -> list[Line]:
    """A disc at the first point of the trail, and a dot at each of the others."""
    radius = min(max(height / 3.5, 1.6), 6.0)
    size = np.array([2 * width, 4 * height])
    points = (size - 1) / 2 + trail * np.maximum((size - 1) / 2 - radius, 0)
    y, x = np.ogrid[: size[1], : size[0]]
    disc = (x - points[0, 0]) ** 2 + (y - points[0, 1]) ** 2 <= radius**2
    tail = np.zeros_like(disc)
    tail[points[:, 1].round().astype(int), points[:, 0].round().astype(int)] = True
    return braille.overlay([(tail, theme.FAINT), (disc, theme.ACCENT)])


def _metronome(cue: Cue, elapsed_s: float, width: int, height: int) -> list[Line]:
    """A block that swings from wall to wall, and meets one on every beat."""
    rate_hz = cue.rate_hz or 1.0
    beat, share = divmod(elapsed_s * rate_hz, 1)
    on_beat = elapsed_s > 0 and share < _BEAT_SHARE
    track, rows = min(width, 100) - 2, min(max(height // 3, 1), 7)
    block = min(2 * rows + 1, max(track // 5, 1))
    before = round((track - block) * (1 - share if beat % 2 else share))
    wall = span("┃", theme.ACCENT if on_beat else theme.FAINT)
    swing = [wall, gap(before), span("█" * block, theme.ACCENT), gap(track - block - before), wall]
    lines = [
        [span("● BEAT", theme.ACCENT) if on_beat else span("○     ", theme.FAINT)],
        *[swing] * rows,
        [span(f"{rate_hz:g} Hz", theme.MUTED)],
    ]
    return [
        *([] for _ in range((height - len(lines)) // 2)),
        *(centre(line, width) for line in lines),
    ]
