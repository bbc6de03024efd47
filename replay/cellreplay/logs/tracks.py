"""Working out which columns of a table hold whose poses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cellguard.errors import InputError, suggest
from cellreplay.logs import forms
from cellreplay.logs.dates import date_order, has_fractions, is_date
from cellreplay.logs.forms import Form, Headings
from cellreplay.logs.mapping import (
    Choice,
    Choices,
    ask_for_mapping,
    has_quaternion,
    sample_numbers,
)
from cellreplay.logs.pose_sink import PoseSink
from cellsched.tables.columns import Column, Field, parse_heading, positions
from cellsched.tables.layout import Score
from cellsched.tables.quantities import RADIANS, SECONDS, Quantity, length
from cellsched.tables.table import Table

# By key, each column's position and any unit that the user gave for it.
Places = dict[str, list[tuple[int, str]]]

# The position of a heading that stands twice, which is an error unless the user overrules it.
_TWICE = -1
_QUANTITIES = {"t": SECONDS, "x": length("m"), "y": length("m"), "yaw": RADIANS}


@dataclass(frozen=True)
class Track:
    """The columns of one pose in each row. With no `robot`, a column names the robot."""

    robot: str | None
    places: Places
    wide: bool


def header_score(robots: Sequence[str], choices: Choices) -> Score:
    tables = [form.headings for form in forms.FORMS] + list(map(forms.wide_headings, robots))
    names = [name for headings in tables for own in headings.values() for name in own]
    names += [choice.column for choice in _all(choices) if not choice.column.isdecimal()]
    known = {parse_heading(name).key for name in names}

    def score(row: Sequence[str]) -> int:
        found = len(known.intersection(parse_heading(text).key for text in row))
        return found if found > 1 else 0  # One familiar word may be part of a title.

    return score


def find_tracks(
    table: Table, sink: PoseSink, choices: Choices, *, alone: bool
) -> tuple[Form, list[Track]]:
    """What the table says of itself, overruled by the user's `choices`."""
    form, places = _recognised(table)
    placed = {"x", "y"} <= places.keys()
    wide = {} if placed else _wide(table, sink)
    if sink.robot:
        choices = {robot: own for robot, own in choices.items() if robot in ("", sink.robot)}
    if (placed or wide) and not alone and not _is_meant(table, choices, sink.robot):
        choices = {}  # Among several files, the mapping is for those that need one.
    if sink.options.rate and alone:
        places.pop("t", None)
    chosen = {robot: _chosen(table, own) for robot, own in choices.items()}
    if any("x" in own for own in chosen.values()) and not form.strict:
        form = Form("table with mapped columns", {})
        # Of a table known only by its shape, nothing is left once the user says otherwise.
        places = places if table.header else {}
    elif wide:
        form = Form("wide pose table", {})
    in_a_row = [name for name in sink.cell.names if name in wide or "x" in chosen.get(name, {})]
    robots: Sequence[str | None] = [sink.robot]
    if in_a_row and not sink.robot:
        robots, places = in_a_row, {key: places[key] for key in places.keys() & {"t"}}
    tracks = []
    for robot in robots:
        own = places | wide.get(robot or "", {}) | chosen.get("", {}) | chosen.get(robot or "", {})
        _check_places(table, sink, own)
        owner = robot or (None if "robot" in own else sink.only_robot())
        tracks.append(Track(owner, own, wide=len(in_a_row) > 1))
    return form, tracks


def _check_places(table: Table, sink: PoseSink, places: Places) -> None:
    needed = ("x", "y") if sink.options.rate else ("t", "x", "y")
    if lacking := [key for key in needed if key not in places]:
        raise ask_for_mapping(table, sink, lacking)
    keys: dict[int, str] = {}
    for key, own in places.items():
        for position, _ in own:
            if position == _TWICE:
                problem = "two columns could each be it; rename one, or choose with --columns"
                raise table.error(problem, key)
            if keys.setdefault(position, key) != key:
                problem = f"column {position + 1} cannot be both {keys[position]} and {key}"
                raise InputError(problem, file=table.path, field="--columns")


