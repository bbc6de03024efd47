"""The decision logic: poses, commands and the time go in; state and events come out.

It has no socket, clock or file. Whatever expires does so at the moment it is due, however late
the monitor is told the time, so the same inputs always give the same events.
"""

import cmath
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any

from cellguard.cell import Cell
from cellguard.cell.field_types import LARGEST
from cellguard.errors import suggest
from cellguard.monitor.body import Body
from cellguard.monitor.events import Cause, Event, State
from cellguard.monitor.exclusion import Place
from cellguard.monitor.placement import LATEST, BadPose, finite
from cellguard.monitor.recovery import Recovery, Trail
from cellguard.monitor.remedy import RESET, remedy
from cellguard.monitor.roster import Roster
from cellguard.monitor.separation import Breach
from cellguard.monitor.track import Track
from cellguard.text import number

_STARTUP = Cause("startup", detail="waiting for the first reset")

# Robots that fall silent together are named together, though one is always the first to go stale.
_NEARLY = 0.8

# Poses usually show an overlap with a silent robot. This is for when the other falls silent too.
_LOOK_FOR_SILENCE_S = 0.1

_NOTABLE_LAG_S = 0.01
_COMPASS = [cmath.rect(1.0, n * math.tau / 16) for n in range(16)]
_clearance_of = attrgetter("clearance")


