"""What the twins do beyond their drivers' needs. The contract suite covers the rest."""

import pytest

from fieldox.devices.rig import parse_rig
from fieldox.simulation.boards.memory import ManualClock
from fieldox.simulation.boards.twins import VirtualRig
from fieldox.simulation.subject import VirtualSubject
from tests.devices.bench import Bench, table


def test_each_board_has_its_own_crystal_and_the_hand_of_its_probe():
    rig = parse_rig(
        table("protocentral", name="left", role="control", port="a")
        + table("witmotion", name="on-left", mounted_on="left", port="b")
        + table("witmotion", name="loose", port="c")
    )
    virtual = VirtualRig(
        rig, VirtualSubject(), ManualClock(), ppm={"on-left": 2000, "loose": -2000}
    )
    assert [board.hand for board in virtual.boards.values()] == ["control", "control", "test"]
    sizes = [len(board.output(10)) for board in virtual.boards.values()]
    assert sizes == [1000 * 17, 1002 * 33, 998 * 33]


def ti_board(firmware, *commands):
    board = Bench("afe4400").board
    board.firmware = firmware
    for command in commands:
        board.receive(command, 0)
    return board


def test_the_ti_firmware_drops_what_follows_a_commands_end():
    assert ti_board((1, 4), b"\x04\r\x07\r").output(0) == b"\x04\x024490\x03\r"


@pytest.mark.parametrize(
    ("firmware", "count", "packets"), [((1, 4), b"00000010", 16), ((1, 3), b"\0\0\0\x10", 0)]
)
def test_a_ti_start_is_counted_or_cut_short_by_a_zero_byte(firmware, count, packets):
    # Until the chip is told to be read out, the packets hold zeros.
    empty = b"\x01\x02" + bytes(18) + b"\x03\r"
    assert ti_board(firmware, b"\x01\x2a" + count + b"\r").output(5) == empty * packets


def test_a_new_cms50_stops_unless_it_is_kept_alive():
    bench = Bench("cms50").start()
    bench.clock.sleep(10)
    bench.driver.keep_alive(bench.link)
    bench.board.output(60)
    assert bench.board.sent.time[-1] == pytest.approx(40.25, abs=0.05)
