import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldox_protocols.errors import ProtocolError
from fieldox_protocols.loading import BUILT_IN, load_protocol, parse_protocol
from fieldox_protocols.machine import StepMachine

THREE_STEPS = """
name = "three"
[[step]]
name = "a"
duration_s = 10
[[step]]
name = "b"
start_after_s = 2
duration_s = 5
[[step]]
name = "c"
start_after_s = 0
until = "stable"
timeout_s = 20
"""


@pytest.fixture
def machine():
    return StepMachine(parse_protocol(THREE_STEPS))


def log(machine):
    return [(t.time, t.label, t.details.get("outcome", t.kind)) for t in machine.log]


def test_a_step_waits_for_the_operator(machine):
    machine.advance(1000)
    assert (machine.phase, machine.log) == ("waiting", [])


def test_a_late_call_adds_no_drift(machine):
    machine.start(1)
    machine.advance(500)
    assert log(machine) == [
        (1, "a", "step"),
        (11, "a", "done"),
        (13, "b", "step"),
        (18, "b", "done"),
        (18, "c", "step"),
        (38, "c", "done"),
    ]
    assert (machine.phase, machine.attempts[-1].ended_by) == ("complete", "timeout")


def test_only_its_own_condition_ends_a_step(machine):
    machine.start(0)
    machine.advance(20)
    machine.advance(21, {"pulse-gone"})
    assert machine.phase == "running"
    machine.advance(22, {"stable"})
    assert log(machine)[-1] == (22, "c", "done")


def test_a_pause_stops_the_countdown(machine):
    machine.start(0)
    machine.pause(4)
    machine.advance(100)
    assert machine.remaining_s(100) == 6
    machine.resume(100)
    machine.advance(107)
    assert log(machine)[1:] == [(4, "a", "pause"), (100, "a", "resume"), (106, "a", "done")]


def test_a_redo_waits_and_then_runs_in_full(machine):
    machine.start(0)
    machine.redo(4)
    machine.advance(50)
    machine.start(50)
    machine.advance(61)
    assert log(machine) == [
        (0, "a", "step"),
        (4, "a", "redone"),
        (50, "a", "step"),
        (60, "a", "done"),
    ]


def test_after_an_earlier_step_is_redone_the_protocol_carries_on(machine):
    machine.start(0)
    machine.advance(19)
    machine.redo(19, 0)
    machine.start(20)
    machine.advance(100)
    assert [t.label for t in machine.log if t.kind == "step"] == ["a", "b", "c", "a", "c"]


def test_an_aborted_protocol_stays_stopped_until_a_redo(machine):
    machine.start(0)
    machine.abort(3)
    machine.advance(100)
    assert (machine.phase, log(machine)[-1]) == ("aborted", (3, "a", "aborted"))
    machine.redo(100)
    assert (machine.phase, machine.step.name) == ("waiting", "a")


def test_a_step_to_come_cannot_be_redone(machine):
    with pytest.raises(ProtocolError, match="c has not run yet"):
        machine.redo(0, 2)


def test_a_step_under_the_cuff_is_redone_from_inflation_to_release():
    machine = StepMachine(load_protocol("cuff-occlusion").protocol)
    for second in range(5):
        machine.skip(second)
    machine.redo(10, 2)
    assert [machine.steps[i].name for i in (machine.index, *machine.to_come)] == [
        "inflate",
        "cuff-motion",
        "deflate",
    ]


def test_only_finishing_ends_the_free_protocol():
    machine = StepMachine(load_protocol("free").protocol)
    machine.advance(0)
    for action in (machine.confirm, machine.skip, machine.abort, machine.redo):
        with pytest.raises(ProtocolError, match="until the session is finished"):
            action(5)
    machine.finish(9)
    assert log(machine) == [(0, "free", "step"), (9, "free", "done")]


ACTIONS = ("start", "confirm", "skip", "abort", "redo", "pause", "resume", "advance")


@given(
    st.sampled_from(BUILT_IN),
    st.lists(st.tuples(st.sampled_from(ACTIONS), st.floats(0, 90)), max_size=60),
)
def test_any_run_of_commands_leaves_an_orderly_log(name, commands):
    machine, now = StepMachine(load_protocol(name).protocol), 0.0
    for action, wait_s in commands:
        now += wait_s
        machine.advance(now)
        try:
            getattr(machine, action)(now)
        except ProtocolError as refusal:
            assert str(refusal).endswith(".")  # noqa: PT017
    times = [entry.time for entry in machine.log]
    assert times == sorted(times)
    running = None
    for entry in machine.log:
        if entry.kind == "step":
            assert running is None
            running = entry.label
        elif entry.kind == "step_end":
            assert running in (None, entry.label)
            running = None
