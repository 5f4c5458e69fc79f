"""Drivers by name. Ours and a lab's own load through the same entry points."""

from difflib import get_close_matches
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from fieldox.devices.contract import Driver
from fieldox.errors import FieldoxError

ENTRY_POINT_GROUP = "fieldox.drivers"


@cache
def _entry_points() -> dict[str, EntryPoint]:
    # Ours come last, so that a plug-in cannot change what an existing rig means.
    found = entry_points(group=ENTRY_POINT_GROUP)
    ordered = sorted(found, key=lambda entry: entry.value.startswith("fieldox.devices."))
    return {entry.name: entry for entry in ordered}


def driver_names() -> list[str]:
    return sorted(_entry_points())


def load_driver(name: str) -> type[Driver[Any]]:
    """Import this driver alone, so that a broken plug-in harms only the rigs that use it."""
    entry = _entry_points().get(name)
    if entry is None:
        close = get_close_matches(name.lower(), driver_names(), n=1)
        advice = f"did you mean {close[0]!r}?" if close else f"use {', '.join(driver_names())}."
        raise FieldoxError(f"There is no driver {name!r}; {advice}")
    try:
        driver = entry.load()
    except (Exception, SystemExit) as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise FieldoxError(
            f"Driver {name!r} ({entry.value}) failed to load ({cause}); mend or remove its package."
        ) from error
    if not (isinstance(driver, type) and issubclass(driver, Driver)):
        raise FieldoxError(
            f"Driver {name!r} ({entry.value}) must be a subclass of "
            "fieldox.devices.contract.Driver; mend or remove its package."
        )
    return driver
