"""Each format is read back by code that shares nothing with its writer."""

import csv
import gzip
import json
import struct
import warnings
from datetime import datetime

import edfio
import numpy as np
import pyedflib
import pytest

from fieldox_storage.events import Event, blood_mark, signed
from fieldox_storage.header import SessionHeader, StreamHeader
from fieldox_storage.writer import create_session

# wfdb uses calls that pandas has deprecated, even as it loads.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")
with warnings.catch_warnings(action="ignore"):
    import wfdb

FORMATS = ("csv", "bdf", "wfdb", "bids", "matlab")
RATE_HZ, FIRST_S = 99.98, 0.25
SLOTS = np.r_[:400, 550:1100]
TIME = FIRST_S + SLOTS / RATE_HZ
COUNTS = np.random.default_rng(0).integers(-(2**21), 2**21, (len(SLOTS), 2))
COUNTS[0] = -(2**21), 2**21 - 1
SPO2 = np.array([97.4, np.nan, 96.1, 95, 88.8])
NOTE = "=Jane's hand <script> é\tmoved, " + "and again " * 5 + "end"


def write_session(path, counts=COUNTS, time=TIME):
    start = datetime.fromisoformat("2031-04-03T14:30:05+02:00")
    header = SessionHeader("S-01", start, "0", simulated=True, protocol_name="rest")
    with create_session(path, header) as writer:
        settings = {"curve": "/home/jane/curve.json", "led_ma": 5}
        left = StreamHeader("left", ("red", "ir"), 100, settings=settings)
        writer.add_stream(left).append(time, counts)
        oximeter = StreamHeader("nonin", ("spo2",), 1, "float32", ("%",))
        writer.add_stream(oximeter).append(np.arange(5.0), SPO2)
        writer.add_stream(StreamHeader("mute", ("ax",), 100))
        writer.add_event(Event(0.0, "step", "baseline"))
        draw = writer.add_event(signed(blood_mark(2.25, 1, syringe="Jane-7")))
        lab = {"draw": draw.id, "analyser": "ABL90", "so2": 91.5, "measured_at": "2031-04-03"}
        writer.add_event(Event(2.25, "lab", "1", details=lab))
        for number in range(30):
            writer.add_event(signed(Event(8 + number / 100, "note", NOTE), "Jane asked"))
    return path


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    return write_session(tmp_path_factory.mktemp("export") / "s.h5")


@pytest.fixture
def export(cli, session, tmp_path):
    def run(format, *options, session=session):
        outcome = cli("export", session, "--format", format, "-o", tmp_path / "out", *options)
        assert outcome.code == 0, outcome.err
        return tmp_path / "out"

    return run


def rows_of(path, **dialect):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, **dialect))


def assert_on_grid(values):
    np.testing.assert_array_equal(values[SLOTS], COUNTS)
    assert np.isnan(np.delete(values, SLOTS, axis=0)).all()


def test_csv(export):
    folder = export("csv")
    rows = rows_of(folder / "s_left.csv")
    assert [[int(row["red"]), int(row["ir"])] for row in rows] == COUNTS.tolist()
    assert [float(row["time_s"]) for row in rows] == pytest.approx(TIME, abs=1e-6)
    assert [row["spo2"] for row in rows_of(folder / "s_nonin.csv")][:2] == ["97.4", ""]
    events = {row["kind"]: row for row in rows_of(folder / "s_events.csv")}
    gap = float(events["gap"]["time_s"]), float(events["gap"]["duration_s"])
    assert gap == pytest.approx((4.25, 1.5), abs=0.001)
    assert events["note"]["label"] == f"'{NOTE}"
    (blood,) = rows_of(folder / "s_blood.csv")
    assert (blood["time_s"], blood["so2"], blood["hbco"]) == ("2.25", "91.5", "")


def test_bdf(export):
    folder = export("bdf")
    with pyedflib.EdfReader(str(folder / "s_left.bdf")) as file:
        assert (file.filetype, file.getSignalLabels()) == (pyedflib.FILETYPE_BDFPLUS, ["red", "ir"])
        assert file.getSampleFrequency(0) == pytest.approx(RATE_HZ, rel=1e-6)
        values = np.column_stack([file.readSignal(0), file.readSignal(1)])
        onsets, durations, texts = (column.tolist() for column in file.readAnnotations())
    assert_on_grid(np.where(values == -(2**23), np.nan, values))
    at = texts.index("gap: no samples")
    assert (onsets[at], durations[at]) == pytest.approx((4, 1.5), abs=0.002)
    assert onsets[texts.index("lab: 1 so2=91.5")] == pytest.approx(2)
    assert texts.count("note: " + NOTE.replace("\t", " ")) == 30
    start = edfio.read_bdf(folder / "s_left.bdf").startdatetime
    assert start == datetime(2031, 4, 3, 14, 30, 5, 250_000)
    readings = edfio.read_bdf(folder / "s_nonin.bdf").signals[0].data
    assert np.delete(readings, 1) == pytest.approx(np.delete(SPO2, 1))


