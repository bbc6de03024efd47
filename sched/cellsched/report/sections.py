"""The parts of the page that are text. They read and print without any script."""

import json
from collections.abc import Iterable, Sequence
from html import escape

from cellguard.cell import Cell, Robot
from cellguard.text import length, pair_label, seconds
from cellsched.checker import Finding
from cellsched.report import finding_text
from cellsched.report.model import Moment, Report, Table

_MOST_APPROACHES = 20


def notes(report: Report) -> str:
    return "\n".join(
        f"<p class=note>{escape(line[0].upper() + line[1:])}</p>" for line in report.notes
    )


def facts(report: Report) -> str:
    least = finding_text.least_clearance(report.approaches, report.cell.units)
    return "\n".join(
        f"<div class=fact><dt>{escape(fact.label)}</dt>"
        f"<dd><b>{escape(fact.value)}</b>{_jump(fact.moment, fact.note)}</dd></div>"
        for fact in [*least, *report.facts]
    )


def findings(report: Report, failing: Sequence[Finding], notices: Sequence[Finding]) -> str:
    """The list of the findings and notices that are shown, and a count of the rest."""
    marks = [(each, "fails") for each in failing] + [(each, "notice") for each in notices]
    marks.sort(key=lambda mark: mark[0].start_s)
    items = "\n".join(_finding(finding, style) for finding, style in marks)
    if hidden := len(report.findings) + len(report.notices) - len(marks):
        items += f"<li class=aside>{hidden:,} more are not listed here. --json lists them all.</li>"
    return items


def _finding(finding: Finding, style: str) -> str:
    moment = Moment(finding.moment_s, finding.robots, finding.positions)
    return (
        f"<li><button class='finding {style}' {_target(moment, finding.start_s, finding.end_s)}>"
        f"<span class=kind>{escape(finding_text.kind(finding.kind))}</span>"
        f"<span class=when>{finding_text.when(finding)}</span>"
        f"<span class=detail>{escape(finding.detail)}</span>"
        f"<span class=notes>{escape(finding_text.where(finding))}</span></button></li>"
    )


def tables(report: Report) -> str:
    cell = report.cell
    closest = [
        [
            escape(pair_label(each.robots, each.zone)),
            length(each.clearance, cell.units),
            _jump(Moment(each.at_s, each.robots, each.positions), seconds(each.at_s)),
        ]
        for each in report.approaches[:_MOST_APPROACHES]
    ]
    top = f", the first {len(closest)}" if len(closest) < len(report.approaches) else ""
    inputs = [
        [escape(role), escape(path), f"<code>{sha256}</code>" if sha256 else "not a regular file"]
        for role, path, sha256 in report.inputs
    ]
    return "\n".join(
        [
            _table(f"Closest approaches{top}", ["Between", "Clearance", "At"], closest),
            *map(_text_table, [_footprints(cell), *report.tables]),
            _table("Inputs", ["Role", "File", "SHA-256"], inputs, "wide"),
        ]
    )


def _footprints(cell: Cell) -> Table:
    alike: dict[str, list[str]] = {}
    for robot in cell.robots:
        alike.setdefault(_footprint(cell, robot), []).append(robot.name)
    rows = [[", ".join(names), footprint] for footprint, names in alike.items()]
    return Table(f"Footprints, with α = {cell.alpha:g}", ["Robots", "Footprint"], rows)


def _footprint(cell: Cell, robot: Robot) -> str:
    units = cell.units
    parts = (
        f"disc {length(2 * cell.radius(robot), units)} across",
        robot.arm_width and f"arm {length(robot.arm_width, units)} wide",
        robot.tool and f"tool out to {length(robot.tool_radius, units)}",
        robot.acceleration and f"acceleration {length(robot.acceleration, units)}/s²",
        robot.pose_error and f"pose error {length(robot.pose_error, units)}",
        robot.reaction_s and f"reaction {seconds(robot.reaction_s)}",
        robot.deceleration and f"braking at {length(robot.deceleration, units)}/s²",
    )
    return ", ".join(str(part) for part in parts if part)


def _text_table(table: Table) -> str:
    return _table(table.title, table.header, [list(map(escape, row)) for row in table.rows])


def _table(title: str, header: Iterable[str], rows: list[list[str]], style: str = "") -> str:
    """The cells of `rows` are HTML."""
    if not rows:
        return ""
    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    body = "\n".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return (
        f"<section class='card {style}'><h2>{escape(title)}</h2><div class=scrolls>"
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div></section>"
    )


def _jump(moment: Moment | None, text: str) -> str:
    if moment is None:
        return f"<span>{escape(text)}</span>"
    return f"<button class=link {_target(moment, moment.at_s, moment.at_s)}>{escape(text)}</button>"


def _target(moment: Moment, start_s: float, end_s: float) -> str:
    at_s, robots, positions = moment
    target = {"at": at_s, "start": start_s, "end": end_s, "robots": robots, "positions": positions}
    return f'data-moment="{escape(json.dumps(target))}"'
