from datetime import datetime

import pytest

from fieldox_storage.events import Event
from fieldox_storage.header import SessionHeader
from fieldox_storage.reader import Session
from fieldox_storage.writer import create_session


@pytest.fixture
def path(tmp_path):
    """Twenty minutes across midnight, five hours behind UTC."""
    start = datetime.fromisoformat("2026-03-04T23:50:00-05:00")
    with create_session(tmp_path / "s.h5", SessionHeader("S01", start, "0")) as writer:
        writer.add_event(Event(1200, "end"))
    return tmp_path / "s.h5"


def marks(path):
    with Session(path) as session:
        return [(e.time, e.label) for e in session.events if e.kind in ("blood", "note")]


@pytest.mark.parametrize(
    ("at", "seconds"),
    [
        ("754.25", 754.25),
        ("23:55:30", 330),
        ("0:01", 660),
        ("00:01:02.5", 662.5),
        ("2026-03-05 00:05:00", 900),
        ("2026-03-05T05:05:00Z", 900),
    ],
)
def test_a_time_is_seconds_or_the_sessions_own_clock(cli, path, at, seconds):
    assert cli("mark", path, "--blood", "--at", at).code == 0
    assert marks(path) == [(seconds, "1")]
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--blood"], 1, "say when with --at"),
        (["--blood", "--at", "1300"], 1, "outside the session (0 to 1200.0 s, 23:50:00 to 00:10"),
        (["--blood", "--at", "-0.5"], 1, "outside the session"),
        (["--blood", "--at", "nan"], 1, "outside the session"),
        (["--blood", "--at", "12:00"], 1, "outside the session"),
        (["--blood", "--at", "25:61"], 1, "is not a time"),
        (["--note", " ", "--at", "1"], 1, "note is empty"),
        (["--void", "0"], 1, "No mark has id 0"),
        ([], 2, "give one of"),
        (["--move", "1"], 2, "needs the new time"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(cli, path, arguments, code, words):
    before = path.read_bytes()
    outcome = cli("mark", path, *arguments)
    assert outcome.code == code
    assert words in outcome.err
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


def test_marks_are_moved_voided_and_restored_with_their_history(cli, path):
    cli("mark", path, "--blood", "--at", "10", "--venous", "--syringe", "A7")
    cli("mark", path, "--note", "probe [left] hand [/", "--at", "30")
    cli("mark", path, "--move", "1", "--at", "12", "--reason", "pressed early")
    assert marks(path) == [(12, "1"), (30, "probe [left] hand [/")]
    cli("mark", path, "--void", "1")
    cli("mark", path, "--blood", "--at", "40")
    assert "void   Blood sample 1, venous, syringe A7" in cli("mark", path, "--list").out
    assert "is void" in cli("mark", path, "--move", "1", "--at", "13").err
    cli("mark", path, "--restore", "1")
    assert marks(path) == [(12, "2"), (30, "probe [left] hand [/"), (40, "1")]

    history = cli("mark", path, "--history").out.splitlines()[1:5]
    for line, words in zip(history, ("at 10.00", "to 12.00", "voided", "restored"), strict=True):
        assert words in line
    assert history[1].endswith("pressed early")


@pytest.mark.parametrize("command", ["status", "next", "stop", "recover"])
def test_a_missing_or_foreign_file_is_no_recording(cli, tmp_path, command):
    assert "There is no session" in cli(command, tmp_path / "none.h5").err
    (tmp_path / "notes.txt").write_text("notes")
    assert cli(command, tmp_path / "notes.txt").code == 1


def test_a_finished_session_says_so(cli, path):
    assert [cli(command, path).code for command in ("status", "stop", "next")] == [0, 0, 1]
    assert '"phase": "finished"' in cli("status", path, "--json").out
