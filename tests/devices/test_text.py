"""Lines as the SparkFun, Adafruit and Electronic Cats examples print them."""

from math import nan

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from fieldox.devices.contract import UNKNOWN_LOSS
from tests.devices.bench import Bench, device, read_as

AXES = ["ax", "ay", "az"]


def read(*lines, **keys):
    return read_as("text", "".join(f"{line}\r\n" for line in lines).encode("latin-1"), **keys)


@pytest.mark.parametrize(
    ("line", "channels", "sample"),
    [
        ("101,202", ["red", "ir"], [101, 202]),
        ("101\t202", "ir, red", [101, 202]),
        (" 101 ; 202 ;", ["red", "ir"], [101, 202]),
        ("DATA,101,202", ["red", "ir"], [101, 202]),
        ("9 101 202", ["-", "red", "ir"], [101, 202]),
        ("9 101 202 7", {"red": 3, "ir": 2}, [202, 101]),
        ("101", ["ir"], [101]),
        (" R[101] IR[202] G[3]", ["red", "ir"], [101, 202]),
        ("IR=202, BPM=71.50, Avg BPM=70 No finger?", ["ir", "pulse_bpm"], [202, 71.5]),
        ("IR=202, BPM=71.50, Avg BPM=70", {"pulse_bpm": "Avg BPM"}, [70]),
        ("red=101, ir=202, HR=-999, HRvalid=0, SPO2=97, SPO2Valid=1", ["red", "ir"], [101, 202]),
        ("ir:202 red:101", ["red", "ir"], [101, 202]),
        ("ppg red=101 ir=202", ["red", "ir"], [101, 202]),
        ("led1=202,led2=101", {"red": "LED2", "ir": "led1"}, [101, 202]),
        ("Acceleration X: 0.12, Y: -0.30, Z: 9.81 m/s^2", AXES, [0.12, -0.3, 9.81]),
        ("AccelX:0.12,AccelY:-0.30,AccelZ:9.81, GyroX:1,GyroY:2,GyroZ:3", AXES, [0.12, -0.3, 9.81]),
        ("a/g:\t-12\t340\t16384\t1\t2\t3", [*AXES, "-", "-", "-"], [-12, 340, 16384]),
        ("X: 0.12  Y: -0.30  Z: 9.81  m/s^2 ", AXES, [0.12, -0.3, 9.81]),
        ("ax=0.1 g ay=0.2 g az=1.0 g", AXES, [0.1, 0.2, 1]),
        ("ax=0.1g ay=0.2g az=1.0g", AXES, [0.1, 0.2, 1]),
        ("sin=-.5 cos=8.66e-1", ["doppler_sin", "doppler_cos"], [-0.5, 0.866]),
        ("nan,ovf,1e999", AXES, [nan, nan, nan]),
    ],
)
def test_line_shapes(line, channels, sample):
    decoded = read("MAX30105 Basic Readings Example", line, line, channels=channels)
    assert_array_equal(decoded.samples, [sample] * 2)


def test_other_lines_and_messages_are_neither_samples_nor_damage():
    cycle = [
        "Acceleration X: 0.12, Y: -0.30, Z: 9.81 m/s^2",
        "Rotation X: 0.01, Y: 0.02, Z: 0.03 rad/s",
        "Temperature: 25.10 degC",
        "",
        "*** TAP ***",
    ]
    decoded = read(*cycle * 3, channels=AXES)
    assert decoded.samples.tolist() == [[0.12, -0.3, 9.81]] * 3
    assert (decoded.skipped_bytes, sum(decoded.lost)) == (0, 0)


@pytest.mark.parametrize(
    ("lines", "reds"),
    [
        (["51234,60000", "51235,60001"], [51234, 51235]),
        (["234,60000", "51235,60001"], [51235]),
        (["0000", "51235,60001"], [51235]),
        (["R=60000", "R=51235 IR=60001"], [51235]),
    ],
)
def test_a_first_line_cut_by_the_opening_is_left_out(lines, reds):
    assert read(*lines).samples[:, 0].tolist() == reds


