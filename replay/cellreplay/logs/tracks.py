"""Working out which columns of a table hold whose poses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cellguard.errors import InputError, suggest
from cellreplay.logs import forms, names
from cellreplay.logs.attitude import FAMILIES, QUATERNION
from cellreplay.logs.dates import date_order, has_fractions, is_date
from cellreplay.logs.forms import Form, Headings
from cellreplay.logs.headings import Group, find_groups
from cellreplay.logs.mapping import Choice, Choices
from cellreplay.logs.pose_sink import PoseSink
from cellreplay.logs.suggestions import ask_for_columns, has_quaternion, sample_numbers
from cellsched.tables.columns import Column, Field, parse_heading, positions
from cellsched.tables.layout import Score
from cellsched.tables.quantities import RADIANS, SECONDS, Quantity, length
from cellsched.tables.table import Table

# By key, each column's position and any unit that the user gave for it.
Places = dict[str, list[tuple[int, str]]]

# Where a unit may come from that leaves no doubt.
STATED = ("as given", "as the table states")

# The position of a heading that stands twice, which is an error unless the user overrules it.
_TWICE = -1
_QUANTITIES = {"t": SECONDS, "yaw": RADIANS} | dict.fromkeys(("x", "y", "z", "rail"), length("m"))


@dataclass(frozen=True)
class Track:
    """The columns of one pose in each row. With no `robot`, a column names the robot."""

    robot: str | None
    places: Places
    wide: bool


def header_score(robots: Sequence[str], choices: Choices) -> Score:
    tables = [form.headings for form in forms.FORMS] + list(map(forms.wide_headings, robots))
    listed = [name for headings in tables for own in headings.values() for name in own]
    listed += [choice.column for choice in _all(choices) if not choice.column.isdecimal()]
    known = {parse_heading(name).key for name in listed}

    def score(row: Sequence[str]) -> int:
        found = {parse_heading(text).key for text in row} & known
        for group in find_groups(row, robots):
            found |= {parse_heading(row[group.columns[key][0]]).key for key in "xy"}
        return len(found) if len(found) > 1 else 0  # One familiar word may be part of a title.

    return score


def find_tracks(table: Table, sink: PoseSink, choices: Choices) -> tuple[Form, list[Track]]:
    """What the table says of itself, overruled by the user's `choices`."""
    form, places = _recognised(table)
    named: dict[str, Places] = {}
    if not {"x", "y"} <= places.keys():
        form, places, named = _by_long_headings(table, sink, places)
    if sink.robot:
        choices = {robot: own for robot, own in choices.items() if robot in ("", sink.robot)}
    explained = named or {"x", "y"} <= places.keys()
    if explained and not sink.alone and not _is_meant(table, choices, sink.robot):
        choices = {}  # Among several files, the mapping is for those that need one.
    if sink.options.rate and sink.alone:
        places.pop("t", None)
    chosen = {robot: _chosen(table, own) for robot, own in choices.items()}
    if any("x" in own for own in chosen.values()) and not form.strict:
        form = forms.TOPICS if _maps_topics(table, chosen) else forms.MAPPED
        # Of a table known only by its shape, nothing is left once the user says otherwise.
        moved = any(own["x"][0][0] != 1 for own in chosen.values() if "x" in own)
        places = {} if moved and not table.header else places
    in_a_row = [name for name in sink.cell.names if name in named or "x" in chosen.get(name, {})]
    robots: Sequence[str | None] = [sink.robot]
    if in_a_row and not sink.robot:
        robots, places = in_a_row, {key: places[key] for key in places.keys() & {"t"}}
    tracks = []
    for robot in robots:
        given = chosen.get("", {}) | chosen.get(robot or "", {})
        own = _overruled(places | named.get(robot or "", {}), given)
        _check_places(table, sink, own)
        owner = robot or (None if "robot" in own else sink.only_robot())
        if not table.header and "qw" in own and "qw" not in given:
            _doubt_quaternion_order(sink, owner)
        tracks.append(Track(owner, own, wide=len(in_a_row) > 1))
    _note_unread(table, sink, tracks)
    return form, tracks


def unit_field(
    table: Table,
    position: int,
    quantity: Quantity | None,
    given: str,
    fallbacks: Mapping[str, str | None],
) -> tuple[Field, str]:
    """A column with its unit, and where that came from: the user, the table or a fallback."""
    if position == _TWICE:
        raise _stands_twice(table, None)
    if given and not (quantity and quantity.factor(given)):
        field = table.field(position, None)
        problem = f"{given} is not a unit for {field.label}"
        raise InputError(problem, file=table.path, field="--columns")
    field = table.field(position, None if given else quantity)._replace(quantity=quantity)
    units = {**dict(zip(STATED, (given, field.unit), strict=True)), **fallbacks}
    source = next((source for source, unit in units.items() if unit), "")
    return field._replace(unit=units.get(source) or ""), source


def column_sample(table: Table, position: int) -> list[str]:
    return [row[position] for row in table.sample if position < len(row)]


def holds_dates(table: Table, position: int) -> bool:
    return any(map(is_date, column_sample(table, position)))


def _overruled(found: Places, given: Places) -> Places:
    """A column that the user names has no other use, and their form of attitude is the one."""
    taken = {position for own in given.values() for position, _ in own}
    unwanted = {key for own in FAMILIES if given.keys().isdisjoint(own) for key in own}
    if all(given.keys().isdisjoint(own) for own in FAMILIES):
        unwanted = set()
    kept = {key: own for key, own in found.items() if key not in unwanted}
    return {key: own for key, own in kept.items() if own[0][0] not in taken} | given


