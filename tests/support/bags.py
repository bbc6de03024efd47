"""Small ROS bags, written for the test that reads them."""

import math

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

_STORES = {1: get_typestore(Stores.ROS1_NOETIC), 2: get_typestore(Stores.LATEST)}
_TF = "tf2_msgs/msg/TFMessage"
_STORES[1].register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", _TF))


class BagWriter:
    """`kind` is ros1, sqlite3 or mcap. Each message is recorded 1000 s after its time."""

    def __init__(self, kind="mcap"):
        self.kind, self.messages = kind, []
        self.ahead_s = 0.0  # Of the stamps of the messages that follow.
        self.store = _STORES[1 if kind == "ros1" else 2]

    def pose(self, topic, t, x, y, yaw=0.0, *, frame="world", odometry=False, stamped=True):
        """A yaw of None gives a quaternion of all zeros."""
        new, header = self._new, self._header(t if stamped else 0, frame)
        pose = new("Pose", new("Point", x, y, 0.0), self._turn(yaw))
        message = new("PoseStamped", header, pose)
        if odometry:
            still = new("Twist", *[new("Vector3", 0.0, 0.0, 0.0)] * 2)
            parts = new("PoseWithCovariance", pose, np.zeros(36))
            twist = new("TwistWithCovariance", still, np.zeros(36))
            message = self.store.types["nav_msgs/msg/Odometry"](header, "tool", parts, twist)
        self.messages.append((topic, t, message))

    def transform(self, parent, child, x, y, yaw=0.0, *, t=None):
        self.placed(parent, child, (x, y, 0.0), (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)), t)

    def posed(self, topic, t, frame, place, turn):
        """A pose in space."""
        pose = self._new("Pose", self._new("Point", *place), self._new("Quaternion", *turn))
        self.messages.append((topic, t, self._new("PoseStamped", self._header(t, frame), pose)))

    def placed(self, parent, child, place, turn, t=None):
        """A transform in space. One with no time is static."""
        new = self._new
        transform = new("Transform", new("Vector3", *place), new("Quaternion", *turn))
        one = new("TransformStamped", self._header(t or 0, parent), child, transform)
        topic = "/tf_static" if t is None else "/tf"
        self.messages.append((topic, t or 0, self.store.types[_TF]([one])))

    def joints(self, topic, t, positions):
        values = np.array(list(positions.values())), np.zeros(0), np.zeros(0)
        state = self.store.types["sensor_msgs/msg/JointState"]
        self.messages.append((topic, t, state(self._header(t, ""), list(positions), *values)))

    def save(self, folder):
        if self.kind == "ros1":
            writer = rosbag1.Writer(path := folder / "run.bag")
            encode = self.store.serialize_ros1
        else:
            plugin = rosbag2.StoragePlugin[self.kind.upper()]
            writer = rosbag2.Writer(path := folder / "run", version=9, storage_plugin=plugin)
            encode = self.store.serialize_cdr
        with writer:
            types = {topic: message.__msgtype__ for topic, _, message in self.messages}
            links = {t: writer.add_connection(t, types[t], typestore=self.store) for t in types}
            for topic, t, message in self.messages:
                writer.write(links[topic], round((t + 1000) * 1e9), encode(message, types[topic]))
        return path

    def _new(self, name, *fields):
        return self.store.types[f"geometry_msgs/msg/{name}"](*fields)

    def _turn(self, yaw):
        z, w = (0.0, 0.0) if yaw is None else (math.sin(yaw / 2), math.cos(yaw / 2))
        return self._new("Quaternion", 0.0, 0.0, z, w)

    def _header(self, t, frame):
        stamp = self.store.types["builtin_interfaces/msg/Time"](
            *divmod(round((t and t + self.ahead_s) * 1e9), 10**9)
        )
        return self.store.types["std_msgs/msg/Header"](*[0] * (self.kind == "ros1"), stamp, frame)
