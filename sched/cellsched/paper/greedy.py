"""The baseline: each robot takes the nearest task that is free and in no other's way."""

import numpy as np

from cellsched.paper.site import Indices, Site
from cellsched.paper.tracks import Dispatcher, Outsets, Tracks


def nearest_first(site: Site, outsets: Outsets, tasks: Indices, *, finish: bool = True) -> Tracks:
    """A robot waits only while every task in its reach is in conflict.

    Without `finish` it stops as soon as one robot runs out of tasks. A nominal stage ends so,
    rather than leave that robot idle, and the rest joins the leftovers.
    """
    dispatcher = Dispatcher(site, outsets)
    places = site.place[tasks]
    # Zero for a task that is open to a robot, so that adding it to a distance rules out the rest.
    closed = np.where(site.able[:, tasks], 0.0, np.inf)
    ends_the_stage = [] if finish else [robot for robot in outsets if not closed[robot].all()]

    def choose(robot: int) -> int | None:
        distance = np.abs(places - dispatcher.busy[robot].place) + closed[robot]
        if dispatcher.blocked(robot, tasks[distance.argmin()]):
            for other, (there, until_s) in dispatcher.busy.items():
                if until_s > dispatcher.now_s:
                    distance[np.abs(places - there) < site.apart[robot, other]] = np.inf
        if distance[nearest := distance.argmin()] < np.inf:
            closed[:, nearest] = np.inf
            return int(tasks[nearest])
        if robot in ends_the_stage and closed[robot].all():
            closed.fill(np.inf)
        return None

    return dispatcher.run(choose if len(tasks) else lambda robot: None)
