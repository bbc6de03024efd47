"""The five methods, each a nominal stage and a way to plan the leftovers."""

from collections.abc import Callable

import numpy as np

from cellsched.engine import Problem, execute
from cellsched.paper.greedy import nearest_first
from cellsched.paper.leftovers import initial_cities
from cellsched.paper.market import Market
from cellsched.paper.offsets import Offset, offset_orders
from cellsched.paper.overlap import held_back
from cellsched.paper.partitions import fair_partitions
from cellsched.paper.site import Indices, Site
from cellsched.paper.stages import LeftoverPlanner, TwoStages
from cellsched.paper.tracks import Outset, Outsets, Tracks, timed
from cellsched.schedule import Schedule

_NominalPlanner = Callable[[Site, Outsets, Indices], tuple[Tracks, list[Offset]]]


def plan_two_stages(problem: Problem, method: str) -> tuple[Schedule, list[Offset]]:
    """The plan, and the top robots' offsets if the method has any."""
    site = Site.of(problem)
    plan_nominal, plan_leftovers = _STAGES[method]
    parked = {robot: Outset(body.park, 0.0) for robot, body in enumerate(problem.bodies)}
    nominal, offsets = plan_nominal(site, parked, np.flatnonzero(~held_back(site)))
    return execute(problem, lambda run: TwoStages(run, site, nominal, plan_leftovers)), offsets


def _by_offsets(site: Site, outsets: Outsets, tasks: Indices) -> tuple[Tracks, list[Offset]]:
    orders, offsets = offset_orders(site, fair_partitions(site, tasks))
    return timed(site, outsets, dict(enumerate(orders))), offsets


def _by_nearest(site: Site, outsets: Outsets, tasks: Indices) -> tuple[Tracks, list[Offset]]:
    return nearest_first(site, outsets, tasks, finish=False), []


def _no_market(site: Site, outsets: Outsets, tasks: Indices) -> Tracks:
    return _timed_cities(site, outsets, initial_cities(site, outsets, tasks))


def _market_by_cities(site: Site, outsets: Outsets, tasks: Indices) -> Tracks:
    cities = initial_cities(site, outsets, tasks)
    return _traded(site, outsets, _timed_cities(site, outsets, cities), cities)


def _market_by_holes(initial: LeftoverPlanner) -> LeftoverPlanner:
    def planner(site: Site, outsets: Outsets, tasks: Indices) -> Tracks:
        tracks = initial(site, outsets, tasks)
        holes = {robot: list(track.tasks[:, None]) for robot, track in tracks.items()}
        return _traded(site, outsets, tracks, holes)

    return planner


def _timed_cities(site: Site, outsets: Outsets, cities: dict[int, list[Indices]]) -> Tracks:
    none = np.empty(0, dtype=np.intp)
    orders = {robot: np.concatenate([none, *own]) for robot, own in cities.items()}
    return timed(site, outsets, orders)


def _traded(
    site: Site, outsets: Outsets, tracks: Tracks, cities: dict[int, list[Indices]]
) -> Tracks:
    """The market leaves out travel, so its outcome is timed afresh, and kept if it ends sooner."""
    traded = Market(site, outsets, tracks, cities).trade()
    traded = timed(site, outsets, {robot: track.tasks for robot, track in traded.items()})
    return min(traded, tracks, key=_end_s)


def _end_s(tracks: Tracks) -> float:
    return max(float(track.end_s.max(initial=0.0)) for track in tracks.values())


_STAGES: dict[str, tuple[_NominalPlanner, LeftoverPlanner]] = {
    "paper": (_by_offsets, _market_by_cities),
    "paper-holes": (_by_offsets, _market_by_holes(_no_market)),
    "paper-no-market": (_by_offsets, _no_market),
    "greedy": (_by_nearest, nearest_first),
    "greedy-holes": (_by_nearest, _market_by_holes(nearest_first)),
}
