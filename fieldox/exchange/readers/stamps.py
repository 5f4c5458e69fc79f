"""A table's time column as seconds that never fall: its unit, its wraps and its repeated rows."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from fieldox.errors import FieldoxError
from fieldox.exchange.options import TIME_UNITS_S
from fieldox.exchange.readers.clean_lines import LINE, STAMP
from fieldox.exchange.recording import Source
from fieldox.exchange.spool import Floats
from fieldox.exchange.tables.moments import DAY_S, SPREADSHEET_DAYS, SPREADSHEET_EPOCH, Moment
from fieldox.exchange.timing import UnusableStamps, find_pace

# Unix times of the years 2001 to 2096.
_UNIX_S = (1e9, 4e9)
# Neither range spans more than a factor of 1000, so that no two units fit.
_WAVEFORM_RATES_HZ = (4.9, 2500.0)
_READING_RATES_HZ = (0.005, 5.0)
_HOUR_S = 3600
_DISORDER_S = 0.5
_REMEMBERED_ROWS = 4096


class Scale(NamedTuple):
    """Seconds are (stamp - zero) x unit_s. `start` is the wall time at 0 s."""

    unit_s: float
    zero: float = 0.0
    start: Moment | None = None


def is_row_count(stamps: Floats) -> bool:
    steps = np.diff(stamps)
    return len(steps) > 0 and np.mean(steps == 1) > 0.9 and bool(np.all(stamps % 1 == 0))


def find_scale(source: Source, stamps: Floats, stated_unit: str, is_waveform: bool) -> Scale:
    """The unit as the user or the header gives it, or else as the numbers allow."""
    first = float(stamps[0])
    stated = TIME_UNITS_S.get(source.options.time_unit or stated_unit)
    for unit_s in [stated] if stated else [1.0, 1e-3, 1e-6, 1e-9]:
        if _UNIX_S[0] < first * unit_s < _UNIX_S[1] and (
            stated or _is_believable(stamps, unit_s, is_waveform)
        ):
            return Scale(unit_s, first, Moment.of(datetime.fromtimestamp(first * unit_s, UTC)))
    if stated or (step := _usual_step(stamps)) is None:
        return Scale(stated or 1.0)
    if SPREADSHEET_DAYS[0] < first < SPREADSHEET_DAYS[1] and step < (1e-5 if is_waveform else 1e-3):
        midnight = datetime.combine(SPREADSHEET_EPOCH, datetime.min.time())
        return Scale(DAY_S, first, Moment.of(midnight + timedelta(seconds=round(first * DAY_S, 3))))
    lowest, highest = _WAVEFORM_RATES_HZ if is_waveform else _READING_RATES_HZ
    if rate_hz := source.options.rate_hz:
        lowest, highest = rate_hz / 30, rate_hz * 30
    for unit_s in (1.0, 1e-3, 1e-6, 1e-9):
        if lowest <= 1 / (step * unit_s) < highest or (unit_s == 1 and 2e-4 < step < 0.2):
            return Scale(unit_s)
    raise FieldoxError(
        f"{source.path} has times {step:.3g} apart, in no usual unit; give --time-unit."
    )


def _usual_step(stamps: Floats) -> float | None:
    rising = np.concatenate([[0], np.cumsum(np.maximum(np.diff(stamps), 0))])
    try:
        # Scaled to about 100 Hz, since what counts as a burst depends on seconds.
        size = 100 * float(rising[-1]) / len(rising) or 1.0
        return find_pace(rising / size).period * size
    except UnusableStamps:
        return None


def _is_believable(stamps: Floats, unit_s: float, is_waveform: bool) -> bool:
    """A board's micros() passes for a Unix time too, but its steps are far too long."""
    step = _usual_step(stamps)
    return step is None or step * unit_s < (1 if is_waveform else 200)


