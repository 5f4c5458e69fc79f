"""The header and annotations of EDF and BDF files, for reading and writing alike.

Done here because the libraries hold a whole BDF file in memory, and neither gives the times of
a discontinuous file's records.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

EDF_MARK, BDF_MARK = b"0       ", b"\xffBIOSEMI"
HEADER_BYTES = 256
# In the recording field. In such a file, the digital minimum means that a sample is missing.
EQUIPMENT = "fieldox"

# Each field's width in characters. The mark comes first.
FILE_FIELDS = {
    "patient": 80,
    "recording": 80,
    "date": 8,
    "time": 8,
    "header_bytes": 8,
    "variant": 44,
    "records": 8,
    "record_s": 8,
    "signals": 4,
}
SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "samples": 8,
    "reserved": 32,
}
_ANNOTATION = re.compile(rb"([-+]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")


class Annotation(NamedTuple):
    onset_s: float
    duration_s: float | None
    # Empty in the annotation that gives a record's own time.
    text: str


def unpack_fields(data: bytes, widths: Mapping[str, int], count: int) -> list[dict[str, str]]:
    """A header gives each field for all `count` signals before the next field."""
    rows: list[dict[str, str]] = [{} for _ in range(count)]
    at = 0
    for name, width in widths.items():
        for row in rows:
            row[name] = data[at : at + width].decode("latin-1").strip(" \0")
            at += width
    return rows


def pack_fields(rows: Sequence[Mapping[str, object]], widths: Mapping[str, int]) -> bytes:
    texts = (
        re.sub(r"[^ -~]", "_", str(row.get(name, "")))[:width].ljust(width)
        for name, width in widths.items()
        for row in rows
    )
    return "".join(texts).encode("ascii")


def unpack_annotations(data: bytes) -> Iterator[Annotation]:
    for onset, duration, texts in _ANNOTATION.findall(data):
        for text in texts.removesuffix(b"\x14").split(b"\x14"):
            length = float(duration) if duration else None
            yield Annotation(float(onset), length, text.decode(errors="replace"))


def pack_annotation(annotation: Annotation) -> bytes:
    duration = "" if annotation.duration_s is None else f"\x15{annotation.duration_s:.6f}"
    return f"{annotation.onset_s:+.6f}{duration}\x14{annotation.text}\x14\0".encode()
