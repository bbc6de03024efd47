"""The words and tables of `status` and `watch`."""

import math

import shapely
from rich.console import ConsoleDimensions, Group, RenderableType
from rich.layout import Layout
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from cellguard.cell import Cell
from cellguard.cell.cellfile import CellFile
from cellguard.text import printable
from cellguard.transport.wire import Message
from cellguard.view.plan_view import Box, Figure, draw
from cellguard.view.status import footprints

_STATE_STYLES = {"run": "black on green", "recover": "black on yellow", "stop": "white on red"}
_SIDE_COLUMNS = 38


def summary(cell_file: CellFile, status: Message, most_pairs: int = 12) -> RenderableType:
    cell = cell_file.cell
    tables = _robots(cell, status), _pairs(cell, status, most_pairs)
    return Group(*_headline(status), "", tables[0], "", tables[1])


class Dashboard:
    """The full-screen view. Its map grows to hold all that it has shown, and so stays still."""

    def __init__(self, cell_file: CellFile) -> None:
        self._cell = cell = cell_file.cell
        self._zones = [
            Figure(z.name, [(shapely.Polygon(z.polygon), 0.0)], "blue") for z in cell.zones
        ]
        places = [
            shapely.Point(place).buffer(cell.radius(robot))
            for robot in cell.robots
            for place in (robot.base, robot.park)
            if place
        ]
        self._seen = shapely.GeometryCollection(
            [*places, *(z.outline() for z in self._zones)]
        ).envelope

    def show(self, status: Message, size: ConsoleDimensions) -> RenderableType:
        headline = _headline(status)
        height = sum(math.ceil(line.cell_len / size.width) for line in headline)
        rows = max(size.height - height - 2, 2)
        robots = _robots(self._cell, status)
        pairs = _pairs(self._cell, status, max(rows - robots.row_count - 3, 1))
        body = Layout()
        body.split_row(
            Layout(self.map(status, max(size.width - _SIDE_COLUMNS - 4, 4), rows)),
            Layout(Panel(Group(robots, "", pairs), border_style="dim"), size=_SIDE_COLUMNS),
        )
        screen = Layout()
        screen.split_column(Layout(Group(*headline), size=height), body)
        return screen

    def show_silence(self, reason: str) -> RenderableType:
        """No old map stays up: it would look like news."""
        return Text.assemble((" NO PERMIT ", "bold white on red"), " ", printable(reason))

    def map(self, status: Message, columns: int, rows: int) -> Panel:
        blamed = {name for cause in status["standing"] for name in cause["robots"]}
        robots = [
            Figure(name, parts, "red" if name in blamed else "green")
            for name, parts in footprints(self._cell, status).items()
        ]
        self._seen = shapely.GeometryCollection(
            [self._seen, *(r.outline() for r in robots)]
        ).envelope
        if self._seen.is_empty:
            return Panel("no poses yet", border_style="dim")
        area: Box = self._seen.bounds
        span = (
            f"x {area[0]:.4g} to {area[2]:.4g}, y {area[1]:.4g} to {area[3]:.4g} {self._cell.units}"
        )
        drawing = draw([*self._zones, *robots], area, columns, rows)
        return Panel(drawing, subtitle=Text(span), border_style="dim")


def _headline(status: Message) -> list[Text]:
    state, cause = status["state"], status["cause"]
    words = _words(cause) if cause else "permit given"
    if state == "recover":
        words = "permit to move apart only"
    lines = [Text.assemble((f" {state.upper()} ", f"bold {_STATE_STYLES[state]}"), " ", words)]
    if state != "run":
        lines += [Text(f"against a reset: {_words(c)}", "yellow") for c in status["standing"][:4]]
        lines += [] if status["standing"] else [Text("nothing stands against a reset", "dim")]
    links = [
        f"{name}: {robot['link']}" for name, robot in status["robots"].items() if robot["link"]
    ]
    lines += [Text(printable(link), "yellow") for link in links[:4]]
    if status["trouble"]:
        lines.append(Text(printable(status["trouble"]), "bold yellow"))
    if not status["same_cell"]:
        lines.append(Text("the guard runs another version of this cell file", "bold yellow"))
    return lines


def _words(cause: Message) -> str:
    return printable(f"{cause['kind']}: {cause['detail']}")


def _table(*headers: str) -> Table:
    table = Table(box=None, pad_edge=False, header_style="dim", padding=(0, 1, 0, 0))
    for index, header in enumerate(headers):
        table.add_column(header, justify="right" if index else "left", no_wrap=True)
    return table


def _length(cell: Cell, value: float) -> str:
    return f"{value:.{1 if cell.units == 'mm' else 3}f}"


def _robots(cell: Cell, status: Message) -> Table:
    table = _table("robot", "x", "y", "pose age")
    for name, pose in status["robots"].items():
        if not pose["poses"]:
            table.add_row(Text(name), "", "", Text("no pose", "red"))
            continue
        age_s = pose["age_s"]
        age = f"{age_s * 1000:.0f} ms" if age_s < 10 else f"{age_s:.0f} s"
        style = "red" if age_s > cell.guard.stale_after_s else ""
        table.add_row(
            Text(name), _length(cell, pose["x"]), _length(cell, pose["y"]), Text(age, style)
        )
    return table


def _pairs(cell: Cell, status: Message, most: int) -> Table:
    table = _table("nearest pairs", f"clearance, {cell.units}")
    for pair in status["clearances"][:most]:
        clearance = pair["clearance"]
        near = "yellow" if clearance < (cell.guard.warn_clearance or 0) else ""
        style = "bold red" if clearance < -cell.tolerance else near
        table.add_row(Text(" – ".join(pair["robots"])), Text(_length(cell, clearance), style))
    return table
