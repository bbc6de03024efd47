"""`cellguard calibrate`. It is in this package for the sake of the table reader."""

from dataclasses import dataclass
from functools import partial
from itertools import permutations
from pathlib import Path

import click
import numpy as np

from cellguard import text
from cellguard.cell import Frame, calibration
from cellguard.cell.calibration import Calibration, Floats
from cellguard.cell.units import METRES_PER, Unit, scale, unit_named
from cellguard.errors import InputError
from cellguard.view.terminal import print_json
from cellsched.tables.columns import Column, Field, count_found
from cellsched.tables.quantities import length
from cellsched.tables.table import open_table

MAX_POINTS = 1000

_X, _Y, _Z = (
    Column((axis, f"robot {axis}", f"reported {axis}"), length("m"), required=axis != "z")
    for axis in "xyz"
)
_CELL_X, _CELL_Y = (Column((f"cell_{axis}", f"{axis} cell"), length("m")) for axis in "xy")
_UNIT = click.Choice(list(METRES_PER))


@dataclass(frozen=True)
class _Points:
    """Both sets are in `units`, which is None if nothing states it."""

    reported: Floats
    surveyed: Floats
    lines: list[int]
    units: Unit | None
    pose_units: Unit | None


@click.command(epilog="\b\nExample:\n  cellguard calibrate points.csv --pose-units mm --units m")
@click.argument("points", type=Path)
@click.option("--units", type=_UNIT, help="The cell's unit, that of cell_x and cell_y.")
@click.option("--pose-units", type=_UNIT, help="The unit of x, y and z, if it is another.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def calibrate(points: Path, units: Unit | None, pose_units: Unit | None, as_json: bool) -> None:
    """Find a robot's frame from points that it touched.

    POINTS is a table with a row for each of three or more points: x, y and optionally z as the
    robot reports them, and cell_x and cell_y as surveyed in the cell.
    """
    table = _read(points, units, pose_units)
    try:
        result = calibration.calibrate(table.reported, table.surveyed, table.lines)
    except InputError as error:
        if problem := _wrong_units(table):
            raise InputError(problem, file=points) from None
        raise InputError(error.problem, file=points, line=error.line) from None
    if as_json:
        print_json(_to_map(table, result))
    else:
        click.echo(_to_text(table, result))


def _read(path: Path, units: Unit | None, pose_units: Unit | None) -> _Points:
    columns = [_X, _Y, _CELL_X, _CELL_Y]
    with open_table(path, partial(count_found, columns)) as table:
        x, y, *surveyed = table.require(columns)
        reported = [x, y, *filter(None, [table.find(_Z)])]
        units, pose_units = units or _stated(surveyed), pose_units or _stated(reported)
        units, pose_units = units or pose_units, pose_units or units
        fields = [
            field._replace(quantity=length(units or "m"), unit=field.unit or _shared(own, default))
            for own, default in ((surveyed, units), (reported, pose_units))
            for field in own
        ]
        lines, values = [], [np.empty((0, len(fields)))]
        for chunk in table.chunks(fields, limit_rows=MAX_POINTS):
            values.append(np.column_stack([chunk.numbers(field) for field in fields]))
            lines += chunk.lines.tolist()
    rows = np.concatenate(values)
    return _Points(rows[:, 2:], rows[:, :2], lines, units, pose_units)


def _stated(fields: list[Field]) -> Unit | None:
    """A unit that no cell can have, such as cm, is converted to metres."""
    return next((unit_named(field.unit) or "m" for field in fields if field.unit), None)


def _shared(fields: list[Field], default: Unit | None) -> str:
    return next((field.unit for field in fields if field.unit), default or "")


def _wrong_units(table: _Points) -> str | None:
    """Say so if the points would fit with the two sets in different units."""
    if calibration.fits(table.reported, table.surveyed):
        return None
    taken = scale(table.pose_units or "m", table.units or "m")
    for reported, surveyed in [*permutations(METRES_PER, 2), (table.units or "m",) * 2]:
        if calibration.fits(table.reported * scale(reported, surveyed) / taken, table.surveyed):
            return (
                f"the units differ: x and y look like {reported}, and cell_x and cell_y like "
                f"{surveyed}; if so, add --pose-units {reported} --units {surveyed}"
            )
    return None


def _to_map(table: _Points, result: Calibration) -> dict[str, object]:
    return {
        "frame": result.frame.model_dump(exclude={"on_rail"}),
        "residual": max(result.misses),
        "mounting": result.mounting,
        "units": table.units,
        "pose_units": table.pose_units,
        "misses": result.misses,
        "notes": result.notes,
    }


def _to_text(table: _Points, result: Calibration) -> str:
    worst = int(np.argmax(result.misses))
    residual = text.length(result.misses[worst], table.units or "").strip()
    lines = [f"The robot is {result.mounting}. Paste this into its [[robot]] table:", ""]
    lines.append(_frame_line(result.frame))
    if table.pose_units != table.units:
        lines.append(f'pose_units = "{table.pose_units}"')
    where = f"line {table.lines[worst]}"
    lines += ["", f"residual {residual}: the largest miss of {len(table.lines)} points ({where})"]
    return "\n".join([*lines, *(f"note: {note}" for note in result.notes)])


def _frame_line(frame: Frame) -> str:
    show = partial(np.format_float_positional, trim="0")
    angles = {key: angle for key, angle in frame if key == "yaw_deg" or ("_deg" in key and angle)}
    parts = [f"origin = [{', '.join(map(show, frame.origin))}]"]
    parts += [f"{key} = {show(angle)}" for key, angle in angles.items()]
    return f"frame = {{ {', '.join(parts)} }}"
