"""The work to be done, and the failures that interrupt it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cellguard.errors import InputError, suggest

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Job:
    """Tasks, by column. `xy` has a row for each; a task in no group has the group ''."""

    ids: tuple[str, ...]
    xy: Floats
    service_s: Floats
    groups: tuple[str, ...]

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
        return Job(
            tuple(self.ids[index] for index in kept),
            self.xy[kept],
            self.service_s[kept],
            tuple(self.groups[index] for index in kept),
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
