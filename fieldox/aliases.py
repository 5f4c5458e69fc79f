"""Types that several layers share."""

from collections.abc import Callable
from os import PathLike

PathName = str | PathLike[str]
# Called with a stage's name, the work done and the work in all.
Progress = Callable[[str, int, int], None]
