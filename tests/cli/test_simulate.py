import pytest

from fieldox_storage.reader import Session

QUICK = ("simulate", "--rig", "one-probe", "--duration", 2)


def test_a_session_has_the_values_asked_for_and_is_never_overwritten(cli, tmp_path):
    path = tmp_path / "s.h5"
    assert cli(*QUICK, "--spo2", 88, "--subject", "S[7]", "-o", path)[:2] == (0, "")
    before = path.read_bytes()
    with Session(path) as session:
        assert session.header.subject == "S[7]"
        assert session.streams["truth"].channel("true_spo2") == pytest.approx(88, abs=0.5)
    code, _, err = cli(*QUICK, "-o", path)
    assert (code, err.count("\n"), path.read_bytes()) == (1, 1, before)


def test_several_subjects_are_different_people(cli, tmp_path):
    assert cli(*QUICK, "--subjects", 2, "-o", tmp_path / "study").code == 0
    pulses = {}
    for path in (tmp_path / "study").iterdir():
        with Session(path) as session:
            pulses[session.header.subject] = session.streams["truth"].channel("true_pulse_bpm")[0]
    assert sorted(pulses) == ["sim-01", "sim-02"]
    assert pulses["sim-01"] != pulses["sim-02"]


def test_subjects_alone_make_the_calibration_cohort(cli, tmp_path):
    assert "fieldox calibrate hemoglobin" in cli("simulate", "--subjects", 1, "-o", tmp_path).err
    with Session(tmp_path / "sim-01.h5") as session:
        assert "612nm" in session.streams["multi"].header.channels
        assert session.events_of("lab")
