"""What the demo, the set-up and `attach` choose when the user does not."""

import re
from contextlib import suppress
from itertools import count
from pathlib import Path

from fieldox_protocols.schema import Protocol
from fieldox_storage.journal import SUFFIX, SessionState, session_path, session_state


def unused_path(folder: Path, name: str) -> Path:
    """`name.h5`, or `name-2.h5` and so on if a recording has that name."""
    stem = re.sub(r"[^\w-]+", "-", name).strip("-") or "session"
    paths = (folder / f"{stem}{f'-{n}' if n > 1 else ''}.h5" for n in count(1))
    return next(path for path in paths if session_state(path) == "missing")


def sessions_nearby(state: SessionState) -> list[Path]:
    """The live or unfinished sessions in the current folder, and in those directly under it."""
    found = []
    for journal in (*sorted(Path().glob(f"*{SUFFIX}")), *sorted(Path().glob(f"*/*{SUFFIX}"))):
        with suppress(OSError):  # another user's
            if session_state(session := session_path(journal)) == state:
                found.append(session)
    return found


def suited_rig(protocol: Protocol) -> str:
    """The virtual rig that has what the protocol measures."""
    if any(step.activity.hbco or step.activity.hbmet for step in protocol.steps):
        return "hemoglobin"
    return "desaturation" if protocol.clinical else "two-probe"
