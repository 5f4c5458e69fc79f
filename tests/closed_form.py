"""Sessions whose ratio, pulse and perfusion are known from their formula."""

import csv
from datetime import datetime

import numpy as np

from fieldox_storage.events import Event
from fieldox_storage.header import SessionHeader, StreamHeader
from fieldox_storage.writer import create_session

CHANNELS = ("red", "ir", "red_ambient", "ir_ambient")
START = datetime.fromisoformat("2026-03-04T09:30:00+01:00")
AMBIENT = 5000


def pulse_counts(time, ratio=0.6, bpm=72.0, seed=0):
    """Beer-Lambert light whose red absorbance is `ratio` times the infrared's."""
    phase = 2 * np.pi * bpm / 60 * time
    absorbance = 0.008 * (np.sin(phase) + 0.4 * np.sin(2 * phase + 0.6) + 0.1 * np.sin(3 * phase))
    light = [
        400_000 * np.exp(-ratio * absorbance),
        600_000 * np.exp(-absorbance),
        0 * time,
        0 * time,
    ]
    noise = np.random.default_rng(seed).normal(0, 4, (len(time), 4))
    return np.rint(np.column_stack(light) + AMBIENT + noise).astype(np.int32)


def probe(name="finger", seconds=30.0, rate_hz=100.0, ratio=0.6, **header):
    time = np.arange(round(seconds * rate_hz)) / rate_hz
    return StreamHeader(name, CHANNELS, rate_hz, **header), time, pulse_counts(time, ratio)


def write_session(path, streams=None, events=(), **header):
    fields = {"subject": "S01", "start_time": START, "software_version": "0"} | header
    with create_session(path, SessionHeader(**fields)) as writer:
        for stream, time, samples in [probe()] if streams is None else streams:
            writer.add_stream(stream).append(time, samples)
        for event in events:
            writer.add_event(event)
    return path


def step(name, start_s, end_s, outcome="done", settle_s=0.0):
    return [
        Event(start_s, "step", name, details={"settle_s": settle_s}),
        Event(end_s, "step_end", name, details={"outcome": outcome}),
    ]


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])
