"""What the user asked of a report."""

from dataclasses import dataclass, field

from fieldox.calibration.selection import Plateau
from fieldox.pipeline.settings import Settings

BLOOD = "blood"


@dataclass(frozen=True)
class Choices:
    settings: Settings = field(default_factory=Settings)
    # The motion study's methods. With none, those that suit the session's sensors.
    compare: tuple[str, ...] = ()
    # `BLOOD` or an oximeter's name. Empty is blood where there is some, else the rig's reference.
    reference: str = ""
    plateau: Plateau = Plateau.SIGNAL
    title: str = ""
    # How far the reference oximeter lags. None finds it from the signals.
    delay_s: float | None = None
