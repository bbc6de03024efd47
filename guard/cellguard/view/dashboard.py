"""The full-screen view of `watch`."""

import math

import shapely
from rich.console import Console, ConsoleDimensions, Group, RenderableType
from rich.layout import Layout
from rich.panel import Panel
from rich.segment import SegmentLines
from rich.text import Text
from shapely.geometry.base import BaseGeometry

from cellguard.cell.cellfile import CellFile
from cellguard.cell.stopping import Stopping
from cellguard.text import length
from cellguard.transport.wire import Message
from cellguard.view.figures import fixed_figures, robot_figures
from cellguard.view.panels import headline, pair_table, robot_table
from cellguard.view.plan_view import draw
from cellguard.view.terminal import with_path

_SMALLEST_MAP = ConsoleDimensions(32, 6)
_BORDER = ConsoleDimensions(4, 2)
_PAIRS_WHEN_STACKED = 3


class Dashboard:
    """Its map grows to hold all that it has shown, as its tables do, and so both stay still."""

    def __init__(self, cell_file: CellFile) -> None:
        self._cell_file, cell = cell_file, cell_file.cell
        self._fixed = fixed_figures(cell)
        places = [
            shapely.Point(place).buffer(cell.radius(robot))
            for robot in cell.robots
            for place in (robot.base, robot.park)
            if place
        ]
        self._seen = _envelope([*places, *(figure.outline() for figure in self._fixed)])
        # A silent robot's room grows without end, so the map has a fixed border for rooms.
        stoppings = [Stopping.of(cell, robot) for robot in cell.robots]
        self._border = max((each.room(0.0) for each in stoppings if each), default=0.0)
        self._side = 0

    def show(self, status: Message, size: ConsoleDimensions) -> RenderableType:
        """The tables stand beside the map where both fit, and else above it."""
        cell = self._cell_file.cell
        top = Group(*headline(self._cell_file, status))
        robots, pairs = robot_table(cell, status), pair_table(cell, status, size.height)
        self._side = max(self._side, robots.width() + _BORDER.width, pairs.width() + _BORDER.width)
        if self._side + _SMALLEST_MAP.width > size.width:
            top = Group(top, "", robots, "", pair_table(cell, status, _PAIRS_WHEN_STACKED))
            side = 0
        else:
            side = self._side
        lines = _cropped(top, size)
        rows = size.height - len(lines.lines)
        screen = Layout()
        screen.split_column(Layout(lines, size=len(lines.lines)), body := Layout(""))
        inside = max(rows - _BORDER.height, 1)
        if side:
            tables = _cropped(
                Group(robots, "", pairs), ConsoleDimensions(side - _BORDER.width, inside)
            )
            body.split_row(
                Layout(self.map(status, size.width - side - _BORDER.width, inside)),
                Layout(Panel(tables, border_style="dim"), size=side),
            )
        elif rows >= _SMALLEST_MAP.height and size.width > 2 * _BORDER.width:
            body.update(self.map(status, size.width - _BORDER.width, inside))
        return screen

    def show_silence(self, reason: str) -> RenderableType:
        """No old map stays up: it would look like news."""
        advice = with_path(reason, self._cell_file.path)
        return Text.assemble((" NO PERMIT ", "bold white on red"), " ", advice)

    def map(self, status: Message, columns: int, rows: int) -> Panel:
        cell = self._cell_file.cell
        robots = list(robot_figures(cell, status))
        self._seen = _envelope(
            [self._seen, *(figure.outline() for figure in robots if figure.label)]
        )
        if self._seen.is_empty:
            return Panel("no poses yet", border_style="dim")
        (left, bottom, right, top), border = self._seen.bounds, self._border
        box = left - border, bottom - border, right + border, top + border
        decimals = 1 - math.floor(math.log10(max(right - left, top - bottom)))
        ends = [length(round(end, decimals), "").strip() for end in (left, right, bottom, top)]
        span = "x {} to {}, y {} to {} {}".format(*ends, cell.units)
        drawing = draw([*self._fixed, *robots], box, columns, rows)
        return Panel(
            drawing, subtitle=span if len(span) + 2 <= columns else None, border_style="dim"
        )


def _envelope(shapes: list[BaseGeometry]) -> BaseGeometry:
    return shapely.GeometryCollection(shapes).envelope


def _cropped(content: RenderableType, size: ConsoleDimensions) -> SegmentLines:
    """As many lines as fit. The last says how many do not."""
    console = Console(width=size.width, height=size.height, markup=False)
    lines = console.render_lines(content, console.options.reset_height())
    if len(lines) > size.height > 1:
        more = Text(f"… {len(lines) - size.height + 1} more lines", "dim")
        lines[size.height - 1 :] = console.render_lines(more, console.options.reset_height())[-1:]
    return SegmentLines(lines[: size.height], new_lines=True)
