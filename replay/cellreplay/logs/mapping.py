"""The `--columns` option."""

from typing import NamedTuple

from cellguard.cell import Cell
from cellguard.errors import InputError, suggest
from cellreplay.logs.attitude import EULER, QUATERNION, ROTATION_VECTOR
from cellreplay.logs.dates import ORDERS
from cellsched.tables.quantities import is_unit

KEYS = ("t", "robot", "x", "y", "z", "rail", *EULER, *QUATERNION, *ROTATION_VECTOR)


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
