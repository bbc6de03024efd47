"""The monitor's cost per pose for four discs, against Shapely and python-fcl in the same run.

All three see the same poses. The baselines only test the latest positions; the monitor also
validates each pose, dates it and sweeps the motion.
"""

import math
import time

import fcl
import numpy as np
import shapely

from cellguard.cell import Cell
from cellguard.monitor import Monitor

NAMES = ("a", "b", "c", "d")
RADIUS = 0.4572
RATE_HZ = 250
POSES = 8000
ROUNDS = 9


def circling(least_clearance):
    """Four robots at 1 m/s on circles, passing their neighbours at `least_clearance`."""
    swing = 0.25
    pitch = 2 * RADIUS + 2 * swing + least_clearance
    poses = []
    for tick in range(POSES // 4):
        t = tick / RATE_HZ
        for index, name in enumerate(NAMES):
            column, row = divmod(index, 2)
            angle = t / swing + math.pi * (column + row)
            x, y = column * pitch + swing * math.cos(angle), row * pitch + swing * math.sin(angle)
            poses.append((t, name, x, y))
    return poses


def monitor_with(**keys):
    cell = Cell(units="m", alpha=1.5, robots=[{"name": n, "d_ee": 0.6096, **keys} for n in NAMES])

    def run(poses):
        monitor = Monitor(cell, auto_arm=True)
        for t, name, x, y in poses:
            monitor.pose(t, name, t, x, y)
        return monitor.permit

    return run


def shapely_loop(poses):
    discs = {}
    for _, name, x, y in poses:
        disc = discs[name] = shapely.Point(x, y).buffer(RADIUS)
        for other, shape in discs.items():
            if other != name and disc.intersects(shape):
                return False
    return True


def fcl_loop(poses):
    spheres = {
        name: fcl.CollisionObject(fcl.Sphere(RADIUS), fcl.Transform(np.array([9.0 * n, 9.0, 0.0])))
        for n, name in enumerate(NAMES)
    }
    request = fcl.DistanceRequest()
    for _, name, x, y in poses:
        sphere = spheres[name]
        sphere.setTranslation(np.array([x, y, 0.0]))
        for other in spheres.values():
            if other is not sphere and fcl.distance(sphere, other, request) <= 0:
                return False
    return True


def microseconds(contenders, poses):
    """Each one's best round; the rounds take turns, so that noise falls on all alike."""
    best = dict.fromkeys(contenders, math.inf)
    for _ in range(ROUNDS):
        for label, run in contenders.items():
            began = time.process_time()
            assert run(poses), f"{label} found a violation"
            best[label] = min(best[label], (time.process_time() - began) / len(poses) * 1e6)
    return best


def main():
    baselines = {"shapely": shapely_loop, "fcl": fcl_loop}
    cases = {
        "passing at 10 cm": (monitor_with(), 0.1),
        "passing at 1 mm": (monitor_with(), 0.001),
        "with braking margins": (monitor_with(reaction_s=0.05, deceleration=5, max_speed=2), 0.4),
    }
    for case, (monitor, clearance) in cases.items():
        cost = microseconds({"monitor": monitor, **baselines}, circling(clearance))
        ratios = (
            f"{name} {cost[name]:.1f} µs ({cost[name] / cost['monitor']:.1f}×)"
            for name in baselines
        )
        print(f"{case:21} monitor {cost['monitor']:.1f} µs, {', '.join(ratios)}")


if __name__ == "__main__":
    main()
