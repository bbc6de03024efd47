"""A straight move from rest to rest: speed up, cruise, slow down.

An `acceleration` of None stands for an ideal robot, which is at full speed at once.
"""

import math


def least_seconds(length: float, speed: float, acceleration: float | None) -> float:
    """How long a move takes at no more than `speed`.

    >>> least_seconds(2.0, 1.0, 2.0), least_seconds(0.125, 1.0, 2.0)
    (2.5, 0.5)
    """
    if acceleration is None:
        return length / speed
    if length * acceleration >= speed * speed:
        return length / speed + speed / acceleration
    return 2 * math.sqrt(length / acceleration)


def cruise_speed(length: float, seconds: float, acceleration: float | None) -> float:
    """The speed at which a move fills `seconds`, which must be positive.

    Given too little time, it is the peak of the gentlest move that would fit.

    >>> cruise_speed(2.0, 2.5, 2.0), cruise_speed(1.0, 1.0, 2.0)
    (1.0, 2.0)
    """
    if acceleration is None:
        return length / seconds
    return 2 * length / (seconds + math.sqrt(max(seconds**2 - 4 * length / acceleration, 0.0)))


def distance_at(at_s: float, length: float, seconds: float, acceleration: float | None) -> float:
    """How far a move that fills `seconds` has got.

    >>> [distance_at(at_s, 2.0, 2.5, 2.0) for at_s in (0.5, 1.25, 2.0, 3.0)]
    [0.25, 1.0, 1.75, 2.0]
    """
    if at_s >= seconds or not length:
        return length
    if at_s <= 0:
        return 0.0
    speed = cruise_speed(length, seconds, acceleration)
    ramp_s = seconds - length / speed
    if at_s < ramp_s:
        return speed * at_s**2 / (2 * ramp_s)
    if seconds - at_s < ramp_s:
        return length - speed * (seconds - at_s) ** 2 / (2 * ramp_s)
    return speed * (at_s - ramp_s / 2)
