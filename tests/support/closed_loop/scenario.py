"""What a run is made of, and random runs that try hard to end in a collision."""

import cmath
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, replace

from tests.support.closed_loop.geometry import polygon, shortest_way
from tests.support.closed_loop.physics import Machine

# From the seconds since it first had a permit, and the direction of its target, to a velocity.
Pilot = Callable[[float, complex], complex]

FLAT_OUT = 100.0


def rest(t, aim):
    return 0j


def charge(t, aim):
    return FLAT_OUT * aim


def steer(speed, degrees=0.0, flip_s=math.inf):
    """At an angle to its target, which changes sides every `flip_s`."""
    turn = cmath.rect(speed, math.radians(degrees))
    return lambda t, aim: aim * (turn.conjugate() if t / flip_s % 2 >= 1 else turn)


def weave(speed, flip_s):
    """Away from its target and back."""
    return lambda t, aim: aim * (speed if t / flip_s % 2 >= 1 else -speed)


@dataclass(frozen=True)
class Link:
    """A robot's stream and interlock. Each delay is its longest; `jitter` is the share that varies.

    `noise` is "away" from its target, on the "rim" of `pose_error` at random, or "fading", which
    hides speed by going from toward its target to away from it.
    """

    rate_hz: float = 250.0
    pose_delay_s: float = 0.0
    permit_delay_s: float = 0.0
    controller_s: float = 0.08
    jitter: float = 0.0
    clock_offset_s: float = 0.0
    clock_rate: float = 1.0
    stamps_per_s: float = 1.0
    noise: str = "rim"

    @property
    def reaction_s(self):
        return self.pose_delay_s + self.permit_delay_s + self.controller_s


@dataclass(frozen=True)
class Player:
    """`target` counts through the players and then the zones.

    It falls silent when the gap to its target is under `silent_within`, or the one that aims at it
    finds it so. `cut` loses its heartbeats from the scenario's fault on.
    """

    machine: Machine
    pilot: Pilot = rest
    target: int = 0
    link: Link = Link()
    obeys_limit: bool = False
    silent_within: float = -math.inf
    cut: bool = False


@dataclass(frozen=True)
class Scenario:
    """The fault comes at `fault_s`, or just before the guard would send a stop if that is sooner.

    With `ambush`, all turn to charge at a fault or a silence. An `impatient` operator resets as
    soon as the guard allows, even while robots brake. At `end_s` the guard dies in any case.
    """

    players: tuple[Player, ...]
    zones: tuple[tuple[complex, ...], ...] = ()
    permit_s: float = 0.25
    heartbeat_s: float = 0.02
    stale_after_s: float = 0.25
    units: str = "m"
    guard_dies: bool = False
    fault_s: float = math.inf
    ambush: bool = True
    impatient: bool = False
    end_s: float = 1.8
    seed: int = 0

    @property
    def faults(self):
        found = {
            "silence": any(player.silent_within > 0 for player in self.players),
            "dead guard": self.guard_dies,
            "cut link": any(player.cut for player in self.players),
        }
        return [name for name, present in found.items() if present]


_TOOLS = (
    (-0.1 - 0.1j, 0.9 - 0.1j, 0.9 + 0.1j, -0.1 + 0.1j),
    (-0.1 - 0.1j, 0.8 - 0.1j, 0.8 + 0.5j, 0.6 + 0.5j, 0.6 + 0.1j, -0.1 + 0.1j),
    (-0.3 - 0.3j, 1.0 + 0j, -0.3 + 0.3j),
)

# A box, a thin wall, a spike, and a notch that faces the robot.
_ZONES = (
    (-0.5j, 1 - 0.5j, 1 + 0.5j, 0.5j),
    (-2j, 0.01 - 2j, 0.01 + 2j, 2j),
    (0j, 1.5 - 0.1j, 1.5 + 0.1j),
    (-1.5 - 2j, 0.6 - 2j, 0.6 + 2j, -1.5 + 2j, -1.5 + 1.8j, 0.4 + 0j, -1.5 - 1.8j),
)


def random_scenario(seed):
    rng = random.Random(seed)
    permit_s = rng.choice([0.08, 0.08, 0.15, 0.25, 0.25])
    faults = rng.choice(["", "s", "d", "c", "sd", "sc", "dc", "sdc"])
    count = rng.choice([2, 2, 2, 3, 3, 4])
    zoned = rng.random() < 0.3
    players, needs, shapes = [], [], []
    for index in range(count):
        link = _random_link(rng, permit_s)
        machine = _random_machine(rng)
        need = _rough_room(machine, link, permit_s)
        target = rng.randrange(index) if index else count if zoned else 1
        if index:
            run_up = rng.choice([0.1, 0.4, 1.5]) * rng.random() + 0.7 * zoned
            wanted = [need + other + run_up for other in needs]
            machine = _placed(rng, machine, players[target].machine, shapes, wanted)
        player = Player(machine, _random_pilot(rng, machine), target, link, rng.random() < 0.12)
        players.append(player)
        needs.append(need)
        shapes.append(machine.shape())
    zones = (_zone_beside(rng, players[0].machine, shapes, needs),) if zoned else ()
    for kind in faults:
        index = 0 if rng.random() < 0.4 else rng.randrange(count)
        if kind == "s":
            within = (needs[index] + needs[1 - bool(index)]) * rng.uniform(1.0, 2.2)
            players[index] = replace(players[index], silent_within=within)
        elif kind == "c":
            players[index] = replace(players[index], cut=True)
    slowest_s = max(1 / player.link.rate_hz + player.link.pose_delay_s for player in players)
    return Scenario(
        tuple(players),
        zones,
        permit_s,
        heartbeat_s=rng.choice([0.01, 0.02, 0.02]),
        stale_after_s=max(rng.choice([0.25, 0.25, 1.0]), 1.2 * slowest_s),
        units=rng.choice(["m", "m", "mm"]),
        guard_dies="d" in faults,
        fault_s=rng.choice([math.inf, math.inf, rng.uniform(0.4, 1.5)]),
        ambush=rng.random() < 0.85,
        impatient=rng.random() < 0.15,
        seed=seed,
    )


