"""How a robot's `frame` in the cell file relates to the TF frames of a bag.

TF may already hold the robot's mounting, which must then not be applied a second time.
"""

import math
from typing import NamedTuple

import numpy as np

from cellguard.cell import Cell, Frame, Robot
from cellguard.cell.units import METRES_PER
from cellreplay.logs import names
from cellreplay.logs.frames import IDENTITY, Frames, apart, composed, inverse
from cellreplay.logs.rotation import from_euler
from cellsched.job import Floats

_SAME_PLACE_M, _SAME_TURN = 0.01, math.radians(0.5)


class Reference(NamedTuple):
    """The TF frame to resolve poses to. It is the cell's, or else the robot's own."""

    name: str
    is_cell: bool
    in_doubt: bool = False


def mount(cell: Cell, robot: Robot, rail_m: Floats | None = None) -> Floats:
    """The robot's own frame in the cell's, in metres; on a rail, a row for each place there."""
    frame, metres = robot.frame or Frame(), METRES_PER[cell.units]
    turn = from_euler(np.radians([[frame.yaw_deg, frame.pitch_deg, frame.roll_deg]]))
    placement = np.hstack([[[*np.multiply(frame.origin, metres), 0.0]], turn])
    if frame.on_rail and robot.rail and rail_m is not None:
        first, last = np.array(robot.rail)
        placement = placement.repeat(len(rail_m), axis=0)
        placement[:, :2] += first * metres + np.outer(rail_m, last - first) / robot.rail_length
    return placement


def as_reported(cell: Cell, robot: Robot, placements: Floats, rail_m: Floats | None) -> Floats:
    """Placements in the cell's frame, as seen from the robot's own."""
    return composed(inverse(mount(cell, robot, rail_m)), placements) if robot.frame else placements


def holds_mount(cell: Cell, robot: Robot, frames: Frames, source: str, top: str) -> bool:
    """Whether the robot's base lies in `top` just where the cell file has it in the cell."""
    chain = [joint.name for joint in frames.ancestry(source)]
    if not robot.frame or robot.frame.on_rail or top not in (*chain, frames.root(source)):
        return False
    below = chain[: chain.index(top)] if top in chain else chain
    # A controller's own base frame often hangs beside the chain, from one of its links.
    beside = [j.name for j in frames.joints.values() if j.parent in below and j.static]
    candidates = frames.joints if source == top and names.is_world(top) else below + beside
    wanted = mount(cell, robot)[0]
    places = (_fixed_place(frames, name, top) for name in candidates if name != top)
    return any(place is not None and _same(place, wanted) for place in places)


def default_reference(
    cell: Cell, robot: Robot, frames: Frames, source: str, *, is_link: bool
) -> Reference:
    """`source` is the tool's link, or the frame that the poses of a topic are in."""
    root, chain = frames.root(source), frames.ancestry(source)
    if robot.frame is None:
        return Reference(root, is_cell=False)
    for top in [root, *(joint.name for joint in reversed(chain) if names.is_world(joint.name))]:
        if holds_mount(cell, robot, frames, source, top):
            return Reference(top, is_cell=True)
    stands = all(joint.static or joint.steady for joint in chain)
    if not is_link and (stands or (robot.frame.on_rail and names.is_base(source))):
        is_named = names.without_robot(names.words(source), [robot.name])[0] is not None
        is_own = names.is_base(source) or (not chain and (is_named or not source))
        return Reference(source, is_cell=False, in_doubt=not is_own)
    bases = [joint.name for joint in chain if names.is_base(joint.name)]
    if names.is_world(root):
        # With no base fixed in it, nothing suggests that this world is the robot's own.
        is_cell = not chain[-1].static and all(_fixed_place(frames, b, root) is None for b in bases)
        return Reference(root, is_cell, in_doubt=not is_cell)
    places = [_fixed_place(frames, base, root) for base in bases]
    one_base = all(place is not None and _same(place, np.array(IDENTITY)) for place in places)
    is_own = names.is_base(root) and one_base and not robot.frame.on_rail
    return Reference(root, is_cell=False, in_doubt=not is_own)


def _fixed_place(frames: Frames, name: str, top: str) -> Floats | None:
    """Where a frame lies in one above it, if it never moves there."""
    if frames.root(name) != frames.root(top):
        return None
    chain = [joint for joint in frames.ancestry(name) if joint not in frames.ancestry(top)]
    if not all((joint.static or joint.steady) and not joint.fault for joint in chain):
        return None
    placement = np.array([IDENTITY])
    for joint in chain:
        placement = composed(joint.fixed_placement, placement)
    return np.asarray(placement[0])


def _same(one: Floats, other: Floats) -> bool:
    """Seen from above: the cell file has no heights."""
    distance, turn = apart((*one[:2], 0.0, *one[3:]), (*other[:2], 0.0, *other[3:]))
    return distance <= _SAME_PLACE_M and turn <= _SAME_TURN
