"""The planners' problem, adapted to a live cell: to noisy poses, and to robots that cannot move."""

import cmath
import copy
import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cellguard.cell import Cell, Robot
from cellguard.errors import Refusal
from cellguard.monitor.exclusion import Place
from cellguard.monitor.velocimeter import SPEED_WINDOW_S
from cellsched.conductor.moves import Move, carriage_at, hull
from cellsched.engine import Problem
from cellsched.engine.body import Body
from cellsched.engine.problem import CUSHION_M
from cellsched.engine.routes import Obstacle, Roadmap, standing
from cellsched.job import Job

# Of the polygon round the place of an excluded robot, as the guard draws it.
_SIDES = 16


def allowing_for_noise(cell: Cell, job: Job, margin: float) -> tuple[Problem, str | None]:
    """The problem with room for the worst noise, or else for as much as fits, and a warning."""
    warning = None
    for share in (1.0, 0.5, 0.25):
        noisy = tuple(_at_its_noisiest(robot, share * robot.pose_error) for robot in cell.robots)
        if noisy == cell.robots:
            break
        with suppress(Refusal):
            problem = Problem(cell.model_copy(update={"robots": noisy}), job, margin=margin)
            problem.cell = cell
            return problem, warning
        warning = (
            "the job leaves no room for noise as large as pose_error, so such noise may stop the "
            "cell; give the robots their acceleration, or a lower pose_error"
        )
    return Problem(cell, job, margin=margin), warning


def around(
    problem: Problem, stranded: Mapping[int, Move | Place], places: list[complex]
) -> Problem:
    """To planners, a robot that cannot move is parked where it is, and all its ground is a zone.

    `stranded` has the ground of each, or the place where the guard holds it to be.
    """
    problem = copy.copy(problem)
    problem.bodies, problem.zones = problem.bodies.copy(), problem.zones.copy()
    for robot, held in stranded.items():
        body = _parked_at(problem.bodies[robot], places[robot])
        if isinstance(held, Move):
            plain = held.start == held.end and held.carriage is None
            ground = [] if plain else held.ground(body)
        else:
            body, ground = _as_obstacle(problem, body, held)
        problem.bodies[robot] = body
        problem.zones = [own + ground * (i != robot) for i, own in enumerate(problem.zones)]
    return problem


def narrow_down(problem: Problem, stranded: Collection[int], places: list[complex]) -> list[int]:
    """Leave the robots of a problem made by `around` the parks and tasks that they can get to.

    Returns those that are cut off from their racks.
    """
    fixed = standing((problem.bodies[robot], places[robot]) for robot in stranded)
    for robot, body in enumerate(problem.bodies):
        roadmap = Roadmap(body, problem.zones[robot] + fixed, thorough=True)
        if robot not in stranded and not roadmap.reachable(places[robot], np.array([body.park]))[0]:
            problem.bodies[robot] = _parked_at(body, places[robot])
    return problem.survey(fixed=stranded)


def _parked_at(body: Body, place: complex) -> Body:
    """Its rack stays where it is."""
    robot = body.robot
    if change := robot.tool_change:
        change = change.model_copy(update={"at": (body.rack.real, body.rack.imag)})
        robot = robot.model_copy(update={"tool_change": change})
    return replace(body, robot=robot, park=place, base=body.base_at(place))


def _as_obstacle(problem: Problem, body: Body, place: Place) -> tuple[Body, list[Obstacle]]:
    """An excluded robot needs no room to stop, but its place is known only so well."""
    cell, robot = problem.cell, body.robot
    spare = problem.margin / 2 + cell.from_metres(CUSHION_M)
    radius = max(cell.radius(robot), robot.tool_radius) + place.radius + spare
    body = replace(body, radius=radius, arm=robot.arm_width and robot.arm_width / 2 + spare)
    if body.arm is None:
        return body, []
    centre, around = complex(place.x, place.y), place.radius / math.cos(math.pi / _SIDES)
    tips = [centre + cmath.rect(around, math.tau * side / _SIDES) for side in range(_SIDES)]
    bases = [carriage_at(body, rail) for rail in (place.rail_from, place.rail_to)]
    return body, [Obstacle(hull([*tips, *bases]), body.arm)]


def _at_its_noisiest(robot: Robot, noise: float) -> Robot:
    """A robot whose braking margin at any speed is this one's, should noise add to that speed.

    The room to stop of a robot with `acceleration` allows for noise already.
    """
    if robot.acceleration or not noise:
        return robot
    seeming_speed = 2 * noise / SPEED_WINDOW_S
    return robot.model_copy(
        update={
            "pose_error": robot.margin(seeming_speed) + noise,
            "reaction_s": robot.reaction_s + seeming_speed / (robot.deceleration or math.inf),
        }
    )
