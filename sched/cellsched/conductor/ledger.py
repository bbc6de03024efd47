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

    | event      | meaning                                                      |
    |------------|--------------------------------------------------------------|
    | `released` | `task` may be drilled, as `step` of `client` of `robot`      |
    | `done`     | it is drilled; with no `robot`, on the operator's word       |
    | `undone`   | it is not drilled, and is pending again                      |
    | `unknown`  | its robot cannot say what it did, or was not at the hole     |
    | `changing` | `robot` may take `tool`, as `step` of `client`               |
    | `changed`  | it has                                                       |
    """

    event: Literal["released", "done", "undone", "unknown", "changing", "changed"]
    task: str = ""
    robot: str | None = None
    client: str | None = None
    step: Count | None = None
    tool: str | None = None


class Ledger:
    """Each task is `pending`, in `released` under its robot, in `unknown`, or in `done`.

    `unknown` and `done` give, for a task's id, the robot that had it. By robot, `tools` has the
    tool that it last took, `wear` its tasks since then, and `changing` a change not known to be
    complete. `workpiece` tells this journal from others.
    """

    def __init__(self, job: Job, workpiece: str = "") -> None:
        self.workpiece = workpiece
        self.unfinished = np.ones(len(job), dtype=np.bool_)
        self.pending = np.ones(len(job), dtype=np.bool_)
        self.released: dict[str | None, Record] = {}
        self.unknown: dict[str, str | None] = {}
        self.done: dict[str, str | None] = {}
        self.done_by: Counter[str | None] = Counter()
        self.ever_released: set[str] = set()
        self.tools: dict[str | None, str | None] = {}
        self.wear: Counter[str | None] = Counter()
        self.changing: dict[str | None, Record] = {}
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
            subject = f"the tool of {robot}" if event.startswith("chang") else f"task {task!r:.60}"
            raise ValueError(f"{subject} cannot be {event} at this point")
        if event == "changing":
            self.changing[robot] = record
        elif event == "changed":
            self.tools[robot], self.wear[robot] = self.changing.pop(robot).tool, 0
        else:
            self._set_fate(record)

    def add(self, record: Record) -> None:
        self.apply(record)
        self._unsaved.append(record)

    def close_release(self, report: Report, *, in_place: bool = True) -> Record | None:
        """Settle the hole or change released to a robot, if any, by a report that it made at rest.

        What it did while not `in_place` does not count as done.
        """
        change = self.changing.get(report.robot)
        if change and (change.client, change.step) == (report.client, report.ended):
            if report.changed and in_place:
                self.add(Record("changed", robot=report.robot, tool=change.tool))
            return None
        if (release := self.released.get(report.robot)) is None:
            return None
        event: Literal["done", "undone", "unknown"] = "unknown"
        if report.client == release.client:
            if report.ended == release.step and report.drilled == release.task:
                event = "done" if in_place else "unknown"
            elif report.ended + 1 == release.step or (
                report.ended == release.step and report.drilled is None
            ):
                event = "undone"
        self.add(record := Record(event, release.task, report.robot))
        return record

    def take_unsaved(self) -> list[Record]:
        records, self._unsaved = self._unsaved, []
        return records

    def _set_fate(self, record: Record) -> None:
        task, robot, event = record.task, record.robot, record.event
        index = self._index[task]
        self.pending[index], self.unfinished[index] = event == "undone", event != "done"
        if event == "released":
            self.released[robot] = record
            self.ever_released.add(task)
            self.wear[robot] += 1
            return
        if task in self.done:
            had_it = self.done.pop(task)
            self.done_by[had_it] -= 1
        else:
            had_it = self.unknown.pop(task) if robot is None else self.released.pop(robot).robot
        if event == "unknown":
            self.unknown[task] = had_it
        elif event == "done":
            self.done[task] = had_it
            self.done_by[had_it] += 1
        elif robot is not None:
            self.wear[robot] -= 1

    def _can_come_next(self, record: Record) -> bool:
        task, robot, event = record.task, record.robot, record.event
        if robot is None:
            return task in self.unknown and event in ("done", "undone")
        if event == "changing":
            return robot not in self.released
        if event == "changed":
            return robot in self.changing
        if event == "released":
            free = robot not in self.released
            return free and task in self and bool(self.pending[self._index[task]])
        if event == "unknown" and self.done.get(task) == robot:
            return True
        return robot in self.released and self.released[robot].task == task