def test_the_padding_of_a_bdfs_last_record_is_marked(export, tmp_path):
    short = write_session(tmp_path / "s.h5", COUNTS[:130], TIME[:130])
    annotations = edfio.read_bdf(export("bdf", session=short) / "s_left.bdf").annotations
    (padding,) = (a for a in annotations if a.text.startswith("gap"))
    assert (padding.onset, padding.duration) == pytest.approx((1.3, 0.7), abs=0.001)


def test_bdf_holds_unsigned_24_bits_and_refuses_more(cli, export, tmp_path):
    unsigned = write_session(tmp_path / "s.h5", COUNTS * 3 + 2**23)
    red = edfio.read_bdf(export("bdf", session=unsigned) / "s_left.bdf").signals[0].data
    np.testing.assert_array_equal(red[SLOTS], COUNTS[:, 0] * 3 + 2**23)
    wide = write_session(tmp_path / "wide.h5", COUNTS * 100)
    refused = cli("export", wide, "--format", "bdf", "-o", tmp_path / "wide")
    assert (refused.code, list(tmp_path.glob("wide/*"))) == (1, [])
    assert "--format wfdb" in refused.err


def test_wfdb(export):
    folder = export("wfdb")
    record = wfdb.rdrecord(str(folder / "s_left"))
    assert_on_grid(record.p_signal)
    assert (record.sig_name, record.fs) == (["red", "ir"], pytest.approx(RATE_HZ))
    digital = wfdb.rdrecord(str(folder / "s_left"), physical=False)
    assert digital.calc_checksum() == [value % 65536 for value in digital.checksum]
    notes = wfdb.rdann(str(folder / "s_left"), "atr")
    samples = dict(zip(notes.aux_note, notes.sample, strict=True))
    assert (samples["lab: 1 so2=91.5"], samples["gap: no samples (1.500 s)"]) == (200, 400)
    assert len(notes.sample) == 34
    np.testing.assert_array_equal(wfdb.rdrecord(str(folder / "s_nonin")).p_signal[:, 0], SPO2)


def test_wfdb_annotations_far_apart(export, tmp_path):
    fast = write_session(tmp_path / "s.h5", np.ones((100_000, 2)), np.arange(100_000) / 10_000)
    notes = wfdb.rdann(str(export("wfdb", session=fast) / "s_left"), "atr")
    assert notes.sample[:4].tolist() == [1, 22_500, 22_500, 80_000]


def test_bids(export):
    root = export("bids", "--name", "visit 2")
    stem = root / "sub-S01/ses-visit2/beh/sub-S01_ses-visit2_task-rest"
    data = stem.with_name(f"{stem.name}_recording-left_physio.tsv.gz")
    assert_on_grid(np.genfromtxt(data, delimiter="\t", missing_values="n/a"))
    assert data.read_bytes()[3:8] == bytes(5), "the gzip header must hold no name or time"
    about = json.loads(data.with_suffix("").with_suffix(".json").read_text())
    assert (about["SamplingFrequency"], about["StartTime"]) == pytest.approx((RATE_HZ, FIRST_S))
    assert about["Columns"] == ["red", "ir"]
    rows = rows_of(stem.with_name(f"{stem.name}_events.tsv"), delimiter="\t")
    assert list(rows[0])[:2] == ["onset", "duration"]
    assert [row["so2"] for row in rows[:3]] == ["n/a", "n/a", "91.5"]
    assert {"Name", "BIDSVersion"} <= set(
        json.loads((root / "dataset_description.json").read_text())
    )


def mat_elements(data):
    """The (type, bytes) pairs of a version 5 MAT-file, from MathWorks' description of it."""
    while data:
        kind, size = struct.unpack_from("<II", data)
        if kind >> 16:
            yield kind & 0xFFFF, data[4 : 4 + (kind >> 16)]
            data = data[8:]
        else:
            yield kind, data[8 : 8 + size]
            data = data[8 + size + -size % 8 :]


