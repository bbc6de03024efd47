"""What a live guard decided, beside what the replay decides."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from cellguard.cell import Cell
from cellguard.monitor.events import Event
from cellguard.recording import Run
from cellguard.transport.fingerprint import fingerprint

# Where the key folder lies depends on where the cell file does, and decides nothing.
_IGNORED = "guard keys"


class Difference(NamedTuple):
    """An event that only one side gave."""

    only: Literal["live", "replay"]
    event: Event


class Reload(NamedTuple):
    """The live guard took another cell file."""

    at_s: float
    changes: list[str]


@dataclass
class Comparison:
    """One run of a guard.

    `cell_changes` lead from the recorded cell to the one replayed with, and are None if the
    recorded one cannot be read. `rebuilt` means that records are missing, so that some monitor
    began without the memory that the live one had. With `own_cells`, the run was replayed under
    each cell that the guard had in turn; otherwise one held throughout, whatever the `reloads`.
    """

    run: str
    files: int
    cell_changes: list[str] | None
    written_by: str | None
    start_s: float | None = None
    end_s: float | None = None
    losses: list[str] = field(default_factory=list)
    rebuilt: bool = False
    live_events: int = 0
    differences: list[Difference] = field(default_factory=list)
    own_cells: bool = False
    reloads: list[Reload] = field(default_factory=list)

    @classmethod
    def begin(cls, run: Run, recorded: Sequence[Cell], cell: Cell) -> "Comparison":
        """`recorded` are the cells that the run had, in order."""
        own = fingerprint(cell) in map(fingerprint, recorded)
        changes = None if not recorded else [] if own else changes_between(recorded[0], cell)
        written_by = run.header.written_by if run.header else None
        return cls(run.name, len(run.parts), changes, written_by, own_cells=own)

    @property
    def identical(self) -> bool:
        """Whether both sides gave the same events at the same times, to the last bit."""
        return not self.differences

    def add(self, live: list[Event], replayed: list[Event]) -> None:
        self.live_events += len(live)
        found = [Difference("live", event) for event in _without(live, replayed)]
        found += [Difference("replay", event) for event in _without(replayed, live)]
        self.differences += sorted(found, key=lambda difference: difference.event.t)


def _without(events: list[Event], others: list[Event]) -> Iterator[Event]:
    unmatched = Counter(map(_identity, others))
    for event in events:
        unmatched[key := _identity(event)] -= 1
        if unmatched[key] < 0:
            yield event


def _identity(event: Event) -> str:
    return json.dumps([event.t, event.topic, event.body], sort_keys=True, default=repr)


def changes_between(old: Cell, new: Cell) -> list[str]:
    before, after = dict(_settings(old)), dict(_settings(new))
    return [
        f"{key}: {before.get(key, 'unset')} → {after.get(key, 'unset')}"
        for key in {**before, **after}
        if key != _IGNORED and before.get(key) != after.get(key)
    ]


def _settings(cell: Cell) -> Iterator[tuple[str, Any]]:
    """Every key that has a value, as ('robot top1 d_ee', 0.6)."""
    tables = cell.model_dump(exclude_none=True)
    for kind in ("robot", "zone"):
        entries = tables.pop(f"{kind}s")
        tables[f"{kind}s"] = ", ".join(entry["name"] for entry in entries) or "none"
        tables |= {f"{kind} {entry.pop('name')}": entry for entry in entries}
    for name, table in tables.items():
        if isinstance(table, dict):
            yield from ((f"{name} {key}", value) for key, value in table.items())
        else:
            yield name, table
