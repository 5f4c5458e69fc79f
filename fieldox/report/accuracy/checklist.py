"""A study's design and results beside the published rules. It claims no compliance."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fieldox.analysis.plateau import decade_counts
from fieldox.analysis.signals import Floats
from fieldox.analysis.statistics.resampling import Estimate, accuracy
from fieldox.analysis.statistics.skin import MONK_GROUPS
from fieldox.report.accuracy.pairs import Comparison
from fieldox.report.accuracy.skin import HIGH, LOW, differential_bias
from fieldox.report.choices import BLOOD
from fieldox.report.document import Table, group, text

DISCLAIMER = (
    "This checklist is an aid to planning, and claims no compliance with any standard. Only the "
    "FDA's guidance of 2013 was read in the original; the other rules come from secondary "
    "sources. ISO 80601-2-61:2026 replaces the 2017 edition, and its figures are not included."
)

_UNKNOWN = "not recorded"


class Rule(NamedTuple):
    asked: str
    found: str
    # None where the data cannot say.
    reached: bool | None


class _Study:
    """The pairs of 70 to 100 %, which is the range that the rules speak of."""

    def __init__(self, each: Comparison) -> None:
        kept = each.truth >= 70
        self.each, self.by_blood = each, each.reference == BLOOD
        self.counts = list(Counter(each.subjects[kept].tolist()).values())
        self.shares = 100 * np.array(decade_counts(each.truth)) / max(kept.sum(), 1)
        self.details = [each.details[name] for name in np.unique(each.subjects[kept])]
        self.sexes = np.array([str(known.get("sex", "")).lower()[:1] for known in self.details])
        self.arms = Estimate(math.nan)
        if kept.any():
            self.arms = accuracy(each.spo2[kept], each.truth[kept], each.subjects[kept]).arms

    def scale(self, key: str) -> Floats:
        values = (details.get(key) for details in self.details)
        return np.array([v if isinstance(v, int | float) else math.nan for v in values])

    def of_draws(self, asked: str, found: str, reached: object) -> Rule:
        """Ten seconds of an oximeter's readings are no blood sample."""
        return Rule(asked, found, bool(reached)) if self.by_blood else Rule(asked, "no blood", None)

    def result(self, asked: str, value: float, most: float) -> Rule:
        """A figure answers the rule only if it is against blood, over all three decades."""
        if math.isnan(value):
            return Rule(asked, "too little data", None)
        if not (self.by_blood and self.shares.all()):
            return Rule(
                asked, f"{value:.2f}, {'part range' if self.by_blood else 'no blood'}", None
            )
        return Rule(asked, f"{value:.2f}", bool(value <= most))

    def subjects(self, least: int) -> Rule:
        return Rule(f"At least {least} subjects", str(len(self.counts)), len(self.counts) >= least)

    def pairs(self, least: int) -> Rule:
        total = sum(self.counts)
        return self.of_draws(f"At least {least:,} pairs", f"{total:,}", total >= least)

    def pairs_each(self, asked: str, least: int, most: float = math.inf) -> Rule:
        low, high = min(self.counts, default=0), max(self.counts, default=0)
        found = f"{low} to {high}" if low < high else str(low)
        return self.of_draws(asked, found, least <= low and high <= most)

    def decades(self, asked: str, least: float, most: float = 100) -> Rule:
        reached = ((self.shares >= least) & (self.shares <= most)).all()
        return Rule(asked, _listed(self.shares), bool(reached))


def checklist(each: Comparison, folded: bool) -> Table:
    study = _Study(each)
    sources = {
        "FDA 2013": _fda_2013(study),
        "ISO 2017": _iso_2017(study),
        "ISO draft 2024": _iso_2024(study),
        "FDA draft 2025": _fda_2025(study),
    }
    verdicts = {True: "yes", False: "no", None: "cannot tell"}
    rows = [
        (source, rule.asked, rule.found, verdicts[rule.reached])
        for source, rules in sources.items()
        for rule in rules
    ]
    columns = [
        *(group("source", "Source"), text("rule", "Rule")),
        *(text("found", "This study"), text("reached", "Reached")),
    ]
    title = f"Published study rules, for {each.device}"
    return Table(f"checklist-{each.device}", title, columns, rows, folded=folded)


