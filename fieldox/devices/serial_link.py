"""A link over a serial port, or any URL that pyserial knows."""

import errno
from contextlib import suppress

import serial

from fieldox.devices import system
from fieldox.devices.link import DeviceError, LineSettings, Link, PortBusyError

_WRITE_TIMEOUT_S = 2.0
_POLL_S = 0.002
_READ_BYTES = 1 << 16


class SerialLink(Link):
    """Opened exclusively, so that a second recorder is refused before it can touch the port."""

    def __init__(self, port: str, line: LineSettings) -> None:
        super().__init__()
        self._name = port
        try:
            self._port = serial.serial_for_url(
                port, line.baud, timeout=0, exclusive=True, do_not_open=True
            )
            if not port.lower().startswith("rfc2217://"):  # which refuses a write timeout
                self._port.write_timeout = _WRITE_TIMEOUT_S
            self._port.open()
        except (ValueError, TypeError, KeyError, *system.PORT_ERRORS) as error:
            raise _refusal(port, error) from error
        system.tune(self._port)
        self._descriptor = system.direct_descriptor(self._port)
        self._set_parity(line.parity)

    def _receive(self, timeout_s: float) -> bytes:
        try:
            if self._descriptor is not None:
                return system.read_descriptor(self._descriptor, timeout_s)
            # Changing pyserial's timeout reconfigures the port, so wait here instead.
            deadline = self.clock.monotonic() + timeout_s
            while not (data := self._read_waiting()) and self.clock.monotonic() < deadline:
                self.clock.sleep(_POLL_S)
            return data
        except system.PORT_ERRORS as error:
            raise self._lost(error) from error

    def _read_waiting(self) -> bytes:
        # With no timeout, some URL handlers return one byte a call.
        data = bytearray(self._port.read(_READ_BYTES))
        with suppress(*system.PORT_ERRORS):  # the next read reports it; these bytes are good
            while data and len(data) < _READ_BYTES and (more := self._port.read(_READ_BYTES)):
                data += more
        return bytes(data)

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except system.PORT_ERRORS as error:
            raise self._lost(error) from error

    def configure(self, line: LineSettings) -> None:
        self._set_parity("N")
        try:
            if self._port.baudrate != line.baud:
                self._port.baudrate = line.baud
        except ValueError as error:
            raise DeviceError(f"{self._name} cannot run at {line.baud} baud.") from error
        except system.PORT_ERRORS as error:
            raise self._lost(error) from error
        self._set_parity(line.parity)

    def _set_parity(self, parity: str) -> None:
        # Virtual ports have no parity and may refuse it; their bytes arrive all the same.
        if self._port.parity != parity:
            with suppress(*system.PORT_ERRORS):
                self._port.parity = parity

    def close(self) -> None:
        self._descriptor = None  # its number may soon be another file's
        with suppress(*system.PORT_ERRORS):
            self._port.close()

    def _lost(self, error: Exception) -> DeviceError:
        return DeviceError(f"Lost {self._name} ({_cause(error)}); check the cable.")


def _cause(error: BaseException) -> str:
    return " ".join(str(getattr(error, "strerror", None) or error).split())


def _refusal(port: str, error: Exception) -> DeviceError:
    # On Windows pyserial gives the cause only as text.
    number, text = getattr(error, "errno", None), str(error)
    denied = number in (errno.EACCES, errno.EPERM) or "PermissionError" in text
    if number in (errno.EAGAIN, errno.EBUSY) or (denied and system.denied_means_busy()):
        return PortBusyError(f"{port} is in use, perhaps by another recording; stop that first.")
    if denied:
        return DeviceError(f"You may not open {port}; {system.PERMISSION_ADVICE}.")
    if number in (errno.ENOENT, errno.ENXIO, errno.ENODEV) or "FileNotFoundError" in text:
        return DeviceError(f"There is no port {port}; plug it in, or see `fieldox devices`.")
    return DeviceError(f"Cannot open {port} ({_cause(error)}); `fieldox devices` lists the ports.")
