"""Turn a mistake in a rig into one line that points at it."""

from collections.abc import Sequence
from difflib import get_close_matches

from pydantic import ValidationError


def suggestion(given: str, known: Sequence[str]) -> str:
    close = get_close_matches(given.lower(), known, n=1, cutoff=0.7)
    return f"did you mean {close[0]!r}?" if close else f"use one of {', '.join(known)}."


def unknown_key(key: str, driver: str, own_keys: Sequence[str], all_keys: Sequence[str]) -> str:
    # Keys often go without their unit, or with a longer name: rate, sample_rate, baudrate.
    words = key.lower().replace("baudrate", "baud").split("_")
    close = get_close_matches(key.lower(), all_keys, n=1, cutoff=0.8)
    close += [known for known in all_keys if known.split("_")[0] in words]
    guess = f"did you mean {close[0]!r}? Driver" if close else "driver"
    return f"unknown key {key!r}; {guess} {driver} takes {', '.join(own_keys)}."


def explain(error: ValidationError) -> str:
    first = error.errors()[0]
    key = str(first["loc"][0]) if first["loc"] else ""
    if first["type"] == "missing":
        return f"{key} is missing; add it."
    rule = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    rule = rule.replace(" or ''", "").rstrip(".")
    if not key:
        return f"{rule}."
    return f"{key} cannot be {first['input']!r}; {rule[:1].lower()}{rule[1:]}."
