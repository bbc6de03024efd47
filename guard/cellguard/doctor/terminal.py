"""The doctor's report for a terminal."""

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from cellguard.cell.coverage import not_covered
from cellguard.doctor.report import Report
from cellguard.text import printable, seconds
from cellguard.view.listing import Listing, position

_LABELS = {
    "problem": Text("problem:", "bold red"),
    "note": Text("note:", "yellow"),
    "unchecked": Text("not checked:", "dim"),
}


def render(report: Report) -> RenderableType:
    how = "Asked the running guard" if report.guard_running else "No guard is running; listened"
    parts: list[RenderableType] = [f"{how} for {seconds(report.seconds)}.", "", _robots(report), ""]
    if report.room_to_stop():
        parts += [_room(report), ""]
    return Group(*parts, _reaction(report), "", _findings(report))


def _robots(report: Report) -> Listing:
    units = report.cell.units
    axes = ["x", "y", *["rail"] * any(robot.rail for robot in report.cell.robots)]
    places = [f"{axis}, {units}" for axis in axes]
    listing = Listing("robot", "link", "rate", "jitter", "oldest pose", *places)
    for robot in report.cell.robots:
        heard = report.robots[robot.name]
        cells = [robot.source.kind.upper() if robot.source else "ZeroMQ"]
        if heard.spots:
            cells += [f"{heard.rate_hz:.1f} Hz", _ms(heard.jitter_s), _ms(heard.oldest_s)]
            cells += [position(value, units) for value in heard.spots[-1][: len(axes)]]
        else:
            cells.append("no valid pose")
        listing.add([robot.name], *cells)
    return listing


def _room(report: Report) -> Listing:
    units = report.cell.units
    listing = Listing("room to stop", f"at rest, {units}", f"at max_speed, {units}")
    for name, rooms in report.room_to_stop().items():
        listing.add([name], *(position(room, units) for room in rooms))
    return listing


def _reaction(report: Report) -> str:
    silent, dead, worst = map(seconds, vars(report.reaction).values())
    return (
        f"Worst-case reaction time: {worst}, before the network, PLC and brakes.\n"
        f"  a robot falls silent     {silent}  (stale_after_s + heartbeat_s)\n"
        f"  the guard dies or hangs  {dead}  (permit_s)\n"
        f"  one, then the other      {worst}  (stale_after_s + permit_s)"
    )


def _findings(report: Report) -> Table:
    table = Table.grid(padding=(0, 1))
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    for finding in report.findings:
        table.add_row(_LABELS[finding.level], Text(printable(finding.detail)))
    if line := not_covered(report.cell):
        label, _, what = line.partition(": ")
        table.add_row(Text(f"{label}:", "yellow"), Text(what))
    if report.ok:
        table.add_row(Text("ok:", "bold green"), "no problem found in what could be checked")
    return table


def _ms(value_s: float | None) -> str:
    return "" if value_s is None else f"{value_s * 1000:.1f} ms"
