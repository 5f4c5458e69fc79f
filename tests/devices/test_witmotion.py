"""Frames as in WitMotion's WT901 datasheet."""

import struct

import pytest

from tests.devices.bench import Bench, ScriptedLink, device, read_as


def frame(kind, *values):
    body = struct.pack("<BB4h", 0x55, kind, *values)
    return body + bytes([sum(body) & 0xFF])


def cycle(n):
    return b"".join(frame(kind, n, -n, 2048, 2500) for kind in (0x51, 0x52, 0x53, 0x54))


def test_a_literal_frame_in_g():
    samples = read_as("witmotion", bytes.fromhex("5551 0004 00F8 0008 C409 77")).samples
    assert (samples * device("witmotion").stream_header().scales).tolist() == [[0.5, -1, 1]]


@pytest.mark.parametrize(("torn_at", "lost"), [(3, [0, 1]), (14, [0, 0, 0]), (40, [0, 0, 0])])
def test_only_a_torn_acceleration_frame_is_a_lost_sample(torn_at, lost):
    torn = cycle(2)[:torn_at] + cycle(2)[torn_at + 1 :]
    decoded = read_as("witmotion", cycle(1) + torn + cycle(3))
    assert (decoded.lost, decoded.resyncs) == (lost, 1)


def test_a_sensor_that_sends_acceleration_alone():
    good = frame(0x51, 1, 2, 3, 4)
    assert read_as("witmotion", good + good[:-2] + good).lost == [0, 1]


def test_a_splice_that_passes_the_checksum_by_chance_is_refused():
    follower = frame(0x51, 5, 6, 7, 8)
    torn = bytearray(frame(0x51, 1, 2, 3, 4)[:7])
    torn[6] = (follower[3] - sum(torn[:6]) - sum(follower[:3])) & 0xFF
    data = follower + torn + follower * 2
    assert read_as("witmotion", data).samples.tolist() == [[5, 6, 7]] * 3


def test_the_factory_baud_rate_is_found():
    bench = Bench("witmotion", built_as={"baud": 9600, "rate_hz": 10}).start()
    assert bench.hardware.settings == {"baud": 9600}
    assert len(bench.run(2).samples) >= 20


def test_the_rate_is_set_but_not_saved():
    link = ScriptedLink()
    device("witmotion", baud=115200, rate_hz=200).make_driver().start(link)
    assert link.written == [bytes.fromhex("FFAA6988B5"), bytes.fromhex("FFAA030B00")]
    assert Bench("witmotion", built_as={}, rate_hz=20).start().board.rate_hz == 20
