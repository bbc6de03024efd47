"""Timing of moves, so that no two robots ever hold the same ground.

A robot holds the place where its planned moves end, for ever, and all that each move sweeps until
the move is over. A new move is only made past the places that others hold, and it starts once
every earlier move that it crosses is over. So what has been planned stays safe whatever is, or is
not, planned next.
"""

import copy
from collections.abc import Sequence
from typing import Self

from cellsched.engine.body import NOISE, gap
from cellsched.engine.layout import Layout
from cellsched.engine.problem import Problem
from cellsched.engine.track import WAITING, Stop, stand_until

# Added to every move, so that it keeps to its speed after the file's rounding.
ROUNDING_S = 2e-6
# Added to a slowed one, which has no room to spare, in case times are saved again in milliseconds.
_COARSE_ROUNDING_S = 1e-3


class Traffic:
    """The moves planned so far. `places` holds where they end, `history` whence each one came."""

    def __init__(self, problem: Problem, places: Sequence[complex], now: float) -> None:
        self.layout = Layout(problem)
        self.places = list(places)
        self.tracks: list[list[Stop]] = [[(place, now, now, WAITING)] for place in places]
        self.history: list[tuple[int, complex]] = []
        self._bodies = problem.bodies
        self._headway_s = problem.drift_s + self.layout.headway_s
        self._ready = [now] * len(places)
        # Recent moves: when their ground is free again, robot, from, to, room to stop.
        self._trails: list[tuple[float, int, complex, complex, float]] = []
        self._all_free = now

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.places, twin.history = self.places.copy(), self.history.copy()
        twin.tracks = [track.copy() for track in self.tracks]
        twin._ready, twin._trails = self._ready.copy(), self._trails.copy()
        return twin

    def go(self, robot: int, goal: complex, now: float, *, if_brisk: bool = False) -> bool:
        """Plan a straight move, as early as it can be made. False if the way is barred.

        With `if_brisk`, False too if it is so tight that another way should be looked for.
        """
        start = self.places[robot]
        if start == goal:
            return True
        body, legs = self._bodies[robot], self.layout.legs(robot, self.places, start, goal)
        tight = body.braking and legs and legs[0] != (goal, body.braking_for(abs(goal - start)))
        if (
            if_brisk
            and tight
            and not self.layout.timing(robot, self.places, [start, goal]).is_brisk
        ):
            return False
        for end, room in legs:
            length = abs(end - start)
            seconds = body.seconds(length, body.speed_within(room))
            if body.braking and room < body.braking_for(length):
                seconds += _COARSE_ROUNDING_S
            self._move(robot, end, seconds, room, now)
            start = end
        return bool(legs)

    def work(self, robot: int, task: int, seconds: float, earliest: float) -> float:
        """Plan a task or a change where the robot's moves end. Returns when it is done."""
        track = self.tracks[robot]
        if earliest > track[-1][2]:
            stand_until(track, earliest)
        place, arrival, start, last = track[-1]
        if last == WAITING and arrival == start:
            track.pop()
        track.append((place, start, start + seconds, task))
        return start + seconds

    def abandon(self, robot: int, now: float) -> None:
        """Give up the work planned last. The way there is still travelled: others count on it."""
        place, start, _, _ = self.tracks[robot][-1]
        self.tracks[robot][-1] = (place, start, max(start, now), WAITING)

    def _move(self, robot: int, goal: complex, seconds: float, braking: float, now: float) -> None:
        start, track = self.places[robot], self.tracks[robot]
        stopped = track[-1][2]
        leave = max(now, stopped, self._ready[robot])
        if self._all_free > now:
            leave = self._after_trails(robot, start, goal, braking, leave, now)
        else:
            self._trails.clear()
        if leave > stopped:
            stand_until(track, leave)
        arrival = leave + seconds + ROUNDING_S
        track.append((goal, arrival, arrival, WAITING))
        self.places[robot], self._ready[robot] = goal, arrival + self.layout.dwell_s
        self.history.append((robot, start))
        free = arrival + self._headway_s
        self._trails.append((free, robot, start, goal, braking))
        if free > self._all_free:
            self._all_free = free

    def _after_trails(
        self, robot: int, a: complex, b: complex, braking: float, leave: float, now: float
    ) -> float:
        bodies = self._bodies
        self._trails = [trail for trail in self._trails if trail[0] > now]
        for free, other, c, d, theirs in reversed(self._trails):
            if other != robot and free > leave:
                needed = braking + theirs
                if gap(bodies[robot], a, b, bodies[other], c, d, needed) < needed - NOISE:
                    leave = free
        return leave
