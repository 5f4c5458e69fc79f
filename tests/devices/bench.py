"""Drivers and their twins, on a clock that costs no waiting."""

import json

import numpy as np

from fieldox.devices.contract import Decoded, Link
from fieldox.devices.rig import parse_rig
from fieldox.simulation.boards.delivery import PROMPT
from fieldox.simulation.boards.memory import ManualClock, MemoryPort
from fieldox.simulation.boards.twins import make_board
from fieldox.simulation.subject import VirtualSubject


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value)


def table(driver, **keys):
    entries = {"name": "a", "driver": driver, "port": "virtual"} | keys
    return "[[device]]\n" + "".join(f"{key} = {toml(value)}\n" for key, value in entries.items())


def device(driver, **keys):
    return parse_rig(table(driver, **keys)).devices[0]


def decode(decoder, *reads):
    """All that the reads give, as one result whose `lost` is a list."""
    parts = [decoder.feed(data) for data in reads]
    lost = [np.zeros(len(p.samples), int) if p.lost is None else p.lost for p in parts]
    times = [p.device_time for p in parts if p.device_time is not None]
    return Decoded(
        np.concatenate([part.samples for part in parts]),
        np.concatenate(lost).tolist(),
        np.concatenate(times) if times else None,
        sum(part.resyncs for part in parts),
        sum(part.skipped_bytes for part in parts),
        next((part.hardware for part in reversed(parts) if part.hardware), None),
        warnings=tuple(warning for part in parts for warning in part.warnings),
    )


def read_as(driver, data, **keys):
    """Decode the bytes at once, having checked that one at a time gives the same."""
    made = device(driver, **keys).make_driver()
    whole = decode(made.decoder(), data)
    piecemeal = decode(made.decoder(), *(data[at : at + 1] for at in range(len(data))))
    np.testing.assert_array_equal(piecemeal.samples, whole.samples)
    assert piecemeal.lost == whole.lost
    return whole


class Bench:
    """A driver and a twin. `built_as` holds the twin's rig keys, where they are not the host's."""

    def __init__(self, driver, built_as=None, delivery=PROMPT, **keys):
        self.clock, self.subject = ManualClock(), VirtualSubject(3)
        self.driver = device(driver, **keys).make_driver()
        twin = device(driver, **(keys if built_as is None else built_as))
        self.board = make_board(twin, self.subject, keep_sent=True)
        self.port = MemoryPort(self.board, self.clock, delivery)

    def start(self):
        self.link = self.port.open(self.driver.line)
        self.hardware = self.driver.start(self.link)
        self.decoder = self.driver.decoder()
        return self

    def reads(self, seconds, step_s=0.5):
        reads = [self.link.read(0)]
        for _ in range(round(seconds / step_s)):
            self.clock.sleep(step_s)
            reads.append(self.link.read(0))
        return reads

    def run(self, seconds, step_s=0.5):
        return decode(self.decoder, *self.reads(seconds, step_s))


class ScriptedLink(Link):
    """Keeps what is written, and answers by `respond`."""

    def __init__(self, respond=lambda command: b""):
        super().__init__(ManualClock())
        self.written, self._respond, self._inbox = [], respond, b""

    def write(self, data):
        self.written.append(data)
        self._inbox += self._respond(data)

    def _receive(self, timeout_s):
        data, self._inbox = self._inbox, b""
        if not data:
            self.clock.sleep(timeout_s)
        return data
