"""Timetables that compare task locations only. The engine adds the paths between them."""

import heapq
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cellsched.job import Floats
from cellsched.paper.site import Indices, Site


class Outset(NamedTuple):
    """Where a robot is, and when it is free."""

    place: complex
    ready_s: float


class Track(NamedTuple):
    """One robot's tasks in order. Outside these times it is taken to be out of the way."""

    tasks: Indices
    start_s: Floats
    end_s: Floats


# Both have an entry for each robot that is up.
Outsets = Mapping[int, Outset]
Tracks = dict[int, Track]


class Dispatcher:
    """Hands out tasks as robots fall free, never two at once that are too close."""

    def __init__(self, site: Site, outsets: Outsets) -> None:
        self.site, self.now_s = site, 0.0
        self.busy = dict(outsets)
        self._places, self._apart = site.place.tolist(), site.apart.tolist()

    def blocker(self, robot: int, task: int) -> int | None:
        """A robot at work too close to the task, if there is one."""
        place, apart = self._places[task], self._apart[robot]
        for other, (there, until_s) in self.busy.items():
            if until_s > self.now_s and abs(place - there) < apart[other]:
                return other
        return None

    def run(self, choose: Callable[[int], int | None]) -> Tracks:
        """`choose(robot)` gives a task that has no blocker, or None to be asked again later."""
        service_s, travel_s = self.site.service_s.tolist(), self.site.travel_s
        rows: dict[int, list[tuple[int, float, float]]] = {robot: [] for robot in self.busy}
        queue = sorted((ready_s, robot) for robot, (_, ready_s) in self.busy.items())
        idle: list[int] = []
        while queue:
            self.now_s, freed = heapq.heappop(queue)
            # The robot at work goes first, so that two do not take turns hole by hole.
            asking, idle = [freed, *idle], []
            for robot in asking:
                if (task := choose(robot)) is None:
                    idle.append(robot)
                    continue
                place = self._places[task]
                start_s = self.now_s + travel_s[robot](abs(place - self.busy[robot].place))
                end_s = start_s + service_s[task]
                rows[robot].append((task, start_s, end_s))
                self.busy[robot] = Outset(place, end_s)
                heapq.heappush(queue, (end_s, robot))
        return {robot: _track(own) for robot, own in rows.items()}


def timed(site: Site, outsets: Outsets, orders: Mapping[int, Indices]) -> Tracks:
    """The timetable in which each robot keeps its order and waits where it must."""
    dispatcher = Dispatcher(site, outsets)
    left: dict[int, list[int]] = {robot: orders[robot][::-1].tolist() for robot in outsets}

    def choose(robot: int) -> int | None:
        own = left[robot]
        return own.pop() if own and dispatcher.blocker(robot, own[-1]) is None else None

    return dispatcher.run(choose)


def clearances(site: Site, robot: int, visits: Track, others: Tracks) -> Floats:
    """For each of a robot's `visits`, in any order, its least clearance to the `others`."""
    least = np.full(len(visits.tasks), np.inf)
    places = site.place[visits.tasks]
    for other, track in others.items():
        first = track.end_s.searchsorted(visits.start_s, side="right")
        counts = track.start_s.searchsorted(visits.end_s) - first
        met = np.flatnonzero(counts > 0)
        if len(met):
            counts = counts[met]
            bounds = counts.cumsum() - counts
            theirs = (first[met] - bounds).repeat(counts) + np.arange(bounds[-1] + counts[-1])
            distance = np.abs(places[met].repeat(counts) - site.place[track.tasks[theirs]])
            nearest = np.minimum.reduceat(distance, bounds) - site.apart[robot, other]
            least[met] = np.minimum(least[met], nearest)
    return least


def _track(rows: Sequence[tuple[int, float, float]]) -> Track:
    tasks, start_s, end_s = np.array(rows, dtype=np.float64).reshape(-1, 3).T.copy()
    return Track(tasks.astype(np.intp), start_s, end_s)