def unit_field(
    table: Table,
    position: int,
    quantity: Quantity | None,
    given: str,
    fallbacks: Mapping[str, str | None],
) -> tuple[Field, str]:
    """A column with its unit, and where that came from: the user, the table or a fallback."""
    if given and not (quantity and quantity.factor(given)):
        field = table.field(position, None)
        problem = f"{given} is not a unit for {field.label}"
        raise InputError(problem, file=table.path, field="--columns")
    field = table.field(position, None if given else quantity)._replace(quantity=quantity)
    units = {"as given": given, "as the table states": field.unit, **fallbacks}
    source = next((source for source, unit in units.items() if unit), "")
    return field._replace(unit=units.get(source) or ""), source


def column_sample(table: Table, position: int) -> list[str]:
    return [row[position] for row in table.sample if position < len(row)]


def holds_dates(table: Table, position: int) -> bool:
    return any(map(is_date, column_sample(table, position)))


def _all(choices: Choices) -> list[Choice]:
    return [choice for own in choices.values() for parts in own.values() for choice in parts]


def _is_meant(table: Table, choices: Choices, robot: str | None) -> bool:
    """Whether a mapping is meant for a table that could be read without one."""
    if robot in choices or not table.header:
        return robot in choices or "x" in choices.get("", {})
    return all(positions(table.header, Column((choice.column,))) for choice in _all(choices))


def _recognised(table: Table) -> tuple[Form, Places]:
    for form in forms.FORMS:
        if all(positions(table.header, Column(form.headings[key])) for key in "xy"):
            return form, _with_time(table, form, _found(table, form.headings))
    may_be_tum = table.width == 8 and (table.header_is_comment or not table.header)
    if may_be_tum and has_quaternion(sample_numbers(table), 4):
        return forms.TUM, {key: [(at, "")] for key, at in forms.TUM_POSITIONS.items()}
    return forms.PLAIN, _with_time(table, forms.PLAIN, _found(table, forms.PLAIN.headings))


def _found(table: Table, headings: Headings) -> Places:
    found = {
        key: positions(table.header, Column(names, _QUANTITIES.get(key)))
        for key, names in headings.items()
    }
    return {key: [(at[0] if len(at) == 1 else _TWICE, "")] for key, at in found.items() if at}


def _wide(table: Table, sink: PoseSink) -> dict[str, Places]:
    found = {robot: _found(table, forms.wide_headings(robot)) for robot in sink.cell.names}
    wide = {robot: own for robot, own in found.items() if own.keys() & {"x", "y"}}
    taken = {own["x"][0][0] for own in wide.values() if "x" in own}
    keys = [parse_heading(text).key for text in table.header]
    for at, key in enumerate(keys if wide else ()):
        if at not in taken and key.endswith("x") and key[:-1] + "y" in keys:
            sink.notes.append(f"{table.header[at]} is of no robot in the cell, and was not read")
    return wide


def _with_time(table: Table, form: Form, places: Places) -> Places:
    """Put right the time of a table that has it in two columns, or twice."""
    parts = {"s": forms.WHOLE_SECONDS, "ns": forms.NANOSECONDS, "date": ("date",)}
    found = _found(table, parts)
    if form is forms.RSI and "t" in places:
        for at in range(table.width):
            dates = column_sample(table, at)
            if holds_dates(table, at) and has_fractions(dates) and date_order(dates) is not None:
                return places | {"t": [(at, "")]}
    if "s" in found and "ns" in found:
        return places | {"t": found["s"] + found["ns"]}
    if "date" in found and "t" in places:
        day, time = found["date"][0][0], places["t"][0][0]
        bare_day = holds_dates(table, day) and ":" not in "".join(column_sample(table, day))
        if bare_day and not holds_dates(table, time) and ":" in "".join(column_sample(table, time)):
            return places | {"t": found["date"] + places["t"]}
    return places


def _chosen(table: Table, choices: dict[str, list[Choice]]) -> Places:
    return {
        key: [(_position(table, choice.column), choice.unit) for choice in parts]
        for key, parts in choices.items()
    }


def _position(table: Table, column: str) -> int:
    if column.isdecimal() and len(column) < 10:
        if 1 <= int(column) <= table.width:
            return int(column) - 1
        problem = f"expected a column number from 1 to {table.width}, got {column}"
    elif table.header.count(column) == 1:
        return table.header.index(column)
    elif field := table.find(Column((column,))):
        return field.position
    else:
        hint = suggest(column, table.header) if table.header else "with no header, give numbers"
        problem = f"no column is headed {column!r}; {hint}"
    raise InputError(problem, file=table.path, field="--columns")
