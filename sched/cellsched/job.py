"""The work to be done, and the failures that interrupt it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from cellguard.errors import InputError, suggest

Floats = NDArray[np.float64]
_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class Job:
    """Tasks, by column. `xy` has a row for each; a task in no group has the group ''.

    The other columns are None where the job lacks them. `tools` has '' for a task that needs no
    particular one. `after` has the ids and groups that must be finished first, `robots` those that
    may do the task (none means any), and `lines` each task's line in the file.
    """

    ids: tuple[str, ...]
    xy: Floats
    service_s: Floats
    groups: tuple[str, ...]
    tools: tuple[str, ...] | None = None
    after: tuple[tuple[str, ...], ...] | None = None
    robots: tuple[tuple[str, ...], ...] | None = None
    lines: tuple[int, ...] | None = None

    def __len__(self) -> int:
        return len(self.ids)

    def omit(self, groups: Iterable[str]) -> "Job":
        """The job under a condition of assembly that lacks these groups."""
        omitted = set(groups)
        known = set(self.groups) - {""}
        for group in sorted(omitted - known):
            hint = suggest(group, sorted(known)) if known else "it has no groups"
            raise InputError(f"the job has no group {group!r}; {hint}", field="--omit")
        kept = [index for index, group in enumerate(self.groups) if group not in omitted]
        if not kept:
            raise InputError("no task of the job is left", field="--omit")
        return self.only(kept)

    def only(self, kept: Sequence[int]) -> "Job":
        """These tasks alone. Predecessors that are not among them are dropped."""

        def pick(column: Sequence[_T]) -> tuple[_T, ...]:
            return tuple(column[index] for index in kept)

        ids, groups = pick(self.ids), pick(self.groups)
        gone = {*self.ids, *self.groups}.difference(ids, groups) if self.after else set()
        return Job(
            ids,
            self.xy[list(kept)],
            self.service_s[list(kept)],
            groups,
            self.tools and pick(self.tools),
            self.after
            and tuple(tuple(n for n in own if n not in gone) for own in pick(self.after)),
            self.robots and pick(self.robots),
            self.lines and pick(self.lines),
        )


@dataclass(frozen=True)
class Failure:
    """A robot does no task from `start_s` for `duration_s`, which is infinite if it is for good."""

    robot: str
    start_s: float
    duration_s: float

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s
