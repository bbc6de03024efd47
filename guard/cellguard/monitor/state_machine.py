"""The decision logic: poses, commands and the time go in; state and events come out.

It has no socket, clock or file. Whatever expires does so at the moment it is due, however late
the monitor is told the time, so the same inputs always give the same events.
"""

import math
from typing import Any

from cellguard.cell import Cell
from cellguard.cell.field_types import LARGEST
from cellguard.errors import suggest
from cellguard.monitor.events import Cause, Event, State
from cellguard.monitor.placement import LATEST, BadPose, finite
from cellguard.monitor.separation import Separation
from cellguard.monitor.track import Track

_STARTUP = Cause("startup", detail="waiting for the first reset")

# Robots that fall silent together are named together, though one is always the first to go stale.
_NEARLY = 0.8


class Monitor:
    """One cell's state machine. Every `now` is in seconds on one clock that never runs back.

    >>> robots = [{"name": "a", "d_ee": 0.5}, {"name": "b", "d_ee": 0.5}]
    >>> monitor = Monitor(Cell(units="m", alpha=1.5, robots=robots), auto_arm=True)
    >>> monitor.pose(0.0, "a", t=0.0, x=0.0, y=0.0)
    >>> monitor.pose(0.0, "b", t=0.0, x=2.0, y=0.0)
    >>> monitor.state
    'run'
    >>> monitor.pose(0.1, "b", t=0.1, x=0.5, y=0.0)
    >>> print(monitor.state, monitor.cause)
    stop separation: a and b overlap by 0.25 m
    """

    def __init__(self, cell: Cell, *, auto_arm: bool = False) -> None:
        self.cell = cell
        self.state: State = "stop"
        self.now = -math.inf
        self.resets = 0
        self.events: list[Event] = []
        self.tracks = {robot.name: Track(cell, robot) for robot in cell.robots}
        self.linked = {robot.name for robot in cell.robots if robot.source}
        self._separation = Separation(cell, list(self.tracks.values()), self._warn)
        self._stale_after_s = cell.guard.stale_after_s
        self._auto_arm = auto_arm
        self._latched = _STARTUP
        self._first_heard = math.inf
        self._lingering: tuple[float, Cause] | None = None
        self._recover_until = math.inf
        self._due = math.inf  # Nothing expires before this.

    @property
    def permit(self) -> bool:
        return self.state != "stop"

    @property
    def cause(self) -> Cause | None:
        """Why the cell stopped; None while there is a permit."""
        if self.permit:
            return None
        if self._latched is _STARTUP and self.now > self._first_heard + self._stale_after_s:
            absent = [track for track in self.tracks.values() if not track.history]
            return self._stale(absent) if absent else _STARTUP
        return self._latched

    def take_events(self) -> list[Event]:
        """The events since the last call."""
        events, self.events = self.events, []
        return events

    def advance(self, now: float) -> None:
        """Let time pass."""
        while now > self._due:
            self.now = max(self.now, self._due)
            self._expire()
        if now > self.now:
            self.now = now

    def pose(self, now: float, robot: Any, t: Any, x: Any, y: Any, yaw: Any = None) -> None:
        """Take a pose in the robot's own units and frame. Any value may be of any type."""
        if self.now <= now <= self._due:
            self.now = now
        else:
            self.advance(now)
        track = self.tracks.get(robot) if isinstance(robot, str) else None
        if track is None:
            self.reject(now, self._why_unknown(robot))
            return
        try:
            plain = type(t) is type(x) is type(y) is float
            if not (plain and abs(x) < LARGEST and abs(y) < LARGEST and abs(t) < LATEST):
                t, x, y = finite("t", t, LATEST), finite("x", x), finite("y", y)
            track.add(self.now, t, x, y, yaw if yaw is None else finite("yaw", yaw))
        except BadPose as problem:
            self.reject(now, str(problem), robot)
            return
        if cause := self._separation.judge(track, self.now) or track.flaw:
            self._trip(track.flaw or cause)
        if self._separation.due < self._due:
            self._due = self._separation.due
        if self.state == "stop":
            self._while_stopped(track)

    def reject(self, now: float, detail: str, robot: str | None = None) -> None:
        """Take a message that holds no usable pose."""
        self.advance(now)
        if robot is not None and robot in self.tracks:
            cause = self.tracks[robot].flaw = Cause("invalid_pose", (robot,), f"{robot}: {detail}")
            self._trip(cause)
        else:
            self._trip_and_linger(Cause("invalid_pose", (), detail))

    def fault(self, now: float, detail: str, since: float | None = None) -> None:
        """Take word that the guard itself failed, or that it was stalled from `since` to `now`."""
        self.advance(now if since is None else since)
        cause = Cause("guard_fault", (), detail)
        self._trip(cause)
        self.advance(now)
        self._trip_and_linger(cause)

    def stop(self, now: float, by: str) -> None:
        self.advance(now)
        self._trip(Cause("manual", (), f"stopped by {by}"))
        self._record("stop", by, None)

    def reset(self, now: float, by: str, *, recover: bool = False) -> str | None:
        """Give the permit back, or else the reason why not."""
        self.advance(now)
        causes = [c for c in self.standing() if not (recover and c.kind in ("separation", "zone"))]
        reason = "; ".join(map(str, causes)) or None
        if recover and self.state == "run":
            reason = "the cell is running; there is nothing to recover from"
        elif reason is None:
            self._release("recover" if recover else "run")
        self._record("recover" if recover else "reset", by, reason)
        return reason

    def standing(self) -> list[Cause]:
        """Everything that would make a reset fail now."""
        tracks = self.tracks.values()
        causes = [track.flaw for track in tracks if track.flaw]
        if self._lingering and self.now <= self._lingering[0]:
            causes.append(self._lingering[1])
        if old := [track for track in tracks if track.age(self.now) > self._stale_after_s]:
            causes.append(self._stale(old))
        return causes + self._separation.overlaps()

    def clearances(self) -> dict[tuple[str, str], float]:
        """The clearance of each pair of robots at their latest poses, margins included."""
        return {
            (pair.first.name, pair.second.name): pair.present()
            for pair in self._separation.pairs
            if pair.first.history and pair.second.history
        }

    def _trip(self, cause: Cause) -> None:
        """Latch a stop. The first cause is the one that is kept."""
        if self.state == "recover":
            self._separation.end_retreat()
        if self.permit or self._latched is _STARTUP:
            self.state, self._latched, self._auto_arm = "stop", cause, False
            self._recover_until = math.inf
            self.events.append(Event(self.now, "estop", cause.to_map()))

    def _trip_and_linger(self, cause: Cause) -> None:
        """For a cause that no later message can undo: it stands until there has been quiet."""
        self._lingering = (self.now + self._stale_after_s, cause)
        self._trip(cause)

    def _release(self, state: State) -> None:
        if state == "recover" and self.state != "recover":
            self._separation.begin_retreat()
        elif state == "run" and self.state == "recover":
            self._separation.end_retreat()
        self._recover_until = (
            self.now + self.cell.guard.recover_s if state == "recover" else math.inf
        )
        self.state, self._auto_arm = state, False
        self.resets += 1
        self._due = self._next_due()

    def _while_stopped(self, track: Track) -> None:
        if pause := track.clock.forgive_pause():
            detail = f"{track.name}: taking its steady lag of {pause:.3f} s as a pause of its clock"
            self.events.append(Event(self.now, "notice", {"detail": detail}))
        self._first_heard = min(self._first_heard, self.now)
        if self._auto_arm and all(t.history for t in self.tracks.values()) and not self.standing():
            self.reset(self.now, "auto-arm")

    def _expire(self) -> None:
        if cause := self._separation.expire(self.now):
            self._trip(cause)
        if self.permit and self._first_stale() <= self.now:
            limit = _NEARLY * self._stale_after_s
            self._trip(self._stale([t for t in self.tracks.values() if t.age(self.now) > limit]))
        if self._recover_until <= self.now:
            cause = next(iter(self._separation.overlaps()), None) or self._latched
            detail = f"the {self.cell.guard.recover_s:g} s allowed for recovery are over"
            self._trip(Cause(cause.kind, cause.robots, detail, cause.clearance, cause.zone))
        self._due = self._next_due()

    def _next_due(self) -> float:
        stale = self._first_stale() if self.permit else math.inf
        return min(stale, self._separation.due, self._recover_until)

    def _first_stale(self) -> float:
        return min(track.clock.sent for track in self.tracks.values()) + self._stale_after_s

    def _stale(self, tracks: list[Track]) -> Cause:
        detail = ", ".join(track.why_old(self.now) for track in tracks)
        return Cause("stale", tuple(track.name for track in tracks), detail)

    def _why_unknown(self, robot: object) -> str:
        if not isinstance(robot, str):
            return f"a pose names no robot: 'robot' is {robot!r:.40}"
        return f"unknown robot {robot[:100]!r}; {suggest(robot[:100], self.tracks)}"

    def _warn(self, near_miss: Cause) -> None:
        self.events.append(Event(self.now, "warning", near_miss.to_map()))

    def _record(self, command: str, by: str, reason: str | None) -> None:
        body = {"cmd": command, "by": by, "ok": reason is None, "reason": reason}
        self.events.append(Event(self.now, "command", body))
