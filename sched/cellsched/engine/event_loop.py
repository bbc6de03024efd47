"""The event loop that turns a policy's wishes into safe, timed motion."""

import copy
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from cellguard.errors import Refusal
from cellsched.engine.body import NOISE, standing_gap
from cellsched.engine.policy import Later, Policy
from cellsched.engine.problem import Problem
from cellsched.engine.shuffle import Shuffle
from cellsched.engine.track import timeline
from cellsched.engine.traffic import Traffic
from cellsched.schedule import Schedule


def execute(problem: Problem, make_policy: Callable[["Run"], Policy]) -> Schedule:
    """Run a policy until every task is done, and then park the robots.

    The run and its policy never hold the failures: they are told of each as it happens, and of
    each repair as it ends. Raises `Refusal` if only robots that are down for good could go on.
    """
    run = Run(problem.without_failures())
    policy = make_policy(run)
    changes = sorted(
        (time, repair, robot)
        for robot, spans in enumerate(problem.outages)
        for span in spans
        for repair, time in enumerate(span)
        if time < math.inf
    )
    for time, repair, robot in changes:
        run.advance(policy, until=time)
        if not run.unfinished:
            break
        if repair:
            run.repair(robot)
            policy.repaired(robot)
        else:
            policy.failed(robot, run.fail(robot))
    run.advance(policy)
    if run.unfinished:
        down = ", ".join(problem.bodies[robot].name for robot in sorted(run.down))
        why = f"with {down} down for good" if down else "by this method"
        raise Refusal(f"{problem.name_tasks(run.pending)} cannot be done {why}")
    run.park_all()
    return run.schedule()


class RobotState(NamedTuple):
    """A robot in a live cell: where it stands or is bound, and how long it is still busy there."""

    place: complex
    busy_s: float = 0.0
    down: bool = False


# In hand of a robot that was busy when a run was resumed.
_EARLIER_TASK = -1


