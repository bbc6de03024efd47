"""Rehearsals in which everything goes wrong, judged without the conductor's own geometry."""

import math
import random
from collections import Counter
from itertools import combinations, count, product

import numpy as np

from cellguard.geometry.footprint import Footprint, clearance_between
from cellsched.conductor.core import Conductor
from cellsched.conductor.follower import Follower
from cellsched.conductor.guard_view import GuardView, Sighting
from cellsched.conductor.ledger import Ledger
from cellsched.conductor.status import needs_operator
from cellsched.engine import Problem
from tests.support.rehearsal import Network, Rehearsal

BAD_NETWORK = Network(loss=0.2, repeats=0.2, delay_s=1.5)
# The conductor's default tolerance, in metres.
TOLERANCE = 0.002
UPSETS = ("jogs", "jogs", "jogs", "deaths", "restarts", "returns")


def faults_of(rehearsal):
    """What is wrong with the workpiece, by where the robots really were and what they held."""
    cell, job = rehearsal.problem.cell, rehearsal.problem.job
    rows, counts = {task: row for row, task in enumerate(job.ids)}, Counter(rehearsal.drilled)
    faults = [f"{task} drilled {counts[task]} times" for task in job.ids if counts[task] != 1]
    ends = {}
    for hole in rehearsal.holes:
        for name in (hole.task, job.groups[rows[hole.task]]):
            ends[name] = max(ends.get(name, 0.0), hole.end_s)
    for simulated in rehearsal.robots:
        robot = cell.robot(simulated.name)
        life = (robot.tool_change and robot.tool_change.life) or math.inf
        for hole in simulated.holes:
            row = rows[hole.task]
            wrong = {
                "misplaced": abs(hole.place - complex(*job.xy[row]))
                > cell.from_metres(TOLERANCE) + 2 * robot.pose_error,
                "with the wrong tool": job.tools and job.tools[row] not in ("", hole.tool),
                "with a worn cutter": hole.wear > life,
                "by the wrong robot": job.robots
                and robot.name not in (job.robots[row] or [robot.name]),
                "too soon": job.after
                and any(ends.get(name, math.inf) > hole.start_s for name in job.after[row]),
            }
            faults += [f"{hole.task} {how}" for how, found in wrong.items() if found]
    return faults


def assert_all_done_once(rehearsal, stops=()):
    assert rehearsal.conductor.finished, rehearsal.notes[-5:]
    assert faults_of(rehearsal) == []
    assert [stop.body["kind"] for stop in rehearsal.stops] == list(stops), rehearsal.stops


def inspect_holes(rehearsal):
    """The operator looks at each hole of unknown fate."""
    for task in list(rehearsal.conductor.ledger.unknown):
        rehearsal.conductor.settle(task, drilled=task in rehearsal.drilled)


def finish(rehearsal, until):
    """Run until the job is finished, or nothing more can be done without the excluded robots."""
    while not rehearsal.run(min(rehearsal.now + 30, until)) and rehearsal.now < until:
        if not rehearsal.conductor.ledger.unknown and needs_operator(rehearsal.conductor):
            break
        inspect_holes(rehearsal)
    return rehearsal.conductor.finished


def reset_if_clear(rehearsal):
    """With next to no room, the next pose would stop the cell again. So the operator looks."""
    monitor = rehearsal.monitor
    least = min(monitor.clearances().values(), default=math.inf)
    return least >= monitor.cell.from_metres(0.05) and rehearsal.command("reset") is None


def stop_and_jog(rehearsal, name, by, rail_by=0.0):
    """Says whether the guard let the cell run again. If not, the robot is put back."""
    rehearsal.command("stop")
    rehearsal.wait(1.5)
    rehearsal.jog(name, by, rail_by)
    rehearsal.wait(0.6)
    if not (clear := reset_if_clear(rehearsal)):
        rehearsal.jog(name, -by, -rail_by)
        rehearsal.wait(0.6)
        rehearsal.command("reset")
    return clear


