"""Which files are recordings, and which only accompany one."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

MANIFEST_SUFFIX = ".fieldox.json"
TI_NAME = re.compile(r"(.*)(Codes|Volts|Analysis|FFT|Histogram)(_\d{8}_\d{6}.*)", re.I)

_TABLES = (".csv", ".tsv", ".txt", ".xls", ".xlsx", ".xlsm", ".ods", ".csv.gz", ".tsv.gz")
_SUFFIXES = (*_TABLES, ".edf", ".bdf", ".hea", ".xdf", ".xdfz", ".mat", MANIFEST_SUFFIX)
_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|changes|sha\d+sums|participants)\b.*|.*_(events|scans)\.tsv", re.I
)
_SMALL_FILE_BYTES = 64 << 20
# From a BIDS recording up to the root of its data set.
_BIDS_DEPTH = 4


def select_inputs(files: Iterable[Path]) -> list[Path]:
    """Of the files in a folder, those to import: no companion, hidden file or read-me.

    Where TI's software saved a capture both ways, the Codes stand for the Volts too.
    """
    candidates = [
        path
        for path in files
        if path.name.lower().endswith(_SUFFIXES)
        and not path.name.startswith((".", "~$"))
        and not _PAPERWORK.fullmatch(path.name)
    ]
    exported = {
        listed for path in candidates if is_manifest(path) for listed in _manifest_files(path)
    }
    return [path for path in candidates if path not in exported and not is_companion(path)]


def is_companion(path: Path) -> bool:
    """Whether the file belongs to another beside it, as when a shell pattern names them all."""
    if match := TI_NAME.fullmatch(path.stem):
        kind = match[2].lower()
        return kind != "codes" and (kind != "volts" or ti_sibling(path, "Codes") is not None)
    return path.suffix.lower() in (".dat", ".atr", ".mat") and path.with_suffix(".hea").is_file()


def companions(path: Path) -> list[Path]:
    """The other files that importing `path` reads, and on which a result therefore depends."""
    if is_manifest(path):
        found = _manifest_files(path)
    elif path.suffix.lower() == ".hea":
        found = [*_wfdb_files(path), path.with_suffix(".atr")]
    elif path.name.lower().endswith(".tsv.gz"):
        found = [bids_sidecar(path), bids_events(path)]
    else:
        found = [analysis] if (analysis := ti_sibling(path, "Analysis")) else []
    if not is_manifest(path) and (manifest := manifest_of(path)):
        found.append(manifest)
    return [other for other in dict.fromkeys(found) if other != path and other.is_file()]


def input_stem(path: Path) -> str:
    """The file's name without its extension, double ones such as `.tsv.gz` included."""
    if is_manifest(path):
        return path.name[: -len(MANIFEST_SUFFIX)]
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def is_manifest(path: Path) -> bool:
    return path.name.lower().endswith(MANIFEST_SUFFIX)


def manifest_of(path: Path) -> Path | None:
    """The description of the fieldox export that this file is a part of."""
    path = path.absolute()
    depth = _BIDS_DEPTH if path.name.endswith("_physio.tsv.gz") else 1
    for folder in path.parents[:depth]:
        # An export's files all begin with the name of its description.
        for end in (match.start() for match in re.finditer("_", path.name)):
            manifest = folder / f"{path.name[:end]}{MANIFEST_SUFFIX}"
            if manifest.is_file() and path in _manifest_files(manifest):
                return manifest
    return None


def ti_sibling(path: Path, kind: str) -> Path | None:
    """The file of another kind that TI's software saved with the same stamp."""
    match = TI_NAME.fullmatch(path.stem)
    if match is None:
        return None
    stems = dict.fromkeys(match[1] + kind + stamp for stamp in (match[3], match[3][:16]))
    suffixes = dict.fromkeys((path.suffix, ".csv", ".xls", ".CSV", ".XLS", ".xlsx"))
    siblings = (path.with_name(stem + suffix) for stem in stems for suffix in suffixes)
    return next((sibling for sibling in siblings if sibling.is_file()), None)


def bids_sidecar(path: Path) -> Path:
    return path.with_name(f"{input_stem(path)}.json")


def bids_events(path: Path) -> Path:
    return path.with_name(
        re.sub(r"(_recording-[^_]+)?_physio$", "", input_stem(path)) + "_events.tsv"
    )


def _small_text(path: Path) -> str:
    with suppress(OSError):
        if path.is_file() and path.stat().st_size <= _SMALL_FILE_BYTES:
            return path.read_text(encoding="utf-8-sig", errors="replace")
    return ""


def _manifest_files(path: Path) -> list[Path]:
    try:
        return [path.parent / name for name in json.loads(_small_text(path))["files"]]
    except (ValueError, KeyError, TypeError, RecursionError):
        return []  # importing it says what is wrong


def _wfdb_files(header: Path) -> list[Path]:
    lines = [line.split() for line in _small_text(header).splitlines()]
    names = [fields[0] for fields in lines if fields and not fields[0].startswith("#")][1:]
    return [header.parent / Path(name).name for name in names]
