"""RSI from a robot side that we did not write, set up with the manual's configuration."""

import re
import subprocess
import sys
from importlib.util import find_spec

import pytest

from cellguard.monitor import Monitor
from cellguard.monitor.inputs import apply
from cellguard.sources import open_sources
from tests.support.cells import ROOT, make_cell
from tests.support.links import free_udp_port, listening, read

ROBOT_SIDE = """
import importlib.util, socket, sys

class Loopback(socket.socket):
    def bind(self, address):  # It asks for port 50000 on every interface.
        super().bind(("127.0.0.1", 0))

socket.socket = Loopback
# The package's own start loads pandas and matplotlib, which the robot side does not use.
sys.modules["RSIPI"] = importlib.util.module_from_spec(importlib.util.find_spec("RSIPI"))
from RSIPI.rsi_echo_server import EchoServer

robot = EchoServer("config.xml")
assert robot.onlysend and robot.client_address[0] == "127.0.0.1"
robot.state["RIst"].update(X=1250.5, Y=-400, Z=900, A=90, B=0, C=180)
robot.state["EIPos"]["E1"] = 3000
for _ in range(3):
    robot.send_once()
"""


@pytest.mark.skipif(not find_spec("RSIPI"), reason="needs rsipi")
def test_rsipis_robot_side_is_read(tmp_path, closed):
    port = free_udp_port()
    config = re.search(r"<ROOT>.*</ROOT>", (ROOT / "docs/controllers.md").read_text("utf-8"), re.S)
    config = re.sub(r"(?<=<IP_NUMBER>)[^<]*", "127.0.0.1", config[0])
    (tmp_path / "config.xml").write_text(re.sub(r"(?<=<PORT>)\d+", str(port), config))
    keys = {"rail": [[0, 0], [9, 0]], "frame": {"on_rail": True}, "tool": [[0, 0], [1, 0], [0, 1]]}
    cell = make_cell("a", source=listening("rsi", port), **keys)
    source = closed(*open_sources(cell))
    subprocess.run([sys.executable, "-c", ROBOT_SIDE], cwd=tmp_path, check=True, timeout=60)
    inputs = read(source, 3)
    assert [entry[3] for entry in inputs] == [123.456, 123.46, 123.464]
    apply(monitor := Monitor(cell), inputs[0])
    pose = monitor.tracks["a"].history[-1]
    assert (pose.x, pose.y, pose.rail, pose.yaw) == pytest.approx((4.2505, -0.4, 3, 1.570796))
