"""Driving a monitor on a made-up clock."""

from cellguard.monitor import Monitor

MASS = {
    "max_speed": 1.2,
    "acceleration": 2.0,
    "deceleration": 4.0,
    "reaction_s": 0.08,
    "pose_error": 0.002,
}


def streaming(cell, rate_hz=100, **paths):
    """A monitor that has heard its robots for 0.5 s, and has been reset if it could be."""
    monitor = Monitor(cell)
    drive(monitor, 0.5, rate_hz, past_stops=True, **paths)
    monitor.reset(monitor.now, "test")
    monitor.take_events()
    return monitor


def running(cell, now=0.0, **places):
    """A monitor that has been reset with its robots at `places`; by default a and b, 2 apart."""
    monitor = Monitor(cell)
    for robot, place in (places or {"a": (0.0, 0.0), "b": (2.0, 0.0)}).items():
        monitor.pose(now, robot, now, *place)
    assert monitor.reset(now, "test") is None
    monitor.take_events()
    return monitor


def drive(monitor, until, rate_hz=100, *, past_stops=False, **paths):
    """Stream each robot's path, a place or a function of time, up to `until` or the next stop."""
    start = max(monitor.now, 0.0)
    for tick in range(1, round((until - start) * rate_hz) + 1):
        now = start + tick / rate_hz
        for robot, path in paths.items():
            monitor.pose(now, robot, now, *(path(now) if callable(path) else path))
            if not (monitor.permit or past_stops):
                return


def bodies(monitor, topic):
    return [event.body for event in monitor.events if event.topic == topic]
