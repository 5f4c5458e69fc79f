from itertools import count
from types import SimpleNamespace

import h5py
import pytest

from fieldox.exchange.importing import import_files
from fieldox.exchange.options import ImportOptions
from fieldox_storage.reader import Session


def contents_of(path, warnings=()):
    """A session's streams as plain h5py reads them; the first one's also at the top level."""
    with h5py.File(path) as file, Session(path) as session:
        streams = {
            name: SimpleNamespace(
                time=group["time"][()],
                header=session.streams[name].header,
                **dict(
                    zip(group["samples"].attrs["channels"], group["samples"][()].T, strict=True)
                ),
            )
            for name, group in file["streams"].items()
        }
        return SimpleNamespace(
            **vars(next(iter(streams.values()))),
            path=path,
            streams=streams,
            session=session.header,
            gaps=[(gap.time, gap.details["end_s"]) for gap in session.events_of("gap")],
            notes=[(note.time, note.label) for note in session.events_of("note")],
            warnings=" ".join(warnings),
        )


@pytest.fixture(scope="session")
def stored():
    return contents_of


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Import paths, or text or bytes as one file, and give what the session then holds."""
    folder, numbers = tmp_path_factory.mktemp("imports"), count()

    def run(*inputs, suffix=".csv", **options):
        stem = folder / f"file{next(numbers)}"
        if isinstance(data := inputs[0], str | bytes):
            inputs = [stem.with_suffix(suffix)]
            inputs[0].write_bytes(data.encode() if isinstance(data, str) else data)
        imported = import_files(inputs, stem.with_suffix(".h5"), ImportOptions(**options))
        return contents_of(imported.path, imported.warnings)

    return run
