"""TI's AFE4400 and AFE4490 evaluation boards."""

from fieldox.devices.afe4400.driver import Afe4400

DRIVER = Afe4400
