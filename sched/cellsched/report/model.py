"""What a report shows. It is plain data, the same for a schedule and for a log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from cellguard.cell import Cell
from cellsched.checker import Approach, Finding, Motion, Trace
from cellsched.job import Floats
from cellsched.report.fingerprints import InputFile


class Moment(NamedTuple):
    """A time to jump to. With `positions`, the `robots` are drawn there and not on their paths."""

    at_s: float
    robots: tuple[str, ...] = ()
    positions: tuple[tuple[float, float], ...] = ()


class Fact(NamedTuple):
    """A headline figure, with a line of explanation and perhaps a moment that shows it."""

    label: str
    value: str
    note: str = ""
    moment: Moment | None = None


class Bars(NamedTuple):
    """One robot's lane of the Gantt chart, in time order.

    `kind` has texts. Those of a schedule have colours, and so do `poses`, `stale` and `excluded`.
    """

    start_s: Floats
    end_s: Floats
    kind: NDArray[Any]
    label: NDArray[Any] | None = None


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class Report:
    """Lengths are in the cell's units, and every text is shown as text.

    Any of `findings` makes the verdict a failure. `notices`, such as near misses, are listed with
    them and do not. Both may be of any kind; a robot is drawn hollow during a `stale` one.
    Long `motions` and `bars` are thinned on writing, with full detail kept around findings.
    """

    cell: Cell
    heading: str  # What was done, such as "Schedule check".
    subject: str  # What it was done to, such as a file's name.
    motions: Sequence[Motion]
    trace: Trace
    findings: Sequence[Finding]
    notices: Sequence[Finding] = ()
    approaches: Sequence[Approach] = ()  # The closest first. It becomes the first fact.
    facts: Sequence[Fact] = ()
    bars: Mapping[str, Bars] = field(default_factory=dict)
    sites: Floats | None = None  # Where the tasks are, a row (x, y) for each.
    margin: float = 0.0  # The clearance that was required.
    tables: Sequence[Table] = ()
    inputs: Sequence[InputFile] = ()
    notes: Sequence[str] = ()
    origin_unix_s: float | None = None  # The time of day at t = 0, if it is known.
