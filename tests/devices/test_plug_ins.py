"""A lab's own driver, as docs/devices.md shows it, installed beside ours."""

import re
import sys
from pathlib import Path

import pytest

from fieldox.devices import registry
from fieldox.devices.recognition import recognise
from fieldox.errors import FieldoxError
from tests.devices.bench import device, read_as

ENTRY_POINTS = """[fieldox.drivers]
thermistor = lab_drivers:Thermistor
broken = lab_missing:Driver
wrong = lab_drivers:ThermistorDecoder
nonin = lab_drivers:Thermistor
"""


@pytest.fixture(autouse=True)
def lab_package(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "devices.md").read_text(encoding="utf-8")
    (tmp_path / "lab_drivers.py").write_text(re.findall(r"```python\n(.*?)```", page, re.S)[-1])
    metadata = tmp_path / "lab_drivers-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-drivers\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(ENTRY_POINTS)
    monkeypatch.syspath_prepend(tmp_path)
    registry._entry_points.cache_clear()
    yield
    registry._entry_points.cache_clear()
    sys.modules.pop("lab_drivers", None)


def test_a_rig_uses_it_with_its_own_keys():
    assert device("thermistor", rate_hz=4).stream_header().rate_hz == 4
    assert read_as("thermistor", b"12;T3125;T3130;T3").samples.tolist() == [[3125], [3130]]
    with pytest.raises(FieldoxError, match="thermistor takes baud, rate_hz"):
        device("thermistor", colour="red")


def test_it_is_recognised_on_a_port():
    assert recognise(b"T3125;" * 5).driver == "thermistor"


def test_a_broken_one_harms_only_the_rigs_that_use_it(cli):
    with pytest.raises(FieldoxError, match="No module named 'lab_missing'"):
        device("broken")
    with pytest.raises(FieldoxError, match="must be a subclass"):
        device("wrong")
    listing = cli("devices", "--drivers")
    assert listing.code == 0
    assert re.search(r"thermistor +Our skin thermistor\n +keys: baud, rate_hz", listing.out)
    assert "'broken'" in listing.err


def test_it_cannot_take_one_of_our_names():
    assert "spo2" in device("nonin").stream_header().channels
