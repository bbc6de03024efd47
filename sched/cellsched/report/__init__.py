"""One self-contained HTML file that shows a checked schedule or a replayed log."""

from cellsched.report.fingerprints import InputFile, fingerprint
from cellsched.report.model import Bars, Fact, Moment, Report, Table
from cellsched.report.of_schedule import schedule_report
from cellsched.report.writer import write_report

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
