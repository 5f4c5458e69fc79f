import tomllib


def test_the_list_fits_a_small_terminal(cli):
    lines = cli("protocols").out.splitlines()
    assert lines[3].split()[:2] == ["graded-motion", "4:00"]
    assert max(map(len, lines)) <= 80


def test_a_shown_protocol_can_be_saved_and_checked(cli, tmp_path):
    text = cli("protocols", "show", "cuff-occlusion").out
    assert tomllib.loads(text)["limits"] == {"cuff_s": 120}
    (tmp_path / "mine.toml").write_text(text)
    code, out, err = cli("protocols", "check", tmp_path / "mine.toml")
    assert (code, err) == (0, "")
    assert "5 steps" in out
    assert "pulse-gone" in out


def test_check_quotes_every_faulty_line(cli, tmp_path):
    (tmp_path / "p.toml").write_text(
        'name = "p"\n[[step]]\nname = "[/a"\nduration = 5\n[[step]]\nname = "b"\nuntil = 3\n'
    )
    code, out, err = cli("protocols", "check", tmp_path / "p.toml")
    assert (code, out) == (1, "")
    assert "4 | duration = 5" in err
    assert "7 | until = 3" in err


def test_a_foreign_or_missing_file_gets_one_line(cli, tmp_path):
    (tmp_path / "s.h5").write_bytes(b"\x89HDF\r\n\x1a\n\xff")
    for path in (tmp_path / "s.h5", tmp_path / "absent.toml", tmp_path):
        code, _, err = cli("protocols", "check", path)
        assert (code, err.count("\n")) == (1, 1)