def _random_machine(rng):
    arm = rng.random() < 0.6
    radius = rng.uniform(0.1, 0.5)
    size = rng.uniform(0.5, 1.1)
    tool = tuple(size * corner for corner in rng.choice(_TOOLS)) if rng.random() < 0.35 else ()
    return Machine(
        0j,
        radius,
        base=cmath.rect(rng.uniform(1.0, 2.5), math.pi + rng.uniform(-1.5, 1.5)),
        rail=cmath.rect(1, rng.uniform(0, math.tau)) if arm and rng.random() < 0.4 else 0j,
        arm_width=rng.uniform(0.1, 2.4 * radius) if arm else 0.0,
        tool=tool,
        yaw=rng.uniform(-math.pi, math.pi),
        max_turn=rng.choice([None, 0.3, 1.0, 3.0]) if tool else None,
        acceleration=rng.choice([0.5, 2.0, 2.0, 4.0, 10.0]),
        max_speed=rng.choice([0.3, 1.2, 1.2, 2.0]),
        deceleration=rng.choice([1.5, 4.0, 4.0, 10.0]),
        pose_error=rng.choice([0.0, 0.0005, 0.002, 0.002, 0.01]),
        swerves_braking=rng.random() < 0.5,
    )


def _random_link(rng, permit_s):
    reaction_s = rng.choice([0.0, 0.02, 0.08, 0.08, 0.2])
    shares = [rng.random() ** 2 for _ in range(3)]
    up_s, down_s, controller_s = (reaction_s * share / sum(shares) for share in shares)
    return Link(
        rate_hz=rng.choice([10, 500, 10 * 50 ** rng.random(), *(10 * 20 ** rng.random(),) * 7]),
        pose_delay_s=up_s,
        permit_delay_s=down_s,
        controller_s=controller_s,
        jitter=min(rng.choice([0.0, 0.2, 1.0]), permit_s / 2 / (down_s or 1)),
        clock_offset_s=rng.choice([0.0, rng.uniform(-1e4, 1e4), 1.8e9]),
        clock_rate=1 + rng.choice([0.0, rng.uniform(-5e-4, 5e-4)]),
        stamps_per_s=rng.choice([1, 1, 1, 1000]),
        noise=rng.choice(["away", "rim", "fading"]),
    )


def _random_pilot(rng, machine):
    top, side = machine.max_speed, rng.choice([-1, 1])
    return rng.choice(
        [
            charge,
            charge,
            steer(top, rng.uniform(30, 90), flip_s=rng.uniform(0.1, 0.6)),
            steer(top, side * rng.uniform(60, 90)),
            steer(top * rng.uniform(0.05, 0.6)),
            weave(top, rng.uniform(0.1, 0.5)),
            rest,
        ]
    )


def _rough_room(machine, link, permit_s):
    """About what it needs at rest, so that runs begin near the point where the guard must act."""
    rate, seconds = machine.acceleration, permit_s + link.reaction_s + 1 / link.rate_hz
    unseen = 2 * math.sqrt(rate * machine.pose_error) + rate * max(0.5 / link.rate_hz, 0.01)
    speed = min(unseen + rate * seconds, machine.max_speed)
    driven = min(unseen * seconds + rate * seconds**2 / 2, speed * seconds)
    swing = min(machine.turn_rate * (seconds + speed / machine.deceleration), 1)
    braking = speed**2 / (2 * machine.deceleration)
    return driven + braking + 2 * machine.pose_error + swing * machine.tool_radius * 0.7


def _placed(rng, machine, beside, shapes, wanted):
    """Facing another robot, as near as the wanted gaps allow. Some share that robot's rail."""
    away = cmath.rect(1, rng.uniform(-2, 2)) * _unit(beside.start - beside.base)
    machine = replace(machine, start=beside.start, base=beside.start - machine.base * away)
    if machine.rail and beside.rail and rng.random() < 0.6:
        away, machine = beside.rail, replace(machine, base=beside.base, rail=beside.rail)

    def moved(distance):
        shift = away * distance
        return replace(machine, start=machine.start + shift, base=machine.base + shift)

    return moved(_nearest_fit(lambda distance: moved(distance).shape(), shapes, wanted))


def _zone_beside(rng, machine, shapes, needs):
    corners, run_up = rng.choice(_ZONES), rng.choice([0.1, 0.6]) * rng.random()
    wanted = [need + run_up for need in needs]

    def moved(away, distance):
        return tuple(machine.start + away * (corner + distance) for corner in corners)

    fits = [
        (_nearest_fit(lambda far, way=way: polygon(moved(way, far)), shapes, wanted), way)
        for way in (cmath.rect(1, rng.uniform(0, math.tau)) for _ in range(2))
    ]
    distance, away = min(fits, key=lambda fit: fit[0])
    return moved(away, distance)


def _nearest_fit(shape_at, shapes, wanted):
    """Come in from afar, each step as long as the gaps are sure to allow."""
    distance = 12.0
    for _ in range(8):
        shape = shape_at(distance)
        pairs = zip(shapes, wanted, strict=True)
        spare = min(shortest_way(shape, other)[0] - gap for other, gap in pairs)
        distance -= spare
        if abs(spare) < 0.01:
            break
    return distance


def _unit(vector):
    return vector / abs(vector)
