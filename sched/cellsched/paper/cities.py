"""Cities: adjacent tasks that are scheduled and traded as one."""

import numpy as np

from cellsched.paper.site import Indices, Site

# The paper's largest city.
MAX_TASKS = 16

# Tasks are adjacent within this share of the separation.
_ADJACENT = 1 / 4


def gather(site: Site, tasks: Indices) -> list[Indices]:
    """The tasks as cities, in axial order.

    A city grows from the first task left, each time by the nearest that adjoins its last.
    """
    tasks = site.axially(tasks)
    places, stations = site.place[tasks], site.station[tasks]
    step = _ADJACENT * site.separation
    window = np.ceil(step / site.level) + 1
    lows = stations.searchsorted(stations - window).tolist()
    highs = stations.searchsorted(stations + window, side="right").tolist()
    cities = []
    for seed in range(len(tasks)):
        city: list[int] = []
        last = seed
        while places[last] != np.inf and len(city) < MAX_TASKS:
            city.append(last)
            here, places[last] = places[last], np.inf
            distance = np.abs(places[lows[last] : highs[last]] - here)
            if distance[nearest := int(distance.argmin())] <= step:
                last = lows[last] + nearest
        if city:
            cities.append(tasks[city])
    return cities
