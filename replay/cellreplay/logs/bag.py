"""Choosing each robot's poses in a bag, and the frame to give them in."""

from collections.abc import Iterator, Mapping

import numpy as np

from cellguard.errors import InputError, suggest
from cellreplay.logs.bagfile import Bag, open_bag
from cellreplay.logs.frames import IDENTITY, Series, carried
from cellreplay.logs.pose_sink import PoseSink, Taken
from cellreplay.logs.rotation import yaw_of
from cellsched.job import Floats
from cellsched.tables.quantities import length


def read_bag(sink: PoseSink, suffix: str) -> Taken:
    with open_bag(sink.path, suffix) as bag:
        links = _given(sink.options.link, sink)
        topics = _topics(bag, sink, links)
        bag.load(set(topics.values()))
        if not topics and not links:
            raise _ask_for_topic(bag, sink)
        taken = [
            _take(bag, sink, robot, frame, topic, series)
            for robot, topic in topics.items()
            for frame, series in bag.poses[topic].items()
        ]
        taken += [_take(bag, sink, robot, link, "TF") for robot, link in links.items()]
    time = "the messages' stamps"
    if bag.unstamped:
        time += f"; those of {', '.join(sorted(bag.unstamped))} are zero, so when each was recorded"
    units = dict.fromkeys(f"m (as ROS has it){sink.conversion('m', r)}" for r in sink.spans)
    form = "MCAP file" if suffix == ".mcap" else bag.format
    return sink.taken(form, "; ".join(taken), "; ".join(units), time)


def _given(values: Mapping[str, str], sink: PoseSink) -> dict[str, str]:
    """What an option gives for the robots that this bag may hold."""
    given = {sink.only_robot(): values[""]} if "" in values else {}
    given |= {robot: value for robot, value in values.items() if robot}
    return {robot: value for robot, value in given.items() if sink.robot in (None, robot)}


def _topics(bag: Bag, sink: PoseSink, links: Mapping[str, str]) -> dict[str, str]:
    """Each robot's topic: the one given, or the only one with its name in it, or the only one."""
    by_bare_name = {topic.lstrip("/"): topic for topic in bag.topics}
    topics = {}
    for robot, topic in _given(sink.options.topic, sink).items():
        if robot in links:
            raise InputError(f"{robot} has both a topic and a link; give one", field="--link")
        if topic.lstrip("/") not in by_bare_name:
            hint = suggest(topic, bag.topics) if bag.topics else "it has none, so try --link"
            raise sink.error(f"has no topic of poses named {topic!r}; {hint}")
        topics[robot] = by_bare_name[topic.lstrip("/")]
    robots = [sink.robot] if sink.robot else sink.cell.names
    for robot in (robot for robot in robots if robot not in topics and robot not in links):
        named = [topic for topic in bag.topics if robot in topic.split("/")]
        if len(found := named or (bag.topics if len(robots) == 1 else [])) > 1:
            raise _ask_for_topic(bag, sink, robot)
        if found:
            topics[robot] = found[0]
    return topics


def _ask_for_topic(bag: Bag, sink: PoseSink, robot: str | None = None) -> InputError:
    robot = robot or sink.robot or sink.cell.names[0]
    parents = {joint.parent for joint in bag.frames.joints.values()}
    tips = [name for name in bag.frames.names if name not in parents]
    offers = []
    if bag.topics:
        example = next((t for t in bag.topics if robot in t.split("/")), bag.topics[0])
        offers.append(f"--topic {robot}={example} (it has {', '.join(bag.topics[:16])})")
    if tips:
        example = f"--link {robot}={tips[0]} --frame {robot}={bag.frames.root(tips[0])}"
        offers.append(f"{example} (its TF chains end in {', '.join(tips[:16])})")
    if not offers:
        return sink.error("has no PoseStamped, Odometry or TF messages")
    return sink.error(f"say where each robot's poses are, as in {' or '.join(offers)}")


def _take(
    bag: Bag, sink: PoseSink, robot: str, frame: str, source: str, series: Series | None = None
) -> str:
    """Pass on the poses in `series`, or else those of `frame` itself, and say what they are."""
    frame = frame.lstrip("/")
    if series is None and frame not in bag.frames.names:
        hint = suggest(frame, bag.frames.names) if bag.frames.names else "it has no TF"
        raise sink.error(f"has no TF frame {frame!r}; {hint}")
    target = _target(bag, sink, robot, frame)
    path = bag.frames.path(frame, target)
    moving = [joint for joint in path[0] + path[1] if not joint.static]
    if series is None and not moving:
        raise sink.error(f"nothing moves between the TF frames {frame!r} and {target!r}")
    if series and series.steady and not any(series.first[:3]) and not moving:
        sink.notes.append(f"every pose on {source} is at the origin of {frame!r}; is TF missing?")
    windows = series.windows() if series else _origins(max(moving, key=lambda joint: joint.count))
    scale = length(sink.pose_units(robot)).factor("m") or 1.0
    lost = 0
    for t, placements in windows:
        if series and moving:
            # All zeros stands for the frame itself.
            placements[~placements.any(axis=1)] = IDENTITY
        placed = carried(placements, t, path, sink.cell.guard.stale_after_s)
        known = ~np.isnan(placed[:, 0])
        lost += int((~known).sum())
        x, y = placed[known, :2].T * scale
        sink.add(robot, t[known], x, y, yaw_of(placed[known, 3:]))
    if lost:
        sink.notes.append(f"TF has a gap at {lost:,} of {robot}'s poses, which are left out")
    route = f"{frame!r} resolved to {target!r}" if frame != target else f"in {frame!r}"
    return f"{robot}: {source}, {route}"


def _target(bag: Bag, sink: PoseSink, robot: str, frame: str) -> str:
    """The frame given, or else the root. A robot with its own frame keeps one that stands still."""
    options = sink.options.frame
    if given := options.get(robot, options.get("")):
        return given.lstrip("/")
    if any(len(own) > 1 and frame in own for own in bag.poses.values()):
        raise sink.error(f"the poses of {robot} name several frames; choose one with --frame")
    fixed = all(joint.static for joint in bag.frames.ancestry(frame))
    return frame if fixed and sink.cell.robot(robot).frame else bag.frames.root(frame)


def _origins(series: Series) -> Iterator[tuple[Floats, Floats]]:
    return ((t, np.tile(IDENTITY, (len(t), 1))) for t, _ in series.windows())
