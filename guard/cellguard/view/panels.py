"""The words and tables of `status` and `watch`."""

import math
from itertools import compress

from rich.console import Group, RenderableType
from rich.text import Text

from cellguard.cell import Cell
from cellguard.cell.cellfile import CellFile
from cellguard.text import printable
from cellguard.transport.wire import Message
from cellguard.view.listing import Listing, position
from cellguard.view.terminal import with_path

_STATE_STYLES = {"run": "black on green", "recover": "black on yellow", "stop": "white on red"}
_MOST_LINES = 4


def summary(cell_file: CellFile, status: Message, most_pairs: int = 12) -> RenderableType:
    parts: list[RenderableType] = [*headline(cell_file, status), ""]
    parts.append(robot_table(cell_file.cell, status))
    if status["clearances"]:
        parts += ["", pair_table(cell_file.cell, status, most_pairs)]
    return Group(*parts)


def headline(cell_file: CellFile, status: Message) -> list[Text]:
    """The state and its cause, then what to do, then whatever else is wrong."""
    state, cause = status["state"], status["cause"]
    words = printable(f"{cause['kind']}: {cause['detail']}") if cause else "permit given"
    if state == "recover":
        words = "permit to move apart only"
    lines = [Text.assemble((f" {state.upper()} ", f"bold {_STATE_STYLES[state]}"), " ", words)]
    if state != "run":
        lines += _first([f"reset blocked: {each['detail']}" for each in status["standing"]])
    if remedy := status.get("remedy"):
        lines.append(Text(f"next: {with_path(remedy, cell_file.path)}", "bold"))
    links = {name: robot["link"] for name, robot in status["robots"].items()}
    lines += _first([f"{name}: {link}" for name, link in links.items() if link])
    if status["trouble"]:
        lines.append(Text(printable(status["trouble"]), "bold yellow"))
    if not status["same_cell"]:
        stale = "the guard runs another version of this cell file; stop, then cellguard reload CELL"
        lines.append(Text(with_path(stale, cell_file.path), "bold yellow"))
    return lines


def robot_table(cell: Cell, status: Message) -> Listing:
    """A column shows only in a cell that has a use for it."""
    rows = {name: _robot_cells(cell, status, name) for name in status["robots"]}
    wanted = {
        "x": True,
        "y": True,
        "rail": any(robot.rail for robot in cell.robots),
        "pose\nage": True,
        **dict.fromkeys(
            ["speed\nlimit", "room\nto stop"], any(robot.acceleration for robot in cell.robots)
        ),
    }
    listing = Listing("robot", *(header for header, shown in wanted.items() if shown))
    for name, cells in rows.items():
        listing.add([name], *compress(cells, wanted.values()))
    return listing


def pair_table(cell: Cell, status: Message, most: int) -> Listing:
    units = status["units"]
    listing = Listing("nearest pairs", f"clearance, {units}", among=status["robots"])
    for pair in status["clearances"][:most]:
        clearance = pair["clearance"]
        near = "yellow" if clearance < (cell.guard.warn_clearance or 0) else ""
        style = "bold red" if clearance < -cell.tolerance else near
        listing.add(pair["robots"], Text(position(clearance, units), style))
    return listing


def _robot_cells(cell: Cell, status: Message, name: str) -> list[str | Text]:
    robot, units = status["robots"][name], status["units"]
    if place := robot.get("excluded"):
        return [
            position(place["x"], units),
            position(place["y"], units),
            "",
            Text("excluded", "magenta"),
        ]
    if not robot["poses"]:
        return ["", "", "", Text("no pose", "red")]
    age_s, limit = robot["age_s"], status.get("speed_limit", {}).get(name, 1.0)
    age = f"{age_s * 1000:.0f} ms" if age_s < 1 else f"{age_s:.1f} s"
    return [
        *(position(robot.get(axis), units) for axis in ("x", "y", "rail")),
        Text(age, "red" if age_s > cell.guard.stale_after_s else ""),
        Text(
            f"{math.floor(limit * 100)}%",
            "yellow" if limit < 1 and status["state"] != "stop" else "",
        ),
        position(max(status["room_to_stop"].get(name, ()), default=None), units),
    ]


def _first(lines: list[str]) -> list[Text]:
    more = [f"and {len(lines) - _MOST_LINES} more"] * (len(lines) > _MOST_LINES)
    return [Text(printable(line), "yellow") for line in (*lines[:_MOST_LINES], *more)]