class StampMender:
    """Takes blocks of rows (line, stamp, values) and gives them with the stamp in seconds."""

    def __init__(self, source: Source, scale: Scale, is_local_time: bool) -> None:
        self._source, self._scale, self._is_local_time = source, scale, is_local_time
        self._earlier = np.empty((0, 0))
        self._last_stamp = np.nan
        self._latest_s = -np.inf
        self._added_s = 0.0
        self._repeats = 0

    def mended(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        for rows in blocks:
            rows = self._without_repeats(self._filled(rows))
            if len(rows):
                rows[:, STAMP] = self._seconds(rows)
                yield rows
        if self._repeats:
            self._source.warn(f"rows that repeat an earlier one are left out ({self._repeats}).")

    def _filled(self, rows: Floats) -> Floats:
        """A row with no stamp belongs to the batch above it."""
        stamps = np.concatenate([[self._last_stamp], rows[:, STAMP]])
        if np.isnan(stamps[1:]).any():
            known = np.where(np.isnan(stamps), 0, np.arange(len(stamps)))
            rows[:, STAMP] = stamps[np.maximum.accumulate(known)][1:]
            rows = rows[~np.isnan(rows[:, STAMP])]
        if len(rows):
            self._last_stamp = rows[-1, STAMP]
        return rows

    def _without_repeats(self, rows: Floats) -> Floats:
        earlier = self._earlier if len(self._earlier) else rows[:0]
        both = np.concatenate([earlier, rows])
        self._earlier = both[-_REMEMBERED_ROWS:].copy()
        latest = np.maximum.accumulate(both[:, STAMP])
        stale = 1 + np.flatnonzero(both[1:, STAMP] <= latest[:-1])
        stale = stale[stale >= len(earlier)]
        if not len(stale):
            return rows
        mine, first = both[stale, STAMP:], both[np.searchsorted(latest, both[stale, STAMP]), STAMP:]
        is_repeat = ((mine == first) | (np.isnan(mine) & np.isnan(first))).all(axis=1)
        # Among stamps that come in batches, two rows may be alike by chance; in a flat line, all.
        if is_repeat.mean() < 0.9 or (both[:, STAMP + 1 :] == both[0, STAMP + 1 :]).all():
            return rows
        self._repeats += int(is_repeat.sum())
        return np.delete(rows, stale[is_repeat] - len(earlier), axis=0)

    def _seconds(self, rows: Floats) -> Floats:
        seconds = (rows[:, STAMP] - self._scale.zero) * self._scale.unit_s + self._added_s
        steps = np.diff(seconds, prepend=max(self._latest_s, -1e300))
        for at in np.flatnonzero(steps < -_DISORDER_S):
            wrap_s = self._wrap(float(-steps[at]), int(rows[at, LINE]))
            seconds[at:] += wrap_s
            self._added_s += wrap_s
        if self._is_local_time:
            for at in np.flatnonzero(abs(steps - _HOUR_S - 1) <= 1):
                self._source.warn(
                    f"the time jumps an hour at line {rows[at, LINE]:.0f}, which is kept as a gap; "
                    "if the clocks went forward, ignore it with --column time=none --rate HZ."
                )
        latest = np.maximum.accumulate(np.maximum(seconds, self._latest_s))
        if len(late := np.flatnonzero(latest > seconds)):
            self._source.warn(
                "some times are slightly out of order; the rows are kept as they are."
            )
            if (latest - seconds).max() > 4 * _DISORDER_S:
                raise self._goes_back(int(rows[late[0], LINE]), float((latest - seconds).max()))
        self._latest_s = latest[-1]
        return np.asarray(latest)

    def _wrap(self, back_s: float, line: int) -> float:
        """What to add after a step back, if a counter's width or the calendar explains it."""
        if self._is_local_time and 0 <= _HOUR_S - back_s <= 60:
            self._source.warn(
                f"the clocks went back an hour at line {line}, and time is counted on; if it joins "
                "a session that began after that, give --shift -3600."
            )
            return _HOUR_S
        for bits in (16, 24, 31, 32):
            cycle_s = 2**bits * self._scale.unit_s
            if self._scale.unit_s < 1 and 0 < cycle_s - back_s <= min(1, cycle_s / 50):
                return float(cycle_s)
        raise self._goes_back(line, back_s)

    def _goes_back(self, line: int, back_s: float) -> FieldoxError:
        return FieldoxError(
            f"{self._source.path} line {line}: the time goes back by {back_s:.6g} s; mend it, "
            "split the file there, or ignore its times with --column time=none --rate HZ."
        )
