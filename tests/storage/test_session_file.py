import json

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldox_storage.errors import StorageError
from fieldox_storage.events import Event, blood_mark, correction, next_sample_number
from fieldox_storage.reader import Session
from fieldox_storage.writer import edit_session
from tests.closed_form import probe, write_session


@pytest.fixture
def path(tmp_path):
    events = [blood_mark(2.0, 1, syringe="A1"), Event(1.0, "note", "[/ <b> µ")]
    return write_session(tmp_path / "S.h5", [probe(seconds=3)], events)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return write_session(tmp_path_factory.mktemp("whole") / "S.h5", [probe(seconds=3)])


def test_plain_h5py_finds_the_documented_paths(path):
    _, time, counts = probe(seconds=3)
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 1
        assert file.attrs["start_time"] == "2026-03-04T09:30:00+01:00"
        samples = file["streams/finger/samples"]
        assert list(samples.attrs["channels"]) == ["red", "ir", "red_ambient", "ir_ambient"]
        np.testing.assert_array_equal(samples, counts, strict=True)
        np.testing.assert_array_equal(file["streams/finger/time"], time, strict=True)
        assert [label.decode() for label in file["events"]["label"]] == ["[/ <b> µ", "1"]
        assert json.loads(file["events"]["details"][1])["syringe"] == "A1"


def test_a_stretch_includes_its_start_and_not_its_end(path):
    with Session(path) as session:
        assert session.streams["finger"].read(1.0, 1.03).time.tolist() == [1.0, 1.01, 1.02]


def test_corrections_are_appended_and_the_history_stays(path):
    with edit_session(path) as writer:
        draw, note = writer.log
        writer.add_event(correction(draw, "late key", time=1.5))
        writer.add_event(correction(note, "wrong subject", void=True))
        writer.add_event(Event(1.5, "lab", details={"draw": draw.id, "so2": 91.5}))
    with Session(path) as session, h5py.File(path) as file:
        assert [(e.time, e.kind) for e in session.events] == [(1.5, "blood"), (1.5, "lab")]
        assert session.event_log[0].time == 2.0
        assert session.event_log[2].reason == "late key"
        assert session.event_log[2].author
        assert file["blood"][0][["time", "sample", "so2"]].tolist() == (1.5, 1, 91.5)
        assert next_sample_number(session.event_log) == 2


def test_an_edit_that_fails_changes_nothing_and_leaves_nothing(path):
    before = path.read_bytes()

    def edit():
        with edit_session(path) as writer:
            writer.add_event(Event(0.0, "note"))
            writer.add_stream(probe()[0])

    with pytest.raises(StorageError, match="already a stream"):
        edit()
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_session_is_never_overwritten(path):
    with pytest.raises(StorageError, match="never overwritten"):
        write_session(path)


def test_times_that_do_not_rise_leave_no_file(tmp_path):
    header, time, counts = probe(seconds=1)
    with pytest.raises(StorageError, match="must rise"):
        write_session(tmp_path / "S.h5", [(header, time[::-1], counts)])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("version", "words"), [(99, "upgrade"), (None, "not a fieldox session")])
def test_a_newer_or_foreign_file_is_named(path, version, words):
    with h5py.File(path, "r+") as file:
        del file.attrs["format_version"]
        if version:
            file.attrs["format_version"] = version
    with pytest.raises(StorageError, match=words):
        Session(path)


@given(share=st.floats(0, 0.999))
def test_a_file_cut_anywhere_is_refused_by_name(whole, share):
    content, cut = whole.read_bytes(), whole.with_name("cut.h5")
    cut.write_bytes(content[: int(share * len(content))])
    with pytest.raises(StorageError, match=r"cut\.h5"):
        Session(cut)
