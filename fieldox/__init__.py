"""Record, guide and analyse pulse-oximetry studies. A research tool, not a medical device."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fieldox.errors import FieldoxError
from fieldox.version import __version__

if TYPE_CHECKING:
    from fieldox.api import import_file, open_session, process
    from fieldox.pipeline.results import ProbeTable, Result
    from fieldox.recorder.recording import record
    from fieldox.simulation.sessions import simulate
    from fieldox_storage.reader import Session

__all__ = [
    "FieldoxError",
    "ProbeTable",
    "Result",
    "Session",
    "__version__",
    "import_file",
    "open_session",
    "process",
    "record",
    "simulate",
]

_HOMES = {
    "ProbeTable": "fieldox.pipeline.results",
    "Result": "fieldox.pipeline.results",
    "Session": "fieldox_storage.reader",
    "record": "fieldox.recorder.recording",
    "simulate": "fieldox.simulation.sessions",
}


def __getattr__(name: str) -> Any:
    """Names load on first use, so that the command line starts without NumPy."""
    if name == "analysis":
        return import_module("fieldox.analysis")
    if name not in __all__:
        raise AttributeError(f"module 'fieldox' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "fieldox.api")), name)


def __dir__() -> list[str]:
    return [*__all__, "analysis"]