def kill_and_exclude(rehearsal, name):
    """The operator lets the guard place it, and gives its true place if that leaves no room."""
    rehearsal.kill(name)
    rehearsal.wait(2)
    assert rehearsal.command("exclude", name) is None
    if not reset_if_clear(rehearsal):
        x, y, _, rail = rehearsal.robots[rehearsal.problem.cell.names.index(name)].arm.place
        assert rehearsal.command("exclude", name, (x, y) if rail is None else (x, y, rail)) is None
        rehearsal.command("reset")


def repair_and_include(rehearsal, *names):
    rehearsal.command("stop")
    rehearsal.wait(1.5)
    for name in names:
        rehearsal.restart_robot(name)
        rehearsal.wait(1)
        assert rehearsal.command("include", name) is None
    # In service again, they need their room to stop. If that is lacking, they are drawn back.
    for _ in range(5):
        if rehearsal.command("reset") is None:
            return
        for body, robot in zip(rehearsal.problem.bodies, rehearsal.robots, strict=True):
            if body.name in names:
                rehearsal.jog(body.name, 0.1 * (body.base_at(robot.place) - robot.place))
        rehearsal.wait(0.6)


def run_with_upsets(problem, seed, upsets):
    """Jog robots, kill and exclude them, and restart the conductor, at random times.

    A dead robot stays excluded until one of `upsets` brings it back, or the others can do no more.
    Returns the rehearsal, and how often each thing happened.
    """
    chance, cell, seen = random.Random(seed), problem.cell, Counter()
    network = Network(loss=0.01, repeats=0.01, delay_s=0.02)
    rehearsal = Rehearsal(problem, noise=0.1, pose_noise=1.0, network=network, seed=seed)
    span_s, guard = problem.job.service_s.sum() / len(cell.robots), rehearsal.monitor
    for at, upset in zip(sorted(chance.uniform(1, span_s) for _ in upsets), upsets, strict=True):
        rehearsal.run(at)
        # Most of the time goes on drilling, so half of the upsets wait for a move.
        for _ in range(chance.choice([0, 300])):
            if any(robot.arm.moving for robot in rehearsal.robots):
                break
            rehearsal.run(rehearsal.now + 0.1)
        if rehearsal.conductor.finished or not guard.permit:
            break
        live = [robot for robot in rehearsal.robots if robot.name not in guard.excluded]
        robot = chance.choice([robot for robot in live if robot.arm.moving] or live)
        if upset == "jogs":
            by = cell.from_metres(chance.choice([0.01, 0.02, 0.1, 0.4]))
            rail_by = chance.uniform(-by, by) if robot.arm.robot.rail else 0.0
            by *= np.exp(2j * np.pi * chance.random())
            seen[upset] += stop_and_jog(rehearsal, robot.name, complex(by), rail_by)
        elif upset == "deaths" and len(live) > 1:
            kill_and_exclude(rehearsal, robot.name)
            seen[upset] += 1
        elif upset == "returns" and guard.excluded:
            repair_and_include(rehearsal, *guard.excluded)
            seen[upset] += 1
        elif upset == "restarts":
            rehearsal.restart_conductor()
            seen[upset] += 1
        if not guard.permit:
            repair_and_include(rehearsal, *guard.excluded)
        inspect_holes(rehearsal)
    if not finish(rehearsal, rehearsal.now + 10 * span_s + 500) and guard.excluded:
        seen["waits for a repair"] += needs_operator(rehearsal.conductor)
        repair_and_include(rehearsal, *guard.excluded)
        finish(rehearsal, rehearsal.now + 10 * span_s + 500)
    seen["ends with a robot excluded"] += bool(guard.excluded)
    return rehearsal, seen


