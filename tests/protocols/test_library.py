"""The built-in protocols against the studies that they come from."""

from importlib.resources import files

import pytest

from fieldox_protocols.loading import BUILT_IN, load_protocol
from fieldox_protocols.outline import cautions


def steps(name):
    return load_protocol(name).protocol.steps


def test_every_file_of_the_library_is_listed():
    names = {file.name for file in files("fieldox_protocols").joinpath("library").iterdir()}
    assert names == {f"{name}.toml" for name in BUILT_IN}


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_is_commented_instructive_and_sound(name):
    protocol, text = load_protocol(name)
    assert (protocol.name, text[0]) == (name, "#")
    assert all(step.operator for step in protocol.steps)
    assert not [*cautions(protocol)]


def test_rest_and_graded_motion_analyse_40_of_60_seconds():
    assert {(s.duration_s, s.settle_s) for s in steps("rest") + steps("graded-motion")} == {
        (60, 20)
    }
    assert [s.cue and s.cue.speed for s in steps("graded-motion")] == [
        None,
        "low",
        "medium",
        "high",
    ]
    assert all(step.control_still for step in steps("graded-motion"))


def test_the_cuff_holds_for_30_seconds_of_high_motion():
    _, inflate, motion, deflate, _ = steps("cuff-occlusion")
    assert (inflate.until, deflate.until) == ("pulse-gone", "pulse-back")
    assert (motion.duration_s, motion.cue.speed, motion.activity.cuff) == (30, "high", True)


def test_fingers_bend_for_110_analysed_seconds_at_each_rate():
    bends = [step for step in steps("finger-bend") if step.cue]
    assert [step.cue.rate_hz for step in bends[1:]] == [1, 2, 3]
    assert all(step.duration_s - step.settle_s >= 110 for step in bends)


def test_each_treadmill_speed_lies_between_minutes_of_standing():
    assert [step.duration_s for step in steps("treadmill")] == [60, 120, 60] * 5
    assert [s.name for s in steps("treadmill")[1::3]] == [f"walk-{v}kmh" for v in range(4, 9)]


def test_desaturation_draws_two_arterial_and_one_venous_at_each_level():
    drawn = [step for step in steps("desaturation") if step.draws.wanted]
    assert {(step.draws.arterial, step.draws.venous) for step in drawn} == {(2, 1)}
    assert [step.spo2_range for step in drawn] == [None, None, [88, 92], [78, 82], None, None]
    assert not steps("desaturation")[1].draws.allowed


def test_the_iso_desaturation_plans_25_draws():
    assert sum(step.draws.arterial for step in steps("desaturation-iso")) == 25


@pytest.mark.parametrize(
    ("name", "fraction", "first", "second"),
    [("carboxyhemoglobin", "hbco", 10, 15), ("methemoglobin", "hbmet", 5, 10)],
)
def test_a_dyshemoglobin_is_raised_twice_and_ends_below_the_first_level(
    name, fraction, first, second
):
    *raised, last = [getattr(step.activity, fraction) for step in steps(name)[1:]]
    assert (raised[0], raised[-1]) == (first, second)
    assert last < first
    assert all(120 <= step.draws.every_s <= 180 for step in steps(name)[1:])
    assert "welfare-check" in [step.name for step in steps(name)]