def _check_places(table: Table, sink: PoseSink, places: Places) -> None:
    needed = ("x", "y") if sink.options.rate else ("t", "x", "y")
    if lacking := [key for key in needed if key not in places]:
        raise sink.error(ask_for_columns(table, sink, places, lacking))
    keys: dict[int, str] = {}
    for key, own in places.items():
        for position, _ in own:
            if position == _TWICE and key in ("t", "robot", "x", "y", "yaw"):
                raise _stands_twice(table, key)
            if position != _TWICE and keys.setdefault(position, key) != key:
                problem = f"column {position + 1} cannot be both {keys[position]} and {key}"
                raise InputError(problem, file=table.path, field="--columns")


def _stands_twice(table: Table, key: str | None) -> InputError:
    problem = "two columns could each be it" if key else "two columns have the same heading"
    return table.error(f"{problem}; rename one, or choose with --columns", key)


def _doubt_quaternion_order(sink: PoseSink, robot: str | None) -> None:
    if robot and sink.cell.robot(robot).tool:
        columns = ",".join(f"{robot}.{key}={at}" for at, key in enumerate(QUATERNION, 5))
        sink.doubt(
            f"has no header to give the order of its quaternion, which turns {robot}'s tool. "
            f"Say which column is which. If w is last, as in a TUM file, add\n  --columns {columns}"
        )


def _note_unread(table: Table, sink: PoseSink, tracks: Sequence[Track]) -> None:
    """Positions that were left may be those of a robot that no file has."""
    read = {track.places["x"][0][0] for track in tracks}
    for group in find_groups(table.header, sink.cell.names):
        x, y = (group.columns[key][0] for key in "xy")
        if x in read or sink.robot or not tracks[0].robot or group.objection == names.OTHER_THING:
            continue
        reason = group.objection or ("in doubt" if group.robot else "of no robot in the cell")
        remark = f"{table.header[x][:80]} is {reason}, and was not read"
        sink.notes += [remark] * (not group.objection)
        for robot in [group.robot] if group.robot else sink.cell.names:
            remedy = f"if it is {robot}'s, add\n  --columns {robot}.x={x + 1},{robot}.y={y + 1}"
            remedy = f"log {robot}'s measured position" if group.objection else remedy
            sink.if_absent.setdefault(
                robot, sink.error(f"{robot} has no poses. {remark}; {remedy}")
            )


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
    unexplained = table.header_is_comment and not find_groups(table.header, ())
    may_be_tum = table.width == 8 and (unexplained or not table.header)
    if may_be_tum and has_quaternion(sample_numbers(table), 4):
        return forms.TUM, {key: [(at, "")] for at, key in enumerate(forms.TUM_ORDER)}
    return forms.PLAIN, _with_time(table, forms.PLAIN, _found(table, forms.PLAIN.headings))


def _found(table: Table, headings: Headings) -> Places:
    found = {
        key: positions(table.header, Column(own, _QUANTITIES.get(key)))
        for key, own in headings.items()
    }
    return {key: [(at[0] if len(at) == 1 else _TWICE, "")] for key, at in found.items() if at}


def _by_long_headings(
    table: Table, sink: PoseSink, places: Places
) -> tuple[Form, Places, dict[str, Places]]:
    """The form, the columns that name no robot, and those that name one."""
    found = {robot: _found(table, forms.wide_headings(robot)) for robot in sink.cell.names}
    named = {robot: own for robot, own in found.items() if own.keys() & {"x", "y"}}
    form = forms.WIDE if named else forms.PLAIN
    by_robot: dict[str | None, list[Group]] = {}
    for group in find_groups(table.header, sink.cell.names):
        if not group.objection and group.robot not in named:
            by_robot.setdefault(group.robot, []).append(group)
    for robot, (group, *rivals) in by_robot.items():
        if rivals or not group.certain or (robot is None and (named or len(by_robot) > 1)):
            continue
        form = forms.TOPICS if group.from_ros else forms.HEADED
        own = {key: [(at, "") for at in columns] for key, columns in group.columns.items()}
        if "t" in own and not "".join(column_sample(table, own["t"][0][0])).strip("0., "):
            del own["t"]  # Its stamps were never set.
        if robot:
            named[robot] = found[robot] | own
        else:
            places = places | own
    return form, places, named


def _maps_topics(table: Table, chosen: Mapping[str, Places]) -> bool:
    """Whether the user's columns are fields of ROS messages, in a table with no form of its own."""
    fields = {g.columns["x"][0] for g in find_groups(table.header, ()) if g.from_ros}
    is_rostopic = any(text.startswith("field.") for text in table.header)
    return not is_rostopic and all(
        own["x"][0][0] in fields for own in chosen.values() if "x" in own
    )


def _with_time(table: Table, form: Form, places: Places) -> Places:
    """Put right the time of a table that has it in two columns, or twice."""
    parts = {"s": forms.WHOLE_SECONDS, "ns": forms.NANOSECONDS, "us": forms.MICROSECONDS}
    found = _found(table, parts | {"date": ("date",)})
    if form is forms.RSI and "t" in places:
        for at in range(table.width):
            dates = column_sample(table, at)
            if holds_dates(table, at) and has_fractions(dates) and date_order(dates) is not None:
                return places | {"t": [(at, "")]}
    for unit in ("ns", "us"):
        if "s" in found and unit in found:
            return places | {"t": [*found["s"], (found[unit][0][0], "us" * (unit == "us"))]}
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