@pytest.mark.parametrize(
    ("good", "damaged", "lost"),
    [
        ("51234,60000", "5123460000", 1),
        ("51234,60000", "51234,6000051234,60000", 2),
        ("51234,60000", "51\xf834,60000", 1),
        ("51234,60000", "51x34,60000", 1),
        ("51234,60000", "51.2.34,60000", 1),
        ("red=51234, ir=60000", "red=51234, ir=600red=51234, ir=60000", 2),
        ("red=51234, ir=60000", "red=51234, 0000", 1),
        ("red=51234, ir=60000", "red=51x34, ir=60000", 1),
        ("red=51234, ir=60000", "red=51234, ir=60\xf800", 1),
    ],
)
def test_a_damaged_line_is_counted_and_not_read(good, damaged, lost):
    decoded = read(good, good, damaged, good)
    assert decoded.samples.tolist() == [[51234, 60000]] * 3
    assert (decoded.lost, decoded.resyncs) == ([0, 0, lost], 1)


def test_the_end_of_an_endless_line_is_no_sample():
    decoded = read("1,2", "1,2", "x" * 1025 + "3,4", "1,2")
    assert (decoded.samples.tolist(), decoded.lost) == ([[1, 2]] * 3, [0, 0, UNKNOWN_LOSS])


@pytest.mark.parametrize(
    ("counts", "lost"),
    [
        ([7, 8, 11], [0, 0, 2]),
        ([254, 255, 0, 1], [0, 0, 0, 0]),
        ([65534, 1], [0, 2]),
        ([32767, -32768], [0, 0]),
        ([200, 201, 0, 1], [0, 0, UNKNOWN_LOSS, 0]),
    ],
)
@pytest.mark.parametrize(
    "keys",
    [
        {"channels": ["counter", "red", "ir"]},
        {"channels": ["seq", "red", "ir"], "counter": "seq"},
        {"channels": {"red": 2, "ir": 3}, "counter": 1},
    ],
)
def test_a_counter_column(counts, lost, keys):
    decoded = read("start", *(f"{count},5,6" for count in counts), **keys)
    assert (decoded.lost, decoded.samples[0].tolist()) == (lost, [5, 6])


def test_a_time_column_through_a_repeat_the_wrap_of_micros_and_a_restart():
    ticks = [2**32 - 10_000, 2**32 - 10_000, 0, 10_000, 50]
    decoded = read(*(f"t={tick} red=5 ir=6" for tick in ticks), time="t", time_unit="us")
    elapsed = decoded.device_time[:4] - decoded.device_time[0]
    assert elapsed == pytest.approx([0, 1e-6, 0.01, 0.02], abs=1e-8)
    assert decoded.lost == [0, 0, 0, 0, UNKNOWN_LOSS]


def test_lines_that_do_not_fit_the_rig_are_quoted_once():
    decoded = read(*["1,2,3"] * 20)
    (warning,) = decoded.warnings
    assert "'1,2,3' do not fit the channels red, ir" in warning
    assert len(decoded.samples) == 0


@pytest.mark.parametrize(
    ("keys", "one_g"),
    [
        ({"units": "m/s^2"}, 9.80665),
        ({"units": ["mg"] * 3}, 1000),
        ({"units": "g", "scale": 1 / 16384}, 16384),
    ],
)
def test_acceleration_is_scaled_to_g(keys, one_g):
    header = device("text", channels=AXES, **keys).stream_header()
    assert (header.units, header.scales[2] * one_g) == (("g",) * 3, pytest.approx(1))


def test_a_sketch_that_waits_for_a_key_is_sent_one():
    assert len(Bench("text", built_as={"send": "x"}).start().run(1).samples) == 0
    assert len(Bench("text", send="x").start().run(1).samples) >= 100


@given(
    st.lists(
        st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1, max_size=4
    ),
    st.sampled_from(["{!r},{!r}", "{!r} {!r}", "red={!r} ir={!r}", "R:{!r},IR:{!r}"]),
)
def test_any_number_comes_back_exactly(rows, shape):
    decoded = read("start", *(shape.format(*row) for row in rows))
    assert decoded.samples.tolist() == list(map(list, rows))
