"""Find and read protocol files."""

import os
import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from fieldox_protocols.errors import ProtocolError
from fieldox_protocols.mistakes import Mistake, schema_mistakes, syntax_mistake
from fieldox_protocols.schema import FORMAT_VERSION, Protocol

_LIBRARY = Path(__file__).with_name("library")
_MAX_BYTES = 1 << 20
# From the simplest to the most demanding.
BUILT_IN = (
    "free",
    "rest",
    "graded-motion",
    "cuff-occlusion",
    "finger-bend",
    "treadmill",
    "desaturation",
    "desaturation-iso",
    "carboxyhemoglobin",
    "methemoglobin",
    "tour",
)


class ProtocolFile(NamedTuple):
    """A protocol, and the text that a session stores."""

    protocol: Protocol
    text: str


def load_protocol(name_or_path: str | os.PathLike[str]) -> ProtocolFile:
    """Read a built-in protocol by name, or a file."""
    text = read_protocol_text(name_or_path)
    return ProtocolFile(parse_protocol(text, os.fspath(name_or_path)), text)


def read_protocol_text(name_or_path: str | os.PathLike[str]) -> str:
    given = os.fspath(name_or_path)
    path = _LIBRARY / f"{given}.toml" if given in BUILT_IN else Path(given).expanduser()
    if not path.is_file():
        stem = Path(given).stem.lower()
        close = [name for name in BUILT_IN if stem and stem in name]
        close += get_close_matches(stem, BUILT_IN, 1)
        way_out = f"did you mean {close[0]}?" if close else "`fieldox protocols` lists them."
        raise ProtocolError(f"{given!r} is neither a file nor a built-in protocol; {way_out}")
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    # PowerShell's `>` writes UTF-16.
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        if len(data) <= _MAX_BYTES:
            return data.decode(encoding)
    except UnicodeDecodeError:
        pass
    raise ProtocolError(f"{given} is not a protocol file; it must be TOML text saved as UTF-8.")


def parse_protocol(text: str, source: str = "protocol") -> Protocol:
    """The protocol in `text`. The error gives the line of the first mistake."""
    result = check_protocol(text)
    if isinstance(result, Protocol):
        return result
    more = f" `fieldox protocols check` lists {len(result) - 1} more." if result[1:] else ""
    raise ProtocolError(result[0].describe(source) + more)


def check_protocol(text: str) -> Protocol | list[Mistake]:
    """The protocol in `text`, or its mistakes from top to bottom."""
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        return [syntax_mistake(text, error)]
    version = table.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        message = f"format {version} is newer than this fieldox reads ({FORMAT_VERSION}); upgrade"
        return [Mistake.at(text, ("format_version",), message)]
    try:
        return Protocol.model_validate(table)
    except ValidationError as error:
        return schema_mistakes(text, error)
