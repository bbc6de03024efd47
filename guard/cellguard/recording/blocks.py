"""The bytes of a recording: a stream of msgpack blocks, each with a mark and a checksum."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import msgpack

VERSION = 2
READABLE_VERSIONS = (1, 2)
SUFFIX = ".cgrec"

# A block is the msgpack array ["cellguard", crc32, payload] at fixed widths, so that a reader can
# find the next one after damage.
MARK = b"\x93\xa9cellguard\xce"
_FRAME = struct.Struct(f">{len(MARK)}sIBI")
_BIN_32 = 0xC6
_SEARCH_BYTES = 1 << 16
MAX_PAYLOAD_BYTES = 1 << 26


@dataclass(frozen=True)
class Header:
    """The first block of every file. The run began at `unix_time`, when its clock read `clock`.

    `cell` is in force throughout the file.
    """

    version: int
    run: str
    part: int
    unix_time: float
    clock: float
    auto_arm: bool
    cell: str
    cell_sha256: str
    written_by: str


@dataclass(frozen=True)
class Unreadable:
    """The bytes from `start` up to `end`, which hold no sound block."""

    start: int
    end: int


def state_after(state: str, topic: str, body: dict[str, Any]) -> str:
    """The guard's state after an event, given its state before."""
    if topic == "estop":
        return "stop"
    if topic == "command" and body.get("ok"):
        return {"reset": "run", "recover": "recover"}.get(body.get("cmd", ""), state)
    return state


def pack_block(kind: str, **fields: Any) -> bytes:
    payload = msgpack.packb({"kind": kind, **fields}, default=repr, unicode_errors="surrogatepass")
    return _FRAME.pack(MARK, zlib.crc32(payload), _BIN_32, len(payload)) + bytes(payload)


def read_blocks(file: BinaryIO) -> Iterator[dict[str, Any] | Unreadable]:
    """Every sound block of a file, and every stretch between them that is not one."""
    position, size = 0, file.seek(0, 2)
    while position < size:
        start = position
        while (block := _block_at(file, position, size)) is None and position < size:
            position = _next_mark(file, position + 1, size)
        after = file.tell()
        if position > start:
            yield Unreadable(start, position)
        if block is not None:
            yield block
            position = after


def _block_at(file: BinaryIO, position: int, size: int) -> dict[str, Any] | None:
    room = size - position - _FRAME.size
    if room < 0:
        return None
    file.seek(position)
    try:
        mark, checksum, tag, length = _FRAME.unpack(file.read(_FRAME.size))
        if mark != MARK or tag != _BIN_32 or length > min(room, MAX_PAYLOAD_BYTES):
            return None
        if zlib.crc32(payload := file.read(length)) != checksum:
            return None
        block = msgpack.unpackb(payload, unicode_errors="surrogatepass")
    except (ValueError, struct.error, msgpack.UnpackException):
        return None
    return block if isinstance(block, dict) and "kind" in block else None


def _next_mark(file: BinaryIO, position: int, size: int) -> int:
    for start in range(position, size, _SEARCH_BYTES):
        file.seek(start)
        if (found := file.read(_SEARCH_BYTES + len(MARK)).find(MARK)) >= 0:
            return min(start + found, size)
    return size
