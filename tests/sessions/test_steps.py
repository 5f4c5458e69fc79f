import numpy as np
import pytest

from fieldox.sessions.steps import step_attempts
from fieldox_storage.events import Event
from tests.closed_form import step


@pytest.mark.parametrize(
    ("outcomes", "used"),
    [
        (["redone", "done"], [False, True]),
        (["done", "done"], [False, True]),
        (["done", "skipped"], [True, False]),
        (["redone", "stopped"], [False, True]),
        (["redone", "aborted"], [False, False]),
    ],
)
def test_the_last_good_attempt_is_used(outcomes, used):
    events = step("rest", 0, 10, outcomes[0]) + step("rest", 10, 20, outcomes[1])
    assert [attempt.used for attempt in step_attempts(events, 20)] == used


def test_a_pause_is_left_out_and_stops_the_settling_time():
    start, end = step("rest", 0, 10, settle_s=3)
    (attempt,) = step_attempts([start, Event(2, "pause"), Event(6, "resume"), end], 10)
    assert np.flatnonzero(attempt.analysed(np.arange(12.0))).tolist() == [7, 8, 9]


def test_a_step_that_a_crash_cut_off_ends_with_the_session():
    (attempt,) = step_attempts(step("rest", 2, 0)[:1], 9.5)
    assert (attempt.end_s, attempt.outcome, attempt.used) == (9.5, "stopped", True)
