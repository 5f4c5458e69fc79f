"""Working through windows a few at a time, for estimators that need much memory for each."""

from collections.abc import Callable

import numpy as np

from fieldox.analysis.signals import Floats
from fieldox.analysis.stages import Windows

_WINDOWS_AT_ONCE = 128


def in_batches(ratios_of: Callable[[Windows], Floats], windows: Windows) -> Floats:
    ratios = np.empty(len(windows.starts))
    for first in range(0, len(ratios), _WINDOWS_AT_ONCE):
        rows = slice(first, first + _WINDOWS_AT_ONCE)
        ratios[rows] = ratios_of(Windows(windows.starts[rows], windows.size))
    return ratios
