"""The initial leftover schedule, over partitions extended across the overlap region.

The overlap region is a band along the axis, a little wider than the separation. In each pair's
region the bottom robot has the band before the offset, and the top robot has it after. Each does
that extended part first and then the rest of its own side, where the band keeps them apart.
"""

import numpy as np

from cellsched.paper.cities import gather
from cellsched.paper.partitions import cut, within_reach
from cellsched.paper.site import Flags, Indices, Site
from cellsched.paper.tracks import Outsets

_BAND = 1.05

# The regions depend on which tasks are in extended parts, and those on the regions.
_ROUNDS = 3


def initial_cities(site: Site, outsets: Outsets, tasks: Indices) -> dict[int, list[Indices]]:
    """The cities of each robot that is up, in the order that it takes them."""
    tasks = site.axially(tasks)
    owner, extended = extended_partitions(site, tasks)
    up = np.isin(np.arange(len(site.names)), list(outsets))
    owner = within_reach(site, tasks, owner, site.able & up[:, None])
    return {
        robot: [
            *gather(site, tasks[(owner == robot) & extended]),
            *gather(site, tasks[(owner == robot) & ~extended]),
        ]
        for robot in outsets
    }


def extended_partitions(site: Site, tasks: Indices) -> tuple[Indices, Flags]:
    """For tasks in axial order: the robot of each, and whether it is in that one's extended part.

    A pair's two extended parts take equally long, and longer than those of the pair before.
    """
    pairs, service_s = site.layout.pairs, site.service_s[tasks]
    half_band = _BAND * site.separation / 2
    above, below = site.across[tasks] > half_band, site.across[tasks] < -half_band
    owner, extended = np.zeros(len(tasks), dtype=np.intp), np.ones(len(tasks), dtype=bool)
    rise_s = 4 * service_s.max(initial=0.0) * (np.arange(len(pairs)) - (len(pairs) - 1) / 2)
    for _ in range(_ROUNDS):
        weights = service_s * extended
        shares = np.maximum(weights.sum() / len(pairs) + rise_s, 1e-9)
        regions = cut(np.arange(len(tasks)), weights, shares)
        for (bottom, top), region in zip(pairs, regions, strict=True):
            bottom_s = np.append(0, (service_s * ~above)[region].cumsum())
            top_s = np.append(0, (service_s * ~below)[region].cumsum())
            before, after = np.split(region, [np.abs(top_s[-1] - top_s - bottom_s).argmin()])
            extended[before], extended[after] = ~above[before], ~below[after]
            owner[before] = np.where(above[before], top, bottom)
            owner[after] = np.where(below[after], bottom, top)
    return owner, extended
