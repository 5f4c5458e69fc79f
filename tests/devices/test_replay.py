import numpy as np
import pytest

from fieldox.devices.contract import UNKNOWN_LOSS, DeviceError, EndOfDataError
from fieldox.devices.rig import load_rig
from fieldox.errors import FieldoxError
from fieldox.simulation.boards.memory import ManualClock
from fieldox.simulation.boards.twins import VirtualRig
from fieldox.simulation.subject import VirtualSubject
from fieldox_storage.events import Event
from fieldox_storage.header import SessionHeader, StreamHeader
from fieldox_storage.writer import create_session
from tests.devices.bench import decode, table

# 25 s at 10 Hz, less a gap of 12 s.
TIME = np.delete(np.arange(250) / 10, np.s_[50:170])
LIGHT = np.arange(2 * len(TIME)).reshape(-1, 2)


@pytest.fixture
def replay(tmp_path):
    with create_session(tmp_path / "old.h5", SessionHeader("s", None, "0", True)) as writer:
        writer.add_stream(StreamHeader("left", ("red", "ir"), 10)).append(TIME, LIGHT)
        for name in ("imu", "empty"):
            stream = writer.add_stream(StreamHeader(name, ("ax",), 10, "float32", ("g",), (2.0,)))
            stream.append(*[TIME if name == "imu" else []] * 2)
        writer.add_event(Event(20, "hardware", "", "left", {"scale": {"red": 3.0}}))

    def open_replay(port="old.h5", **keys):
        (tmp_path / "rig.toml").write_text(table("replay", port=port, **keys))
        rig = load_rig(tmp_path / "rig.toml")
        driver = rig.devices[0].make_driver()
        virtual = VirtualRig(rig, VirtualSubject(), ManualClock(500))
        return driver, virtual.open_link(rig.devices[0], driver)

    return open_replay


def play(link):
    """Each read, with the seconds since the first."""
    while True:
        try:
            data = link.read(1)
        except EndOfDataError:
            return
        yield link.clock.monotonic() - 500, data


def test_the_only_probe_is_played_at_its_own_pace_with_its_gap_and_its_gain(replay):
    driver, link = replay()
    arrivals, reads = zip(*play(link), strict=True)
    decoded = decode(driver.decoder(), *reads)
    np.testing.assert_array_equal(decoded.samples, LIGHT)
    np.testing.assert_array_equal(decoded.device_time, TIME)
    assert [t for t, data in zip(arrivals, reads, strict=True) if data] == pytest.approx(
        TIME, abs=0.01
    )
    assert np.flatnonzero(np.equal(decoded.lost, UNKNOWN_LOSS)).tolist() == [50]
    assert decoded.hardware.scale == {"red": 3.0}
    assert driver.simulated


def test_a_named_stream_from_a_later_start_cut_anywhere(replay):
    driver, link = replay(stream="imu", start_s=24.45)
    data = b"".join(data for _, data in play(link))
    decoded = decode(driver.decoder(), *(bytes([byte]) for byte in data))
    assert decoded.samples[:, 0] == pytest.approx([24.5, 24.6, 24.7, 24.8, 24.9])
    assert (driver.stream.units, driver.stream.scales) == (("g",), (2.0,))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stream": "lef"}, "no stream 'lef'; did you mean 'left'"),
        ({"stream": "empty"}, "no samples of 'empty'"),
        ({"start_s": 60}, "no samples of 'left' after 60 s"),
        ({"port": "none.h5"}, "no session file at"),
        ({"port": "rig.toml"}, "is not a session"),
    ],
)
def test_mistakes(replay, keys, message):
    with pytest.raises(FieldoxError, match=message):
        replay(**keys)


def test_a_file_that_vanishes_is_a_lost_device(replay, tmp_path):
    _, link = replay()
    (tmp_path / "old.h5").unlink()
    with pytest.raises(DeviceError, match="no session file"):
        link.read(1)
