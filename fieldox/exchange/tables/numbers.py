"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

_MISSING = re.compile(
    r"|[-–—_.?*]+|[-+]?(nan|inf|infinity)|n/?a|n\.a\.?|null|none|missing|#[a-z/0]+[!?]?", re.I
)
_PLAIN = re.compile(r"-?\d{1,30}(\.\d+)?", re.A)
_GROUP_SPACE = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_DIGITS = re.compile(r"([-+]?)([\d.,]*\d[.,]?)(e[-+]?\d+)?", re.I | re.A)
_GROUPED = {
    ",": re.compile(r"[1-9]\d{0,2}(,\d{2,3})*,\d{3}"),
    ".": re.compile(r"[1-9]\d{0,2}(\.\d{3})+"),
}
_OTHER_MARK = {".": ",", ",": "."}


class AmbiguousNumber(ValueError):
    """A number such as 1,234, in a table that does not show which decimal mark it uses."""


def is_missing(text: str) -> bool:
    """Whether the cell says that there is no value: empty, `---`, `?`, `n/a`, `#DIV/0!`..."""
    return _MISSING.fullmatch(text.strip()) is not None


def parse_number(text: str, decimal: str = ".") -> float:
    """The cell's value, NaN if it says that there is none, and ValueError for anything else.

    `97,4` and `1.234,5` can be read only one way. `decimal` (".", "," or "" for unknown)
    settles the likes of `1,234`.
    """
    if _PLAIN.fullmatch(text) and (decimal != "," or "." not in text):
        return float(text)
    if is_missing(text):
        return math.nan
    match = _DIGITS.fullmatch(_tidy(text))
    if match is None:
        raise ValueError(f"{text!r} is not a number")
    sign, digits, exponent = match.groups("")
    mark = _decimal_mark(digits, bool(exponent)) or decimal
    if not mark and "," in digits:
        raise AmbiguousNumber(f"{text!r} may have a decimal comma or a thousands comma")
    mark = mark or "."
    whole, _, fraction = digits.partition(mark)
    grouping = _OTHER_MARK[mark]
    if not (fraction + "0").isdigit() or (
        grouping in whole and not _GROUPED[grouping].fullmatch(whole)
    ):
        raise ValueError(f"{text!r} is not a number")
    value = float(f"{sign}{whole.replace(grouping, '')}.{fraction}{exponent}")
    return value if math.isfinite(value) else math.nan


def is_number(text: str) -> bool:
    try:
        return not math.isnan(parse_number(text))
    except ValueError:
        return False


def find_decimal_mark(cells: Iterable[str]) -> str:
    """The mark that most of the numbers show, or "" if none shows one."""
    votes = {".": 0, ",": 0, "": 0}
    for cell in cells:
        if ("." in cell or "," in cell) and is_number(cell):
            match = _DIGITS.fullmatch(_tidy(cell))
            votes[_decimal_mark(match[2], bool(match[3])) if match else ""] += 1
    return max(".,", key=votes.__getitem__) if votes["."] or votes[","] else ""


def _tidy(text: str) -> str:
    if not text.isascii():
        if any(unicodedata.category(character) == "No" for character in text):
            return text  # 10² would otherwise become 102
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    text = _GROUP_SPACE.sub("", text.strip())
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1]}"
    return f"-{text[:-1]}" if text.endswith("-") else text


def _decimal_mark(digits: str, has_exponent: bool) -> str:
    """The mark that these digits must be using, or "" if either would do."""
    marks = [character for character in digits if character in ".,"]
    if not marks:
        return ""
    last = marks[-1]
    if len(marks) > 1:
        return _OTHER_MARK[last] if marks.count(last) > 1 else last
    return "" if _GROUPED[last].fullmatch(digits) and not has_exponent else last
