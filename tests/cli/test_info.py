import json

from fieldox_storage.events import Event, blood_mark
from tests.closed_form import step, write_session

EVENTS = [*step("rest", 1, 21), blood_mark(5, 1, syringe="A1"), Event(7, "note", "[/ \x1b[2J")]


def test_it_lists_streams_steps_and_marks_as_plain_text(cli, tmp_path):
    out = cli("info", write_session(tmp_path / "S.h5", events=EVENTS, simulated=True)).out
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert lines[0].endswith("(SIMULATED)")
    assert "Start 2026-03-04 09:30:00+01:00" in lines
    assert "finger 100 Hz 3,000 0 red ir red_ambient ir_ambient" in lines
    assert "1.0 s rest 20 s done" in lines
    assert lines[-2:] == ["5.0 s blood 1, arterial, A1", "7.0 s note [/ ?[2J"]


def test_json_holds_the_text_as_typed(cli, tmp_path):
    facts = json.loads(cli("info", write_session(tmp_path / "S.h5", events=EVENTS), "--json").out)
    assert facts["streams"]["finger"]["samples"] == 3000
    assert facts["events"][2]["label"] == "[/ \x1b[2J"


def test_a_foreign_file_gets_one_line_with_the_way_out(cli, tmp_path):
    (tmp_path / "a.csv").write_text("red,ir\n")
    outcome = cli("info", tmp_path / "a.csv")
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (1, "", 1)
    assert "fieldox import" in outcome.err
