"""Masimo and Nellcor bedside monitors, which print a line for each reading."""

import math
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldox.analysis.signals import Floats
from fieldox.devices import masimo, nellcor
from fieldox.simulation.boards.board import VirtualBoard
from fieldox.simulation.boards.signals import sense

# What a monitor's own clock shows at 0 s. Nobody ever sets it.
_EPOCH = datetime(2020, 1, 1)
_NELLCOR_HEADING = (
    "N-600X   VERSION 1.0.0.0    CRC:XXXX  SpO2 Limit: 70-100%    PR Limit: 40-170BPM\r\n"
    "                             ADULT           0SAT-S\r\n"
    "TIME                 %SpO2   BPM     PA     Status\r\n"
)
_LINES_BETWEEN_HEADINGS = 25


def _digits(value: float, style: str, missing: str = "---") -> str:
    return missing if math.isnan(value) else format(value, style)


class MasimoBoard(VirtualBoard[masimo.Masimo]):
    def measure(self, times: Floats) -> NDArray[Any]:
        samples = sense(self.subject, self.hand, times, self.stream.channels, 0)
        samples[:, 3:5] = np.nan  # an ordinary sensor gives no SpCO or SpMet
        samples[:, 5] = masimo.SET_MODE | masimo.SENSOR_OFF * np.isnan(samples[:, 0])
        return samples

    def encode(self, samples: NDArray[Any], times: Floats) -> bytes:
        return "".join(
            f"{_EPOCH + timedelta(seconds=time_s):%m/%d/%y %H:%M:%S} SN=0000000001 "
            f"SPO2={_digits(spo2, '03.0f')}% BPM={_digits(pulse, '03.0f')} "
            f"PI={_digits(perfusion, '05.2f', '--.--')}% SPCO=--.-% SPMET=--.-% DESAT=-- "
            f"PIDELTA=+-- ALARM=0000 EXC={int(status):06X}\r\n"
            for time_s, (spo2, pulse, perfusion, *_, status) in zip(times, samples, strict=True)
        ).encode()


class NellcorBoard(VirtualBoard[nellcor.Nellcor]):
    _lines = 0

    def measure(self, times: Floats) -> NDArray[Any]:
        channels = ("spo2", "pulse_bpm", "perfusion_pct", "status")
        samples = sense(self.subject, self.hand, times, channels, 0)
        samples[:, 2] = np.rint(10 * samples[:, 2])
        samples[:, 3] = np.isnan(samples[:, 0]) << nellcor.CODES.index("SO")
        return samples

    def encode(self, samples: NDArray[Any], times: Floats) -> bytes:
        text = ""
        for time_s, (*values, status) in zip(times, samples, strict=True):
            text += _NELLCOR_HEADING * (self._lines % _LINES_BETWEEN_HEADINGS == 0)
            columns = "".join(f"{_digits(value, '.0f'):>6}  " for value in values)
            text += f"{_EPOCH + timedelta(seconds=time_s):%d-Jan-%y %H:%M:%S}{columns}"
            text += "  SO\r\n" if status else "\r\n"
            self._lines += 1
        return text.encode()
