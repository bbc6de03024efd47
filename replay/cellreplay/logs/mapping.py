"""The `--columns` option: reading one, and making up an example for a table."""

import re
import shlex
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellguard.cell import Cell
from cellguard.errors import InputError, suggest
from cellreplay.logs.dates import ORDERS, is_date
from cellreplay.logs.pose_sink import PoseSink
from cellsched.job import Floats
from cellsched.tables.columns import Field
from cellsched.tables.quantities import is_unit
from cellsched.tables.table import Table

QUATERNION = ("qx", "qy", "qz", "qw")
KEYS = ("t", "robot", "x", "y", "yaw", *QUATERNION)


class Choice(NamedTuple):
    """A column by heading or number, with the unit that was written after it."""

    column: str
    unit: str


# By robot ('' for any) and key. Only a time has two columns, which are added.
Choices = dict[str, dict[str, list[Choice]]]


def parse_mapping(text: str, cell: Cell) -> Choices:
    """Read `[ROBOT.]KEY=COLUMN[:UNIT],...`."""
    choices: Choices = {}
    for entry in filter(str.strip, text.split(",")):
        left, _, right = (part.strip() for part in entry.partition("="))
        robot, _, key = left.rpartition(".")
        if not right:
            raise _error(f"expected KEY=COLUMN, as in t=1,x=2,y=3, got {entry!r}")
        if robot and robot not in cell.names:
            raise _error(f"unknown robot {robot!r}; {suggest(robot, cell.names)}")
        if key not in KEYS:
            raise _error(f"unknown key {key!r}; expected one of {', '.join(KEYS)}")
        if key in choices.setdefault(robot, {}):
            raise _error(f"{left} is given twice")
        parts = right.split("+", 1) if key == "t" else [right]
        choices[robot][key] = [_choice(part) for part in parts]
    return choices


def _choice(text: str) -> Choice:
    column, _, unit = (part.strip() for part in text.rpartition(":"))
    return Choice(column, unit) if is_unit(unit) or unit in ORDERS else Choice(text.strip(), "")


def _error(problem: str) -> InputError:
    return InputError(problem, field="--columns")


def sample_numbers(table: Table) -> Floats:
    """The table's first whole rows, with NaN for what is no number."""
    rows = [row for row in table.sample if len(row) == table.width]
    columns = list(zip(*rows, strict=True))
    parser = table.parser()
    for cells in columns:
        parser.learn(cells)
    values = [parser.column(cells, Field(0, "")) for cells in columns]
    return np.array(values).reshape(table.width, len(rows)).T


def has_quaternion(values: Floats, position: int) -> bool:
    """Whether four columns from `position` hold unit quaternions, but for a few bad rows."""
    four = values[:, position : position + 4]
    sizes = np.hypot.reduce(four, axis=1, initial=0.0)
    return four.shape[1] == 4 and int((np.abs(sizes - 1) < 0.01).sum()) * 2 >= max(len(four), 1)


def ask_for_mapping(table: Table, sink: PoseSink, lacking: Sequence[str]) -> InputError:
    """The error for a table that does not explain itself, with a mapping to start from."""
    first = table.sample[0] if table.sample else [""] * table.width
    names = [f" ({name[:30]})" for name in table.header] or [""] * table.width
    shown = list(zip(names, first, strict=False))[:24]
    cells = "  ".join(f"{at}{name}: {_short(text)}" for at, (name, text) in enumerate(shown, 1))
    cause = f"found no column for {' and '.join(lacking)}" if table.header else "has no header"
    problem = f"{cause}; say which column is which with --columns. Its first row is\n  {cells}"
    if example := _example(table, sink):
        problem += (
            f"\nThis is a guess from its first rows, so check it, and its units:\n  {example}"
        )
    return sink.error(problem)


def _short(text: str) -> str:
    text = text.strip()
    if re.fullmatch(r"-?\d+\.\d{5,}([eE][+-]?\d+)?", text):
        return str(round(float(text), 4))
    return text[:26] + "…" * (len(text) > 26)


def _example(table: Table, sink: PoseSink) -> str:
    """Options that may suit the table, or '' if no two of its columns could be x and y."""
    values = sample_numbers(table)
    time, unit = _likely_time(table, values)
    after = 0 if time is None else time + 1
    numeric = [at for at in range(after, table.width) if np.isfinite(values[:, at]).any()]
    places: list[int] = []
    for at in numeric:  # A pose is most often x, y, z and a quaternion.
        if has_quaternion(values, at + 3) and (not places or at >= places[-1] + 7):
            places.append(at)
    if not (places := places or [at for at in numeric if at + 1 in numeric][:1]):
        return ""
    entries = [] if time is None else [f"t={time + 1}{unit}"]
    prefixes = [f"{name}." for name in sink.cell.names]
    if (named := _robot_column(table, sink.cell)) is not None:
        entries.append(f"robot={named + 1}")
    if sink.robot or named is not None or len(prefixes) == 1:
        prefixes = [""]
    for prefix, at in zip(prefixes, places, strict=False):
        entries += [f"{prefix}x={at + 1}", f"{prefix}y={at + 2}"]
    in_mm = (np.abs(values[:, places[0] : places[0] + 2]) > 50).any()
    rate = " --rate 250" * (time is None)
    return f"--columns {shlex.quote(','.join(entries))} --units {'mm' if in_mm else 'm'}{rate}"


def _robot_column(table: Table, cell: Cell) -> int | None:
    first = table.sample[0] if table.sample else ()
    return next((at for at, text in enumerate(first) if text.strip() in cell.names), None)


def _likely_time(table: Table, values: Floats) -> tuple[int | None, str]:
    """The first column that keeps rising, other than a count of rows, and its likely unit."""
    for at in range(min(table.width, 3) if len(values) > 1 else 0):
        steps = np.diff(values[:, at])
        if is_date("".join(table.sample[0][at : at + 1])):
            return at, ""
        if (steps >= 0).all() and steps.any() and not (steps == 1).all():
            step = steps.mean()
            return at, ":s" if step < 1 else ":ms" if step < 500 else ":us" if step < 5e5 else ":ns"
    return None, ""
