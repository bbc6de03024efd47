"""Keeps robot arms that share a workpiece apart.

The names in `__all__` are the public API; everything else may change. They load on first use, so
that a robot's client never pays for numpy or Shapely.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cellguard.cell import Cell
    from cellguard.cell.cellfile import load_cell
    from cellguard.client import Interlock, PosePublisher
    from cellguard.errors import InputError, Refusal

__all__ = ["Cell", "InputError", "Interlock", "PosePublisher", "Refusal", "load_cell"]

_HOMES = {
    "Cell": "cell",
    "InputError": "errors",
    "Interlock": "client",
    "PosePublisher": "client",
    "Refusal": "errors",
    "load_cell": "cell.cellfile",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cellguard' has no attribute {name!r}")
    return getattr(import_module(f"cellguard.{_HOMES[name]}"), name)
