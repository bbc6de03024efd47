"""The monitor's cost per pose, against python-fcl and Shapely in the same run.

All see the same poses. The baselines only test the latest positions; the monitor also validates
each pose, dates it, sweeps the motion and proves the room to stop.
"""

import cmath
import math
import time

import fcl
import numpy as np
import shapely

from cellguard.cell import Cell
from cellguard.monitor import Monitor

NAMES = ("a", "b", "c", "d")
RADIUS = 0.4572
SWING = 0.25
RATE_HZ = 250
POSES = 4000
ROUNDS = 9

TOOL = [(-0.6, -0.1), (0.6, -0.1), (0.6, 0.1), (-0.6, 0.1)]
ARM_WIDTH = 0.4
BRAKING = {"reaction_s": 0.05, "deceleration": 5, "max_speed": 2}
MASS = {"acceleration": 5, "max_speed": 1.2, "deceleration": 4, "reaction_s": 0.08}


def circling(clearance, *, abreast, tools=False):
    """A square of four robots at 1 m/s on circles. They pass their neighbours at `clearance`, or
    keep abreast of both at that clearance all the time. Their poses come in turn."""
    room = clearance + (0 if abreast else 2 * SWING)
    pitch = complex(2 * (0.6 if tools else RADIUS) + room, 2 * RADIUS + room)
    poses, bases = [], {}
    for tick in range(POSES):
        t, name = tick / RATE_HZ / 4, NAMES[tick % 4]
        column, row = divmod(tick % 4, 2)
        centre = complex(column * pitch.real, row * pitch.imag)
        at = centre + cmath.rect(SWING, t / SWING + (0 if abreast else math.pi * (column + row)))
        bases[name] = (centre.real, centre.imag + (2 if row else -2))
        poses.append((t, name, at.real, at.imag))
    return poses, bases if tools else None


def monitor_loop(bases, keys):
    shapes = {
        n: {"base": base, "arm_width": ARM_WIDTH, "tool": TOOL} for n, base in (bases or {}).items()
    }
    robots = [{"name": n, "d_ee": 0.6096, **keys, **shapes.get(n, {})} for n in NAMES]
    cell, yaw = Cell(units="m", alpha=1.5, robots=robots), 0.0 if bases else None

    def run(poses):
        monitor = Monitor(cell)
        for t, name, x, y in poses[:100]:
            monitor.pose(t, name, t, x, y, yaw)
        monitor.reset(t, "benchmark")
        for t, name, x, y in poses[100:]:
            monitor.pose(t, name, t, x, y, yaw)
        assert monitor.permit, monitor.cause

    return run


def shapely_loop(bases):
    def run(poses):
        latest = {}
        for _, name, x, y in poses:
            own = latest[name] = [shapely.Point(x, y).buffer(RADIUS)]
            if bases:
                own.append(shapely.LineString([bases[name], (x, y)]).buffer(ARM_WIDTH / 2))
                own.append(shapely.Polygon([(x + u, y + v) for u, v in TOOL]))
            for other in latest.values():
                if other is not own:
                    any(a.intersects(b) for a in own for b in other)

    return run


def fcl_loop(bases):
    def run(poses):
        request, latest = fcl.DistanceRequest(), {}
        for _, name, x, y in poses:
            if name not in latest:
                shapes = [fcl.Sphere(RADIUS), *[fcl.Box(1.2, 0.2, 0.2)] * bool(bases)]
                latest[name] = [fcl.CollisionObject(shape) for shape in shapes]
            own, at = latest[name], np.array([x, y, 0.0])
            for part in own[:2]:
                part.setTranslation(at)
            if bases:
                own[2:] = [fcl_arm(complex(*bases[name]), complex(x, y))]
            for other in latest.values():
                for a in own if other is not own else ():
                    for b in other:
                        fcl.distance(a, b, request)

    return run


def fcl_arm(base, tip):
    middle, along = (base + tip) / 2, (tip - base) / abs(tip - base)
    turn = np.array([[0, along.imag, along.real], [0, -along.real, along.imag], [1, 0, 0]])
    place = fcl.Transform(turn, np.array([middle.real, middle.imag, 0.0]))
    return fcl.CollisionObject(fcl.Capsule(ARM_WIDTH / 2, abs(tip - base)), place)


def microseconds(contenders, poses):
    """Each one's best round; the rounds take turns, so that noise falls on all alike."""
    best = dict.fromkeys(contenders, math.inf)
    for _ in range(ROUNDS):
        for label, run in contenders.items():
            began = time.process_time()
            run(poses)
            best[label] = min(best[label], (time.process_time() - began) / len(poses) * 1e6)
    return best


CASES = {
    "discs, passing at 10 cm": ({}, circling(0.1, abreast=False)),
    "discs, passing at 1 mm": ({}, circling(0.001, abreast=False)),
    "discs, abreast at 1 mm": ({}, circling(0.001, abreast=True)),
    "discs with braking margins": (BRAKING, circling(0.4, abreast=False)),
    "discs with mass, abreast": (MASS, circling(1.19, abreast=True)),
    "arms and tools, passing at 1 mm": ({}, circling(0.001, abreast=False, tools=True)),
    "arms and tools, abreast at 1 mm": ({}, circling(0.001, abreast=True, tools=True)),
    "arms and tools with mass, abreast": (MASS, circling(1.48, abreast=True, tools=True)),
}


def main():
    for case, (keys, (poses, bases)) in CASES.items():
        baselines = {"fcl": fcl_loop(bases), "shapely": shapely_loop(bases)}
        cost = microseconds({"monitor": monitor_loop(bases, keys), **baselines}, poses)
        ratios = (
            f"{name} {cost[name]:.1f} µs ({cost[name] / cost['monitor']:.1f}×)"
            for name in baselines
        )
        print(f"{case:34} monitor {cost['monitor']:.1f} µs, {', '.join(ratios)}", flush=True)


if __name__ == "__main__":
    main()