def least_clearance_of_steps(rehearsal):
    """Between all that the robots may still do with the steps in hand, in any order of time."""
    cell, grounds = rehearsal.problem.cell, []
    for simulated in rehearsal.robots:
        robot, step, place = cell.robot(simulated.name), simulated.step, simulated.place
        moving = step and step.speed
        way = np.linspace(place, complex(step.x, step.y), 5) if moving else [place]
        margin = robot.margin(step.speed if moving else 0.0)
        parts = [
            part for at in way for part in Footprint(cell, robot).parts(at.real, at.imag, None)
        ]
        grounds.append([(core, radius + margin) for core, radius in parts])
    return min((clearance_between(*pair) for pair in combinations(grounds, 2)), default=np.inf)


def run_in_chaos(problem, seed, upsets=25):
    """Restart either side and cut links at random, and then let the job finish in peace."""
    chance, names = random.Random(seed), problem.cell.names
    network = chance.choice([Network(), BAD_NETWORK])
    rehearsal = Rehearsal(problem, noise=0.9, network=network, seed=seed)
    for _ in range(upsets):
        if rehearsal.run(rehearsal.now + chance.expovariate(1 / 4)):
            break
        assert least_clearance_of_steps(rehearsal) >= -1e-9
        match chance.randrange(5):
            case 0:
                rehearsal.restart_conductor()
            case 1:
                rehearsal.restart_robot(chance.choice(names))
            case 2 | 3:
                rehearsal.cut_off(chance.choice(names), chance.random() < 0.4)
    for name in names:
        rehearsal.cut_off(name, False)
    finish(rehearsal, 5000)
    return rehearsal


class Bench:
    """A conductor and its robots' followers, with messages passed by hand and no delay.

    Its guard sees each robot where that believes itself to be, plus its entry in `offsets`.
    """

    def __init__(self, cell, job, places=None, **limits):
        self.problem, self.now, self.permit = Problem(cell, job, **limits), 0.0, True
        self.journal, self.notes, self.robots, self.muted = [], [], {}, set()
        self.offsets, self.excluded, self.stops = {}, {}, []
        self._serial = count()
        self.restart_conductor()
        for robot in cell.robots:
            self.start_robot(robot.name, *(places or {}).get(robot.name, robot.park))

    def restart_conductor(self, workpiece="first", **options):
        self.ledger = Ledger(self.problem.job, workpiece)
        for record in self.journal:
            self.ledger.apply(record)
        self.conductor = Conductor(self.problem, self.ledger, f"run{next(self._serial)}", **options)

    def start_robot(self, name, x, y, can=("change", "rail")):
        self.robots[name] = Follower(name, f"client{next(self._serial)}", x, y, can)
        return self.robots[name]

    def talk(self, seconds=0.5):
        """Let time pass, and all but the muted robots report until nothing new is said."""
        self.now += seconds
        for _ in range(3):
            for name, robot in self.robots.items():
                if name not in self.muted:
                    self.conductor.hear(self.now, robot.report)
            self.conductor.see(self._view())
            records, orders, notes, stop = self.conductor.advance(self.now)
            self.stops += filter(None, [stop])
            self.journal += records
            self.notes += notes
            for each, name in product(orders, set(self.robots) - self.muted):
                self.robots[name].hear(each)
        return orders

    def step(self, name):
        """The robot's next step, or None if it gets none in a second."""
        self.talk(), self.talk()
        return self.robots[name].poll()

    def reach_hole(self, name):
        """Make the robot's moves, and return with its step to drill in hand."""
        while not (step := self.step(name)).task:
            self.robots[name].done()
        return step

    def work(self, *names, rounds=40):
        """These robots do all that they are given. Returns the tasks, in order."""
        drilled = []
        for _ in range(rounds):
            self.talk()
            for name in names:
                if step := self.robots[name].poll():
                    drilled += [step.task] if step.task else []
                    self.robots[name].done()
        return drilled

    def _view(self):
        poses = {
            name: Sighting(self.now, complex(*robot._place) + self.offsets.get(name, 0))
            for name, robot in self.robots.items()
        }
        return GuardView(self.now, None if self.permit else "stopped", 0, poses, self.excluded)
