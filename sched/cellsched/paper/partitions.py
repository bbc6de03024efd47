"""Fair partitions: a region of the part for each robot, all with the same work."""

from collections import deque
from itertools import pairwise

import numpy as np

from cellsched.job import Floats
from cellsched.paper.site import Flags, Indices, Site


def fair_partitions(site: Site, tasks: Indices) -> list[Indices]:
    """Each robot's tasks. Where reach allows, loads differ by at most the longest task."""
    pairs = site.layout.pairs
    owner = np.empty(len(site.xy), dtype=np.intp)
    tasks = site.axially(tasks)
    regions = cut(tasks, site.service_s[tasks], np.ones(len(pairs)))
    for pair, region in zip(pairs, regions, strict=True):
        region = region[np.lexsort((site.along[region], site.row[region]))]
        for robot, own in zip(pair, cut(region, site.service_s[region], np.ones(2)), strict=True):
            owner[own] = robot
    owner = within_reach(site, tasks, owner[tasks], site.able)
    _Balancer(site, tasks, owner).run()
    return [tasks[owner == robot] for robot in range(len(site.names))]


def cut(tasks: Indices, weights: Floats, shares: Floats) -> list[Indices]:
    """Consecutive runs of `tasks` whose weights come closest to the proportions `shares`."""
    ends = shares.cumsum()[:-1] / shares.sum() * weights.sum()
    return np.split(tasks, np.searchsorted(weights.cumsum() - weights / 2, ends))


def within_reach(site: Site, tasks: Indices, owner: Indices, able: Flags) -> Indices:
    """`owner`, with each task that its owner cannot do given to the nearest robot that can."""
    distance = np.linalg.norm(site.xy[tasks] - site.bases[:, None], axis=2)
    nearest = np.where(able[:, tasks], distance, np.inf).argmin(axis=0)
    return np.where(able[owner, tasks], owner, nearest)


class _Balancer:
    """Pairwise balancing: neighbours pass single tasks over the border between them.

    Work flows from the heaviest robot toward the lightest, through those in between. Evening out
    neighbours alone would leave a task's difference at every border.
    """

    def __init__(self, site: Site, tasks: Indices, owner: Indices) -> None:
        self.owner, self.able, self.service_s = owner, site.able[:, tasks], site.service_s[tasks]
        self.loads = np.bincount(owner, self.service_s, len(site.names))
        # toward[a][b] is greatest for the task of a's that lies furthest toward b.
        self.toward: list[dict[int, Floats]] = [{} for _ in site.names]
        for bottom, top in site.layout.pairs:
            self._border(bottom, top, site.across[tasks])
        for side in zip(*site.layout.pairs, strict=True):
            for earlier, later in pairwise(side):
                self._border(earlier, later, site.along[tasks])

    def _border(self, low: int, high: int, position: Floats) -> None:
        self.toward[low][high], self.toward[high][low] = position, -position

    def run(self) -> None:
        unsettled = list(range(len(self.loads)))
        # Limited reach can send a task round in a circle, so the passes are counted.
        passes = len(self.owner) * len(self.loads)
        while unsettled and passes:
            heaviest = max(unsettled, key=self.loads.__getitem__)
            giver = self._givers(heaviest)
            lightest = min(giver, key=self.loads.__getitem__)
            if self.loads[heaviest] - self.loads[lightest] <= self.service_s.max():
                unsettled.remove(heaviest)
            else:
                self._pass(giver[lightest], lightest)
                passes -= 1

    def _givers(self, source: int) -> dict[int, int]:
        """For each robot that work can flow to from `source`, the neighbour it comes through."""
        giver, queue = {source: source}, deque([source])
        while queue:
            robot = queue.popleft()
            for neighbour in self.toward[robot]:
                if neighbour not in giver and self._offers(robot, neighbour).any():
                    giver[neighbour] = robot
                    queue.append(neighbour)
        return giver

    def _offers(self, giver: int, taker: int) -> Flags:
        offers: Flags = (self.owner == giver) & self.able[taker]
        return offers

    def _pass(self, giver: int, taker: int) -> None:
        task = np.where(self._offers(giver, taker), self.toward[giver][taker], -np.inf).argmax()
        self.owner[task] = taker
        self.loads[giver] -= self.service_s[task]
        self.loads[taker] += self.service_s[task]
