"""Taking each robot's poses from a bag, in that robot's own frame."""

import math
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np

from cellguard.cell import Frame
from cellguard.cell.units import METRES_PER
from cellguard.errors import suggest
from cellguard.text import length
from cellreplay.logs import mounting, names
from cellreplay.logs.bag_sources import choose_sources, given_for
from cellreplay.logs.bagfile import Bag, open_bag
from cellreplay.logs.frames import IDENTITY, Series, carried, composed
from cellreplay.logs.mounting import Reference
from cellreplay.logs.pose_sink import PoseSink, Taken
from cellsched.job import Floats
from cellsched.tables.quantities import length as length_in

# A carriage's TF frame may be this far beside the line of its rail.
_BESIDE_RAIL_M = 0.1
# One robot's messages may take this much longer than another's to be recorded.
_SAME_CLOCK_S = 0.1


def read_bag(sink: PoseSink, path: Path, suffix: str) -> Taken:
    # Among several logs, --units is meant for the tables.
    unit = (sink.alone and sink.options.units) or "m"
    with open_bag(path, suffix) as bag:
        topics, links = choose_sources(bag, sink)
        readers = [
            _RobotReader(bag, sink, robot, frame, topic, series)
            for robot, topic in topics.items()
            for frame, series in bag.poses[topic].items()
        ]
        readers += [_RobotReader(bag, sink, robot, link, "TF") for robot, link in links.items()]
        for reader in readers:
            reader.read(unit)
    _doubt_shared_frame(sink, readers)
    _doubt_clocks(sink, readers)
    if sink.options.units != "m":
        remedy = "--units UNIT" + ", with this bag as the only log" * (not sink.alone)
        sink.assumed_units |= dict.fromkeys(sink.spans, (unit, remedy))
    time = "the messages' stamps"
    if bag.unstamped:
        time += f"; those of {', '.join(sorted(bag.unstamped))} are zero, so when each was recorded"
    source = "as ROS has it" if unit == "m" else "from --units"
    units = dict.fromkeys(f"{unit} ({source}){sink.conversion(unit, r)}" for r in sink.spans)
    form = "MCAP file" if suffix == ".mcap" else bag.format
    return sink.taken(form, "; ".join(map(str, readers)), "; ".join(units), time)


