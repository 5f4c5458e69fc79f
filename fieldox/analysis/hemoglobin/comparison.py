"""Choosing among the hemoglobin models, and testing the choice on subjects that it never saw."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from fieldox.aliases import Progress
from fieldox.analysis.hemoglobin.published import PublishedModels, StoppingRule
from fieldox.analysis.hemoglobin.regression import Regression, possible_fractions
from fieldox.analysis.hemoglobin.regularised import fit_regularised
from fieldox.analysis.hemoglobin.training import Training
from fieldox.analysis.signals import Flags, Floats

FOLDS = 5
_RULES: tuple[StoppingRule, ...] = ("schwarz", "f-test")
_FORWARD = {f"stage-{stage}-{rule}": (stage, rule) for stage in (1, 2, 3, 4) for rule in _RULES}
_REGULARISED = ("regularised", "regularised-ratios")
METHODS = (*_REGULARISED, *_FORWARD, "pca", "direct")
# The ARMS that the thesis asks of each fraction at SaO2 of 90-100 %. Errors are weighed by it.
_NEEDED = np.array([2.0, 2.0, 3.0, 1.0])
# Of ten published models one wins by luck, the more so with few subjects. So their errors count
# 1 + this / subjects times against the regularised ones: 50 % more with 20 subjects.
_HANDICAP = 10.0


@dataclass(frozen=True)
class Comparison:
    chosen: str
    # Each method's fractions for every point, from the fold that left the point's subject out.
    held_out: dict[str, Floats]
    # The same for the whole procedure: each fold chose its method on its own subjects alone.
    nested: Floats
    fold_choices: list[str]
    # What knowing nothing of the light gives: the mean of the other folds' blood.
    guessed: Floats


def fit_methods(training: Training, methods: Sequence[str]) -> Iterator[Regression]:
    published = None
    for method in methods:
        if method in _REGULARISED:
            yield fit_regularised(training, transmission=method == "regularised")
            continue
        published = published or PublishedModels(training)
        if method in _FORWARD:
            yield published.forward(*_FORWARD[method])
        else:
            yield published.principal_components() if method == "pca" else published.direct()


def compare(training: Training, methods: Sequence[str], progress: Progress) -> Comparison:
    """Nested cross-validation by subject. Terms and penalties are chosen anew in every fit."""
    folds = training.folds(FOLDS)
    # Leaving out folds a and b gives fold a's inner test on b, and fold b's on a.
    pairs = combinations(range(FOLDS), 2) if len(methods) > 1 else ()
    left_out = [*combinations(range(FOLDS), 1), *pairs]
    outer = np.empty((len(methods), *training.fractions.shape))
    inner = np.zeros((FOLDS, *outer.shape))
    for done, absent in enumerate(left_out, 1):
        tested = np.isin(folds, absent)
        found = _predictions(training, tested, methods)
        if len(absent) == 1:
            outer[:, tested] = found
        else:
            for own, other in (absent, absent[::-1]):
                inner[own][:, folds == other] = found[:, folds[tested] == other]
        progress("Comparing models", done, len(left_out))

    nested, guessed = np.empty((2, *training.fractions.shape))
    choices = []
    for fold in range(FOLDS):
        own = folds == fold
        choices.append(_best(methods, inner[fold][:, ~own], training[~own]))
        nested[own] = outer[choices[-1], own]
        guessed[own] = training.fractions[~own].mean(axis=0)
    chosen = methods[_best(methods, outer, training)]
    held_out = dict(zip(methods, outer, strict=True))
    return Comparison(chosen, held_out, nested, [methods[at] for at in choices], guessed)


def cross_validate(training: Training, method: str, count: int, progress: Progress) -> Floats:
    """One method's held-out fractions over `count` folds of subjects."""
    folds, found = training.folds(count), np.empty(training.fractions.shape)
    for fold in range(count):
        found[folds == fold] = _predictions(training, folds == fold, [method])[0]
        progress(f"Validating in {count} folds", fold + 1, count)
    return found


def predict(regression: Regression, tested: Training) -> Floats:
    return possible_fractions(regression.fractions(tested.points, tested.extinction))


def arms(found: Floats, fractions: Floats) -> Floats:
    return np.asarray(np.sqrt(np.mean((found - fractions) ** 2, axis=-2)))


def _predictions(training: Training, tested: Flags, methods: Sequence[str]) -> Floats:
    fitted = fit_methods(training[~tested], methods)
    return np.array([predict(regression, training[tested]) for regression in fitted])


def _best(methods: Sequence[str], found: Floats, training: Training) -> int:
    scores = (arms(found, training.fractions) / _NEEDED).sum(axis=-1)
    published = [method not in _REGULARISED for method in methods]
    scores[published] *= 1 + _HANDICAP / len(set(training.subjects))
    return int(scores.argmin())
