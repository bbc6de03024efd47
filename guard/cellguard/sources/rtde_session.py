"""Universal Robots' Real-Time Data Exchange, as bytes in and bytes out.

The session subscribes to outputs only, so it claims no input register and cannot move the robot.
"""

import struct
from collections.abc import Iterator

from cellguard.sources import attitude
from cellguard.sources.source import Garbled, NoPose, Reading

_HEADER = struct.Struct(">Hc")
_DATA = struct.Struct(">B7d")
_PROTOCOL_VERSION = 2
_VERSION, _OUTPUTS, _START, _UPDATE = b"V", b"O", b"S", b"U"
_NAMES = b"timestamp,actual_TCP_pose"
_TYPES = b"DOUBLE,VECTOR6D"


class RtdeSession:
    """One connection. Whoever owns the socket sends `outgoing` and removes what was sent."""

    def __init__(self, rate_hz: float) -> None:
        self.outgoing = bytearray()
        self._incoming = bytearray()
        self._rate_hz = rate_hz
        self._recipe = 0
        self._ask(_VERSION, struct.pack(">H", _PROTOCOL_VERSION))

    def receive(self, data: bytes) -> Iterator[Reading]:
        """The poses that `data` completes, in metres. After an error the session is over."""
        self._incoming += data
        while len(self._incoming) >= _HEADER.size:
            size, kind = _HEADER.unpack_from(self._incoming)
            if size < _HEADER.size:
                raise Garbled(f"an RTDE packet gives its size as {size}")
            if size > len(self._incoming):
                return
            payload = bytes(self._incoming[_HEADER.size : size])
            del self._incoming[:size]
            # Text messages may come at any time, and are skipped.
            if kind == self._awaited == _UPDATE:
                yield self._reading(payload)
            elif kind == self._awaited:
                self._take_answer(payload)

    def _ask(self, kind: bytes, payload: bytes = b"") -> None:
        self.outgoing += _HEADER.pack(_HEADER.size + len(payload), kind) + payload
        self._awaited = kind

    def _take_answer(self, answer: bytes) -> None:
        if self._awaited == _VERSION:
            if answer != b"\x01":
                raise NoPose("the controller refuses version 2 of RTDE; update its software")
            self._ask(_OUTPUTS, struct.pack(">d", self._rate_hz) + _NAMES)
        elif self._awaited == _OUTPUTS:
            if answer[1:] != _TYPES:
                raise NoPose(f"the controller answers {answer[1:41]!r} to {_NAMES.decode()}")
            self._recipe = answer[0]
            self._ask(_START)
        elif answer == b"\x01":
            self._awaited = _UPDATE
        else:
            raise NoPose(f"the controller refuses to start RTDE at {self._rate_hz:g} Hz")

    def _reading(self, payload: bytes) -> Reading:
        if len(payload) != _DATA.size or payload[0] != self._recipe:
            raise Garbled("an RTDE data packet does not match the recipe")
        _, t, x, y, z, *rotation = _DATA.unpack(payload)
        return Reading(t, x, y, z, attitude.from_rotation_vector(*rotation))