class Run:
    """A cell at work. Policies read these attributes and change none.

    Attributes:
        now: the time.
        places: where each robot is, or will be once its present move ends.
        pending: for each task, whether it has still to be taken up.
        unfinished: how many tasks are pending or in hand.
        in_hand: each robot's task, or None.
        done_at: when each task in hand will be done; infinite for a robot with none.
        down: the robots under repair.
        searches: how often a way past other robots or zones has been sought, which is costly.
    """

    def __init__(self, problem: Problem, places: Sequence[complex] | None = None) -> None:
        count = len(problem.bodies)
        self.problem, self.now = problem, 0.0
        self._traffic = Traffic(problem, places or [body.park for body in problem.bodies], 0.0)
        self.places = self._traffic.places
        self.pending = np.ones(len(problem.job), dtype=np.bool_)
        self.unfinished = len(problem.job)
        self.in_hand: list[int | None] = [None] * count
        self.done_at = [math.inf] * count
        self.down: set[int] = set()
        self.searches = 0
        self._points: list[complex] = problem.points.tolist()
        self._service: list[float] = problem.job.service_s.tolist()
        self._free = list(range(count))  # Up, with no task; the longest wait comes first.
        self._outages: list[list[tuple[float, float]]] = [[] for _ in range(count)]
        self._alarm = math.inf
        self._jam: list[complex] = []  # Places with no way to the parks, as a resumed run may have.

    @classmethod
    def resumed(
        cls, problem: Problem, robots: Sequence[RobotState], remaining: Iterable[int]
    ) -> Self:
        """A run that takes over a job under way, at time 0."""
        run = cls(problem, [state.place for state in robots])
        run.pending[:] = False
        run.pending[list(remaining)] = True
        run.unfinished = int(run.pending.sum())
        for robot, state in enumerate(robots):
            if state.down:
                run.fail(robot)
            elif state.busy_s > 0:
                run.in_hand[robot], run.done_at[robot] = _EARLIER_TASK, state.busy_s
                run.unfinished += 1
                run._free.remove(robot)
        return run

    def started(self, robot: int) -> list[tuple[int, float]]:
        """The robot's tasks so far, each with its start time."""
        return [(task, start) for _, start, _, task in self._traffic.tracks[robot] if task >= 0]

    def is_free(self, robot: int, task: int) -> bool:
        """Whether the task's place is clear of all robots that have a task in hand."""
        point, places, bodies = self._points[task], self.places, self.problem.bodies
        for other, far in self._traffic.layout.neighbours[robot]:
            if (
                abs(places[other] - point) < far
                and self.in_hand[other] is not None
                and standing_gap(bodies[robot], point, bodies[other], places[other]) < -NOISE
            ):
                return False
        return True

    def busy_s(self, robot: int) -> float:
        """How long the robot's task in hand will still take; zero if it has none."""
        return 0.0 if self.in_hand[robot] is None else self.done_at[robot] - self.now

    def neighbours(self, robot: int) -> list[int]:
        """The robots that this one can meet."""
        return [other for other, _ in self._traffic.layout.neighbours[robot]]

    def fork(self) -> Self:
        """A copy on which to try a policy out."""
        twin = copy.copy(self)
        for name in ("_traffic", "pending", "in_hand", "done_at", "down", "_free"):
            setattr(twin, name, getattr(self, name).copy())
        twin.places = twin._traffic.places
        twin._outages = [spans.copy() for spans in self._outages]
        return twin

    def advance(self, policy: Policy, until: float = math.inf) -> None:
        """Run until that time, or until nothing more happens. No task is taken up at `until`."""
        done_at = self.done_at
        while self.unfinished and self.now < until:
            self._dispatch(policy)
            soonest = min(done_at)
            time = min(soonest, self._alarm, until)
            if time == math.inf:
                return
            self.now = time
            while soonest == time:
                robot = done_at.index(time)
                done_at[robot], self.in_hand[robot] = math.inf, None
                self._free.append(robot)
                self.unfinished -= 1
                soonest = min(done_at)

    def fail(self, robot: int) -> int | None:
        """Take a robot down. Returns the task that it loses."""
        self.down.add(robot)
        self._outages[robot].append((self.now, math.inf))
        lost = self.in_hand[robot]
        if lost is None:
            self._free.remove(robot)
        else:
            self._traffic.abandon(robot, self.now)
            self.pending[lost], self.in_hand[robot], self.done_at[robot] = True, None, math.inf
        return lost

    def repair(self, robot: int) -> None:
        self.down.remove(robot)
        self._outages[robot][-1] = (self._outages[robot][-1][0], self.now)
        self._free.append(robot)

    def park_all(self) -> None:
        """Send every robot to its park. No task may be in hand."""
        shuffle = Shuffle(self.problem, self._traffic, thorough=True)
        if shuffle.park_all():
            shuffle.carry_out(self.now)

    def schedule(self) -> Schedule:
        """All that has been planned. A repair still under way lasts to the end of it."""
        tracks, ids = self._traffic.tracks, self.problem.job.ids
        last = max(self.now, *(track[-1][2] for track in tracks))
        return Schedule(
            {
                body.name: timeline(track, [(start, min(end, last)) for start, end in spans], ids)
                for body, track, spans in zip(
                    self.problem.bodies, tracks, self._outages, strict=True
                )
            }
        )

    def _dispatch(self, policy: Policy) -> None:
        held = self._withdraw() if self.down else ()
        self._alarm = math.inf
        # Those with an open way go first, so that none is pushed aside just before it would leave.
        # One robot's start can open the way for another, so go round until nothing changes.
        push = False
        while free := self._free:
            count, wishes = len(free), False
            for robot in free.copy():
                if robot not in held:
                    wishes |= self._ask(policy, robot, push)
            if len(free) < count:
                push = False
            elif wishes and not push:
                push = True
            else:
                return

    def _ask(self, policy: Policy, robot: int, push: bool) -> bool:
        """Start the robot on the policy's choice. True if it has one that it cannot start."""
        while True:
            task, earliest = policy.choose(robot), self.now
            if isinstance(task, Later):
                earliest, task = max(earliest, task.not_before), task.task
                way = 0.0 if task is None else abs(self._points[task] - self.places[robot])
                if (leave := earliest - way / self.problem.bodies[robot].speed) > self.now:
                    self._alarm = min(self._alarm, leave)
                    return False
            if task is None:
                return False
            if not (self.pending[task] and self.problem.able[robot, task]):
                raise ValueError(f"task {task} is not pending, or not one for robot {robot}")
            goal = self._points[task]
            if self._traffic.go(robot, goal, self.now) or self._get_past(robot, goal, push):
                self.done_at[robot] = self._traffic.work(robot, task, self._service[task], earliest)
                self.pending[task], self.in_hand[robot] = False, task
                self._free.remove(robot)
                return False
            if not (push and policy.blocked(robot, task)):
                return True

    def _get_past(self, robot: int, goal: complex, push: bool) -> bool:
        """Go round the others or, with `push`, send those with no task in hand out of the way."""
        self.searches += 1
        shuffle = Shuffle(self.problem, self._traffic)
        idle = {other for other, task in enumerate(self.in_hand) if task is None} - {robot}
        if push:
            found = bool(idle) and shuffle.make_way(robot, goal, idle)
        else:
            found = shuffle.detour(robot, goal)
        nobody_works = len(idle) == len(self.in_hand) - 1
        if push and not found and nobody_works and self.places != self._jam:
            # Waiting would not help. From the parks there is always a way.
            shuffle = Shuffle(self.problem, self._traffic, thorough=True)
            if shuffle.park_all():
                found = shuffle.detour(robot, goal)
            else:
                self._jam = self.places.copy()
        if found:
            shuffle.carry_out(self.now)
        return found

    def _withdraw(self) -> set[int]:
        """Send failed robots to their parks. Returns the robots that must wait to let them by."""
        held: set[int] = set()
        everyone = range(len(self.places))
        for robot in sorted(self.down):
            park = self.problem.bodies[robot].park
            if self.places[robot] == park:
                continue
            if not (self._get_past(robot, park, False) or self._get_past(robot, park, True)):
                barring = Shuffle(self.problem, self._traffic).barring(robot, park, everyone) or ()
                working = [other for other in everyone if self.in_hand[other] is not None]
                if working:
                    held.update(barring if any(other in barring for other in working) else everyone)
        return held
