"""Reading a table of poses."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cellreplay.logs.attitude import EULER, TWO_TURNS, attitudes, best_keys
from cellreplay.logs.clock import Clock
from cellreplay.logs.forms import TOPICS, Form
from cellreplay.logs.mapping import parse_mapping
from cellreplay.logs.pose_sink import MAX_POSES, PoseSink, Taken
from cellreplay.logs.suggestions import ask_for_length
from cellreplay.logs.tracks import (
    STATED,
    Track,
    column_sample,
    find_tracks,
    header_score,
    unit_field,
)
from cellsched.job import Floats
from cellsched.tables.chunk import Chunk, plain_text
from cellsched.tables.columns import Field
from cellsched.tables.quantities import PURE, RADIANS, Quantity, length
from cellsched.tables.regular import Parsed
from cellsched.tables.table import Table, open_table

Rows = NDArray[np.intp]


def read_table(sink: PoseSink, path: Path) -> Taken:
    names = sink.cell.names
    choices = parse_mapping(sink.options.columns, sink.cell)
    with open_table(path, header_score(names, choices), names) as table:
        form, tracks = find_tracks(table, sink, choices)
        readers = [_TrackReader(table, form, track, sink) for track in tracks]
        fields = [field for reader in readers for field in reader.used()]
        for chunk in table.chunks(fields, limit_rows=MAX_POSES):
            for reader in readers:
                reader.read(chunk)
    for reader in readers:
        reader.conclude()
    return sink.taken(
        form.name,
        columns="; ".join(reader.columns() for reader in readers),
        units="; ".join(dict.fromkeys(text for reader in readers for text in reader.units())),
        time="; ".join(dict.fromkeys(str(reader.clock) for reader in readers)),
    )


class _TrackReader:
    """Reads one pose from each row. Where a row has room for several, a robot's may be empty."""

    def __init__(self, table: Table, form: Form, track: Track, sink: PoseSink) -> None:
        self._table, self._form, self._track, self._sink = table, form, track, sink
        self.clock = Clock(table, form, track.places.get("t", []), sink.options)
        self._prefix = f"{track.robot}." if track.robot else ""
        self._sources: dict[str, str] = {}
        self._lengths = self._length_fields()
        self._name = self._field("robot", None, {}) if "robot" in track.places else None
        angle_units = form.fallbacks("angle", "--angle-unit", sink.options.angle_unit)
        self._attitude: dict[str, Field] = {}
        for key in best_keys(track.places):
            field = self._field(key, *(RADIANS, angle_units) if key in EULER else (PURE, {}))
            self._attitude[key] = field
            angle_units = {"as yaw has it": field.unit, **angle_units}
        self._label: str | None = None
        self._latest: dict[str, float] = {}
        self._widest_angle: dict[str, float] = {}
        self._unsorted = self._absent = 0
        self._placed: set[str] = set()
        self._zeros: Counter[str] = Counter()

    def used(self) -> list[Field | None]:
        return [*self.clock.fields, *self._lengths.values(), self._name, *self._attitude.values()]

    def read(self, whole: Chunk) -> None:
        sparse = self._track.wide or self._form is TOPICS
        chunk = self._present(whole) if sparse else whole
        stamps = self.clock.stamps(chunk)
        parts = [chunk.numbers(field, blank=True) for field in self._attitude.values()]
        angles = np.column_stack(parts) if parts else None
        parsed: dict[tuple[str, str], Floats] = {}
        for robot, rows in self._by_robot(chunk):
            if stamps is not None:
                t = stamps[rows]
            elif self._track.wide:
                t = self.clock.ticks(robot, len(whole))[whole.lines.searchsorted(chunk.lines)]
            else:
                t = self.clock.ticks(robot, len(rows))
            if len(t):
                self._check_order(chunk, rows, robot, t)
                lengths = dict(self._read_lengths(chunk, rows, robot, parsed))
                self._add(robot, t, lengths, None if angles is None else angles[rows])

    def columns(self) -> str:
        parts = [f"{key} = {field.label}" for key, field in self._lengths.items()]
        if self._name and not self._track.robot:
            parts.insert(0, f"robot = {self._name.label}")
        robots = map(self._sink.cell.robot, self._latest)
        fields = list(self._attitude.values()) * any(robot.tool for robot in robots)
        if len(fields) == 1:
            parts.append(f"yaw = {fields[0].label} ({fields[0].unit or 'rad'})")
        elif fields:
            parts.append(f"attitude from {fields[0].label} to {fields[-1].label}")
        return f"{self._track.robot}: " * self._track.wide + ", ".join(parts)

    def units(self) -> Iterator[str]:
        for robot in self._latest:
            for key in self._sink.lengths[robot]:
                if unit := self._lengths[key].unit:
                    yield f"{unit} ({self._sources[key]}){self._sink.conversion(unit, robot)}"
                else:
                    unit = self._sink.pose_units(robot)
                    whose = f" for {robot}" * (unit != self._sink.cell.units)
                    yield f"{unit}{whose} (from the cell file, as the table states none)"

    def conclude(self) -> None:
        """Tell the sink what was left out, and what was assumed."""
        sink, notes = self._sink, self._sink.notes
        if self._unsorted:
            notes.append(
                f"time goes back at {self._unsorted:,} of its rows; they were put in order"
            )
        if self._absent and self._form is not TOPICS:
            count = f"{self._absent:,} of the rows"
            notes.append(f"{self._track.robot} has no pose in {count}: its x and y are empty")
        if self._label not in (None, self._track.robot):
            notes.append(f"the file's {self._label!r} was taken to be {self._track.robot}")
        if problem := self.clock.doubt(sink.cell.guard.stale_after_s):
            sink.doubt(problem)
        for robot in self._latest:
            if robot not in self._placed or robot not in sink.spans:
                sink.doubt(f"every pose of {robot} is all zeros; log it while its driver has one")
                continue
            if self._zeros[robot]:
                notes.append(f"{self._zeros[robot]:,} poses of {robot} are all zeros, so left out")
            self._tell_assumed_unit(robot)
            if self._widest_angle.get(robot, 0.0) > TWO_TURNS and sink.cell.robot(robot).tool:
                self._doubt_angles(robot)
            for position, _ in self._track.places.get("frame", ()):
                if frames := [own for own in column_sample(self._table, position) if own.strip()]:
                    sink.frames[robot] = plain_text(frames[0]).lstrip("/")

    def _length_fields(self) -> dict[str, Field]:
        """Those that some robot needs. With no unit of their own, y and z take that of x."""
        sink, track = self._sink, self._track
        robots = [track.robot] if track.robot else sink.cell.names
        keys = dict.fromkeys(key for robot in robots for key in sink.lengths[robot])
        fallbacks = self._form.fallbacks("length", "--units", sink.options.units)
        x = self._field("x", length("m"), fallbacks)
        like_x = {self._sources["x"]: x.unit} if x.unit else fallbacks
        fields = {
            key: self._field(key, length("m"), fallbacks if key == "rail" else like_x)
            for key in keys
            if key in track.places
        }
        units = {sink.pose_units(robot) for robot in robots if "rail" in sink.lengths[robot]}
        if (rail := fields.get("rail")) and x.unit and not rail.unit and units != {x.unit}:
            sink.doubt(
                f"{x.label} is in {x.unit}, but {rail.label} states no unit. If it is in {x.unit} "
                f"too, add\n  --columns {self._prefix}rail={rail.position + 1}:{x.unit}"
            )
        return fields

    def _field(self, key: str, quantity: Quantity | None, units: Mapping[str, str | None]) -> Field:
        [(position, given)] = self._track.places[key]
        field, self._sources[key] = unit_field(self._table, position, quantity, given, units)
        return field

    def _read_lengths(
        self, chunk: Chunk, rows: Rows, robot: str, parsed: dict[tuple[str, str], Floats]
    ) -> Iterator[tuple[str, Floats]]:
        """`parsed` keeps the chunk's columns for the next robot. Its z or rail may be empty."""
        unit = self._sink.pose_units(robot)
        for key in self._sink.lengths[robot]:
            if (field := self._lengths.get(key)) is None:
                raise self._sink.error(ask_for_length(self._sink, robot, key))
            if (key, unit) not in parsed:
                wanted = field._replace(quantity=length(unit))
                parsed[key, unit] = chunk.numbers(wanted, blank=key in ("z", "rail"))
            values = parsed[key, unit][rows]
            if (empty := np.isnan(values)).any():
                problem = f"expected {robot}'s {key}, got an empty cell"
                raise chunk.error(problem, int(rows[empty.argmax()]), field)
            yield key, values

    def _add(
        self, robot: str, t: Floats, lengths: dict[str, Floats], angles: Floats | None
    ) -> None:
        if not self._form.pads or any(map(np.any, lengths.values())):
            self._placed.add(robot)
        if self._form.pads and angles is not None:
            real = np.any([lengths["x"], lengths["y"], *angles.T], axis=0)
            self._zeros[robot] += int((~real).sum())
            t, lengths = t[real], {key: values[real] for key, values in lengths.items()}
            angles = angles[real]
        if angles is not None and "yaw" in self._attitude and not self._attitude["yaw"].unit:
            widest = float(np.fmax.reduce(np.abs(angles), axis=None, initial=0.0))
            self._widest_angle[robot] = max(self._widest_angle.get(robot, 0.0), widest)
        attitude = None if angles is None else attitudes(tuple(self._attitude), angles)
        self._sink.add(robot, t, lengths, attitude)

    def _tell_assumed_unit(self, robot: str) -> None:
        """`--units` confirms the unit that would be assumed anyway. Any other is still checked."""
        sink = self._sink
        unit = self._lengths["x"].unit or sink.pose_units(robot)
        default = self._form.units.get("length", sink.pose_units(robot))
        if self._sources["x"] in STATED or sink.options.units == unit == default:
            return
        remedy = "--units UNIT"
        if self._form.strict or (self._prefix and not sink.alone):
            entries = (f"{self._prefix}{k}={f.position + 1}:UNIT" for k, f in self._lengths.items())
            remedy = f"--columns {','.join(entries)}"
        sink.assumed_units[robot] = unit, remedy

    def _doubt_angles(self, robot: str) -> None:
        problem = f"the angles of {robot} go beyond two turns if they are radians"
        remedy = "If they are degrees, add --angle-unit deg"
        if len(self._attitude) > 1:
            self._sink.doubt(f"{problem}, so state their unit. {remedy}")
        else:
            self._sink.maybe_degrees.add(robot)
            self._sink.notes.append(f"{problem}, so its tool counts at every yaw. {remedy}")

    def _by_robot(self, chunk: Chunk) -> Iterator[tuple[str, Rows]]:
        if robot := self._track.robot:
            if self._name and len(chunk):
                self._refuse_second_name(chunk, self._name)
            yield robot, np.arange(len(chunk))
        elif self._name:
            names = self._sink.cell.names
            codes = chunk.choices(self._name, names, "robot")
            yield from ((names[code], np.flatnonzero(codes == code)) for code in np.unique(codes))

    def _refuse_second_name(self, chunk: Chunk, field: Field) -> None:
        cells = chunk.columns[field.position]
        self._label = plain_text(cells[0]) if self._label is None else self._label
        for cell in dict.fromkeys(cells):
            if plain_text(cell) != self._label:
                problem = f"holds more than one robot; give it without {self._track.robot}="
                raise chunk.error(problem, cells.index(cell), field)

    def _present(self, chunk: Chunk) -> Chunk:
        """The rows in which the table has a pose of this robot."""
        x, y = (chunk.columns[self._lengths[key].position] for key in "xy")
        if isinstance(x, Parsed) or all(map(str.strip, x)):
            return chunk
        rows = [row for row in range(len(chunk)) if x[row].strip() or y[row].strip()]
        self._absent += len(chunk) - len(rows)
        return chunk.only(rows)

    def _check_order(self, chunk: Chunk, rows: Rows, robot: str, t: Floats) -> None:
        steps = np.diff(t, prepend=self._latest.get(robot, -math.inf))
        back = steps < 0
        if self._form.strict and back.any():
            problem = "the time goes back, as after a restart; split the file at this line"
            raise chunk.error(problem, int(rows[back.argmax()]), self.clock.fields[0])
        self._unsorted += int(back.sum())
        self._latest[robot] = float(t[-1])
        self.clock.watch(steps)
