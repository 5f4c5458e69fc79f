"""The sections that span the inputs: a line for each session, and the files' checksums."""

from collections.abc import Sequence

from fieldox.report.document import Column, Section, Table, caution, group, text
from fieldox.report.evidence import Evidence
from fieldox.report.session.tables import READING_COLUMNS, READING_NOTE
from fieldox.wording import counted

_MOST_NAMED = 3


def overview_section(inputs: Sequence[Evidence]) -> Section:
    """Simulated and recorded sessions may stand side by side here, so each row says which."""
    mixed = len({each.header.simulated for each in inputs}) > 1
    rows = [
        (each.name + (" (simulated)" if mixed and each.header.simulated else ""), *row)
        for each in inputs
        for row in each.overall
    ]
    columns = [group("session", "Session", "Session"), *READING_COLUMNS]
    caption = f"Medians over each whole recording. {READING_NOTE}"
    table = Table("readings", "Readings", columns, rows, caption, main=True, folded=len(rows) > 24)
    warned: dict[str, list[str]] = {}
    for each in inputs:
        for words in each.section.cautions:
            warned.setdefault(words, []).append(each.name)
    cautions = [caution(f"{_some(names)}: {words}") for words, names in warned.items()]
    simulated = None if mixed else inputs[0].header.simulated
    return Section("sessions", "All sessions", simulated, [*cautions, table], is_study=False)


def inputs_section(inputs: Sequence[Evidence]) -> Section:
    rows = [
        (
            *(each.name, each.header.subject, each.header.protocol_name, each.duration_s),
            *("simulated" if each.header.simulated else "recorded", each.sha256 or "unfinished"),
        )
        for each in inputs
    ]
    columns = [
        *(text("input", "Input"), text("subject", "Subject"), text("protocol", "Protocol")),
        *(Column("duration_s", "Length", "clock"), text("data", "Data")),
        text("sha256", "SHA-256"),
    ]
    table = Table("files", "The files behind this report", columns, rows, folded=len(rows) > 12)
    return Section("inputs", "Inputs", None, [table], is_study=False)


def summary(inputs: Sequence[Evidence]) -> str:
    subjects = counted(len({each.header.subject for each in inputs}), "subject")
    simulated = sum(each.header.simulated for each in inputs)
    size = f"{counted(len(inputs), 'session')} of {subjects}"
    if simulated == len(inputs):
        return f"{size}. All data is simulated, and says nothing of real devices or people."
    return f"{size}, {simulated} of them simulated." if simulated else f"{size}."


def _some(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= _MOST_NAMED else counted(len(names), "session")
