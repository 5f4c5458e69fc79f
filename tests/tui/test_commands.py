"""The console's commands where there is no terminal."""

import csv

from fieldox_storage.reader import Session

PROTOCOL = 'name = "p"\n[[step]]\nname = "brief"\nduration_s = 12'


def test_a_demo_with_no_terminal_still_records_and_shows_a_result(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.toml").write_text(PROTOCOL)
    (earlier := tmp_path / "fieldox-demo" / "demo.h5").parent.mkdir()
    earlier.write_text("an earlier demo")
    result = cli("demo", "--protocol", "p.toml")
    assert result.code == 0
    assert "brief" in result.out
    assert earlier.read_text() == "an earlier demo"
    with Session(earlier.with_name("demo-2.h5")) as session:
        assert session.header.simulated
        truth = session.streams["truth"].channel("true_spo2").mean()
    with (earlier.parent / "demo-2-results" / "demo-2" / "left.csv").open() as table:
        read = [float(row["spo2"]) for row in csv.DictReader(table) if row["spo2"]]
    assert abs(sum(read) / len(read) - truth) < 2

    refused = cli("view", "fieldox-demo/demo-2.h5")
    assert (refused.code, "needs a terminal" in refused.err) == (1, True)
    assert "is finished" in cli("attach", "fieldox-demo/demo-2.h5").err


def test_bad_input_gets_one_line(cli, tmp_path):
    (foreign := tmp_path / "foreign.h5").write_text("not HDF5")
    for arguments, cause in [
        (("attach", tmp_path / "none.h5"), "no session"),
        (("view", tmp_path / "none.h5"), "no session"),
        (("view", foreign), "not a session"),
        (("demo", "--protocol", "rst"), "did you mean rest"),
    ]:
        result = cli(*arguments)
        assert (result.code, result.err.count("\n")) == (1, 1)
        assert cause in result.err
    assert cli("demo", "--protocol", "rest", "-o", foreign).code == 1
    assert foreign.read_text() == "not HDF5"


def test_attach_finds_the_recording_and_names_what_needs_no_terminal(
    cli, study, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    assert "Nothing is being recorded" in cli("attach").err
    path = study().path
    for result in (cli("attach", path), cli("attach")):
        assert (result.code, "fieldox status" in result.err) == (1, True)
