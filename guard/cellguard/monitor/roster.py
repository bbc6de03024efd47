"""Who is in the cell: the robots in service, those that are excluded, and the pairs they make."""

from collections.abc import Callable, Mapping, Sequence

from cellguard.cell import Cell
from cellguard.monitor.events import Cause
from cellguard.monitor.exclusion import Obstacle, Place, given_place, resting_place
from cellguard.monitor.remedy import RESET
from cellguard.monitor.room import RoomWatch, spare
from cellguard.monitor.separation import NearMisses, Separation
from cellguard.monitor.speed_limit import SpeedLimiter
from cellguard.monitor.track import Track


class Roster:
    """A change that cannot be made raises `ValueError`, with what to do, and changes nothing."""

    def __init__(
        self, cell: Cell, excluded: Mapping[str, Place], warn: Callable[[Cause], None]
    ) -> None:
        self.cell, self._warn = cell, warn
        self.tracks = {robot.name: Track(cell, robot) for robot in cell.robots}
        self._arrange(excluded)

    def stale(self, now: float, share: float = 1.0) -> list[Track]:
        """The robots in service whose poses are older than that share of `stale_after_s`."""
        return [t for t in self.in_service if t.age(now) > share * self.cell.guard.stale_after_s]

    def recoverable(self, now: float) -> list[Cause]:
        """What bars a reset, but can be backed out of."""
        causes = [track.flaw for track in self.in_service if track.flaw and track.overreach]
        overlaps = {breach.pair: breach for breach in self.separation.overlaps()}
        # The room that a robot with stale poses needs says nothing new.
        stale = set(self.stale(now))
        rest = (
            pair
            for pair in self.separation.pairs()
            if pair not in overlaps and stale.isdisjoint((pair.first, pair.second))
        )
        return causes + [b.cause(now) for b in [*overlaps.values(), *self.room.lacking(rest, now)]]

    def ready(self, now: float) -> bool:
        """Whether a first permit would last: velocities are known, or there is room without."""
        if all(track.motion and track.motion.measured for track in self.limiters):
            return not self.recoverable(now)
        later = now + self.cell.guard.stale_after_s
        return not (self.recoverable(now) or self.room.lacking(self.separation.pairs(), later))

    def clearance(self, one: str, other: str, now: float) -> float | None:
        pair = self.pairs.get((one, other)) or self.pairs.get((other, one))
        if not (pair and pair.first.history and pair.second.history):
            return None
        if not pair.has_mass:
            return pair.present()
        # A stale robot has no permit, so the room that it needs grows no further.
        return spare(pair, now, oldest_s=self.cell.guard.stale_after_s)[0]

    def exclude(
        self, name: str, at: Sequence[float] | None, now: float, last_permit: float
    ) -> None:
        track, known, command = (
            self.tracks[name],
            self.obstacles.get(name),
            "cellguard exclude CELL",
        )
        if at is not None:
            place = given_place(self.cell, track, at)
        elif known and known.poses == track.poses and not known.flaw:
            return
        elif track.history:
            place = resting_place(self.cell, track, last_permit)
        else:
            raise ValueError(
                f"{name} has sent no pose; measure its place, and run {command} {name} --at X,Y"
            )
        fresh = track.age(now) <= self.cell.guard.stale_after_s
        obstacle = Obstacle(self.cell, track, place, heard=fresh)
        if fresh and (problem := obstacle.elsewhere(track.history[-1])):
            raise ValueError(f"{name} is not there: {problem}; run {command} {name} without --at")
        self.obstacles[name] = obstacle
        self._pair_up()

    def include(self, name: str, now: float) -> None:
        track, again = self.tracks[name], f"then run cellguard include CELL {name} again"
        if name not in self.obstacles:
            raise ValueError(f"{name} is not excluded; to go on, run {RESET}")
        if track.age(now) > self.cell.guard.stale_after_s:
            raise ValueError(f"{track.why_old(now)}; restore its poses, {again}")
        if track.flaw and not track.overreach:
            raise ValueError(f"{track.flaw.detail}; mend what it sends, {again}")
        del self.obstacles[name]
        self._pair_up()

    def reload(self, cell: Cell) -> None:
        if cell.units != self.cell.units:
            raise ValueError("the units cannot change while the guard runs; restart it")
        self.tracks = {robot.name: self._track_in(cell, robot.name) for robot in cell.robots}
        self.cell, known = cell, self.obstacles
        self._arrange({name: each.place for name, each in known.items() if name in self.tracks})
        for name, obstacle in self.obstacles.items():
            obstacle.flaw = known[name].flaw

    def _track_in(self, cell: Cell, name: str) -> Track:
        old, robot = self.tracks.get(name), cell.robot(name)
        if old and (old.robot, self.cell.alpha, self.cell.guard) == (robot, cell.alpha, cell.guard):
            return old
        track = Track(cell, robot)
        if old:
            track.poses, track.yaw_in_degrees = old.poses, old.yaw_in_degrees
            if old.robot.clock_rate == robot.clock_rate:
                track.clock = old.clock  # A new one would forgive its lag.
        return track

    def _arrange(self, excluded: Mapping[str, Place]) -> None:
        self.linked = {robot.name for robot in self.cell.robots if robot.source}
        self.obstacles: dict[str, Obstacle] = {
            name: Obstacle(self.cell, self.tracks[name], Place(*place), heard=False)
            for name, place in excluded.items()
            if name in self.tracks
        }
        self._pair_up()

    def _pair_up(self) -> None:
        cell, obstacles = self.cell, list(self.obstacles.values())
        self.in_service = [t for t in self.tracks.values() if t.name not in self.obstacles]
        near_misses = NearMisses(cell, self._warn)
        self.room = RoomWatch(cell, near_misses)
        self.separation = Separation(cell, self.in_service, obstacles, near_misses, self.room.watch)
        self.pairs = {(p.first.name, p.second.name): p for p in self.separation.robot_pairs}
        massive = [(track, track.stopping) for track in self.in_service if track.stopping]
        most = max((each.room(each.max_speed) for _, each in massive), default=0.0)
        self.limiters = {track: SpeedLimiter(cell, track, each, most) for track, each in massive}
