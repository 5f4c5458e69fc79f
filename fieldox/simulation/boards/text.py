"""A sketch that prints the lines that the rig describes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldox.analysis.signals import Floats
from fieldox.devices.text.driver import Text
from fieldox.devices.text.settings import SECONDS_PER
from fieldox.simulation.boards.board import VirtualBoard
from fieldox.simulation.boards.signals import sense

_MAX30102_FULL_SCALE = (1 << 18) - 1
_DECIMALS = 4


class TextBoard(VirtualBoard[Text]):
    def boot(self) -> None:
        self._template, self._printed, self._booted_s = self._line_template(), 0, self._now_s
        self.reply(b"Initializing...\r\n")
        if not self.driver.settings.send:
            self.begin()

    def obey(self, data: bytes) -> None:
        if not self.streaming:
            self.begin()

    def measure(self, times: Floats) -> NDArray[Any]:
        full_scale = self.driver.settings.full_scale or _MAX30102_FULL_SCALE
        values = sense(self.subject, self.hand, times, self.stream.channels, full_scale)
        return np.round(values / self.stream.scales, _DECIMALS)

    def encode(self, samples: NDArray[Any], times: Floats) -> bytes:
        settings = self.driver.settings
        layout, columns = settings.layout, [samples]
        if layout.counter:
            columns.append(np.arange(self._printed, self._printed + len(times)) % (1 << 16))
        if layout.time:
            own_s = (times - self._booted_s) * (1 + self.ppm * 1e-6)
            ticks = own_s / SECONDS_PER[settings.time_unit]
            columns.append(np.round(ticks, 3 if settings.time_unit == "s" else 0) % (1 << 32))
        self._printed += len(times)
        rows = np.column_stack(columns).tolist()
        return "".join(self._template.format(*row) for row in rows).encode()

    def _line_template(self) -> str:
        layout = self.driver.settings.layout
        slots = {source: f"{{{index}:.14g}}" for index, source in enumerate(layout.sources)}
        by_column = {s.column: slot for s, slot in slots.items() if s.column is not None}
        if len(by_column) < len(slots):
            return ", ".join(f"{s.labels[0]}={slot}" for s, slot in slots.items()) + "\r\n"
        width = layout.columns or max(by_column) + 1
        return ",".join(by_column.get(column, "0") for column in range(width)) + "\r\n"
