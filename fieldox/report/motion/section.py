"""The motion study's section."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from fieldox.report.document import Part, Text, caution, counted, omission
from fieldox.report.motion.beats import BeatErrors, beat_parts
from fieldox.report.motion.comparison import Study, comparison_parts
from fieldox.report.motion.indices import index_parts
from fieldox.report.motion.noise import Cuff, noise_parts
from fieldox.report.motion.trial import Trial


def motion_parts(
    trials: Sequence[Trial],
    cuffs: Sequence[Cuff],
    beats: Sequence[BeatErrors],
    progress: Callable[[str, int, int], None],
) -> Iterator[Part]:
    readings = [each for trial in trials for each in trial.readings]
    if any(each.moving and len(each.control) for each in readings):
        compared = [trial for trial in trials if trial.readings]
        controls = ", ".join(dict.fromkeys(trial.control for trial in compared))
        yield Text(
            f"The test probe against its control ({controls}) in {counted(len(compared), 'session')}"
            f" of {counted(len({each.subject for each in readings}), 'subject')}, pooled by the "
            "name of the step. A control probe is read with the same method, and then neither is "
            "capped at 100 %, since two capped readings always agree."
        )
        warnings = dict.fromkeys(words for trial in trials for words in trial.warnings)
        yield from map(caution, warnings)
        yield from comparison_parts(Study(readings))
    elif trials:
        why = "no control probe or reference oximeter was read during the motion."
        yield from map(caution, dict.fromkeys(w for trial in trials for w in trial.warnings))
        yield omission("Test against control", why)
    else:
        yield omission("Test against control", "no step has motion over a pulse.")
    if trials:
        yield from index_parts(trials)
    yield from noise_parts(cuffs, progress)
    if any(np.size(each.errors) for each in beats):
        yield from beat_parts(beats)
    else:
        yield omission("Beat-to-beat pulse error", "no reference heart rate was recorded.")
