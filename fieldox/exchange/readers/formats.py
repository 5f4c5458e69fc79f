"""Choose the reader for a file, by its content where that tells."""

from collections.abc import Callable

from fieldox.errors import FieldoxError
from fieldox.exchange.limits import check_file
from fieldox.exchange.readers.table import read_table
from fieldox.exchange.recording import Recording, Source

_RATE_TOLERANCE = 0.02


def read_recording(source: Source) -> Recording:
    check_file(source.path)
    recording = _reader(source)(source)
    if not recording.tracks:
        raise FieldoxError(f"{source.path} holds no valid sample; check that it is the right file.")
    given, found = source.options.rate_hz, recording.tracks[0].header.rate_hz
    if given and abs(found / given - 1) > _RATE_TOLERANCE:
        source.warn(
            f"the file itself gives {found:.5g} Hz, so --rate {given:g} is not used; "
            "add --column time=none to ignore a table's times."
        )
    return recording


def _reader(source: Source) -> Callable[[Source], Recording]:
    return read_table
