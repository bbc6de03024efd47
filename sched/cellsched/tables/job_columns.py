"""Which column of a job is which: what `--columns` says, and a note on those that go unused."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from cellguard.errors import InputError, suggest
from cellsched.tables.columns import Column, Field, parse_heading, positions
from cellsched.tables.notes import note, quoted
from cellsched.tables.quantities import is_unit
from cellsched.tables.table import Table

# Any other heading may be meant to change the job, so it is named if it goes unused.
_REMARK = re.compile(
    "(comment|note|remark)s?|description|info|author|operator|date|rev(ision)?|drawing|"
    "part(no|number)?|material|colou?r|index|n[or]|row"
)
_HINTS = (
    ("z zloc zpos zposition zcoord height", "plans are made in x and y, as seen from above"),
    (
        "diameter dia d size holesize holediameter drill bit",
        "if {heading} decides the tool, add --columns tool={number}",
    ),
)
_MOST_NAMED = 12


class Choice(NamedTuple):
    """A heading, a column's number from 1, or '' for no column; and a unit, or ''."""

    column: str
    unit: str

    @property
    def is_heading(self) -> bool:
        return bool(self.column) and not self.column.isdecimal()


def parse_choices(text: str, keys: Collection[str]) -> dict[str, Choice]:
    """What `--columns` says.

    >>> parse_choices("x=2:mm, robot=", ["x", "robot"])
    {'x': Choice(column='2', unit='mm'), 'robot': Choice(column='', unit='')}
    """
    choices = {}
    for item in filter(str.strip, text.split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        key = {"service": "service_s"}.get(key.lower(), key.lower())
        if not equals:
            raise _bad(f"expected NAME=COLUMN, as in x=1,y=2, got {quoted(item)}")
        if key not in keys:
            raise _bad(f"a job has no column {quoted(key)}; {suggest(key[:100], keys)}")
        if key in choices:
            raise _bad(f"{key} is given twice")
        column, colon, unit = value.rpartition(":")
        choices[key] = Choice(column, unit) if colon and is_unit(unit) else Choice(value, "")
    return choices


def choose(
    table: Table, wanted: Mapping[str, Column], choices: Mapping[str, Choice]
) -> dict[str, Field]:
    """The wanted columns that the table has. A choice goes before a heading."""
    fields = {
        key: _chosen(table, key, wanted[key], choice)
        for key, choice in choices.items()
        if choice.column
    }
    taken = {field.position for field in fields.values()}
    numeric = [field.position for field in fields.values() if field.quantity]
    if len(set(numeric)) < len(numeric):
        raise _bad("x, y and service_s need a column each")
    for key, column in wanted.items():
        if key not in choices and (field := table.find(column)) and field.position not in taken:
            fields[key] = field
    return fields


def note_unused(table: Table, fields: Mapping[str, Field], choices: Mapping[str, Choice]) -> None:
    """Name the columns that were neither used nor left out on purpose."""
    used = {field.position for field in fields.values()}
    names, hints = [], {}
    for at in sorted(set(range(table.width)) - used):
        heading = table.header[at] if table.header else ""
        key = parse_heading(heading).key
        is_blank = not key and not any(row[at].strip() for row in table.sample if at < len(row))
        left_out = key in choices and not choices[key].column
        if _REMARK.fullmatch(key) or left_out or is_blank:
            continue
        names.append(quoted(heading) if heading else str(at + 1))
        for keys, hint in _HINTS:
            if key in keys.split() and not ("tool=" in hint and "tool" in fields):
                hints[hint] = f"; {hint.format(heading=quoted(heading), number=at + 1)}"
    if names:
        more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        listed = ", ".join(names[:_MOST_NAMED]) + more
        subject = f"columns {listed} are" if len(names) > 1 else f"column {listed} is"
        note(f"{subject} not used{''.join(hints.values())}", table.path)


def _chosen(table: Table, key: str, column: Column, choice: Choice) -> Field:
    if choice.is_heading:
        found = [at for at, text in enumerate(table.header) if text == choice.column]
        found = found or positions(table.header, Column((choice.column,), column.quantity))
    else:
        found = [at for at in range(table.width) if str(at + 1) == choice.column]
    if len(found) != 1:
        headings = ", ".join(quoted(text) for text in table.header[:20] if text)
        problem = f"{'more than one' if found else 'no'} column is {quoted(choice.column)}"
        problem += f"; give a number from 1 to {table.width}"
        raise table.error(problem + f", or one of {headings}" * bool(headings), f"--columns {key}")
    field = table.field(found[0], column.quantity)
    if choice.unit and not column.is_unit(choice.unit):
        raise _bad(f"{choice.unit} is no unit for {key}")
    return field._replace(unit=choice.unit or field.unit)


def _bad(problem: str) -> InputError:
    return InputError(problem, field="--columns")
