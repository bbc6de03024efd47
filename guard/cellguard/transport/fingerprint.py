"""Telling whether two copies of a cell file describe the same cell."""

import hashlib
import json
from typing import Any

from cellguard.cell import Cell

# The keys of [guard] that say how to reach the guard. They may differ from machine to machine.
ACCESS_KEYS = ("poses", "events", "control", "conductor", "connect", "allow_remote", "keys")

_ADDRESSES: dict[str, Any] = {
    "guard": set(ACCESS_KEYS),
    "robots": {"__all__": {"source": {"listen", "sender", "host", "port"}}},
    "modbus": True,
    "metrics": True,
}


def fingerprint(cell: Cell) -> str:
    """A hash of all that a cell file says, less its addresses, comments and layout.

    Defaults are left out, so that a release with more keys gives the same hash.
    """
    content = cell.model_dump(mode="json", exclude=_ADDRESSES, exclude_defaults=True)
    said = {key: value for key, value in content.items() if value}
    return hashlib.sha256(json.dumps(said, sort_keys=True).encode()).hexdigest()
