"""Choose LED currents and a gain that put the signal in the middle of the amplifier's range."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldox.devices.afe4400.packets import LINEAR_LIMIT
from fieldox.devices.afe4400.registers import FEEDBACK_KOHM, Drive

# The pulse's peaks, as shares of the linear range. Red dims as saturation falls, and both
# brighten when a probe shifts, so there is room either way.
_LOWEST, _TARGET, _HIGHEST = 0.3, 0.5, 0.7
_MOST_AMBIENT = 0.25
# Below the least, the current's steps are too coarse; the most spares the LEDs and the skin.
_LEAST_MA, _MOST_MA = 2.0, 49.0
_LARGEST_STEP, _STEP_WHEN_CLIPPED = 10.0, 0.25


def better_drive(drive: Drive, recent: NDArray[Any]) -> Drive:
    """One step from `drive`, given samples taken with it. The same drive if that is good."""
    peak = np.percentile(recent[:, :2], 98, axis=0) / LINEAR_LIMIT
    ambient = np.median(recent[:, 2:], axis=0) / LINEAR_LIMIT
    if ((peak >= _LOWEST) & (peak <= _HIGHEST)).all():
        return drive

    def currents(gain_kohm: int) -> NDArray[np.float64]:
        change = gain_kohm / drive.gain_kohm
        wanted = (_TARGET - ambient * change) / np.maximum(peak - ambient, 1e-6)
        # A clipped signal does not show how bright it is.
        step = np.where(peak >= 1, _STEP_WHEN_CLIPPED, np.clip(wanted, 0.01, _LARGEST_STEP))
        return np.asarray(np.array([drive.red_ma, drive.ir_ma]) * step / change)

    def drawbacks(gain_kohm: int) -> tuple[float, ...]:
        change, needed = gain_kohm / drive.gain_kohm, currents(gain_kohm)
        too_much_ambient = max(ambient.max() * change - _MOST_AMBIENT, 0)
        out_of_range = np.abs(np.log(needed / np.clip(needed, _LEAST_MA, _MOST_MA))).max()
        return too_much_ambient, out_of_range, abs(np.log(change))

    gain_kohm = min(FEEDBACK_KOHM, key=drawbacks)
    red_ma, ir_ma = np.minimum(currents(gain_kohm), _MOST_MA).tolist()
    return replace(drive, red_ma=red_ma, ir_ma=ir_ma, gain_kohm=gain_kohm)
