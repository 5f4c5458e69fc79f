from datetime import datetime

import pytest

from fieldox.errors import FieldoxError
from fieldox.exchange.inputs import companions, select_inputs

TOP = "Notes :\n\n\n3/4/2026 9:47:25 AM\n"
NAMES = "Ch : RED\tCh : RED AMBIENT\tCh : IR\tCh : IR AMBIENT\tCh : RED - RED AMBIENT\t\n"
FILES = {
    "Codes": f"Codes\n{NAMES}" + "1048576\t-4096\t524288\t2048\t1052672\n" * 3,
    "Volts": f"Volts\n{NAMES}" + "600.0E-3\t-2.34375E-3\t300.0E-3\t1.171875E-3\t602.34E-3\n" * 3,
    "Analysis": "ADC Register Settings\n\nBlock Name\tRegister Name\tData\tRegister Address\n"
    "AFE4490\tCONTROL0\t0\t0\nAFE4490\tPRPCOUNT\t9C3F\t1D\n",
}


@pytest.fixture
def capture(tmp_path):
    paths = {kind: tmp_path / f"Device_{kind}_20260304_094725.xls" for kind in FILES}
    for kind, path in paths.items():
        path.write_text(TOP + FILES[kind])
    return paths


@pytest.mark.parametrize("kind", ["Codes", "Volts"])
def test_codes_and_volts_give_the_same_counts_at_the_registers_rate(read, capture, kind):
    got = read(capture[kind])
    first = [getattr(got, name)[0] for name in ("red", "red_ambient", "ir", "ir_ambient")]
    assert first == [1048576, -4096, 524288, 2048]
    assert got.time.tolist() == [0, 0.01, 0.02]
    assert got.session.start_time == datetime(2026, 3, 4, 9, 47, 25)


def test_the_files_of_one_capture_are_one_input(read, capture):
    assert select_inputs(capture.values()) == [capture["Codes"]]
    assert companions(capture["Codes"]) == [capture["Analysis"]]
    assert list(read(*capture.values()).streams) == ["ppg"]


def test_without_the_analysis_file_the_rate_is_asked_for(read, capture):
    with pytest.raises(FieldoxError, match="name the Codes or Volts file"):
        read(capture["Analysis"])
    capture["Analysis"].unlink()
    with pytest.raises(FieldoxError, match=r"Analysis file is missing.*--rate"):
        read(capture["Codes"])
    assert read(capture["Codes"], rate_hz=250).header.rate_hz == 250
