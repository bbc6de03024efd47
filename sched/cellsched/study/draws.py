"""What a study plans: conditions of assembly (COAs), each with seeded draws of failures."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from statistics import NormalDist

from cellguard.cell import Cell, Robot
from cellsched.job import Failure, Job
from cellsched.paper.overlap import HELD_BACK

# The groups that a condition of assembly omits.
Coa = tuple[str, ...]

REFERENCE_COAS: tuple[Coa, ...] = tuple(
    accumulate(
        [
            (),
            ("rib05",),
            ("front09", "front10"),
            ("rib12", "rear02"),
            ("rib02", "middle07", "rear13"),
        ]
    )
)

FIRST_FAILURE_S = NormalDist(5073, 1602)
RECURRENCE_S = NormalDist(6942, 1068)
REPAIR_S = NormalDist(480, 80)

# Failures "at any time" are drawn for this many times the least possible makespan.
_ANY_TIME = 4


@dataclass(frozen=True, eq=False)
class Scenario:
    """One job to plan. `coa` and `draw` count from 1."""

    coa: int
    draw: int
    job: Job
    failures: tuple[Failure, ...]


def default_coas(job: Job) -> tuple[Coa, ...]:
    """The five reference COAs if the job has their groups, or else the whole job alone."""
    return REFERENCE_COAS if set(REFERENCE_COAS[-1]) <= set(job.groups) else ((),)


def scenarios(
    cell: Cell,
    job: Job,
    *,
    coas: Sequence[Coa] | None = None,
    draws: int = 100,
    seed: int = 0,
    any_time: bool = False,
) -> list[Scenario]:
    """`draws` scenarios for each COA, the same for every method and travel speed.

    Only failures repaired within the paper's nominal stage are kept, unless `any_time`, which
    adds the later ones. A short list of draws is the beginning of a longer one.
    """
    found = []
    for number, coa in enumerate(default_coas(job) if coas is None else coas, start=1):
        work = job.omit(coa)
        even_share_s = float(work.service_s.sum()) / len(cell.robots)
        until_s = even_share_s * (_ANY_TIME if any_time else 1 - HELD_BACK)
        for draw in range(1, draws + 1):
            key = f"{seed}/{sorted(set(coa))}/{draw}"
            failures = [each for robot in cell.robots for each in _failures(robot, key, until_s)]
            failures.sort(key=lambda failure: failure.start_s)
            found.append(Scenario(number, draw, work, tuple(failures)))
    return found


def with_speed(cell: Cell, speed: float) -> Cell:
    """The cell with every robot travelling at `speed`, and its `max_speed` raised to match."""
    robots = tuple(
        robot.model_copy(
            update={"speed": speed, "max_speed": robot.max_speed and max(robot.max_speed, speed)}
        )
        for robot in cell.robots
    )
    return cell.model_copy(update={"robots": robots})


def _failures(robot: Robot, key: str, until_s: float) -> Iterator[Failure]:
    """A drill bit wears from the moment it is fitted, so recurrence counts from each repair."""
    # Python promises that `random()` repeats for a seed in every release; NumPy does not.
    source = random.Random(f"{key}/{robot.name}")
    start_s = _positive(FIRST_FAILURE_S, source)
    while (failure := Failure(robot.name, start_s, _positive(REPAIR_S, source))).end_s <= until_s:
        yield failure
        start_s = round(failure.end_s + _positive(RECURRENCE_S, source), 1)


def _positive(distribution: NormalDist, source: random.Random) -> float:
    while (seconds := round(distribution.inv_cdf(source.random()), 1)) <= 0:
        pass
    return seconds
