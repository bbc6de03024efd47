"""Planning a job by any method. No plan leaves here without passing the checker."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from cellguard.cell import Cell
from cellguard.errors import InputError, Refusal, suggest
from cellsched.best import lower_bound, plan_best
from cellsched.checker import CheckResult, check
from cellsched.engine import Problem
from cellsched.job import Failure, Job
from cellsched.methods import METHODS
from cellsched.paper import Offset, plan_two_stages
from cellsched.schedule import Schedule
from cellsched.tables import as_written

__all__ = ["METHODS", "Plan", "plan"]


@dataclass(frozen=True, eq=False)
class Plan:
    """A safe `schedule`, with the very numbers that its file will hold, and the checker's verdict.

    `compute_s` is the processor time of planning and checking. `offsets` has an entry for each top
    robot under the paper's methods, and none under the others.
    """

    method: str
    schedule: Schedule = field(repr=False)
    checked: CheckResult = field(repr=False)
    compute_s: float
    offsets: tuple[Offset, ...]
    _problem: Problem = field(repr=False)

    @property
    def efficiency(self) -> float:
        return self.checked.efficiency or 0.0

    @property
    def makespan_s(self) -> float:
        return self.checked.makespan_s

    @property
    def min_clearance(self) -> float | None:
        """None if there is nothing to be clear of: one robot and no zone."""
        return self.checked.min_clearance

    @cached_property
    def lower_bound_s(self) -> float:
        """A makespan that no plan can beat. Computed when first read."""
        return lower_bound(self._problem)

    @property
    def gap(self) -> float:
        """The share by which the makespan exceeds the lower bound."""
        return self.makespan_s / self.lower_bound_s - 1 if self.lower_bound_s else 0.0

    def to_map(self) -> dict[str, Any]:
        """The result as `plan --json` prints it."""
        return {
            "ok": True,
            "method": self.method,
            "efficiency": self.efficiency,
            "makespan_s": self.makespan_s,
            "min_clearance": self.min_clearance,
            "compute_s": self.compute_s,
            "lower_bound_s": self.lower_bound_s,
            "gap": self.gap,
            "changes": self.checked.changes,
            "not_covered": self.checked.not_covered,
            "notes": list(self.checked.notes),
            "offsets": [asdict(offset) for offset in self.offsets],
        }


def plan(
    cell: Cell,
    job: Job,
    *,
    method: str = "best",
    failures: Iterable[Failure] = (),
    margin: float = 0.0,
    drift_s: float = 0.0,
) -> Plan:
    """Plan every task of the job. The same input gives the same plan.

    The plan meets each of the `failures` as it happens, with no foresight. It keeps `margin` of
    extra clearance, even with any two robots `drift_s` out of step. Raises `InputError` for bad
    input, and `Refusal`, with the reason, if the method has no safe plan.
    """
    if method not in METHODS:
        raise InputError(f"no method {method!r}; {suggest(method, METHODS)}", field="method")
    began_s = time.thread_time()
    problem = Problem(cell, job, failures, margin, drift_s)
    draft, offsets = _draft(problem, method)
    schedule = as_written(draft)
    checked = check(cell, schedule, job, margin=margin, drift_s=drift_s, failures=problem.failures)
    if not checked.ok:
        raise Refusal(
            f"the checker rejects the plan of method {method!r}, which is a fault in cellguard: "
            f"{checked.violations[0].detail}; try another --method, and report this"
        )
    return Plan(method, schedule, checked, time.thread_time() - began_s, tuple(offsets), problem)


def _draft(problem: Problem, method: str) -> tuple[Schedule, Sequence[Offset]]:
    return (plan_best(problem), ()) if method == "best" else plan_two_stages(problem, method)