def mat_array(data):
    flags, shape, name, *parts = (content for _, content in mat_elements(data))
    cell, structure, text, double = (flags[0] == code for code in (1, 2, 4, 6))
    if structure:
        (width,) = struct.unpack("<i", parts[0])
        keys = [key.decode() for key in np.frombuffer(parts[1], f"S{width}")]
        value = dict(zip(keys, (mat_array(part)[1] for part in parts[2:]), strict=True))
    elif double:
        value = np.frombuffer(parts[0]).reshape(np.frombuffer(shape, "<i4"), order="F")
    else:
        value = (
            [mat_array(p)[1] for p in parts] if cell else parts[0].decode() if text else parts[0]
        )
    return name.decode(), value


def test_matlab(export):
    data = (export("matlab") / "s.mat").read_bytes()
    assert (data[:10], data[124:128]) == (b"MATLAB 5.0", b"\x00\x01IM")
    mat = dict(mat_array(content) for _, content in mat_elements(data[128:]))
    left = mat["streams"]["left"]
    np.testing.assert_array_equal(left["samples"], COUNTS)
    np.testing.assert_array_equal(left["time"][:, 0], TIME)
    assert (left["channels"], mat["subject"], mat["simulated"]) == (["red", "ir"], "S-01", b"\1")
    assert mat["events"]["kind"][:4] == ["step", "blood", "lab", "gap"]
    assert (mat["events"]["label"][-1], mat["blood"]["so2"].tolist()) == (NOTE, [[91.5]])


def everything_in(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    texts = [
        gzip.decompress(p.read_bytes()) if p.suffix == ".gz" else p.read_bytes() for p in files
    ]
    return b" ".join([*texts, *(path.name.encode() for path in files)]).lower()


@pytest.mark.parametrize("format", FORMATS)
def test_stripping_leaves_no_date_note_or_name(export, format):
    text = everything_in(export(format, "--strip", "--subject", "P9"))
    secrets = (b"jane", b"2031-", b"-2031", b"/2031", b"03.04.31", b"s-01", b"s01", b"14:30")
    assert [secret for secret in secrets if secret in text] == []
    assert all(kept in text for kept in (b"91.5", b"baseline", b"gap", b"p9", b'"simulated": true'))
    assert b"jane" in everything_in(export(format))


def test_stripping_hides_the_names_of_imported_files(export, read, tmp_path):
    files = [tmp_path / f"Jane_{side}.csv" for side in ("left", "right")]
    for file in files:
        file.write_text("ms,red,ir\n0,1,2\n10,3,4\n")
    assert b"jane" not in everything_in(export("csv", "--strip", session=read(*files).path))


@pytest.mark.parametrize(
    ("format", "pattern"),
    [
        ("csv", "*left.csv"),
        ("bdf", "*left.bdf"),
        ("wfdb", "*left.hea"),
        ("bids", "*left_physio.tsv.gz"),
    ],
)
def test_an_export_can_be_imported_and_is_still_marked_simulated(export, read, format, pattern):
    got = read(*export(format).rglob(pattern))
    np.testing.assert_array_equal(np.column_stack([got.red, got.ir]), COUNTS)
    assert got.time == pytest.approx(TIME - FIRST_S, abs=1e-4)
    assert (got.header.name, got.session.simulated, len(got.gaps)) == ("ppg", True, 1)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("samples", [0, 1])
def test_a_session_stopped_at_once(export, tmp_path, format, samples):
    session = write_session(tmp_path / "s.h5", COUNTS[:samples], TIME[:samples])
    (description,) = export(format, session=session).rglob("s.fieldox.json")
    assert json.loads(description.read_text())["streams"]["left"]["samples"] == samples


def test_another_sessions_export_is_not_overwritten(cli, export, tmp_path):
    folder = export("csv")
    before = everything_in(folder)
    assert everything_in(export("csv")) == before
    other = write_session(tmp_path / "s.h5", COUNTS + 1)
    refused = cli("export", other, "--format", "csv", "-o", folder)
    assert (refused.code, everything_in(folder)) == (1, before)
    assert "--overwrite" in refused.err
    assert everything_in(export("csv", "--overwrite", session=other)) != before


def test_uneven_readings_keep_their_times_to_the_second(export, read):
    typed = read("time,spo2\n0,97\n2.7,96\n5.1,95\n9.2,94\n10.9,93\n")
    record = wfdb.rdrecord(str(export("wfdb", "--name", "s", session=typed.path) / "s_reference"))
    assert (np.flatnonzero(np.isfinite(record.p_signal)) / record.fs).tolist() == [0, 3, 5, 9, 11]


def test_edf_is_refused_with_the_reason(cli, session, tmp_path):
    outcome = cli("export", session, "--format", "edf", "-o", tmp_path)
    assert outcome.code == 2
    assert "16 bits" in outcome.err
