"""The doctor's report for a terminal."""

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from cellguard.doctor.report import Report
from cellguard.text import printable

_STYLES = {"problem": "bold red", "note": "yellow"}


def render(report: Report) -> RenderableType:
    how = "Asked the running guard" if report.guard_running else "No guard is running; listened"
    heading = f"{how} for {report.seconds:g} s."
    return Group(heading, "", _robots(report), "", _reaction(report), "", _findings(report))


def _robots(report: Report) -> Table:
    units = report.cell.units
    table = Table("robot", "link", box=None, pad_edge=False, header_style="dim")
    for header in ("rate", "jitter", "oldest pose", f"x, {units}", f"y, {units}"):
        table.add_column(header, justify="right")
    for robot in report.cell.robots:
        heard = report.robots[robot.name]
        cells = [robot.name, robot.source.kind.upper() if robot.source else "ZeroMQ"]
        if heard.position is None:
            cells.append("no valid pose")
        else:
            cells += [f"{heard.rate_hz:.1f} Hz", _ms(heard.jitter_s), _ms(heard.oldest_s)]
            cells += [f"{length:z.{1 if units == 'mm' else 3}f}" for length in heard.position]
        table.add_row(*map(Text, cells))
    return table


def _reaction(report: Report) -> str:
    reaction = report.reaction
    return (
        f"Worst-case reaction time: {reaction.worst_s:g} s, before the network, PLC and brakes.\n"
        f"  a robot falls silent     {reaction.silent_robot_s:g} s  (stale_after_s + heartbeat_s)\n"
        f"  the guard dies or hangs  {reaction.dead_guard_s:g} s  (permit_s)\n"
        f"  one, then the other      {reaction.worst_s:g} s  (stale_after_s + permit_s)"
    )


def _findings(report: Report) -> Table:
    table = Table.grid(padding=(0, 1))
    for finding in report.findings:
        table.add_row(Text(finding.level, _STYLES[finding.level]), Text(printable(finding.detail)))
    if report.ok:
        table.add_row(Text("ok", "bold green"), "no problem found")
    return table


def _ms(seconds: float | None) -> str:
    return "" if seconds is None else f"{seconds * 1000:.1f} ms"
