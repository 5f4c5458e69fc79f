import pytest


@pytest.mark.parametrize("key", ["curve", "hb_model"])
@pytest.mark.parametrize("name", ["absent.json", "damaged.json"])
def test_no_recording_starts_with_a_calibration_that_cannot_be_read(cli, tmp_path, key, name):
    (tmp_path / "damaged.json").write_text("{")
    rig, port = tmp_path / "rig.toml", (tmp_path / "none").as_posix()
    rig.write_text(
        f'[[device]]\nname = "p"\ndriver = "prototype"\nport = "{port}"\n{key} = "{name}"'
    )
    result = cli("record", "--rig", rig, "--subject", "S", "-o", tmp_path / "s.h5", "--headless")
    assert (result.code, result.err.count("\n")) == (1, 1)
    assert "'p'" in result.err
    assert name in result.err
    assert not [*tmp_path.glob("s.h5*")]