def _fda_2013(study: _Study) -> Iterator[Rule]:
    found = "arterial blood" if study.by_blood else "an oximeter"
    yield Rule("The reference is arterial CO-oximetry", found, study.by_blood)
    yield study.subjects(10)
    yield study.pairs(200)
    monk, ita = study.scale("monk"), study.scale("ita")
    dark = int(np.where(np.isnan(monk), ita < -30, monk >= 8).sum())
    unknown = int((np.isnan(monk) & np.isnan(ita)).sum())
    needed = max(2, 0.15 * len(monk))
    yield Rule(
        "Dark skin in 2 subjects and 15 % (taken here as Monk 8–10, or ITA below −30°)",
        _UNKNOWN if unknown == len(monk) else f"{dark} of {len(monk)}",
        None if dark < needed <= dark + unknown else dark >= needed,
    )
    yield study.result("ARMS at most 3.0 (3.5 for an ear clip or reflectance)", study.arms.value, 3)


def _iso_2017(study: _Study) -> Iterator[Rule]:
    lowest, highest = study.each.truth.min(), study.each.truth.max()
    found = f"{lowest:.1f} to {highest:.1f} %"
    yield Rule("The data reach 73 % and 97 %", found, bool(lowest <= 73 and highest >= 97))
    yield study.pairs_each("At least 20 pairs a subject (UCSF's reading)", 20)
    yield study.decades(
        "28–38 % of the pairs in each decade: 70s, 80s, 90s (UCSF's reading)", 28, 38
    )
    yield study.result("ARMS at most 4.0", study.arms.value, 4)


def _iso_2024(study: _Study) -> Iterator[Rule]:
    """UCSF's reading of the draft."""
    yield study.subjects(24)
    yield study.pairs_each("At least 16 pairs a subject", 16)
    each = study.each
    lowest = np.array([each.truth[each.subjects == name].min() for name in each.details])
    yield _shares("90 % of subjects go below 85 %", [(lowest < 85).mean()], 90)
    yield _shares("70 % of subjects go below 80 %", [(lowest < 80).mean()], 70)
    known = len(study.sexes) > 0 and (study.sexes != "").all()
    shares = [(study.sexes == sex).mean() for sex in "fm"] if known else []
    yield _shares("Each sex about 40 % or more (female, male)", shares, 40)


def _fda_2025(study: _Study) -> Iterator[Rule]:
    yield study.subjects(150)
    yield study.pairs(3000)
    yield study.pairs_each("17 to 30 pairs a subject", 17, 30)
    yield study.decades("At least 30 % of the pairs in each decade", 30)
    yield from _quotas(study)
    yield study.result("Upper end of the interval of ARMS below 3", study.arms.high, _under(3))
    contrasts = differential_bias(study.each)
    for name, limit in ((LOW, 3.5), (HIGH, 1.5)):
        gap, change = contrasts[name]
        upper = np.abs([change.low, change.high]).max()
        for what, end in (("Monk gap", gap.high), ("Change over 100° of ITA", upper)):
            asked = f"{what} at SaO₂ {name} %: upper end below {limit}"
            yield study.result(asked, end, _under(limit))


def _quotas(study: _Study) -> Iterator[Rule]:
    monk, ita = study.scale("monk"), study.scale("ita")
    groups = [(monk >= low) & (monk <= high) for low, high in MONK_GROUPS]
    has_monk = len(monk) > 0 and not np.isnan(monk).any()
    female, male = study.sexes == "f", study.sexes == "m"
    yield _shares(
        "At least 25 % of subjects in each Monk group: 1–4, 5–7, 8–10",
        [group.mean() for group in groups] if has_monk else [],
        25,
    )
    yield _shares(
        "Each sex at least 40 % of each Monk group (the rarer is shown)",
        [min((female & g).sum(), (male & g).sum()) / max(g.sum(), 1) for g in groups]
        if has_monk and (study.sexes != "").all()
        else [],
        40,
    )
    dark = ita[groups[-1]]
    yield _shares(
        "Half of Monk 8–10 at an ITA of −50° or lower",
        [(dark <= -50).mean()] if len(dark) and not np.isnan(dark).any() else [],
        50,
    )


def _shares(asked: str, shares: list[float], least_pct: float) -> Rule:
    if not shares:
        return Rule(asked, "not fully recorded", None)
    return Rule(asked, _listed(100 * np.array(shares)), bool(100 * min(shares) >= least_pct))


def _under(limit: float) -> float:
    return math.nextafter(limit, 0)


def _listed(shares: Floats) -> str:
    return f"{', '.join(f'{share:.0f}' for share in shares)} %"
