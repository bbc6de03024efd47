"""Reading a table of poses."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cellreplay.logs.clock import Clock
from cellreplay.logs.forms import TURNS, Form
from cellreplay.logs.mapping import parse_mapping
from cellreplay.logs.pose_sink import MAX_POSES, PoseSink, Taken
from cellreplay.logs.tracks import Track, find_tracks, header_score, unit_field
from cellsched.job import Floats
from cellsched.tables.chunk import Chunk, plain_text
from cellsched.tables.columns import Field
from cellsched.tables.quantities import PURE, RADIANS, Quantity, length
from cellsched.tables.regular import Parsed
from cellsched.tables.table import Table, open_table

Rows = NDArray[np.intp]


def read_table(sink: PoseSink, *, alone: bool) -> Taken:
    names = sink.cell.names
    choices = parse_mapping(sink.options.columns, sink.cell)
    with open_table(sink.path, header_score(names, choices), names) as table:
        form, tracks = find_tracks(table, sink, choices, alone=alone)
        readers = [_TrackReader(table, form, track, sink) for track in tracks]
        fields = [field for reader in readers for field in reader.used()]
        for chunk in table.chunks(fields, limit_rows=MAX_POSES):
            for reader in readers:
                reader.read(chunk)
    for reader in readers:
        sink.notes += reader.notes()
    return sink.taken(
        form.name,
        columns="; ".join(reader.columns() for reader in readers),
        units="; ".join(dict.fromkeys(text for reader in readers for text in reader.units())),
        time="; ".join(dict.fromkeys(str(reader.clock) for reader in readers)),
    )


class _TrackReader:
    """Reads one pose from each row. In a `wide` table a robot's cells may all be empty."""

    def __init__(self, table: Table, form: Form, track: Track, sink: PoseSink) -> None:
        self._table, self._form, self._track = table, form, track
        self._intake, self._wide = sink, track.wide
        self.clock = Clock(table, form, track.places.get("t", []), sink.options)
        self._unit_sources: dict[str, str] = {}
        self._place = [self._field(key, length("m")) for key in "xy"]
        self._name = self._field("robot", None) if "robot" in track.places else None
        self._turn_keys = next((keys for keys in TURNS if {*keys} <= {*track.places}), ())
        self._turn = [
            self._field(key, RADIANS if key in ("yaw", "pitch") else PURE)
            for key in self._turn_keys
        ]
        self._label: str | None = None
        self._latest: dict[str, float] = {}
        self._unsorted = 0
        self._absent = 0

    def used(self) -> list[Field | None]:
        return [*self.clock.fields, *self._place, self._name, *self._turn]

    def read(self, whole: Chunk) -> None:
        chunk = self._present(whole) if self._wide else whole
        stamps = self.clock.stamps(chunk)
        yaw = self._yaw(chunk)
        places: dict[str, list[Floats]] = {}
        for robot, rows in self._by_robot(chunk):
            if stamps is not None:
                t = stamps[rows]
            elif self._wide:
                t = self.clock.ticks(robot, len(whole))[whole.lines.searchsorted(chunk.lines)]
            else:
                t = self.clock.ticks(robot, len(rows))
            if not len(t):
                continue
            self._check_order(chunk, rows, robot, t)
            if (unit := self._intake.pose_units(robot)) not in places:
                fields = [field._replace(quantity=length(unit)) for field in self._place]
                places[unit] = [chunk.numbers(field) for field in fields]
            x, y = places[unit]
            self._intake.add(robot, t, x[rows], y[rows], yaw[rows])

    def columns(self) -> str:
        parts = [f"{key} = {field.label}" for key, field in zip("xy", self._place, strict=True)]
        if self._name and not self._track.robot:
            parts.insert(0, f"robot = {self._name.label}")
        if len(self._turn) == 1:
            parts.append(f"yaw = {self._turn[0].label} ({self._turn[0].unit or 'rad'})")
        elif self._turn:
            parts.append(f"yaw from {self._turn[0].label} to {self._turn[-1].label}")
        return f"{self._track.robot}: " * self._wide + ", ".join(parts)

    def units(self) -> Iterator[str]:
        for robot in self._latest:
            for key, field in zip("xy", self._place, strict=True):
                if field.unit:
                    conversion = self._intake.conversion(field.unit, robot)
                    yield f"{field.unit} ({self._unit_sources[key]}){conversion}"
                else:
                    unit = self._intake.pose_units(robot)
                    yield f"{unit} (from the cell file, as the table states none)"

    def notes(self) -> Iterator[str]:
        if self._unsorted:
            yield f"time goes back at {self._unsorted:,} of its rows; they were put in order"
        if self._absent:
            count = f"{self._absent:,} of the rows"
            yield f"{self._track.robot} has no pose in {count}: its x and y are empty"
        if self._label not in (None, self._track.robot):
            yield f"the file's {self._label!r} was taken to be {self._track.robot}"

    def _field(self, key: str, quantity: Quantity | None) -> Field:
        [(position, given)] = self._track.places[key]
        option = self._intake.options.units if key in ("x", "y") else None
        fallbacks = self._form.fallbacks(key, "--units", option)
        field, self._unit_sources[key] = unit_field(
            self._table, position, quantity, given, fallbacks
        )
        return field

    def _by_robot(self, chunk: Chunk) -> Iterator[tuple[str, Rows]]:
        if robot := self._track.robot:
            if self._name:
                self._refuse_second_name(chunk, self._name)
            yield robot, np.arange(len(chunk))
        elif self._name:
            names = self._intake.cell.names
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
        """The rows in which a wide table has a pose of this robot."""
        x, y = (chunk.columns[field.position] for field in self._place)
        if isinstance(x, Parsed) or all(map(str.strip, x)):
            return chunk
        rows = [row for row in range(len(chunk)) if x[row].strip() or y[row].strip()]
        self._absent += len(chunk) - len(rows)
        return chunk.only(rows)

    def _yaw(self, chunk: Chunk) -> Floats:
        if not self._turn:
            return np.full(len(chunk), math.nan)
        parts = np.column_stack([chunk.numbers(field, blank=True) for field in self._turn])
        return TURNS[self._turn_keys](parts)

    def _check_order(self, chunk: Chunk, rows: Rows, robot: str, t: Floats) -> None:
        back = np.diff(t, prepend=self._latest.get(robot, -math.inf)) < 0
        if self._form.strict and back.any():
            problem = "the time goes back, as after a restart; split the file at this line"
            raise chunk.error(problem, int(rows[back.argmax()]), self.clock.fields[0])
        self._unsorted += int(back.sum())
        self._latest[robot] = float(t[-1])
