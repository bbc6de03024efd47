"""One self-contained HTML file that shows a checked schedule or a replayed log."""

from cellreplay.report.inputs import InputFile, fingerprint
from cellreplay.report.model import Bars, Fact, Moment, Report, Table
from cellreplay.report.of_schedule import schedule_report
from cellreplay.report.writer import write_report

__all__ = [
    "Bars",
    "Fact",
    "InputFile",
    "Moment",
    "Report",
    "Table",
    "fingerprint",
    "schedule_report",
    "write_report",
]
