"""Runs that are laid out by hand, and the clearances that they need."""

import cmath
import math
from dataclasses import replace

from tests.support.closed_loop.loop import run
from tests.support.closed_loop.physics import Machine
from tests.support.closed_loop.scenario import FLAT_OUT, Link, Player, Scenario, charge, rest, steer

# The robots of fixtures/wing/real-cell.toml. This one reaches up to the origin from below.
REAL = Machine(0j, radius=0.4572, base=-2.286j, arm_width=0.4, pose_error=0.002)
WALL = (-3 + 0j, 3 + 0j, 3 + 1j, -3 + 1j)


def opposite(gap, along=0.0):
    """A robot that reaches down toward `REAL`, and is `gap` clear of it when abreast."""
    y = 1j * (2 * REAL.radius + gap)
    return replace(REAL, start=y + along, base=y + 2.286j)


def speeding_up(gap):
    """One robot speeds up at 4 m/s² to 2 m/s, toward another that rests. Both react in 0.3 s."""
    machine, link = Machine(0j, acceleration=4.0, max_speed=2.0), Link(controller_s=0.3)
    other = replace(machine, start=2 * machine.radius + gap + 0j)
    players = Player(machine, charge, 1, link), Player(other, rest, 0, link)
    return Scenario(players, ambush=False, end_s=4.0)


def head_on(gap, fault):
    """Both come at 1 m/s. One falls silent at that gap, or the guard dies there."""
    link, start = Link(controller_s=0.01), 3.0
    one = Player(Machine(0j), steer(1.0), 1, link)
    other = Player(Machine(0.9 + start + 0j), steer(1.0), 0, link)
    if fault == "silence":
        return Scenario((replace(one, silent_within=gap), other), ambush=False, end_s=4.0)
    fault_s = 0.25 + (start - gap) / 2
    return Scenario((one, other), guard_dies=True, fault_s=fault_s, ambush=False, end_s=4.0)


def _beside_one_at_rest(machine, pilot, end_s):
    players = Player(REAL, rest, 1), Player(machine, pilot, 0)
    return Scenario(players, ambush=False, end_s=end_s)


MANOEUVRES = {
    "both rest": lambda gap: _beside_one_at_rest(opposite(gap), rest, 1.0),
    "one leaves": lambda gap: _beside_one_at_rest(opposite(gap), steer(-FLAT_OUT), 1.0),
    "one passes at 1 m/s": lambda gap: _beside_one_at_rest(
        opposite(gap, along=-1.5), lambda t, aim: 1.0 + 0j, 3.0
    ),
}


def runs_through(scenario):
    outcome = run(scenario)
    return outcome.had_permit and not outcome.stops


def clearance_needed(manoeuvre, permit_s, within=0.002):
    """The least gap with which the guard lets it run to the end."""
    low, high = 0.0, 2.0
    while high - low > within:
        gap = (low + high) / 2
        if runs_through(replace(MANOEUVRES[manoeuvre](gap), permit_s=permit_s)):
            high = gap
        else:
            low = gap
    return high


def _obeying(pilot):
    return {"pilot": pilot, "obeys_limit": True}


def _course(degrees):
    return lambda t, aim: cmath.rect(FLAT_OUT, math.radians(degrees))


def _gliding(*players, zones=(), end_s=6.0):
    return Scenario(players, zones, ambush=False, end_s=end_s)


def _later(first, seconds, then):
    return lambda t, aim: (first if t < seconds else then)(t, aim)


# All would go at full speed, but keep to the speed limit that the guard gives them.
_UP, _DOWN = _obeying(_course(90)), _obeying(_course(-90))
_BELOW_THE_WALL = replace(REAL, start=-2.5j, base=-4.5j)
_SPINDLE = (-0.1 - 0.1j, 0.9 - 0.1j, 0.9 + 0.1j, -0.1 + 0.1j)
_ON_RAIL = replace(REAL, rail=1 + 0j)
GLIDES = {
    "toward one at rest": _gliding(Player(REAL, target=1, **_UP), Player(opposite(2.0))),
    "head-on": _gliding(Player(REAL, target=1, **_UP), Player(opposite(3.0), **_DOWN)),
    "obliquely": _gliding(
        Player(REAL, target=1, **_obeying(_course(60))),
        Player(opposite(2.0, along=1.7), **_obeying(charge)),
    ),
    "with a tool that may turn": _gliding(
        Player(replace(REAL, tool=_SPINDLE, yaw=0.5, max_turn=1.0), target=1, **_UP),
        Player(opposite(2.5)),
    ),
    "along one rail": _gliding(
        Player(_ON_RAIL, target=1, **_obeying(_course(0))),
        Player(replace(_ON_RAIL, start=4 + 1j, base=3 - 2.286j), **_obeying(_course(180))),
    ),
    "toward a zone": _gliding(Player(_BELOW_THE_WALL, target=1, **_UP), zones=(WALL,)),
    "obliquely toward a zone": _gliding(
        Player(replace(_BELOW_THE_WALL, start=-1.5 - 2j), target=1, **_obeying(_course(40))),
        zones=(WALL,),
    ),
}

# After gliding to a halt for this long, one of the two turns away.
HALT_S = 5.0
_TURNS_AWAY = _obeying(_later(_course(90), HALT_S, _course(-90)))
_MAKES_WAY = _obeying(_later(rest, HALT_S, _course(0)))
GOING_ON = {
    "it leaves": _gliding(
        Player(REAL, target=1, **_TURNS_AWAY), Player(opposite(2.0)), end_s=HALT_S + 1.5
    ),
    "the other makes way": _gliding(
        Player(replace(REAL, arm_width=0.0), target=1, **_UP),
        Player(replace(opposite(2.0), arm_width=0.0), **_MAKES_WAY),
        end_s=HALT_S + 4.0,
    ),
}
