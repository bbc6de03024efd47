"""A cell with one robot on each kind of link, in a row 3 m apart, and a PLC."""

from contextlib import closing
from dataclasses import dataclass, field

from cellguard.client import PosePublisher
from tests.support.controllers import MockAbb, MockKuka, MockUr

BASE_X = {"abb": 0.0, "ur": 3.0, "kuka": 6.0, "zmq": 9.0}
PORTS = ("abb", "ur", "kuka", "zmq", "events", "control", "modbus", "metrics")


@dataclass
class MixedCell:
    """Each robot reports in a frame of its own, at its base."""

    ports: dict[str, int]
    guard_host: str = "127.0.0.1"
    robot_host: str = "127.0.0.1"
    dynamics: str = ""
    settings: dict[str, float] = field(default_factory=dict)

    def address(self, name):
        return self.guard_host, self.ports[name]

    def endpoint(self, name):
        return f"tcp://{self._listen(name)}"

    def text(self):
        sender = f'sender = "{self.robot_host}"'
        links = {
            "abb": f'source = {{ kind = "egm", listen = "{self._listen("abb")}", {sender} }}',
            "ur": f'source = {{ kind = "rtde", host = "{self.robot_host}", '
            f"port = {self.ports['ur']} }}",
            "kuka": f'source = {{ kind = "rsi", listen = "{self._listen("kuka")}", {sender} }}',
            "zmq": "",
        }
        lines = ['units = "m"', "alpha = 1.5", "[guard]"]
        lines += [f'poses = "{self.endpoint("zmq")}"']
        lines += [f'{name} = "{self.endpoint(name)}"' for name in ("events", "control")]
        lines += [f"allow_remote = {str(self.guard_host != '127.0.0.1').lower()}"]
        lines += [f"{key} = {value}" for key, value in self.settings.items()]
        for name, x in BASE_X.items():
            lines += [
                "[[robot]]",
                f'name = "{name}"',
                "d_ee = 0.6",
                self.dynamics,
            ]
            lines += [f"frame = {{ origin = [{x}, 0.0] }}", links[name]]
        for name in ("modbus", "metrics"):
            lines += [f"[{name}]", f'listen = "{self._listen(name)}"']
        return "\n".join(lines) + "\n"

    def controller(self, name):
        """A mock of that robot's controller, to be closed after use."""
        if name == "ur":
            return closing(MockUr((self.robot_host, self.ports["ur"])))
        if name == "zmq":
            return closing(_Publisher(self.endpoint("zmq")))
        return closing(
            {"abb": MockAbb, "kuka": MockKuka}[name](self.address(name), self.robot_host)
        )

    def _listen(self, name):
        return f"{self.guard_host}:{self.ports[name]}"


class _Publisher:
    def __init__(self, endpoint):
        self._publisher = PosePublisher(endpoint)
        self.close = self._publisher.close

    def send(self, t, x, y):
        self._publisher.send("zmq", x, y, t=t)

    def send_bytes(self, data):
        self._publisher._socket.send(data)
