"""Rehearsals in which everything goes wrong, judged without the conductor's own geometry."""

import random
from itertools import combinations, count, product

import numpy as np

from cellguard.geometry.footprint import Footprint, clearance_between
from cellsched.conductor.core import Conductor
from cellsched.conductor.follower import Follower
from cellsched.conductor.ledger import Ledger
from cellsched.engine import Problem
from tests.support.rehearsal import Network, Rehearsal

BAD_NETWORK = Network(loss=0.2, repeats=0.2, delay_s=1.5)


def assert_all_done_once(rehearsal):
    assert rehearsal.conductor.finished, rehearsal.notes[-5:]
    assert sorted(rehearsal.drilled) == sorted(rehearsal.problem.job.ids)
    assert rehearsal.stops == []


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
    while not rehearsal.run(rehearsal.now + 10) and rehearsal.now < 5000:
        for task in list(rehearsal.conductor.ledger.unknown):
            rehearsal.conductor.settle(task, drilled=task in rehearsal.drilled)
    return rehearsal


class Bench:
    """A conductor and its robots' followers, with messages passed by hand and no delay."""

    def __init__(self, cell, job, places=None, **limits):
        self.problem, self.now, self.permit = Problem(cell, job, **limits), 0.0, True
        self.journal, self.notes, self.robots, self.muted = [], [], {}, set()
        self._serial = count()
        self.restart_conductor()
        for robot in cell.robots:
            self.start_robot(robot.name, *(places or {}).get(robot.name, robot.park))

    def restart_conductor(self):
        self.ledger = Ledger(self.problem.job)
        for record in self.journal:
            self.ledger.apply(record)
        self.conductor = Conductor(self.problem, self.ledger, f"run{next(self._serial)}")

    def start_robot(self, name, x, y):
        self.robots[name] = Follower(name, f"client{next(self._serial)}", x, y)
        return self.robots[name]

    def talk(self, seconds=0.5):
        """Let time pass, and all but the muted robots report until nothing new is said."""
        self.now += seconds
        for _ in range(3):
            for name, robot in self.robots.items():
                if name not in self.muted:
                    self.conductor.hear(self.now, robot.report)
            records, orders, notes = self.conductor.advance(self.now, self.permit)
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
