"""Find the numbers in one line of a sketch."""

import math
import re

from fieldox.devices.text.settings import LineLayout, plain_label

# Arduino prints nan, inf and ovf where a float has no value.
_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|nan|NaN|inf|ovf)"
_SEPARATORS = r"(?:\s*[,;|]\s*|\s+)"
# Plain columns may follow a tag, as in "a/g: 1 2 3" or "DATA,1,2".
_COLUMNS = re.compile(
    rf"(?:(?!nan|NaN|inf|ovf)[A-Za-z$#>/_]+(?::\s*|,\s*))?"
    rf"((?>{_NUMBER})(?:{_SEPARATORS}(?>{_NUMBER}))*)\s*[,;]?"
)
_LABELLED = re.compile(
    rf"(?<![\w.])(\w++(?: [A-Za-z]\w*+)?)\s*[=:\[]\s*(?>({_NUMBER}))(?![.+-]|[A-Za-z]*\d)"
)
_SEPARATOR = re.compile(_SEPARATORS)
_MOST_REMEMBERED_LABELS = 256


class FieldReader:
    """Gives a line's values in the order of the layout's `sources`, or None if it lacks one."""

    def __init__(self, layout: LineLayout) -> None:
        self._sources = layout.sources
        self._columns = [source.column for source in self._sources if source.column is not None]
        self._width = layout.columns
        self._places: dict[tuple[str, ...], list[int] | None] = {}

    def labelled(self, line: str) -> list[float] | None:
        pairs = _LABELLED.findall(line)
        labels = tuple(label for label, _ in pairs)
        if labels not in self._places:
            if len(self._places) > _MOST_REMEMBERED_LABELS:
                self._places.clear()
            self._places[labels] = self._find_places(labels)
        places = self._places[labels]
        return None if places is None else [_value(pairs[place][1]) for place in places]

    def plain(self, line: str) -> list[float] | None:
        if len(self._columns) < len(self._sources) or not (match := _COLUMNS.fullmatch(line)):
            return None
        fields = _SEPARATOR.split(match[1])
        if len(fields) <= max(self._columns) or self._width not in (None, len(fields)):
            return None
        return [_value(fields[column]) for column in self._columns]

    def _find_places(self, labels: tuple[str, ...]) -> list[int] | None:
        whole = [plain_label(label) for label in labels]
        # The word before a label may be the last value's unit, or a tag: "g y=1", "ppg red=1".
        last_words = [plain_label(label.split()[-1]) for label in labels]
        places = []
        for source in self._sources:
            names = whole
            label = next((label for label in source.labels if label in whole), None)
            if label is None and not _names_another_quantity(labels):
                names = last_words
                label = next((label for label in source.labels if label in names), None)
            if label is None or names.count(label) > 1:  # twice: two lines ran together
                return None
            places.append(names.index(label))
        return places


def _names_another_quantity(labels: tuple[str, ...]) -> bool:
    """As in "Rotation X: 1, Y: 2, Z: 3", whose X is no acceleration."""
    return bool(labels) and " " in labels[0] and labels[0].split()[-1].lower() == "x"


def _value(text: str) -> float:
    value = math.nan if text.endswith("ovf") else float(text)
    return value if math.isfinite(value) else math.nan
