"""Any sketch that prints a line for each sample."""

from fieldox.devices.text.driver import Text

DRIVER = Text
