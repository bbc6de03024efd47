"""Simulated robots in real time, wired to a guard and a conductor as real ones would be."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack

from cellguard.cell import Cell
from cellguard.client import Interlock, PosePublisher
from cellreplay.simulation.conducted_robot import SKILLS, SimulatedRobot, park_of
from cellsched.conductor import RobotClient
from cellsched.job import Failure

_TICK_S = 0.01


def run_robots(
    cell: Cell,
    names: Sequence[str],
    say: Callable[[str], object],
    *,
    noise: float = 0.0,
    failures: Sequence[Failure] = (),
    seed: int = 0,
) -> None:
    """Run the named robots from their parks until the conductor says that the job is finished."""
    guard, parks = cell.guard, {name: park_of(cell.robot(name)) for name in names}
    with ExitStack() as stack:
        poses = stack.enter_context(PosePublisher(guard.poses, keys=guard.keys))
        interlock = stack.enter_context(Interlock(guard.events, keys=guard.keys))
        clients, robots = [], []
        for name, park in parks.items():
            client = RobotClient(name, *park, guard.conductor, keys=guard.keys, can=SKILLS)
            clients.append(stack.enter_context(client))
            robots.append(
                SimulatedRobot(
                    cell,
                    cell.robot(name),
                    client,
                    noise=noise,
                    failures=failures,
                    seed=seed,
                    say=say,
                )
            )
        say(f"simulating {', '.join(parks)} for the conductor at {guard.conductor}")
        while not all(client.finished for client in clients):
            running, excluded = interlock.running, (interlock.state or {}).get("excluded", ())
            now = time.monotonic()
            for robot in robots:
                robot.advance(now, running and robot.name not in excluded)
                poses.send(robot.name, t=now, quaternion=None, **robot.arm.report())
            time.sleep(_TICK_S)
