"""Each test makes samples at known times, spoils their stamps, and asks for the times back."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldox.errors import FieldoxError


def table(stamps, name="time", rows=None):
    rows = range(len(stamps)) if rows is None else rows
    lines = (f"{stamp},{1000 + row},{2000 + row}" for stamp, row in zip(stamps, rows, strict=True))
    return "\n".join([f"{name},red,ir", *lines, ""])


def assert_times(got, true, within_s):
    assert len(got.time) == len(true)
    assert abs(got.time - (true - true[0])).max() < within_s


@pytest.mark.parametrize("per_second", [1, 1e3, 1e6, 1e9])
@pytest.mark.parametrize("zero_s", [12, 1_775_226_600])
def test_the_unit_is_found(read, per_second, zero_s):
    got = read(table((zero_s + np.arange(100) / 125) * per_second))
    assert got.header.rate_hz == pytest.approx(125, rel=1e-5)
    assert got.session.start_time == (
        datetime(2026, 4, 3, 14, 30, tzinfo=UTC) if zero_s > 12 else None
    )


def test_a_boards_microseconds_are_not_a_unix_time(read):
    got = read(table(2_000_000_000 + np.arange(100) * 10_000))
    assert (got.header.rate_hz, got.session.start_time) == (pytest.approx(100), None)


@pytest.mark.parametrize(
    ("noon", "per_second"),
    [(46115.5, 1 / 86_400), (740_075.5, 1 / 86_400), (639_108_144_000_000_000, 10**7)],
    ids=["a spreadsheet's days", "matlab's datenum", "ticks of .NET"],
)
def test_other_calendars(read, noon, per_second):
    got = read(table(noon + np.arange(100) / 50 * per_second))
    assert got.header.rate_hz == pytest.approx(50, rel=1e-4)
    assert got.session.start_time == datetime(2026, 4, 3, 12)


def test_a_header_that_names_the_wrong_unit_is_doubted(read):
    assert "0.1 Hz is an unlikely rate" in read(table(np.arange(50) * 10, "time_s")).warnings


@pytest.mark.parametrize("garbled", [510, 505_107])
def test_one_garbled_time_moves_nothing(read, garbled):
    got = read(table(np.r_[50_000:50_510:10, garbled, 50_520:51_000:10], "millis"))
    assert_times(got, np.arange(100) / 100, 1e-9)
    assert "line 53 has a stray time" in got.warnings


def test_a_first_line_that_lost_its_start_makes_no_gap(read):
    got = read(table(np.r_[990, 50_000:51_000:10], "millis"))
    assert_times(got, np.arange(100) / 100, 1e-9)
    assert "line 2, the first, is cut off" in got.warnings


def test_times_that_count_rows_need_a_rate_or_a_unit(read):
    with pytest.raises(FieldoxError, match="samples or milliseconds"):
        read(table(range(50)))
    assert read(table(range(50)), rate_hz=25).time[-1] == 49 / 25
    assert read(table(range(50)), time_unit="ms").header.rate_hz == pytest.approx(1000)


def test_a_rate_stated_above_the_header(read):
    assert read("# Sampling rate: 62.5 Hz\nred,ir\n1,2\n3,4\n").time.tolist() == [0, 0.016]


def test_the_files_times_win_over_a_rate_unless_they_are_turned_off(read):
    text = table(np.arange(50) / 100)
    assert "100 Hz, so --rate 50 is not used" in read(text, rate_hz=50).warnings
    assert read(text, rate_hz=50, columns={"time": "none"}).time[-1] == 49 / 50


def arrival(true, batch):
    """The time of the last sample in each one's batch."""
    return true[np.minimum(np.arange(len(true)) // batch * batch + batch - 1, len(true) - 1)]


SPOILERS = {
    "whole milliseconds": lambda t, _: np.floor(t * 1000) / 1000,
    "batches": lambda t, _: arrival(t, 25),
    "late batches": lambda t, rng: arrival(t + rng.exponential(0.01, len(t)), 32),
    "bursts": lambda t, _: arrival(t, 20) + np.arange(len(t)) % 20 * 2e-5,
    "jitter": lambda t, rng: np.maximum.accumulate(t + rng.exponential(0.004, len(t))),
    "the timer of windows": lambda t, _: np.ceil(t * 64) / 64,
    "whole seconds": lambda t, _: np.floor(t),
}


@pytest.mark.parametrize("rate_hz", [49.3, 101.7, 498.1])
@pytest.mark.parametrize("spoiler", SPOILERS)
def test_spoilt_stamps_give_the_true_rate_and_the_true_gap(read, spoiler, rate_hz):
    first = np.arange(800 * round(rate_hz / 25)) / rate_hz
    true = np.concatenate([first, first + first[-1] + 3])
    got = read(table(SPOILERS[spoiler](true, np.random.default_rng(1)).round(6), "time_s"))
    assert got.header.rate_hz == pytest.approx(rate_hz, rel=0.002)
    assert_times(got, true, 0.06)
    assert got.gaps == [pytest.approx((first[-1], first[-1] + 3), abs=0.08)]


@given(st.floats(20, 200), st.integers(2, 40))
def test_any_rate_in_any_batch_size(read, rate_hz, batch):
    true = np.arange(batch * 30) / rate_hz
    got = read(table((arrival(true, batch) * 1000).round()))
    assert got.header.rate_hz == pytest.approx(rate_hz, rel=0.005)
    assert not got.gaps


def test_batches_stay_smooth_over_a_long_file_whose_clock_drifts(read):
    true = np.cumsum(np.linspace(0.0019995, 0.0020005, 140_000))
    got = read(table(arrival(true, 50).round(4)))
    assert_times(got, true, 0.002)
    assert abs(np.diff(got.time) - 0.002).max() < 2e-6


def test_only_the_first_row_of_a_batch_has_a_stamp(read):
    got = read(table(["" if n % 10 else n / 100 for n in range(300)]))
    assert_times(got, np.arange(300) / 100, 1e-6)


def test_a_stall_that_is_made_up_is_no_gap(read):
    stamps = np.arange(1000) / 100
    stamps[400:450] = 4.5
    got = read(table(stamps))
    assert_times(got, np.arange(1000) / 100, 1e-6)
    assert not got.gaps


def test_lost_samples_are_gaps_and_move_nothing(read):
    kept = np.flatnonzero(np.random.default_rng(2).random(2000) > 0.05)
    got = read(table(kept * 10, rows=kept))
    assert_times(got, kept / 100, 1e-9)
    assert len(got.gaps) == np.count_nonzero(np.diff(kept) > 1)
    assert got.header.rate_hz == pytest.approx(100)


@pytest.mark.parametrize(
    "rows",
    [np.repeat(np.arange(300), 2), np.r_[:100, 99:300], np.r_[:200, 120:300]],
    ids=["every row twice", "one row twice", "a packet sent again"],
)
def test_repeated_rows_are_left_out(read, rows):
    got = read(table(rows / 50, rows=rows))
    assert got.red.tolist() == list(range(1000, 1300))
    assert got.header.rate_hz == pytest.approx(50)
    assert "repeat" in got.warnings


def test_a_value_that_is_held_under_new_stamps_is_kept(read):
    got = read(table(np.arange(400) / 100, rows=np.arange(400) // 4))
    assert_times(got, np.arange(400) / 100, 1e-9)


def test_a_counter_shows_lost_and_repeated_samples(read):
    rows = np.r_[200:400, 399:500, 520:700]
    got = read(table(rows % 256, "counter", rows), rate_hz=100)
    assert_times(got, np.unique(rows) / 100, 1e-9)
    assert got.gaps == [pytest.approx((3.0, 3.2))]


@pytest.mark.parametrize(("name", "bits", "step"), [("millis", 16, 10), ("micros", 32, 10_000)])
def test_a_clock_that_wraps(read, name, bits, step):
    got = read(table(np.arange(-150, 150) * step % 2**bits, name))
    assert_times(got, np.arange(300) / 100, 1e-6)


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (np.r_[500:900, 3:200] / 100, "line 402: the time goes back by 8.96 s"),
        (np.arange(50) / 4, "no usual unit; give --time-unit"),
        (np.zeros(50), "same time on every row"),
        (np.r_[:2000, 2000:4000:2] / 100, r"does not keep to one rate \(100 Hz\), from about 20 s"),
        (np.r_[:100, 1e9] / 100, "spans 116 days"),
    ],
    ids=["restart", "no unit", "stuck", "two rates", "too long"],
)
def test_times_that_make_no_sense_are_named(read, stamps, message):
    with pytest.raises(FieldoxError, match=message):
        read(table(stamps))


def wall(start, pattern, count=200):
    return [(start + timedelta(seconds=n / 50)).strftime(pattern) for n in range(count)]


@pytest.mark.parametrize(
    ("pattern", "has_date"),
    [
        ("%Y-%m-%dT%H:%M:%S.%f", True),
        ("%d/%m/%Y %H:%M:%S.%f", True),
        ("%m/%d/%Y %I:%M:%S.%f %p", True),
        ("%Y%m%d%H%M%S.%f", True),
        ("%H:%M:%S.%f", False),
        ("%M:%S.%f", False),
    ],
)
def test_times_of_day_run_on_through_midnight(read, pattern, has_date):
    start = datetime(2026, 4, 3, 23, 59, 58)
    got = read(table(wall(start, pattern)))
    assert_times(got, np.arange(200) / 50, 1e-6)
    assert got.session.start_time == (start if has_date else None)


def test_a_column_for_each_part_of_the_time(read):
    rows = "2026,4,3,9,59,56,97\n2026,4,3,10,0,0,96\n2026,4,3,10,0,4,95\n"
    got = read(f"Year,Month,Day,Hour,Minute,Second,SpO2\n{rows}")
    assert (got.time.tolist(), got.session.start_time) == (
        [0, 4, 8],
        datetime(2026, 4, 3, 9, 59, 56),
    )


def test_times_that_a_spreadsheet_rounded_away_yield_to_a_rate(read):
    assert read(table(["1.7E+12"] * 50), rate_hz=25).time[-1] == 49 / 25


def test_a_flat_line_in_batches_keeps_its_rows(read):
    got = read(table(np.arange(500) // 25 * 250, rows=np.zeros(500, int)))
    assert_times(got, np.arange(500) / 100, 1e-6)


def test_a_date_that_can_be_read_two_ways_is_not_guessed(read):
    text = table(wall(datetime(2026, 4, 3, 10), "%d/%m/%Y %H:%M:%S.%f"))
    got = read(text)
    assert got.session.start_time is None
    assert "2026-03-04 or 2026-04-03" in got.warnings
    assert read(text, start="2026-04-03").session.start_time == datetime(2026, 4, 3, 10)


def test_the_hour_that_happens_twice(read):
    summer, winter = datetime(2026, 10, 25, 2, 59, 56), datetime(2026, 10, 25, 2)
    pattern = "%Y-%m-%d %H:%M:%S.%f"
    got = read(table(wall(summer, pattern) + wall(winter, pattern)))
    assert_times(got, np.arange(400) / 50, 1e-6)
    assert "clocks went back an hour at line 202" in got.warnings
