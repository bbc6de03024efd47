"""The cost per pose of outlines with many corners, against Shapely's distance in the same run.

A tool slides past a zone, runs 10 mm into it, and backs out under `reset --recover`. A guard keeps
up while a pose costs less than the time between two.
"""

import cmath
import math
import time

import shapely
from shapely.affinity import rotate, translate

from cellguard.cell import Cell
from cellguard.monitor import Monitor

RATE_HZ = 250


def outline(corners, radius, centre=0.0, *, toothed):
    points = (
        centre + cmath.rect(radius - 0.03 * toothed * (n % 2), n * math.tau / corners)
        for n in range(corners)
    )
    return [(point.real, point.imag) for point in points]


def phases(tool, zone):
    """For each phase: its name, the monitor's mean and longest time for a pose, and Shapely's."""
    robot = {"name": "a", "d_ee": 0.1, "tool": tool}
    cell = Cell(units="m", alpha=1, robots=[robot], zones=[{"name": "z", "polygon": zone}])
    monitor, tick = Monitor(cell, auto_arm=True), 0
    shapes = shapely.Polygon(tool), shapely.Polygon(zone)
    for name, state, path in (
        ("passing at 1 mm", "run", lambda u: (-0.001, 0.2 * (u - 1))),
        ("stopped in it", "stop", lambda u: (min(0.1 * u, 0.01), 0.0)),
        ("backing out", "recover", lambda u: (0.01 - 0.01 * u, 0.0)),
    ):
        if state == "recover":
            monitor.reset(monitor.now, "benchmark", recover=True)
        own, baseline = [], 0.0
        for step in range(RATE_HZ):
            tick += 1
            (x, y), t, yaw = path(step / RATE_HZ), tick / RATE_HZ, 1e-4 * (tick % 2)
            began = time.process_time()
            monitor.pose(t, "a", t, x, y, yaw)
            between = time.process_time()
            translate(rotate(shapes[0], yaw, (0, 0), True), x, y).distance(shapes[1])
            own.append(between - began)
            baseline += time.process_time() - between
        assert monitor.state == state, monitor.cause
        yield name, sum(own) / RATE_HZ, max(own), baseline / RATE_HZ


def main():
    for corners, zone_corners in ((24, 100), (100, 1000)):
        for toothed in (False, True):
            tool = outline(corners, 0.5, toothed=toothed)
            zone = outline(zone_corners, 2.0, 2.5, toothed=toothed)
            print(f"{corners} corners against {zone_corners}, {'toothed' if toothed else 'convex'}")
            for name, mean, longest, baseline in phases(tool, zone):
                print(
                    f"  {name:16} {mean * 1e3:.2f} ms, at most {longest * 1e3:.1f} ms; "
                    f"{mean / baseline:.1f}× Shapely"
                )


if __name__ == "__main__":
    main()
