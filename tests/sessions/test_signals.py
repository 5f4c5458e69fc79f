from dataclasses import replace

import numpy as np
import pytest

from fieldox.errors import FieldoxError
from fieldox.sessions.channels import choose_probe, oximetry_pair, sensors_on
from fieldox.sessions.corrections import remap_event
from fieldox.sessions.signals import light_channels, motion_traces, probe_signal, reference_readings
from fieldox_storage.events import Event
from fieldox_storage.header import StreamHeader
from fieldox_storage.reader import Block

PROBE = StreamHeader("left", ("red", "ir", "red_ambient", "ir_ambient"), 1.0, limits=(-999, 999))
BLOCK = Block(
    np.arange(3.0), np.array([[110, 220, 10, 20], [210, 220, 10, 20], [210, 999, 10, 20]])
)


def hardware(time, red, ir, device="left"):
    return Event(time, "hardware", device=device, details={"scale": {"red": red, "ir": ir}})


def test_ambient_light_is_subtracted_and_rails_are_flagged():
    signal = probe_signal(PROBE, BLOCK, [])
    assert signal.red.tolist() == [100, 200, 200]
    assert signal.ir.tolist() == [200, 200, 979]
    assert signal.clipped.tolist() == [False, False, True]


def test_a_doubled_led_current_is_divided_out():
    events = [hardware(0.1, 5, 4), hardware(0.5, 10, 4), hardware(0.7, 1, 1, "right")]
    signal = probe_signal(PROBE, BLOCK, events)
    assert signal.red.tolist() == [100, 100, 100]
    assert signal.changes_s == (0.5,)
    assert light_channels(PROBE, BLOCK, events, ["red"]).ravel().tolist() == [20, 20, 20]


def test_setting_a_board_up_again_alike_is_no_change():
    assert probe_signal(PROBE, BLOCK, [hardware(0, 5, 4), hardware(1, 5, 4)]).changes_s == ()


def test_the_last_remap_stands():
    swap = replace(remap_event(PROBE, True, ""), id=0)
    undo = replace(remap_event(PROBE, False, ""), id=1)
    assert probe_signal(PROBE, BLOCK, [swap]).red.tolist() == [200, 200, 979]
    assert probe_signal(PROBE, BLOCK, [swap, undo]).red.tolist() == [100, 200, 200]


@pytest.mark.parametrize(("device", "missing"), [("", True), ("left", True), ("right", False)])
def test_an_exclusion_blanks_its_own_device(device, missing):
    events = [Event(0.5, "exclusion", "cough", device, {"end_s": 1.5})]
    assert np.isnan(probe_signal(PROBE, BLOCK, events).ir).tolist() == [False, missing, False]


def test_acceleration_comes_in_g_from_the_sensor_on_the_probe():
    imu = StreamHeader("imu", ("ax",), 1.0, units=("m/s2",), scales=(0.5,), mounted_on="left")
    block = Block(np.zeros(1), np.array([[2 * 9.80665]]))
    acceleration, displacement = motion_traces(PROBE, [PROBE, imu], lambda _: block)
    assert acceleration.values.tolist() == [[pytest.approx(1.0)]]
    assert displacement is None


def test_a_loose_sensor_is_not_guessed_onto_one_of_two_probes():
    imu, right = StreamHeader("imu", ("ax",), 1.0), replace(PROBE, name="right")
    assert imu in sensors_on(PROBE, [PROBE, imu])
    assert imu not in sensors_on(PROBE, [PROBE, right, imu])


def test_an_oximeters_codes_for_no_reading_are_missing():
    header = StreamHeader("nonin", ("spo2",), 1.0)
    _, spo2 = reference_readings(header, Block(np.arange(3.0), np.array([[0], [96], [127]])))
    np.testing.assert_array_equal(spo2, [np.nan, 96, np.nan])


def test_red_and_infrared_are_found_among_wavelengths():
    assert oximetry_pair(["612nm", "660nm", "690nm", "800nm", "890nm"]) == ("660nm", "890nm")
    assert oximetry_pair(["612nm", "800nm"]) is None


def test_choosing_among_several_probes_names_them():
    with pytest.raises(FieldoxError, match="one of left, right"):
        choose_probe([PROBE, replace(PROBE, name="right")])
