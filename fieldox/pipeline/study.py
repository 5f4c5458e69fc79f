"""The study table: a row for each session, probe and step in an output folder."""

from collections.abc import Iterator
from pathlib import Path

from fieldox.exchange.tables.writer import write_csv
from fieldox.pipeline.folders import STUDY_TABLE, Summary, locked, read_summary
from fieldox.pipeline.step_figures import MEDIANS

COLUMNS = (
    *("session", "subject", "probe", "step", "role", "site", "outcome", "start_s", "end_s"),
    *("seconds", "read_pct", "reason", "spo2", "spo2_mean", "spo2_spread", *MEDIANS),
    *("reference_spo2", "method", "window_s", "curve", "calibrated", "simulated"),
)


def write_study_table(output: Path) -> bool:
    """Rebuild it from every result there, so that batches share it. False if there is none."""
    with locked(output):
        rows = [
            [row.get(column) for column in COLUMNS]
            for folder in sorted(output.iterdir())
            if (summary := read_summary(folder))
            for row in _rows(folder.name, summary)
        ]
        if rows:
            write_csv(output / STUDY_TABLE, COLUMNS, rows)
    return bool(rows)


def _rows(session: str, summary: Summary) -> Iterator[dict[str, object]]:
    for name, probe in summary["probes"].items():
        about = {
            "session": session,
            "subject": summary["subject"],
            "probe": name,
            **{key: probe[key] for key in ("role", "site", "method", "window_s")},
            "curve": probe["curve"]["name"],
            "calibrated": int(probe["curve"]["calibrated"]),
            "simulated": int(summary["simulated"]),
        }
        for figures in probe["steps"] or [probe["overall"]]:
            yield about | figures