class Monitor:
    """One cell's state machine. Every `now` is in seconds on one clock that never runs back.

    A command returns None, or else the reason why it is refused.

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

    def __init__(
        self, cell: Cell, *, auto_arm: bool = False, excluded: Mapping[str, Place] | None = None
    ) -> None:
        self.state: State = "stop"
        self.now = -math.inf
        self.resets = self.accepted_lags = 0
        self.events: list[Event] = []
        self._roster = Roster(cell, excluded or {}, self._warn)
        self._auto_arm = auto_arm
        self._latched = _STARTUP
        self._first_heard = math.inf
        self._last_permit = -math.inf
        self._lingering: tuple[float, Cause] | None = None
        self._trails: dict[Body, Trail] = {}
        self._recovery: Recovery | None = None
        self._recover_until = math.inf
        self._due = math.inf  # Nothing expires before this.
        self._silence_due = math.inf

    @property
    def cell(self) -> Cell:
        return self._roster.cell

    @property
    def tracks(self) -> dict[str, Track]:
        return self._roster.tracks

    @property
    def linked(self) -> set[str]:
        """The robots whose poses come from a controller."""
        return self._roster.linked

    @property
    def _stale_after_s(self) -> float:
        return self._roster.cell.guard.stale_after_s

    # What it has decided

    @property
    def permit(self) -> bool:
        return self.state != "stop"

    @property
    def cause(self) -> Cause | None:
        """Why the cell stopped; None while there is a permit."""
        if self.permit:
            return None
        if self._latched is _STARTUP and self.now > self._first_heard + self._stale_after_s:
            absent = [track for track in self._roster.in_service if not track.history]
            return self._stale(absent) if absent else _STARTUP
        return self._latched

    @property
    def excluded(self) -> dict[str, Place]:
        return {name: obstacle.place for name, obstacle in self._roster.obstacles.items()}

    def take_events(self) -> list[Event]:
        """The events since the last call."""
        events, self.events = self.events, []
        return events

    def standing(self) -> list[Cause]:
        """Everything that would make a reset fail now."""
        return self._faults() + self._roster.recoverable(self.now)

    def remedy(self, standing: Sequence[Cause] | None = None) -> str | None:
        """What an operator can do next; None in `run`. Pass `standing` if it is known."""
        if self.state == "stop":
            standing = self.standing() if standing is None else standing
            return remedy(standing, self.tracks, self._roster.obstacles, self.now)
        return f"back out slowly, then run {RESET}" if self.state == "recover" else None

    def clearances(self) -> dict[tuple[str, str], float]:
        """The clearance of each pair of robots at their latest poses, less margins and the room
        to stop."""
        found = ((names, self.clearance(*names)) for names in self._roster.pairs)
        return {names: clearance for names, clearance in found if clearance is not None}

    def clearance(self, one: str, other: str) -> float | None:
        return self._roster.clearance(one, other, self.now)

    def speed_limits(self) -> dict[str, float]:
        """For each robot, the share of its `max_speed` to keep under, so as to need no stop."""
        limits = dict.fromkeys(self.tracks, 0.0)
        for track in self._roster.in_service if self.permit else ():
            if self.state == "recover":
                limits[track.name] = min(self.cell.recover_speed / track.top_speed, 1.0)
            elif limiter := self._roster.limiters.get(track):
                limits[track.name] = limiter.share(
                    self._roster.separation.neighbours(track), self.now
                )
            else:
                limits[track.name] = 1.0
        return limits

    def room_to_stop(self) -> dict[str, list[float]]:
        """How far each fresh robot with `acceleration` may get, in 16 directions from +x."""
        return {
            track.name: [motion.tool.advance(stopping, way, age_s) for way in _COMPASS]
            for track in self._roster.in_service
            if (stopping := track.stopping) and (motion := track.motion)
            if (age_s := track.age(self.now)) <= self._stale_after_s
        }

    # What happens to it

    def advance(self, now: float) -> None:
        """Let time pass."""
        while now > self._due:
            self.now = max(self.now, self._due)
            self._expire()
        if now > self.now:
            self.now = now

    def pose(
        self,
        now: float,
        robot: Any,
        t: Any,
        x: Any,
        y: Any,
        yaw: Any = None,
        z: Any = None,
        rail: Any = None,
        quaternion: Any = None,
        sender: Any = None,
    ) -> None:
        """Take a pose in the robot's own units and frame. Any value may be of any type."""
        if self.now <= now <= self._due:
            self.now = now
        else:
            self.advance(now)
        roster, permitted = self._roster, self.state != "stop"
        if not (permitted or self._trails):  # Only now, so that the stop went out first.
            self._trails = {each: Trail(self.cell, each) for each in roster.in_service}
        track = roster.tracks.get(robot) if isinstance(robot, str) else None
        if track is None:
            self.reject(now, self._why_unknown(robot))
            return
        if sender != track.senders.current:
            track.senders.change(sender, self.now)
        try:
            plain = type(t) is type(x) is type(y) is float
            if not (plain and abs(x) < LARGEST and abs(y) < LARGEST and abs(t) < LATEST):
                t, x, y = finite("t", t, LATEST), finite("x", x), finite("y", y)
            at, rail = track.placement.locate(x, y, z, rail)
            if yaw is not None or quaternion is not None:
                yaw = self._heading(track, yaw, quaternion)
            track.add(self.now, t, at, yaw, rail, permitted)
        except BadPose as problem:
            self.reject(now, str(problem), robot)
            if robot in roster.obstacles and (
                cause := roster.obstacles[robot].follow_refused(x, y)
            ):
                self._trip_and_linger(cause)
            return
        if robot in roster.obstacles:
            if cause := roster.obstacles[robot].follow():
                self._trip(cause)
            return
        breaches = roster.separation.judge(track, self.now)
        if self._recovery:
            self._while_recovering(self._recovery, track, breaches)
        elif track.flaw:
            self._trip(track.flaw)
        elif breaches:
            self._breach(breaches)
        if not permitted:
            self._while_stopped(track, breaches)
        elif roster.limiters and self.state != "stop":
            self._mind_the_room(track)

    def reject(self, now: float, detail: str, robot: str | None = None) -> None:
        """Take a message that holds no usable pose."""
        self.advance(now)
        if robot is not None and robot in self.tracks:
            track = self.tracks[robot]
            cause = track.flaw = Cause("invalid_pose", (robot,), f"{robot}: {detail}")
            track.overreach = 0.0
            if robot not in self._roster.obstacles:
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

    # What operators tell it

    def stop(self, now: float, by: str) -> None:
        self.advance(now)
        self._trip(Cause("manual", (), f"stopped by {by}"))
        self._record("stop", by, None)

    def reset(
        self, now: float, by: str, *, recover: bool = False, accept_lag: bool = False
    ) -> str | None:
        """Give the permit back. With `accept_lag`, streams that come late count as on time."""
        self.advance(now)
        if accept_lag:
            self._accept_lags()
        causes = self._faults() + ([] if recover else self._roster.recoverable(self.now))
        reason = "; ".join(map(str, causes)) or None
        if recover and self.state == "run":
            reason = "the cell is running; there is nothing to recover from"
        elif reason is None:
            self._release("recover" if recover else "run")
        return self._record("recover" if recover else "reset", by, reason)

    def exclude(
        self, now: float, by: str, robot: str, at: Sequence[float] | None = None
    ) -> str | None:
        """Go on without a robot. It stays as an obstacle: `at` a place, or wherever it may be."""
        self.advance(now)
        # Before this guard's first permit, the robot may have held another guard's.
        last_permit = min(self._first_heard, self.now) if not self.resets else self._last_permit
        change = partial(self._roster.exclude, robot, at, self.now, last_permit)
        return self._change("exclude", by, change, robot=robot)

    def include(self, now: float, by: str, robot: str) -> str | None:
        self.advance(now)
        change = partial(self._roster.include, robot, self.now)
        return self._change("include", by, change, robot=robot)

    def reload(self, now: float, by: str, cell: Cell) -> str | None:
        """Take another cell. A robot whose keys have changed needs a new pose."""
        self.advance(now)
        return self._change("reload", by, partial(self._roster.reload, cell))

    def _change(
        self, command: str, by: str, change: Callable[[], None], **about: str
    ) -> str | None:
        reason = None
        if about and about["robot"] not in self.tracks:
            reason = self._why_unknown(about["robot"])
        elif self.permit:
            reason = "the cell must be stopped first; run cellguard stop CELL"
        else:
            try:
                change()
            except ValueError as problem:
                reason = str(problem)
        return self._record(command, by, reason, **about)

    # Stopping and starting

    def _trip(self, cause: Cause) -> None:
        """Latch a stop. The first cause is the one that is kept."""
        if self.permit:
            self._last_permit = self.now
            self._roster.room.end()
        if self.permit or self._latched is _STARTUP:
            self.state, self._latched, self._auto_arm = "stop", cause, False
            self._recovery, self._recover_until, self._due = None, math.inf, math.inf
            self.events.append(Event(self.now, "estop", cause.to_map()))

    def _trip_and_linger(self, cause: Cause) -> None:
        """For a cause that no later message can undo: it stands until there has been quiet."""
        self._lingering = (self.now + self._stale_after_s, cause)
        self._trip(cause)

    def _breach(self, breaches: Iterable[Breach]) -> None:
        if recovery := self._recovery:
            breaches = [breach for breach in breaches if recovery.closing(breach.pair, self.now)]
        if breaches and (self.permit or self._latched is _STARTUP):
            self._trip(min(breaches, key=_clearance_of).cause(self.now))

    def _release(self, state: State) -> None:
        if state == "run":
            self._recovery, self._recover_until, self._trails = None, math.inf, {}
        else:
            trails: dict[Body, Trail] = {
                track: self._trail(track) for track in self._roster.in_service
            }
            pairs = self._roster.separation.pairs()
            self._recovery = self._recovery or Recovery(self.cell, pairs, trails)
            self._recover_until = self.now + self.cell.guard.recover_s
        self.state, self._auto_arm = state, False
        self.resets += 1
        for track in self._roster.in_service:
            track.senders.forget_leaps()
        for pair in self._roster.separation.pairs():
            pair.budget = -math.inf
        self._roster.room.begin(self._roster.separation.pairs())
        self._due = self._silence_due = self.now

    def _faults(self) -> list[Cause]:
        """What bars any permit."""
        causes = [
            track.flaw for track in self._roster.in_service if track.flaw and not track.overreach
        ]
        causes += [obstacle.flaw for obstacle in self._roster.obstacles.values() if obstacle.flaw]
        if self._lingering and self.now <= self._lingering[0]:
            causes.append(self._lingering[1])
        if old := self._roster.stale(self.now):
            causes.append(self._stale(old))
        return causes

    # After each pose

    def _heading(self, track: Track, yaw: Any, quaternion: Any) -> float | None:
        yaw = yaw if yaw is None else finite("yaw", yaw)
        if not track.footprint.tool_radius:
            return None
        in_degrees, heading = track.yaw_in_degrees, track.heading(yaw, quaternion)
        if track.yaw_in_degrees and not in_degrees:
            self._notice(
                f"{track.name}: a yaw of {number(yaw)} is over two turns, so its tool counts "
                "at every yaw; if it sends degrees, send radians and restart the guard"
            )
        return heading

    def _mind_the_room(self, track: Track) -> None:
        roster = self._roster
        if limiter := roster.limiters.get(track):
            limiter.follow(self.now)
        if not limiter or (track.motion and track.motion.abrupt):
            roster.room.moved(track, roster.separation.neighbours(track))
        if (due := roster.room.due) <= self.now:
            self._expire()
        elif due < self._due:
            self._due = due

    def _while_recovering(self, recovery: Recovery, track: Track, breaches: list[Breach]) -> None:
        if track.flaw and not recovery.excuses(track):
            self._trip(track.flaw)
        elif too_fast := recovery.follow(track):
            deeper = (b.cause(self.now) for b in breaches if recovery.leapt_in(b.pair, track))
            self._trip(next(deeper, too_fast))
        else:
            self._breach(breaches)

    def _while_stopped(self, track: Track, breaches: list[Breach]) -> None:
        for pair, clearance, _ in breaches:  # It takes a while to open.
            pair.budget = pair.first.odometer + pair.second.odometer - clearance
        self._trail(track).extend(track.history[-1])
        if self._first_heard == math.inf:
            self._first_heard = self.now
        if self._auto_arm and not self._faults() and self._roster.ready(self.now):
            self.reset(self.now, "auto-arm")

    def _trail(self, track: Track) -> Trail:
        if track not in self._trails:
            self._trails[track] = Trail(self.cell, track)
        return self._trails[track]

    # As time passes

    def _expire(self) -> None:
        if self._silence_due <= self.now:
            self._judge_silence()
        self._breach(self._roster.room.expire(self.now, self._roster.separation.in_sight))
        if self._recover_until <= self.now:
            self._trip(self._end_of_recovery())
        if self.permit:
            self._due = min(self._silence_due, self._roster.room.due, self._recover_until)

    def _judge_silence(self) -> None:
        roster, self._silence_due = self._roster, self.now + _LOOK_FOR_SILENCE_S
        for track in roster.in_service:
            if (stale_at := track.clock.sent + self._stale_after_s) <= self.now:
                self._trip(self._stale(roster.stale(self.now, _NEARLY)))
                return
            self._silence_due = min(self._silence_due, stale_at)
        for track in roster.in_service:
            if track.overdue(self.now):
                self._breach(roster.separation.run_into(track, self.now))
            elif track.overdue_at > track.clock.sent + _LOOK_FOR_SILENCE_S:
                self._silence_due = min(self._silence_due, track.overdue_at)

    def _end_of_recovery(self) -> Cause:
        over = f"the {number(self.cell.guard.recover_s)} s allowed for recovery are over"
        if cause := next(iter(self._roster.recoverable(self.now)), None):
            return replace(cause, detail=f"{over}; {cause.detail}")
        return Cause("manual", (), f"{over}; the robots are clear, and await a reset")

    def _stale(self, tracks: list[Track]) -> Cause:
        detail = ", ".join(track.why_old(self.now) for track in tracks)
        return Cause("stale", tuple(track.name for track in tracks), detail)

    def _accept_lags(self) -> None:
        self.accepted_lags += 1
        for track in self.tracks.values():
            if (
                track.lag() > _NOTABLE_LAG_S
                and self.now - track.clock.arrived < self._stale_after_s
            ):
                lag = track.clock.accept_lag()
                self._notice(f"{track.name}: taking its lag of {lag:.3f} s as a pause of its clock")

    # Words

    def _why_unknown(self, robot: object) -> str:
        if not isinstance(robot, str):
            return f"a pose names no robot: 'robot' is {robot!r:.40}"
        return f"unknown robot {robot[:100]!r}; {suggest(robot[:100], self.tracks)}"

    def _warn(self, near_miss: Cause) -> None:
        self.events.append(Event(self.now, "warning", near_miss.to_map()))

    def _notice(self, detail: str) -> None:
        self.events.append(Event(self.now, "notice", {"detail": detail}))

    def _record(self, command: str, by: str, reason: str | None, **about: str) -> str | None:
        body = {"cmd": command, "by": by, "ok": reason is None, "reason": reason, **about}
        self.events.append(Event(self.now, "command", body))
        return reason
