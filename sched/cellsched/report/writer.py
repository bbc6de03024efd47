"""Putting the page, its style, its scripts and its data into one file."""

from html import escape
from importlib.metadata import version
from importlib.resources import files
from string import Template

from cellguard.files import StrPath, replacing
from cellguard.view import drawing
from cellsched.report import finding_text, sections
from cellsched.report.model import Report
from cellsched.report.payload import payload
from cellsched.report.thinning import listed

# They become one script, in this order.
_SCRIPTS = ("common.js", "floor.js", "charts.js", "player.js")


def write_report(report: Report, path: StrPath) -> None:
    """Write the file whole, or leave what was there. The same report gives the same bytes."""
    findings, notices = listed(report.findings), listed(report.notices)
    page = Template(_source("page.html")).substitute(
        heading=escape(report.heading),
        subject=escape(report.subject),
        verdict="Fail" if report.findings else "Pass",
        summary=escape(finding_text.summary(report.findings)),
        notes=sections.notes(report),
        facts=sections.facts(report),
        findings=sections.findings(report, findings, notices),
        tables=sections.tables(report),
        units=report.cell.units,
        version=version("cellguard"),
        style=_source("style.css"),
        data=payload(report, findings, notices),
        script="\n".join([drawing.scripts(), *map(_source, _SCRIPTS)]),
    )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")


def _source(name: str) -> str:
    return (files("cellsched.report") / "page" / name).read_text(encoding="utf-8")
