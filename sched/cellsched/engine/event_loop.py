"""The event loop that turns a policy's wishes into safe, timed motion."""

import copy
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from cellguard.errors import Refusal
from cellsched.engine.policy import Later, Policy
from cellsched.engine.problem import Problem
from cellsched.engine.shuffle import Shuffle
from cellsched.engine.tools import Cutter
from cellsched.engine.track import change_to, timeline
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
        hint = "let another robot do them, or end the failure" if down else "try another --method"
        raise Refusal(f"{problem.name_tasks(run.pending)} cannot be done {why}; {hint}")
    run.park_all()
    return run.schedule()


class RobotState(NamedTuple):
    """A robot in a live cell: where it stands or is bound, and how long it is still busy there.

    Others may wait for its `task`. `cutter` is what it will hold once it is no longer busy.
    """

    place: complex
    busy_s: float = 0.0
    down: bool = False
    task: int | None = None
    cutter: Cutter = Cutter()


# In hand in place of a task: a tool change, or work of no name from before a run was resumed.
CHANGING, _EARLIER_WORK = -2, -1

_CHANGEABLE = (
    *("pending", "ready", "in_hand", "done_at", "down", "cutters"),
    *("_traffic", "_progress", "_free", "_changed", "_lately_done"),
)


class Run:
    """A cell at work. Policies read these attributes and change none.

    Attributes:
        now: the time.
        places: where each robot is, or will be once its present move ends.
        pending: for each task, whether it has still to be taken up.
        ready: the pending tasks whose predecessors are finished.
        unfinished: how many tasks are pending or in hand.
        in_hand: each robot's task, CHANGING or None.
        cutters: what each robot holds, or will once its change is over.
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
        self._progress = problem.order.progress(self.pending)
        self.ready = self._progress.unblocked.copy()
        self.unfinished = len(problem.job)
        self.cutters = [Cutter()] * count
        self.in_hand: list[int | None] = [None] * count
        self.done_at = [math.inf] * count
        self.down: set[int] = set()
        self.searches = 0
        self._points: list[complex] = problem.points.tolist()
        self._service: list[float] = problem.job.service_s.tolist()
        self._free = list(range(count))  # Up, with no task; the longest wait comes first.
        self._outages: list[list[tuple[float, float]]] = [[] for _ in range(count)]
        # For each robot that has begun no task since a change: the task, and the cutter before.
        self._changed: dict[int, tuple[int, Cutter]] = {}
        self._lately_done: list[tuple[float, int, int]] = []  # Time, robot, task; only with drift.
        self._alarm = math.inf
        self._jam: list[complex] = []  # Places with no way to the parks, as a resumed run may have.

    @classmethod
    def resumed(
        cls, problem: Problem, robots: Sequence[RobotState], remaining: Iterable[int]
    ) -> Self:
        """A run that takes over at time 0. Tasks neither `remaining` nor in hand are finished."""
        run = cls(problem, [state.place for state in robots])
        run.pending[:] = False
        run.pending[list(remaining)] = True
        run.unfinished, unfinished = int(run.pending.sum()), run.pending.copy()
        run.cutters = [state.cutter for state in robots]
        for robot, state in enumerate(robots):
            if state.task is not None and (state.down or state.busy_s > 0):
                unfinished[state.task] = True
            if state.down:
                run.fail(robot)
            elif state.busy_s > 0:
                run.in_hand[robot] = _EARLIER_WORK if state.task is None else state.task
                run.done_at[robot] = state.busy_s
                run.unfinished += 1
                run._free.remove(robot)
        run._progress = problem.order.progress(unfinished)
        run.ready = run.pending & run._progress.unblocked
        return run

    def started(self, robot: int) -> list[tuple[int, float]]:
        """The robot's tasks so far, each with its start time."""
        return [(task, start) for _, start, _, task in self._traffic.tracks[robot] if task >= 0]

    def is_free(self, robot: int, task: int) -> bool:
        """Whether the robots at work leave room to get to the task's place without crawling."""
        point, places, layout = self._points[task], self.places, self._traffic.layout
        for other, far in layout.neighbours[robot]:
            if (
                abs(places[other] - point) < far
                and self.in_hand[other] is not None
                and layout.crowds(robot, point, other, places[other])
            ):
                return point == places[robot]
        return True

    def needs_change(self, robot: int, task: int) -> bool:
        return self.problem.tools.needs_change(robot, self.cutters[robot], task)

    def busy_s(self, robot: int) -> float:
        """How long the robot's task in hand will still take; zero if it has none."""
        return 0.0 if self.in_hand[robot] is None else self.done_at[robot] - self.now

    def neighbours(self, robot: int) -> list[int]:
        """The robots that this one can meet."""
        return [other for other, _ in self._traffic.layout.neighbours[robot]]

    def fork(self) -> Self:
        """A copy on which to try a policy out."""
        twin = copy.copy(self)
        for name in _CHANGEABLE:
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
                self._finish(policy, done_at.index(time))
                soonest = min(done_at)

    def fail(self, robot: int) -> int | None:
        """Take a robot down. Returns the task that it loses."""
        self.down.add(robot)
        self._outages[robot].append((self.now, math.inf))
        if self.in_hand[robot] is None:
            self._free.remove(robot)
            return None
        return self._abandon(robot)

    def repair(self, robot: int) -> None:
        self.down.remove(robot)
        self._outages[robot][-1] = (self._outages[robot][-1][0], self.now)
        self._free.append(robot)

    def park_all(self) -> None:
        """Send every robot to its park, calling off changes. No task may be in hand."""
        for robot, work in enumerate(self.in_hand):
            if work == CHANGING:
                self._abandon(robot)
                self._free.append(robot)
        shuffle = Shuffle(self.problem, self._traffic, thorough=True)
        if shuffle.park_all():
            shuffle.carry_out(self.now)

    def schedule(self) -> Schedule:
        """All that has been planned. A repair still under way lasts to the end of it."""
        tracks, timelines = self._traffic.tracks, {}
        last = max(self.now, *(track[-1][2] for track in tracks))
        for robot, name in enumerate(self.problem.cell.names):
            outages = [(start, min(end, last)) for start, end in self._outages[robot]]
            timelines[name] = timeline(self.problem, robot, tracks[robot], outages)
        return Schedule(timelines)

    def _finish(self, policy: Policy, robot: int) -> None:
        task, self.in_hand[robot], self.done_at[robot] = self.in_hand[robot], None, math.inf
        self._free.append(robot)
        self.unfinished -= task != CHANGING
        if task is not None and task >= 0 and self.problem.order:
            if drift_s := self.problem.drift_s:
                lately = [each for each in self._lately_done if each[0] + drift_s > self.now]
                self._lately_done = [*lately, (self.now, robot, task)]
            if tasks := [each for each in self._progress.finish(task) if self.pending[each]]:
                self.ready[tasks] = True
                policy.unblocked(tasks)

    def _abandon(self, robot: int) -> int | None:
        """Give up the work in hand. Returns the task that is pending again, if any."""
        lost, self.in_hand[robot], self.done_at[robot] = self.in_hand[robot], None, math.inf
        self._traffic.abandon(robot, self.now)
        if lost is not None and lost >= 0:
            self.pending[lost] = self.ready[lost] = True
            return lost
        if lost == CHANGING:
            _, self.cutters[robot] = self._changed.pop(robot)
        else:
            self.unfinished -= 1
        return None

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
            wish = policy.choose(robot)
            task, earliest = wish if isinstance(wish, Later) else (wish, self.now)
            if task is None:
                self._must_wait_until(earliest)
                return False
            if not (self.pending[task] and self.problem.able[robot, task]):
                raise ValueError(f"task {task} is not pending, or not one for robot {robot}")
            if self.needs_change(robot, task):
                return self._change_for(robot, task, push)
            if not self.ready[task]:
                return False
            if earliest > self.now:
                way = abs(self._points[task] - self.places[robot])
                if self._must_wait_until(earliest - self.problem.bodies[robot].seconds(way)):
                    return False
            if self._begin(robot, task, max(earliest, self.now), push):
                return False
            if not (push and policy.blocked(robot, task)):
                return True

    def _must_wait_until(self, time: float) -> bool:
        if time > self.now:
            self._alarm = min(self._alarm, time)
        return time > self.now

    def _begin(self, robot: int, task: int, earliest: float, push: bool) -> bool:
        if not self._go(robot, self._points[task], push):
            return False
        for done_s, other, earlier in self._lately_done:
            if other != robot and self.problem.order.directly_before(earlier, task):
                earliest = max(earliest, done_s + self.problem.drift_s)
        self.done_at[robot] = self._traffic.work(robot, task, self._service[task], earliest)
        self.pending[task] = self.ready[task] = False
        self.in_hand[robot] = task
        self.cutters[robot] = self.problem.tools.worn(self.cutters[robot], task)
        self._changed.pop(robot, None)
        self._free.remove(robot)
        return True

    def _change_for(self, robot: int, task: int, push: bool) -> bool:
        """Send the robot to its rack. True if it cannot get under way."""
        if robot in self._changed:
            # No policy may keep a robot changing for ever: each change leads to a task.
            promised, _ = self._changed[robot]
            if self.ready[promised]:
                return not self._begin(robot, promised, self.now, push)
            if self.pending[promised] and not self.ready[task]:
                return False
        body, held = self.problem.bodies[robot], self.cutters[robot]
        if not self._go(robot, body.rack, push):
            return True
        fresh = self.cutters[robot] = self.problem.tools.fresh(held, task)
        mark = change_to(fresh.tool)
        self.done_at[robot] = self._traffic.work(robot, mark, body.change_s, self.now)
        self.in_hand[robot], self._changed[robot] = CHANGING, (task, held)
        self._free.remove(robot)
        return False

    def _go(self, robot: int, goal: complex, push: bool) -> bool:
        straight = self._traffic.go(robot, goal, self.now, if_brisk=True)
        return straight or self._get_past(robot, goal, push)

    def _get_past(self, robot: int, goal: complex, push: bool) -> bool:
        """Go round the others or, with `push`, send those with no task in hand out of the way."""
        self.searches += 1
        shuffle = Shuffle(self.problem, self._traffic)
        idle = {other for other, task in enumerate(self.in_hand) if task is None} - {robot}
        # A robot that is down goes to its park, and nowhere else.
        awaits_repair = any(i in self.down for i, _ in self.problem.asides.get((robot, goal), ()))
        if push:
            found = bool(idle) and not awaits_repair and shuffle.make_way(robot, goal, idle)
        else:
            found = shuffle.detour(robot, goal)
        nobody_works = len(idle) == len(self.in_hand) - 1
        if push and not found and nobody_works and self.places != self._jam:
            # Waiting would not help. From the parks there is always a way.
            shuffle = Shuffle(self.problem, self._traffic, thorough=True)
            if shuffle.park_all():
                found = shuffle.from_parks(robot, goal, idle - self.down)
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
