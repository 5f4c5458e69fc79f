"""Nellcor's real-time ASCII output (N-560, N-595, N-600x): a line every two seconds."""

import math
import re

from fieldox.devices.contract import Decoder, Driver, DriverSettings, Hardware, Link, StreamFormat
from fieldox.devices.decoding.lines import LineDecoder
from fieldox.devices.readings import pulse_rate, saturation, units_of

CHANNELS = ("spo2", "pulse_bpm", "pulse_amplitude", "status")
# The status channel has a bit for each, from bit 0 up.
CODES = ("SD", "SO", "LP", "LM", "PS", "MO", "SL", "SH", "PL", "PH", "LB", "AS", "AO")
XON = b"\x11"

# The sensor is disconnected or off, or the pulse is lost.
_NO_READING = 0b1111
_VALUE = r"(\d{1,3}|-{3})(?:\*\s*|\s+|$)"
_DATA = re.compile(rf"\d\d-[A-Za-z]{{3}}-\d\d\s+\d\d:\d\d:\d\d\s+{_VALUE * 3}((?:[A-Z]{{2}}\s*)*)")
_HEADING = re.compile(r"VERSION|^(?:ADULT|NEO)|SAT-S|^TIME\s")


class _NellcorDecoder(LineDecoder):
    def read_line(self, line: str) -> None:
        if match := _DATA.fullmatch(line):
            *texts, codes = match.groups()
            spo2, pulse, amplitude = (float(t) if t.isdigit() else math.nan for t in texts)
            status = sum(1 << bit for bit, code in enumerate(CODES) if code in codes.split())
            if status & _NO_READING:
                spo2 = pulse = math.nan
            self.keep([saturation(spo2), pulse_rate(pulse), amplitude, status])
        elif not _HEADING.search(line):
            self.reject(line)


class Nellcor(Driver[DriverSettings]):
    description = "Nellcor oximeter, real-time ASCII output"
    default_baud = 9600
    twin = "fieldox.simulation.boards.monitors:NellcorBoard"

    @property
    def stream(self) -> StreamFormat:
        # The monitor's software prints the lines, on no exact clock.
        return StreamFormat(CHANNELS, 0.5, "float64", units_of(CHANNELS), rate_known=False)

    def decoder(self) -> Decoder:
        return _NellcorDecoder(len(CHANNELS))

    def start(self, link: Link) -> Hardware:
        link.write(XON)  # in case another program left the output stopped
        return Hardware()


DRIVER = Nellcor
