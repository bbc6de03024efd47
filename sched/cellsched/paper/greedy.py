"""The baseline: each robot takes the nearest task that is free and in no other's way."""

import numpy as np

from cellsched.paper.site import Indices, Site
from cellsched.paper.tracks import Dispatcher, Outsets, Tracks


def nearest_first(site: Site, outsets: Outsets, tasks: Indices, *, finish: bool = True) -> Tracks:
    """A robot waits only while every free task in its reach is in conflict.

    Without `finish` it stops as soon as one robot runs out of tasks. A nominal stage ends so,
    rather than leave that robot idle, and the rest joins the leftovers.
    """
    dispatcher = Dispatcher(site, outsets)
    free = np.ones(len(site.xy), dtype=bool)
    within_reach = {robot: tasks[site.able[robot, tasks]] for robot in outsets}

    def choose(robot: int) -> int | None:
        if not len(own := within_reach[robot]):
            return None
        own = within_reach[robot] = own[free[own]]
        if not len(own):
            if not finish:
                free.fill(False)
            return None
        if (task := _nearest_clear(dispatcher, robot, own)) is not None:
            free[task] = False
        return task

    return dispatcher.run(choose)


def _nearest_clear(dispatcher: Dispatcher, robot: int, tasks: Indices) -> int | None:
    places, apart = dispatcher.site.place[tasks], dispatcher.site.apart[robot]
    distance = np.abs(places - dispatcher.busy[robot].place)
    while distance[nearest := distance.argmin()] < np.inf:
        if (other := dispatcher.blocker(robot, tasks[nearest])) is None:
            return int(tasks[nearest])
        distance[np.abs(places - dispatcher.busy[other].place) < apart[other]] = np.inf
        distance[nearest] = np.inf
    return None
