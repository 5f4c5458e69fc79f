"""The palette: once as a Textual theme for the style sheets, once as inks for drawn lines."""

from pathlib import Path

from rich.style import Style
from textual.theme import Theme

STYLE_SHEET = Path(__file__).with_name("console.tcss")

# The greys are nearly neutral, so that a 256-colour terminal maps them to its grey ramp.
_BACKGROUND, _SURFACE, _PANEL = "#131417", "#1f2126", "#2e3138"
_TEXT, _MUTED, _FAINT, _RULE = "#e4e6eb", "#a0a5af", "#757a85", "#40444c"
_TEAL, _GREEN, _AMBER, _RED, _VIOLET = "#4fd1e0", "#6fdc8c", "#f5c15c", "#ff6b6b", "#c9a2ff"

THEME = Theme(
    name="fieldox",
    primary=_TEAL,
    secondary=_VIOLET,
    accent=_TEAL,
    success=_GREEN,
    warning=_AMBER,
    error=_RED,
    foreground=_TEXT,
    background=_BACKGROUND,
    surface=_SURFACE,
    panel=_PANEL,
    variables={"muted": _MUTED, "faint": _FAINT},
)

PLAIN = Style(color=_TEXT)
STRONG = Style(color=_TEXT, bold=True)
MUTED = Style(color=_MUTED)
FAINT = Style(color=_FAINT)
RULE = Style(color=_RULE)
ACCENT = Style(color=_TEAL, bold=True)
GOOD = Style(color=_GREEN)
WARNING = Style(color=_AMBER)
DANGER = Style(color=_RED, bold=True)
BLOOD = Style(color=_RED)
QUOTE = Style(color=_MUTED, italic=True)
BOLD = Style(bold=True)
SELECTED = Style(bgcolor=_PANEL)
EXCLUDED = Style(color=_FAINT, bgcolor="#33291a")


def _badge(colour: str) -> Style:
    return Style(color=_BACKGROUND, bgcolor=colour, bold=True)


ACCENT_BADGE = _badge(_TEAL)
GOOD_BADGE = _badge(_GREEN)
WARNING_BADGE = _badge(_AMBER)
DANGER_BADGE = _badge(_RED)
QUIET_BADGE = Style(color=_TEXT, bgcolor=_PANEL, bold=True)
SIMULATED_BADGE = _badge(_VIOLET)

# Red and amber are kept for blood, faults and warnings.
_DEVICE_COLOURS = (_TEAL, _GREEN, _VIOLET, "#7fb0ff", "#ff9ecf", "#d6e86f", "#7fe8c8", "#e8b48f")
_DEVICE_INKS = tuple(Style(color=colour) for colour in _DEVICE_COLOURS)


def device_ink(position: int) -> Style:
    return _DEVICE_INKS[position % len(_DEVICE_INKS)]
