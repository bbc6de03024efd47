"""Payloads: msgpack maps with string keys."""

from typing import Any

import msgpack

# A larger pose or request is refused.
MAX_MESSAGE_BYTES = 1 << 16

Message = dict[str, Any]


def encode(message: Message) -> bytes:
    payload: bytes = msgpack.packb(message, unicode_errors="replace")
    return payload


def decode(payload: bytes) -> Message | None:
    """The map in a payload, or None if it holds anything else.

    >>> decode(encode({"x": 1.0})), decode(b"junk")
    ({'x': 1.0}, None)
    """
    try:
        # Unknown keys are ignored, so what they hold may have keys of any type.
        message = msgpack.unpackb(payload, strict_map_key=False)
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException):
        return None
    return message if type(message) is dict else None
