"""The time of each row of a table."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from cellguard.text import seconds
from cellreplay.logs.dates import ORDERS, date_order, read_dates
from cellreplay.logs.forms import Form
from cellreplay.logs.options import LogOptions
from cellreplay.logs.suggestions import unit_for_step
from cellreplay.logs.tracks import STATED, column_sample, holds_dates, unit_field
from cellsched.job import Floats
from cellsched.tables.chunk import Chunk
from cellsched.tables.columns import Field
from cellsched.tables.forms import MAX_TIME_S
from cellsched.tables.quantities import SECONDS
from cellsched.tables.table import Table

# Poses this many seconds apart are likelier to be timed in a smaller unit.
_SLOWEST_STEP = 2.0


class Clock:
    """The sum of one or two columns, or else a count of rows at the given rate."""

    def __init__(
        self, table: Table, form: Form, places: Sequence[tuple[int, str]], options: LogOptions
    ) -> None:
        self.fields: list[Field] = []
        self._table, self._rate = table, options.rate or 1.0
        self._date_orders: dict[Field, str] = {}
        self._words: list[str] = []
        self._ticks: Counter[str] = Counter()
        self._unit_assumed, self._usual_step, self._steps = False, math.inf, 0
        for position, given in places:
            if holds_dates(table, position):
                self._add_dates(position, given)
            else:
                self._add_numbers(position, given, form, options, paired=len(places) > 1)
        if places and options.rate:
            self._words[-1] += ", not --rate"

    def __str__(self) -> str:
        return " plus ".join(self._words) or f"counted from 0 at {self._rate:g} Hz (from --rate)"

    def stamps(self, chunk: Chunk) -> Floats | None:
        """The rows' times, or None if the table has none."""
        parts = [self._seconds(chunk, field) for field in self.fields]
        return np.sum(parts, axis=0) if parts else None

    def ticks(self, robot: str, count: int) -> Floats:
        """The times of a robot's next rows."""
        self._ticks[robot] += count
        return np.arange(self._ticks[robot] - count, self._ticks[robot]) / self._rate

    def watch(self, steps: Floats) -> None:
        """Take the times between some of one robot's poses."""
        if self._unit_assumed and len(steps := steps[(steps > 0) & (steps < math.inf)]):
            self._usual_step = min(self._usual_step, float(np.median(steps)))
            self._steps += len(steps)

    def doubt(self, stale_after_s: float) -> str | None:
        """What to ask, if the times have no stated unit and cannot well be seconds."""
        step = self._usual_step
        if self._steps < 3 or step < _SLOWEST_STEP or step <= stale_after_s:
            return None
        return (
            f"its poses are {seconds(step)} apart, if {self.fields[0].label} is in seconds. State "
            f"the unit, even if it is s. For {unit_for_step(step)}, add\n"
            f"  --time-unit {unit_for_step(step)}"
        )

    def _seconds(self, chunk: Chunk, field: Field) -> Floats:
        if field in self._date_orders:
            return read_dates(chunk, field, self._date_orders[field])
        times = chunk.numbers(field, limit=1e30)
        expected = f"a time in {field.unit or 's'} (for another unit, give --time-unit)"
        chunk.refuse(np.abs(times) > MAX_TIME_S, field, expected)
        return times

    def _add_dates(self, position: int, given: str) -> None:
        field = self._table.field(position, None)
        dates = column_sample(self._table, position)
        if (order := given if given in ORDERS else date_order(dates)) is None:
            choices = " or ".join(f"t={position + 1}:{order}" for order in ORDERS)
            problem = f"{dates[0]!r} could have the day or the month first"
            raise self._table.error(f"{problem}; say which with --columns {choices}", field.label)
        self.fields.append(field)
        self._date_orders[field] = order
        words = ORDERS.get(order, "year first")
        self._words.append(f"{field.label} as dates ({words}; UTC unless they name a zone)")

    def _add_numbers(
        self, position: int, given: str, form: Form, options: LogOptions, *, paired: bool
    ) -> None:
        label = self._table.field(position, None).label
        fallbacks = form.fallbacks(
            "ipoc" if "IPOC" in label.upper() else "t", "--time-unit", options.time_unit
        )
        if paired:
            fallbacks = {
                "as the pair has it": "ns" if self.fields and not self._date_orders else "s"
            }
        field, source = unit_field(self._table, position, SECONDS, given, fallbacks)
        if not source and self._may_be_serial_days(field):
            problem = "these may be a spreadsheet's dates, which count days; say which with "
            problem += f"--columns t={position + 1}:days or --time-unit s"
            raise self._table.error(problem, label)
        self.fields.append(field)
        self._unit_assumed = not (paired or source in STATED or options.time_unit or form.strict)
        self._words.append(
            f"{label} in {field.unit or 's'} ({source or 'the file states no unit'})"
        )

    def _may_be_serial_days(self, field: Field) -> bool:
        """Numbers of the size of this century's days since 1900, which as seconds barely move."""
        parser, cells = self._table.parser(), column_sample(self._table, field.position)
        parser.learn(cells)
        values = np.unique(parser.column(cells, field))
        in_range = len(values) > 1 and values[0] > 36_000 and values[-1] < 73_000
        return bool(in_range and np.diff(values).max() < 1e-4)
