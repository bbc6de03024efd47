"""What must hold for any bytes at all. Hypothesis and the coverage-guided fuzzer both check it."""

import struct
from contextlib import suppress

from abb_robot_client._egm_protobuf import egm_pb2
from google.protobuf.message import DecodeError

from cellguard.sources.egm import EgmDecoder
from cellguard.sources.rsi import RsiDecoder
from cellguard.sources.rtde_session import RtdeSession
from cellguard.sources.source import Garbled, NoPose
from tests.support.controllers import egm_datagram, rsi_datagram, rtde_packet

SOUND = {
    "egm": egm_datagram(2000, 10.0, 20.0, external_mm=[30.0]),
    "rsi": rsi_datagram(2000, 10.0, 20.0, external_mm=[30.0]),
    "rtde": b"".join(
        [
            rtde_packet(b"V", b"\1"),
            rtde_packet(b"M", b"hello"),
            rtde_packet(b"O", b"\7DOUBLE,VECTOR6D"),
            rtde_packet(b"S", b"\1"),
            *(rtde_packet(b"U", struct.pack(">B7d", 7, t, 1, 2, 3, 0, 3, 0)) for t in range(3)),
        ]
    ),
}


def _assert_plain(reading):
    optional = [value for value in (reading.z, reading.rail) if value is not None]
    assert {*map(type, [*reading[:3], *optional, *(reading.quaternion or ())])} == {float}


def egm(data):
    """Any position that we read is the one that ABB's own schema gives."""
    for rail_axis in (None, 1):
        with suppress(Garbled, NoPose):
            _assert_plain(reading := EgmDecoder(rail_axis)(data))
            with suppress(DecodeError):  # In a field that we skip.
                feedback = egm_pb2.EgmRobot.FromString(data).feedBack
                position = feedback.cartesian.pos
                z = position.z if position.HasField("z") else None
                rail = rail_axis and feedback.externalJoints.joints[0]
                assert repr((*reading[1:4], reading.rail)) == repr(
                    (position.x, position.y, z, rail)
                )


def rsi(data):
    for rail_axis in (None, 1):
        with suppress(Garbled, NoPose):
            _assert_plain(RsiDecoder(rail_axis)(data))
            assert b"RIst" in data


def rtde(data):
    """How TCP cuts the stream makes no difference."""

    def outcome(piece):
        session, readings = RtdeSession(125), []
        try:
            for start in range(0, len(data), piece):
                for reading in session.receive(data[start : start + piece]):
                    _assert_plain(reading)
                    readings.append(reading)
        except (Garbled, NoPose) as error:
            readings.append(error)
        return repr(readings), session.outgoing

    assert outcome(7) == outcome(len(data) + 1)


CHECKS = {"egm": egm, "rsi": rsi, "rtde": rtde}
