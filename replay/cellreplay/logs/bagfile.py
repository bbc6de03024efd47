"""The poses and TF frames in a ROS 1 bag, a ROS 2 bag or an MCAP file."""

import math
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from cellguard.errors import InputError
from cellreplay.logs.frames import IDENTITY, FrameError, Frames, Series

_POSE_TYPES = (
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "nav_msgs/msg/Odometry",
)
_TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
_JOINTS_TYPE = "sensor_msgs/msg/JointState"
_MAX_FRAMES_A_TOPIC = 16
_STAMPS_SAMPLED = 200


class Bag:
    """An open bag. `load` fills `frames`, and `poses` by topic and then by the frame they name."""

    def __init__(self, reader: AnyReader, path: Path) -> None:
        self._reader, self._path = reader, path
        self.format = "ROS 2 bag" if reader.is2 else "ROS 1 bag"
        self.topics = sorted({c.topic for c in reader.connections if c.msgtype in _POSE_TYPES})
        self.joint_topics = sorted(
            {c.topic for c in reader.connections if c.msgtype == _JOINTS_TYPE}
        )
        self.types = sorted({c.msgtype.rpartition("/")[2] for c in reader.connections})
        self.frames = Frames()
        self._joints: dict[str, dict[str, Series]] = {}  # By name, and then by topic.
        self.poses: dict[str, dict[str, Series]] = {}
        self.unstamped: set[str] = set()

    def close(self) -> None:
        self.frames.close()
        for own in (*self.poses.values(), *self._joints.values()):
            for series in own.values():
                series.spool.close()

    def load(self, topics: Collection[str], joints: Collection[str]) -> None:
        self.poses = {topic: {} for topic in topics}
        self._joints = {joint: {} for joint in joints}
        wanted = {*topics, *(c.topic for c in self._reader.connections if c.msgtype in _TF_TYPES)}
        wanted |= set(self.joint_topics if joints else ())
        self.unstamped = {
            t for t in wanted if not t.endswith("tf_static") and self._is_unstamped(t)
        }
        for topic, recorded, message in self._messages(wanted):
            if topic in self.poses:
                self._add_pose(topic, recorded, message)
                continue
            if topic in self.joint_topics:
                self._add_joints(topic, recorded, message)
                continue
            static = topic.endswith("tf_static")
            for one in message.transforms:
                t = None if static else self._time(topic, one.header, recorded)
                placement = _placement(one.transform.translation, one.transform.rotation)
                child, parent = one.child_frame_id.lstrip("/"), one.header.frame_id.lstrip("/")
                self.frames.add(child, parent, t, recorded, placement)

    def joint_names(self) -> list[str]:
        firsts = (islice(self._messages([topic]), _STAMPS_SAMPLED) for topic in self.joint_topics)
        return sorted({name for some in firsts for _, _, message in some for name in message.name})

    def joint_position(self, joint: str, robot: str) -> Series | None:
        """A loaded joint's position through time, as the x of a placement."""
        found = self._joints.get(joint, {})
        topics = [topic for topic in found if robot in topic.split("/")] or list(found)
        if len(topics) > 1:
            problem = f"the joint {joint!r} is on {' and '.join(topics[:4])}"
            raise FrameError(f"{problem}; give --rail the TF frame of {robot}'s carriage")
        return found[topics[0]] if topics else None

    def _add_joints(self, topic: str, recorded: float, message: Any) -> None:
        for name, position in zip(message.name, message.position, strict=False):
            if (own := self._joints.get(name)) is not None and math.isfinite(position):
                if topic not in own:
                    own[topic] = Series()
                t = self._time(topic, message.header, recorded)
                own[topic].add(t, recorded, (float(position), *IDENTITY[1:]))

    def _messages(self, topics: Collection[str]) -> Iterator[tuple[str, float, Any]]:
        reader = self._reader
        wanted = [c for c in reader.connections if c.topic in topics]
        with _damage(self._path):
            for connection, ns, data in reader.messages(wanted) if wanted else ():
                yield connection.topic, ns / 1e9, reader.deserialize(data, connection.msgtype)

    def _add_pose(self, topic: str, recorded: float, message: Any) -> None:
        pose = getattr(message.pose, "pose", message.pose)
        placement = _placement(pose.position, pose.orientation)
        own, frame = self.poses[topic], message.header.frame_id.lstrip("/")
        if not math.hypot(*placement) < 1e9:
            number = sum(series.count for series in own.values()) + 1
            problem = f"expected a finite pose, got {placement}"
            raise InputError(problem, file=self._path, field=f"message {number} of {topic}")
        if frame not in own:
            if len(own) == _MAX_FRAMES_A_TOPIC:
                raise FrameError(f"{topic} names more than the limit of {len(own)} frames")
            own[frame] = Series()
        own[frame].add(self._time(topic, message.header, recorded), recorded, placement)

    def _time(self, topic: str, header: Any, recorded: float) -> float:
        if topic in self.unstamped:
            return recorded
        return _stamp(header)

    def _is_unstamped(self, topic: str) -> bool:
        """Whether a topic's stamps were never set. A simulation's first few may well be zero."""
        stamps = [
            _stamp(one.header)
            for _, _, message in islice(self._messages([topic]), _STAMPS_SAMPLED)
            for one in getattr(message, "transforms", [message])
        ]
        return len(stamps) > 1 and not any(stamps)


def _stamp(header: Any) -> float:
    return float(header.stamp.sec + header.stamp.nanosec / 1e9)


def _placement(position: Any, turn: Any) -> tuple[float, ...]:
    return position.x, position.y, position.z, turn.x, turn.y, turn.z, turn.w


@contextmanager
def open_bag(path: Path, suffix: str) -> Iterator[Bag]:
    """`suffix` is the one that suits the bag's content, or '' for a folder."""
    with ExitStack() as stack:
        named = path if suffix or path.is_dir() else path.parent
        if not suffix and not (named / "metadata.yaml").is_file():
            raise InputError("a folder, but no ROS 2 bag: it has no metadata.yaml", file=path)
        if (named.suffix != suffix) if suffix else named.suffix == ".bag":
            # The library goes by the name alone.
            link = Path(stack.enter_context(tempfile.TemporaryDirectory()), f"log{suffix}")
            link.symlink_to(named.resolve())
            named = link
        with _damage(path):
            types = get_typestore(Stores.LATEST)
            bag = Bag(stack.enter_context(AnyReader([named], default_typestore=types)), path)
        stack.callback(bag.close)
        try:
            yield bag
        except FrameError as error:
            raise InputError(str(error), file=path) from error


@contextmanager
def _damage(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Damage surfaces as whatever each layer of decoding raises.
        problem = (
            f"cannot be read as a bag ({str(error)[:200] or type(error).__name__}). If it was "
            "cut short, repair it with rosbag reindex, ros2 bag reindex or mcap recover"
        )
        raise InputError(problem, file=path) from error
