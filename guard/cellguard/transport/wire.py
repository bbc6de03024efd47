"""Payloads: msgpack maps with string keys."""

from collections.abc import Callable
from typing import Any

import msgpack

# A larger pose or request is refused.
MAX_MESSAGE_BYTES = 1 << 16

Message = dict[str, Any]


def packer() -> Callable[[Message], bytes]:
    """An `encode` for one thread. It keeps its buffer, and so is quicker."""
    pack: Callable[[Message], bytes] = msgpack.Packer(unicode_errors="replace").pack
    return pack


def encode(message: Message) -> bytes:
    return packer()(message)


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
