"""Mock robot controllers on real sockets. Every `send` takes seconds, metres and radians.

They share no code with the guard's decoders. EGM is encoded by `abb_robot_client`, and the RTDE
mock is shown to be credible by `ur_rtde`, which reads it.
"""

import math
import socket
import struct
import threading
import time
from contextlib import suppress

from abb_robot_client._egm_protobuf import egm_pb2


def egm_datagram(tm, x_mm, y_mm, quaternion=(0.0, 1.0, 0.0, 0.0), external_mm=()):
    message = egm_pb2.EgmRobot()
    message.header.seqno, message.header.tm, message.header.mtype = tm // 4, tm, 1
    message.feedBack.joints.joints.extend([10.0] * 6)
    message.feedBack.externalJoints.joints.extend(external_mm)
    message.planned.externalJoints.joints.extend([-777.0] * len(external_mm))
    for pose, x, y in ((message.feedBack, x_mm, y_mm), (message.planned, -777.0, 888.0)):
        position, turn = pose.cartesian.pos, pose.cartesian.orient
        position.x, position.y, position.z = x, y, 300.0
        turn.u0, turn.u1, turn.u2, turn.u3 = quaternion
    message.motorState.state = 1
    return message.SerializeToString()


def rsi_datagram(ipoc, x_mm, y_mm, a_deg=0.0, b_deg=0.0, external_mm=()):
    axes = " ".join(f'A{axis}="-90.0000"' for axis in range(1, 7))
    external = " ".join(f'E{axis}="{mm:.4f}"' for axis, mm in enumerate(external_mm, 1))
    external = external and f"<EIPos {external}/>"
    return (
        '<Rob Type="KUKA">\r\n<RSol X="-777.0" Y="888.0" Z="1.0" A="0.0" B="0.0" C="0.0"/>\r\n'
        f'<RIst X="{x_mm:.4f}" Y="{y_mm:.4f}" Z="300.0" A="{a_deg}" B="{b_deg}" C="180.0"/>\r\n'
        f'<AIPos {axes}/>{external}\r\n<Delay D="0"/>\r\n<IPOC>{ipoc}</IPOC>\r\n</Rob>'
    ).encode()


def rtde_packet(kind, payload=b""):
    return struct.pack(">H", 3 + len(payload)) + kind + payload


class _DatagramController:
    def __init__(self, guard, own_host="127.0.0.1"):
        self._guard = guard
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind((own_host, 0))

    def send_bytes(self, datagram):
        with suppress(OSError):  # A controller streams on, whatever the network does.
            self.socket.sendto(datagram, self._guard)

    def close(self):
        self.socket.close()


class MockAbb(_DatagramController):
    def send(self, t, x, y, yaw=0.0, external=()):
        pointing_down = (0.0, math.cos(yaw / 2), math.sin(yaw / 2), 0.0)
        tm, axes = round(t * 1000) % 2**32, [axis * 1000 for axis in external]
        self.send_bytes(egm_datagram(tm, x * 1000, y * 1000, pointing_down, axes))


class MockKuka(_DatagramController):
    def send(self, t, x, y, yaw=0.0, external=()):
        ipoc, axes = round(t * 1000), [axis * 1000 for axis in external]
        self.send_bytes(rsi_datagram(ipoc, x * 1000, y * 1000, math.degrees(yaw), 0.0, axes))


class MockUr:
    """An RTDE server for one client at a time. `answers` overrides its replies, by kind."""

    def __init__(self, address=("127.0.0.1", 0), answers=None):
        self._server = socket.create_server(address)
        self.port = self._server.getsockname()[1]
        self.requests, self.connections = [], 0
        self._answers = answers or {}
        self._names, self._client, self.streaming = [], None, False
        threading.Thread(target=self._accept, daemon=True).start()

    def send(self, t, x, y, yaw=0.0):
        rotation = (math.pi * math.cos(yaw / 2), math.pi * math.sin(yaw / 2), 0.0)
        values = {"timestamp": (t,), "actual_TCP_pose": (x, y, 0.3, *rotation)}
        numbers = [number for name in self._names for number in values[name]]
        self.send_bytes(rtde_packet(b"U", struct.pack(f">B{len(numbers)}d", 7, *numbers)))

    def send_bytes(self, data):
        if self.streaming:
            try:
                self._client.sendall(data, socket.MSG_DONTWAIT)
            except OSError:
                self.hang_up()  # As a controller does with a slow reader.

    def hang_up(self):
        self.streaming = False
        if self._client:
            with suppress(OSError):
                self._client.shutdown(socket.SHUT_RDWR)

    def close(self):
        with suppress(OSError):
            self._server.shutdown(socket.SHUT_RDWR)
        self._server.close()
        self.hang_up()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._server.accept()
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.hang_up()
                self._client = client
                self.connections += 1
                threading.Thread(target=self._talk, args=[client], daemon=True).start()

    def _talk(self, client):
        with suppress(OSError), client, client.makefile("rb") as reader:
            while len(header := reader.read(3)) == 3:
                kind, payload = header[2:], reader.read(int.from_bytes(header[:2]) - 3)
                self.requests.append((kind, payload))
                client.sendall(
                    rtde_packet(kind, self._answers.get(kind, self._reply(kind, payload)))
                )
                self.streaming = kind == b"S"

    def _reply(self, kind, payload):
        if kind == b"v":
            return struct.pack(">4I", 5, 11, 0, 0)
        if kind == b"O":
            self._names = payload[8:].decode().strip(",").split(",")
            types = {"timestamp": "DOUBLE", "actual_TCP_pose": "VECTOR6D"}
            return b"\x07" + ",".join(types.get(name, "NOT_FOUND") for name in self._names).encode()
        return b"\x01"


class Streaming(threading.Thread):
    """Calls `send(t, x, y)` at a steady rate, on a clock that starts at `origin_s`."""

    def __init__(self, send, place, rate_hz=100, origin_s=0.0):
        super().__init__(daemon=True)
        self.place, self._send, self._period, self._origin_s = place, send, 1 / rate_hz, origin_s
        self._ended = threading.Event()
        self.start()

    def run(self):
        began = time.monotonic()
        while not self._ended.wait(self._period - (time.monotonic() - began) % self._period):
            now = time.monotonic()
            x, y = self.place(now) if callable(self.place) else self.place
            self._send(self._origin_s + now - began, x, y)

    def close(self):
        self._ended.set()
        self.join()
