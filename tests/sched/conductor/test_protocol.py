import math

import msgpack
import pytest

from cellsched.conductor.follower import Follower
from cellsched.conductor.protocol import (
    BadMessage,
    Orders,
    Report,
    Step,
    Target,
    decode_orders,
    decode_report,
    encode,
    encode_refusal,
)

REPORT = {
    "version": 1,
    "robot": "a",
    "client": "c",
    "session": 2,
    "ticket": None,
    "x": 1,
    "y": 2.5,
    "condition": "down",
    "ended": 7,
    "drilled": "t3",
}


def test_a_report_written_from_the_manual_is_read_and_unknown_keys_are_ignored():
    payload = msgpack.packb({**REPORT, "later": [1], 5: None})
    assert decode_report(payload) == Report("a", "c", 2, None, 1.0, 2.5, "down", 7, "t3")


def test_orders_keep_the_form_that_the_manual_gives():
    orders = Orders("c", 2, "k", "run", (Target("t", 1.0, 2.0, 3.0),), Step(8, 1.0, 2.0, 0.5))
    assert decode_orders(encode(orders)) == orders
    assert msgpack.unpackb(encode(orders)) == {
        "version": 1,
        "client": "c",
        "session": 2,
        "ticket": "k",
        "state": "run",
        "targets": [{"task": "t", "x": 1.0, "y": 2.0, "service_s": 3.0}],
        "release": {"number": 8, "x": 1.0, "y": 2.0, "speed": 0.5, "task": None, "service_s": None},
    }


@pytest.mark.parametrize(
    ("key", "value"),
    [("x", bad) for bad in (math.nan, math.inf, "1", True, None)]
    + [("ended", -1), ("ended", 1.0), ("robot", ""), ("condition", "ok"), ("drilled", 5)]
    + [("version", bad) for bad in (2, None, True)],
)
def test_a_bad_value_is_refused_by_its_key(key, value):
    with pytest.raises(BadMessage, match=key):
        decode_report(msgpack.packb({**REPORT, key: value}))


@pytest.mark.parametrize("payload", [b"", b"\xc1", b'{"robot": "a"}', msgpack.packb([1])])
def test_what_is_not_a_map_is_refused(payload):
    with pytest.raises(BadMessage, match="msgpack map"):
        decode_report(payload)


def test_a_refusal_carries_its_reason():
    with pytest.raises(BadMessage, match="no such robot"):
        decode_orders(encode_refusal("no such robot"))


def test_a_program_that_skips_or_repeats_done_is_told():
    robot = Follower("a", "c", 0, 0)
    robot.hear(Orders("c", 0, "k", "run", release=Step(1, 1.0, 0.0, 1.0)))
    robot.poll()
    with pytest.raises(RuntimeError, match="before asking"):
        robot.poll()
    robot.done()
    with pytest.raises(RuntimeError, match="needs a step"):
        robot.done()
    with pytest.raises(ValueError, match="position"):
        robot.failed(math.nan, 0)
