"""Wings of any size, in any pose, for the tests of the paper's methods."""

import numpy as np
from hypothesis import strategies as st

from cellguard.cell import Cell
from cellguard.cell.cellfile import load_cell
from cellsched.engine import Problem
from cellsched.job import Failure, Job
from cellsched.paper.site import Site
from cellsched.tables import read_job
from tests.support.cells import WING

TWO_STAGE_METHODS = ("paper", "paper-holes", "paper-no-market", "greedy", "greedy-holes")


def reference_wing():
    cell = load_cell(WING / "cell.toml")
    return cell, read_job(WING / "job.csv", cell)


def make_job(xy, service_s=10.0):
    xy = np.array(xy, dtype=float)
    ids = tuple(f"t{index}" for index in range(len(xy)))
    return Job(ids, xy, np.broadcast_to(service_s, len(xy)).astype(float), ("",) * len(xy))


def make_wing(pairs=1, *, bay=5.0, angle=0.0, seed=0, zones=(), **robot):
    """Ribs and three spars between shuffled pairs of robots b0, t0, b1, … that must stay 1 apart.

    A pair serves `bay` of its length, and the whole is turned by `angle`.
    """
    random = np.random.default_rng(seed)
    ribs = np.linspace(0, pairs * bay, 6 * pairs + 1)
    holes = [complex(x, y) for x in ribs for y in np.linspace(-1.4, 1.4, 8)]
    spar = np.linspace(0, pairs * bay, 24 * pairs + 1)
    holes += [complex(x, y) for x in spar for y in (-1.5, 0, 1.5)]
    turn = np.exp(1j * angle)

    def placed(point):
        point = complex(point * turn + 3 - 7j)
        return point.real, point.imag

    robots = [
        {
            "name": f"{name}{pair}",
            "d_ee": 1.0,
            "base": placed(complex((pair + 0.5) * bay, side * 2.4)),
            "park": placed(complex((pair + 0.5) * bay, side * 3.2)),
            "reach": float(np.hypot(0.8 * bay, 3.0)),
            "speed": 1.0,
            **robot,
        }
        for pair in range(pairs)
        for name, side in (("b", -1), ("t", 1))
    ]
    random.shuffle(robots)
    job = make_job([placed(hole) for hole in holes], random.uniform(20, 30, len(holes)))
    return Cell(units="m", alpha=1.0, robots=robots, zones=zones), job


def site_of(cell, job):
    return Site.of(Problem(cell, job))


def wings():
    return st.builds(
        make_wing,
        st.integers(1, 6),
        bay=st.floats(4, 6),
        angle=st.floats(0, 6.28),
        seed=st.integers(0, 1000),
    )


def failures_in(cell):
    """Up to four failures, in either stage of a plan for `make_wing`."""
    failure = st.builds(Failure, st.sampled_from(cell.names), st.floats(0, 1900), st.floats(0, 400))
    return st.lists(failure, max_size=4)


def task_rows(schedule, robot=None):
    return [row for row in schedule.rows() if row.kind == "task" and robot in (None, row.robot)]


def least_room(site, tracks):
    """By brute force: the least clearance between any two tasks that overlap in time."""
    visits = [
        (robot, site.place[task], start, end)
        for robot, track in tracks.items()
        for task, start, end in zip(*track, strict=True)
    ]
    robot, place, start, end = map(np.array, zip(*visits, strict=True))
    together = (start[:, None] < end - 1e-9) & (start < end[:, None] - 1e-9)
    room = np.abs(place[:, None] - place) - site.apart[robot[:, None], robot]
    return room[together & (robot[:, None] != robot)].min(initial=np.inf)
