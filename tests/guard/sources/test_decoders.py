import math

import numpy as np
import pytest
from abb_robot_client._egm_protobuf import egm_pb2
from hypothesis import given
from hypothesis import strategies as st

from cellguard.sources import attitude
from cellguard.sources.counter import MillisecondCounter
from cellguard.sources.egm import EgmDecoder
from cellguard.sources.rsi import RsiDecoder
from cellguard.sources.source import Garbled, NoPose
from tests.support.controllers import egm_datagram, rsi_datagram


def egm():
    return egm_pb2.EgmRobot.FromString(egm_datagram(2000, 10.0, 20.0))


def decoded(message):
    return EgmDecoder()(message.SerializePartialToString())


def test_egm_with_only_a_planned_pose_is_no_pose():
    (message := egm()).feedBack.ClearField("cartesian")
    with pytest.raises(NoPose):
        decoded(message)


def test_egm_with_an_absent_coordinate_is_not_at_zero():
    (message := egm()).feedBack.cartesian.pos.ClearField("y")
    with pytest.raises(Garbled, match="lacks x or y"):
        decoded(message)


def test_egm_falls_back_on_the_feedback_clock_and_needs_one_or_the_other():
    (message := egm()).header.ClearField("tm")
    with pytest.raises(Garbled, match="no time stamp"):
        decoded(message)
    message.feedBack.time.sec, message.feedBack.time.usec = 1_700_000_000, 250_000
    assert decoded(message).t == 1_700_000_000.25


def test_egm_falls_back_on_euler_angles_and_then_on_no_attitude():
    pose = (message := egm()).feedBack.cartesian
    pose.ClearField("orient")
    assert decoded(message).quaternion is None
    pose.euler.x, pose.euler.y, pose.euler.z = 180, 0, 30
    assert decoded(message).quaternion == pytest.approx((0.96593, 0.25882, 0, 0), abs=1e-5)


RSI = rsi_datagram(4000, 10.0, 20.0)


@pytest.mark.parametrize(
    "datagram",
    [
        RSI + b"\0\0",
        b'\r\n<?xml version="1.0" encoding="ISO-8859-1"?>' + RSI.replace(b"KUKA", b"S\xfcd"),
        RSI.replace(b'Type="KUKA"', b'TYPE="other"').replace(b">4000<", b"> 4000\n<"),
        b"<Rob><IPOC>4000</IPOC><RIst Y='20' X='1e1' Z='300' A='0' B='0' C='180'></RIst></Rob>",
    ],
)
def test_rsi_is_read_however_the_xml_is_laid_out(datagram):
    reading = RsiDecoder()(datagram)
    assert (*reading[:4], *reading.quaternion) == pytest.approx((4, 10, 20, 300, 1, 0, 0, 0))


def test_an_absent_z_or_angle_is_unknown_and_not_zero():
    reading = RsiDecoder()(RSI.replace(b'Z="300.0"', b"").replace(b'C="180.0"', b""))
    assert (reading.z, reading.quaternion) == (None, None)
    (message := egm()).feedBack.cartesian.pos.ClearField("z")
    assert decoded(message).z is None


@pytest.mark.parametrize(
    ("datagram", "words"),
    [
        (RSI[:-3], "not an RSI message"),
        (b"", "not an RSI message"),
        (RSI.replace(b"Rob", b"Sen"), "not an RSI message"),
        (b'<!DOCTYPE Rob [<!ENTITY a "1">]>' + RSI, "not an RSI message"),
        ((b'<!DOCTYPE Rob [<!ENTITY a "1">]>' + RSI).decode().encode("utf-16-be"), "not an RSI"),
        (RSI.replace(b'X="10.0000"', b""), "X is missing"),
        (RSI.replace(b"20.0000", b"20,5"), "Y is '20,5', not a number"),
        (RSI.replace(b"<IPOC>4000</IPOC>", b""), "IPOC"),
        (RSI.replace(b"4000", b"9" * 5000), "IPOC"),
    ],
)
def test_broken_rsi_is_refused_with_the_reason(datagram, words):
    with pytest.raises(Garbled, match=words):
        RsiDecoder()(datagram)


@pytest.mark.parametrize(("top", "bottom"), [(2**32, 0), (2**31, -(2**31)), (2**64, 0)])
def test_a_counter_runs_on_through_a_wrap_even_out_of_order(top, bottom):
    counter = MillisecondCounter()
    stamps = [counter.seconds(count) for count in (top - 8, bottom, top - 4, bottom + 4)]
    assert np.diff(stamps) == pytest.approx([0.008, -0.004, 0.008], abs=1e-6)


def turn(axis, angle):
    """The matrix of a turn about a unit vector."""
    cross = np.cross(np.eye(3), axis)
    return np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross


def matrix(quaternion):
    sine = math.hypot(*quaternion[:3])
    return turn(np.divide(quaternion[:3], sine or 1), 2 * math.atan2(sine, quaternion[3]))


@given(*[st.floats(-180, 180)] * 3)
def test_euler_angles_and_rotation_vectors_give_the_whole_attitude(a, b, c):
    x, y, z = np.eye(3)
    expected = turn(z, math.radians(a)) @ turn(y, math.radians(b)) @ turn(x, math.radians(c))
    assert matrix(attitude.from_euler(a, b, c)) == pytest.approx(expected, abs=1e-9)
    vector = np.radians([a, b, c])
    expected = turn(vector / (math.hypot(*vector) or 1), math.hypot(*vector))
    assert matrix(attitude.from_rotation_vector(*vector)) == pytest.approx(expected, abs=1e-9)
