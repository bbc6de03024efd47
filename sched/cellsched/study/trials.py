"""Planning every scenario by every method, on all cores."""

import multiprocessing
import os
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple, dataclass, fields
from functools import partial

from cellguard.cell import Cell
from cellguard.errors import Refusal
from cellguard.files import StrPath
from cellsched.planner import plan
from cellsched.study.draws import Scenario
from cellsched.tables import write_table


@dataclass(frozen=True)
class Trial:
    """One method on one scenario: the figures of a plan that passed the checker, or a `refusal`."""

    method: str
    coa: int
    draw: int
    failures: int
    efficiency: float | None = None
    makespan_s: float | None = None
    min_clearance: float | None = None
    compute_s: float | None = None
    refusal: str | None = None


def run_trials(
    cell: Cell, scenarios: Sequence[Scenario], methods: Sequence[str], *, workers: int | None = None
) -> Iterator[Trial]:
    """The trials by scenario and then method, however many `workers` (default: one a core)."""
    attempt = partial(_attempt_all, cell, methods)
    workers = min(workers or _cores(), len(scenarios))
    if workers <= 1:
        for scenario in scenarios:
            yield from attempt(scenario)
        return
    # A forked worker could inherit a lock that the progress display's thread holds.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _ignore_interrupts)
    try:
        for trials in pool.map(attempt, scenarios):
            yield from trials
    finally:
        pool.shutdown(cancel_futures=True)


def write_trials(trials: Sequence[Trial], path: StrPath) -> None:
    write_table(path, [field.name for field in fields(Trial)], map(astuple, trials))


def _attempt_all(cell: Cell, methods: Sequence[str], scenario: Scenario) -> list[Trial]:
    return [_attempt(cell, method, scenario) for method in methods]


def _attempt(cell: Cell, method: str, scenario: Scenario) -> Trial:
    trial = partial(Trial, method, scenario.coa, scenario.draw, len(scenario.failures))
    try:
        found = plan(cell, scenario.job, method=method, failures=scenario.failures)
    except Refusal as refusal:
        return trial(refusal=str(refusal))
    return trial(found.efficiency, found.makespan_s, found.min_clearance, found.compute_s)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
