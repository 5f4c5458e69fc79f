"""What has happened so far: the SpO2 trend with its marks, and the newest events."""

from math import ceil

import numpy as np

from fieldox.tui import theme
from fieldox.tui.drawing.lines import Line, cell, gap, heading, join, span, width_of
from fieldox.tui.drawing.numbers import clock
from fieldox.tui.drawing.timeline import (
    SCALE_WIDTH,
    Axis,
    marks_lane,
    notable,
    spo2_plot,
    times_lane,
)
from fieldox.tui.live.snapshot import Snapshot
from fieldox.tui.marks.wording import summary

_ROWS_FOR_TIMES = 7


def trend(snapshot: Snapshot, width: int, height: int) -> list[Line]:
    known = snapshot.trend
    if known is None or width < 2 * SCALE_WIDTH or height < 3:
        return [heading("SpO2 trend", width)]
    # The axis grows by jumps, so that the curve stands still in between.
    now_s = snapshot.status.time_s
    jump_s = 60 if now_s < 600 else 300
    axis = Axis(0.0, jump_s * ceil((now_s + 1) / jump_s), width - SCALE_WIDTH)
    drawn = [device for device in snapshot.devices if device.name in known.spo2]
    on_top_last = sorted(drawn, key=lambda d: not d.header or d.header.role != "reference")[::-1]
    time = np.array(known.time_s)
    curves = [(time, np.array(known.spo2[d.name], np.float64), d.ink) for d in on_top_last]
    lanes = [marks_lane(snapshot.events, axis).line]
    lanes += [times_lane(axis)] if height >= _ROWS_FOR_TIMES else []
    span_of = [] if lanes[1:] else [span(f"{axis.end_s / 60:g} min", theme.FAINT)]
    floor = [span(f"floor {known.floor:g}", theme.MUTED)] if known.floor else []
    legend = join(([span(device.name, device.ink)] for device in drawn), " ")
    notes = [join([legend, floor, span_of]), join([legend, span_of]), join([floor, span_of])]
    note = next((note for note in notes if width_of(note) + 14 <= width), notes[-1])
    return [
        heading("SpO2 trend", width, note),
        *spo2_plot(curves, axis, height - 1 - len(lanes), known.floor),
        *([gap(SCALE_WIDTH), *lane] for lane in lanes),
    ]


def recent_events(snapshot: Snapshot, width: int, height: int) -> list[Line]:
    if height < 2:
        return []
    events = snapshot.events
    return [
        heading("Log", width),
        *(
            [
                *cell(clock(event.time), 5 if event.time < 3600 else 7, theme.FAINT, right=True),
                gap(),
                *summary(event, events),
            ]
            for event in notable(events)[:-height:-1]
        ),
    ]