class _RobotReader:
    """Reads the poses in `series`, which are in `frame`; or else those of `frame` itself."""

    def __init__(
        self,
        bag: Bag,
        sink: PoseSink,
        robot: str,
        frame: str,
        source: str,
        series: Series | None = None,
    ) -> None:
        self._bag, self._sink, self._source, self._series = bag, sink, source, series
        self.robot, self.frame = sink.cell.robot(robot), frame.lstrip("/")
        self.lag_s = 0.0
        self._gap_s = sink.cell.guard.stale_after_s
        if series is None and self.frame not in bag.frames.names:
            hint = suggest(self.frame, bag.frames.names) if bag.frames.names else "it has no TF"
            raise sink.error(f"has no TF frame {self.frame!r}; {hint}")
        self.named = given_for(sink.options.frame, robot)
        self.reference = self._reference()
        self._rail = given_for(sink.options.rail, robot) if self.robot.rail else None
        self._rail_joint = bag.joint_position(self._rail, robot) if self._rail else None
        if self.robot.rail and self._rail_joint is None and self._rail not in bag.frames.names:
            raise sink.error(self._ask_for_rail())

    def __str__(self) -> str:
        target = self.reference.name
        route = (
            f"{self.frame!r} resolved to {target!r}" if self.frame != target else f"in {target!r}"
        )
        route += ", which is the cell's frame" * self.reference.is_cell
        route += f", rail = {self._rail}" * bool(self._rail)
        return f"{self.robot.name}: {self._source}, {route}"

    def read(self, unit: str) -> None:
        sink, name, series = self._sink, self.robot.name, self._series
        path = self._bag.frames.path(self.frame, self.reference.name)
        moving = [joint for joint in path[0] + path[1] if not joint.static]
        if series is None and not moving:
            frames = f"{self.frame!r} and {self.reference.name!r}"
            raise sink.error(f"nothing moves between the TF frames {frames}")
        sink.notes += [joint.remark for joint in path[0] + path[1] if joint.remark]
        if not self.reference.is_cell:
            sink.frames[name] = self.reference.name
        to_metres = length_in("m").factor(unit) or 1.0
        to_own = length_in(sink.pose_units(name)).factor("m") or 1.0
        pace = series or max(moving, key=lambda joint: joint.count)
        windows, self.lag_s = series.windows() if series else _origins(pace), pace.lag_s
        lost, any_place = 0, bool(moving)
        for t, placements in windows:
            any_place |= bool(placements[:, :3].any())
            if series:
                # All zeros stands for a frame that TF moves. Otherwise the driver had no pose.
                placements[~placements.any(axis=1)] = IDENTITY if moving else np.nan
            placed = carried(placements, t, path, self._gap_s)
            placed[:, :3] *= to_metres
            rail = self._along_rail(t, to_metres) if self._rail else np.zeros(len(t))
            if self.reference.is_cell:
                placed = mounting.as_reported(sink.cell, self.robot, placed, rail)
            known = ~np.isnan(placed[:, 0] + rail)
            lost += int((~known).sum())
            lengths = np.column_stack([placed[known, :3], rail[known]]).T * to_own
            by_key = dict(zip(("x", "y", "z", "rail"), lengths, strict=True))
            sink.add(name, t[known], {k: by_key[k] for k in sink.lengths[name]}, placed[known, 3:])
        self._tell_what_is_missing(lost, any_place=any_place)

    def _tell_what_is_missing(self, lost: int, *, any_place: bool) -> None:
        sink, name = self._sink, self.robot.name
        if not any_place:
            tips = self._bag.frames.tips
            remedy = "Record a topic or TF that follows the tool"
            if tips:
                remedy = f"If the tool is in TF ({', '.join(tips[:16])}), name its frame, as in"
                remedy += f"\n  --link {name}={tips[0]}"
            zeros = f"every pose on {self._source} is all zeros, at the origin of {self.frame!r}"
            sink.doubt(f"{zeros}; is TF missing? {remedy}")
        elif lost:
            cause = "TF has a gap" if self._bag.frames.joints else "there is no place"
            sink.notes.append(f"{cause} at {lost:,} of {name}'s poses, which are left out")
            problem = f"{cause} at all of {name}'s poses; check that all stamps are on one clock"
            sink.if_absent.setdefault(name, sink.error(problem))

    def _reference(self) -> Reference:
        sink, robot, frames = self._sink, self.robot, self._bag.frames
        cell_frame = (sink.options.cell_frame or "").lstrip("/")
        if given := self.named:
            mounted = mounting.holds_mount(sink.cell, robot, frames, self.frame, given)
            return Reference(given, is_cell=mounted or given == cell_frame)
        if cell_frame and (not robot.frame or frames.root(cell_frame) == frames.root(self.frame)):
            return Reference(cell_frame, is_cell=True)
        if any(len(own) > 1 and self.frame in own for own in self._bag.poses.values()):
            problem = f"the poses of {robot.name} name several frames"
            raise sink.error(f"{problem}; choose one with --frame or --cell-frame")
        is_link = self._series is None
        found = mounting.default_reference(sink.cell, robot, frames, self.frame, is_link=is_link)
        if found.in_doubt:
            root = frames.root(self.frame)
            bases = [j.name for j in frames.ancestry(self.frame) if names.is_base(j.name)]
            sink.doubt(
                f"{robot.name} has a frame in the cell file, but the bag does not show which TF "
                f"frame that is. If {root!r} is the cell's frame, add --cell-frame {root}. "
                f"Otherwise name the robot's own, as in --frame {robot.name}="
                f"{bases[-1] if bases else found.name}"
            )
        return found

    def _along_rail(self, t: Floats, to_metres: float) -> Floats:
        """The carriage's distance from the rail's first end, in metres."""
        if self._rail_joint:
            return self._rail_joint.at(t, self._gap_s)[:, 0] * to_metres
        sink, robot, carriage = self._sink, self.robot, self._rail or ""
        rides = robot.frame and robot.frame.on_rail and not self.reference.is_cell
        top = self._bag.frames.root(carriage) if rides else self.reference.name
        path = self._bag.frames.path(carriage, top)
        placed = carried(np.tile(IDENTITY, (len(t), 1)), t, path, self._gap_s)
        placed[:, :3] *= to_metres
        if not (rides or self.reference.is_cell):
            placed = composed(mounting.mount(sink.cell, robot), placed)
        first, last = (complex(*end) * METRES_PER[sink.cell.units] for end in robot.rail or ())
        offset = (placed[:, 0] + 1j * placed[:, 1] - first) * abs(last - first) / (last - first)
        if (beside := np.fmax.reduce(np.abs(offset.imag), initial=0.0)) > _BESIDE_RAIL_M:
            raise sink.error(
                f"the TF frame {carriage!r} runs up to {length(beside, 'm')} beside {robot.name}'s "
                f"rail, seen from {top!r}; check rail in the cell file, or give --rail a joint"
            )
        return np.asarray(offset.real)

    def _ask_for_rail(self) -> str:
        frames, name = self._bag.frames, self.robot.name
        moving = [joint.name for joint in reversed(frames.ancestry(self.frame)) if not joint.static]
        if not (known := [*self._bag.joint_names(), *moving]):
            return f"{name} rides on a rail; record its carriage too, in JointState or TF"
        if self._rail:
            return f"has no joint or TF frame {self._rail!r}; {suggest(self._rail, known)}"
        return (
            f"{name} rides on a rail; name the joint or TF frame of its carriage with "
            f"--rail {name}=NAME (it has {', '.join(known[:16])})"
        )


