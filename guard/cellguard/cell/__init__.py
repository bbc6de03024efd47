"""The cell file and its model. `cellfile` reads one; the rest touches no file."""

from cellguard.cell.model import Cell, Frame, GuardSettings, Robot, ToolChange, Zone

__all__ = ["Cell", "Frame", "GuardSettings", "Robot", "ToolChange", "Zone"]
