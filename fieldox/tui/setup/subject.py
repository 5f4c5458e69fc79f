"""The subject form, and the checks on what is typed into it."""

import math
from collections.abc import Mapping
from typing import Any

from fieldox.errors import FieldoxError
from fieldox.tui.widgets.form import Field

_NOT_GIVEN = "not given"
_MONK_LETTERS = "abcdefghij"


def subject_fields(typed: Mapping[str, str]) -> list[Field]:
    fields = [
        Field("code", "Subject code", hint="such as S01; never a name"),
        Field("age", "Age", hint="years"),
        Field("sex", "Sex", options=(_NOT_GIVEN, "female", "male", "other")),
        Field("monk", "Monk tone", hint="1 to 10, or A to J"),
        Field("ita", "ITA", hint="degrees, -90 to 90"),
        Field("output", "Save as", hint="a file or a folder; this folder if left empty"),
    ]
    return [field._replace(value=typed.get(field.name, "")) for field in fields]


def subject_code(text: str) -> str:
    if not text:
        raise FieldoxError("Give the subject's code, such as S01.")
    words = text.replace(",", " ").replace(".", " ").split()
    if len(words) > 1 and all(
        word.replace("-", "").replace("'", "").isalpha() and len(word) > 1 for word in words
    ):
        raise FieldoxError(
            "That looks like a name. Sessions get shared, so give a code such as S01."
        )
    return text


def subject_details(typed: Mapping[str, str]) -> dict[str, Any]:
    monk = typed["monk"].lower()
    if len(monk) == 1 and monk in _MONK_LETTERS:
        monk = str(_MONK_LETTERS.index(monk) + 1)
    if monk and monk not in map(str, range(1, 11)):
        raise FieldoxError(f"The Monk tone cannot be {typed['monk']!r}; give 1 to 10, or A to J.")
    details = {
        "age": _number(typed["age"], "The age", 0, 120),
        "sex": None if typed["sex"] == _NOT_GIVEN else typed["sex"],
        "monk": int(monk) if monk else None,
        "ita": _number(typed["ita"], "The ITA", -90, 90),
    }
    return {name: value for name, value in details.items() if value is not None}


def _number(text: str, title: str, lowest: float, highest: float) -> float | None:
    if not text:
        return None
    try:
        value = float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if not lowest <= value <= highest:
        raise FieldoxError(f"{title} cannot be {text!r}; give a number from {lowest} to {highest}.")
    return int(value) if value.is_integer() else value
