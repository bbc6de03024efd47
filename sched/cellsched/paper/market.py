"""Algorithm 1: robots with more than their share of the leftovers sell cities to the others."""

from collections.abc import Iterator, Mapping

import numpy as np

from cellsched.job import Floats
from cellsched.paper.site import Indices, Site
from cellsched.paper.tracks import Outsets, Track, Tracks, clearances

BETA = 20.0

# A sale must even out the loads by more than rounding could.
_LEAST_GAIN_S = 1e-6


class Market:
    """Trades in conflict-free `tracks`, each split into `cities`, and keeps them conflict-free.

    A robot's load is its time to finish. Every sale lowers the sum of the squared loads, so
    trading ends.
    """

    def __init__(
        self, site: Site, outsets: Outsets, tracks: Tracks, cities: Mapping[int, list[Indices]]
    ) -> None:
        self.site, self.outsets, self.tracks = site, outsets, dict(tracks)
        self._opens_s = min(outset.ready_s for outset in outsets.values())
        self._cities = [city for own in cities.values() for city in own]
        self._owner = np.repeat(list(cities), [len(own) for own in cities.values()])
        self._service_s = np.array([site.service_s[city].sum() for city in self._cities])
        self._price = self._service_s / self._service_s.max(initial=_LEAST_GAIN_S)
        self._able = np.zeros((len(self._cities), len(site.names)), dtype=bool)
        self._city_of = np.zeros(len(site.xy), dtype=np.intp)
        up = np.array([robot in tracks for robot in range(len(site.names))])
        for number, city in enumerate(self._cities):
            self._able[number] = site.able[:, city].all(axis=1) & up
            self._city_of[city] = number

    def trade(self) -> Tracks:
        while self.sell_one():
            pass
        return self.tracks

    def sell_one(self) -> bool:
        """Make the most wanted sale that causes no conflict. False if there is none."""
        return any(self._sell(city, buyer) for city, buyer in self._offers())

    def loads(self) -> Floats:
        loads = np.zeros(len(self.site.names))
        for robot, track in self.tracks.items():
            end_s = track.end_s[-1] if len(track.end_s) else self.outsets[robot].ready_s
            loads[robot] = end_s - self._opens_s
        return loads

    def _offers(self) -> Iterator[tuple[int, int]]:
        """(city, buyer), by falling margin and then by how much the sale evens out the loads."""
        loads = self.loads()
        if not self._cities or not (total := loads.sum()):
            return
        margins = BETA * loads[self._owner] / total + self._price
        highest = margins.max()
        dearest = np.zeros_like(loads)
        np.maximum.at(dearest, self._owner, self._price)
        # Selling c seconds changes the variance in proportion to c·(c + buyer's − seller's load).
        buyers_load = loads + self._service_s[:, None]
        evens_out = buyers_load < loads[self._owner, None] - _LEAST_GAIN_S
        # Only the buyer's margins rise, and they may not pass the highest there is.
        buyers_margin = BETA * buyers_load / total + np.maximum(dearest, self._price[:, None])
        wanted = self._able & evens_out & (buyers_margin <= highest)
        # The paper's stop test, with both sides as utilities.
        above_mean = loads[self._owner] > total / len(self.tracks)
        offered = np.flatnonzero(above_mean & wanted.any(axis=1) & (self._service_s > 0))
        lightest_first = np.argsort(loads, kind="stable")
        for city in offered[np.argsort(-margins[offered], kind="stable")].tolist():
            for buyer in lightest_first[wanted[city, lightest_first]].tolist():
                yield city, buyer

    def _sell(self, city: int, buyer: int) -> bool:
        seller = int(self._owner[city])
        sellers_track = self._without(seller, city)
        others = {robot: own for robot, own in self.tracks.items() if robot not in (seller, buyer)}
        if (clearances(self.site, seller, sellers_track, others) < 0).any():
            return False
        others[seller] = sellers_track
        if (buyers_track := self._with(buyer, city, others)) is None:
            return False
        self.tracks[seller], self.tracks[buyer] = sellers_track, buyers_track
        self._owner[city] = buyer
        return True

    def _free_s(self, robot: int) -> Floats:
        """When the robot is free after none, one, … and all of its tasks."""
        return np.concatenate([[self.outsets[robot].ready_s], self.tracks[robot].end_s])

    def _without(self, robot: int, city: int) -> Track:
        tasks, start_s, end_s = self.tracks[robot]
        kept = self._city_of[tasks] != city
        first = int(kept.argmin())
        after = first + len(self._cities[city])
        free_s = self._free_s(robot)
        shift_s = (np.arange(len(tasks)) >= after) * (free_s[after] - free_s[first])
        return Track(tasks[kept], (start_s - shift_s)[kept], (end_s - shift_s)[kept])

    def _with(self, robot: int, city: int, others: Tracks) -> Track | None:
        """The robot's track with the city where it leaves the most room; None if none is safe."""
        tasks, start_s, end_s = self.tracks[robot]
        new, length_s = self._cities[city], self._service_s[city]
        slots = np.flatnonzero(np.diff(self._city_of[tasks], prepend=-1, append=-2))
        new_end_s = self._free_s(robot)[slots, None] + self.site.service_s[new].cumsum()
        new_start_s = new_end_s - self.site.service_s[new]
        # Every placement is made of the same pieces: own tasks as they are or put off by the
        # city's length, and the city. So one query serves them all.
        pieces = Track(
            np.concatenate([tasks, tasks, np.tile(new, len(slots))]),
            np.concatenate([start_s, start_s + length_s, new_start_s.ravel()]),
            np.concatenate([end_s, end_s + length_s, new_end_s.ravel()]),
        )
        room, count = clearances(self.site, robot, pieces, others), len(tasks)
        before = np.minimum.accumulate(np.append(np.inf, room[:count]))
        after = np.minimum.accumulate(np.append(room[count : 2 * count], np.inf)[::-1])[::-1]
        within = room[2 * count :].reshape(len(slots), -1).min(axis=1)
        room = np.minimum(np.minimum(before, after)[slots], within)
        if room.max() < 0:
            return None
        stops = np.append(self.outsets[robot].place, self.site.place[tasks])
        best = np.lexsort((np.abs(stops[slots] - self.site.place[new[0]]), -room))[0]
        slot, placed = slots[best], 2 * count + best * len(new)
        picked = np.r_[:slot, placed : placed + len(new), count + slot : 2 * count]
        return Track(pieces.tasks[picked], pieces.start_s[picked], pieces.end_s[picked])
