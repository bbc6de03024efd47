"""The fate of every task, as a sum of records."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cellsched.conductor.protocol import Count, Report
from cellsched.job import Job


@dataclass(frozen=True, slots=True)
class Record:
    """One line of the journal.

    | event      | the task …                                           |
    |------------|------------------------------------------------------|
    | `released` | may be drilled, as `step` of `client` of `robot`     |
    | `done`     | is drilled; with no `robot`, on the operator's word  |
    | `undone`   | is not drilled, and is pending again                 |
    | `unknown`  | was released to a robot that cannot say what it did  |
    """

    event: Literal["released", "done", "undone", "unknown"]
    task: str
    robot: str | None = None
    client: str | None = None
    step: Count | None = None


class Ledger:
    """Each task is `pending`, in `released` under its robot, in `unknown`, or in `done`.

    `unknown` and `done` give, for a task's id, the robot that had it.
    """

    def __init__(self, job: Job) -> None:
        self.pending = np.ones(len(job), dtype=np.bool_)
        self.released: dict[str | None, Record] = {}
        self.unknown: dict[str, str | None] = {}
        self.done: dict[str, str | None] = {}
        self.done_by: Counter[str | None] = Counter()
        self._index = {task: index for index, task in enumerate(job.ids)}
        self._unsaved: list[Record] = []

    def __contains__(self, task: str) -> bool:
        return task in self._index

    @property
    def complete(self) -> bool:
        return len(self.done) == len(self.pending)

    def apply(self, record: Record) -> None:
        """Take a record that is already saved. Raises `ValueError` if it cannot come next."""
        task, robot, event = record.task, record.robot, record.event
        if not self._can_come_next(record):
            raise ValueError(f"task {task!r:.60} cannot be {event} at this point")
        self.pending[self._index[task]] = event == "undone"
        if event == "released":
            self.released[robot] = record
            return
        had_it = self.unknown.pop(task) if robot is None else self.released.pop(robot).robot
        if event == "unknown":
            self.unknown[task] = had_it
        elif event == "done":
            self.done[task] = had_it
            self.done_by[had_it] += 1

    def add(self, record: Record) -> None:
        self.apply(record)
        self._unsaved.append(record)

    def close_release(self, report: Report) -> Record | None:
        """Settle the task released to a robot, if any, by a report that it made at rest."""
        if (release := self.released.get(report.robot)) is None:
            return None
        event: Literal["done", "undone", "unknown"] = "unknown"
        if report.client == release.client:
            if report.ended == release.step and report.drilled == release.task:
                event = "done"
            elif report.ended + 1 == release.step or (
                report.ended == release.step and report.drilled is None
            ):
                event = "undone"
        self.add(record := Record(event, release.task, report.robot))
        return record

    def take_unsaved(self) -> list[Record]:
        records, self._unsaved = self._unsaved, []
        return records

    def _can_come_next(self, record: Record) -> bool:
        task, robot = record.task, record.robot
        if record.event == "released":
            free = robot is not None and robot not in self.released
            return free and task in self and bool(self.pending[self._index[task]])
        if robot is None:
            return task in self.unknown and record.event != "unknown"
        return robot in self.released and self.released[robot].task == task