def _doubt_shared_frame(sink: PoseSink, readers: list[_RobotReader]) -> None:
    """One TF frame cannot be the own frame of two robots that are mounted differently."""
    resolved = [r for r in readers if not r.reference.is_cell and r.frame != r.reference.name]
    for one, other in combinations(resolved, 2):
        shared = one.reference.name == other.reference.name and not (one.named and other.named)
        if shared and (one.robot.frame or Frame()) != (other.robot.frame or Frame()):
            sink.doubt(
                f"TF gives both {one.robot.name} and {other.robot.name} in {one.reference.name!r}, "
                "but the cell file gives them different frames. Name the TF frame that is the "
                "cell's with --cell-frame, or each robot's own with --frame ROBOT=FRAME"
            )


def _doubt_clocks(sink: PoseSink, readers: list[_RobotReader]) -> None:
    """Stamps from computers whose clocks differ would set the robots apart in time."""
    lags: dict[str, float] = {}
    for reader in readers:
        lags[reader.robot.name] = min(lags.get(reader.robot.name, math.inf), reader.lag_s)
    (first, usual_s), *others = lags.items() or [("", 0.0)]
    off = {
        robot: lag_s - usual_s for robot, lag_s in others if abs(lag_s - usual_s) > _SAME_CLOCK_S
    }
    if off and not sink.options.offset:
        options = " ".join(f"--offset {robot}={by_s:.3f}" for robot, by_s in off.items())
        sink.doubt(
            f"by the times of recording, the stamps of {' and '.join(off)} are on another clock "
            f"than {first}'s. State the offset, even if it is 0. To go by those times, add\n"
            f"  {options}"
        )


def _origins(series: Series) -> Iterator[tuple[Floats, Floats]]:
    return ((t, np.tile(IDENTITY, (len(t), 1))) for t, _ in series.windows())
