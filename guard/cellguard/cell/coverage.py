"""What a cell file leaves unguarded."""

from cellguard.cell.model import Cell

_MOST_NAMED = 4


def not_covered(cell: Cell) -> str | None:
    """One line on what a permit or a PASS does not promise for this cell, if anything.

    >>> not_covered(Cell(units="m", alpha=1, robots=[{"name": "a", "d_ee": 1}]))
    'not covered: arms (no arm_width); the room to stop (no acceleration)'
    """
    parts = []
    for key, what in (("arm_width", "arms"), ("acceleration", "the room to stop")):
        if names := [robot.name for robot in cell.robots if getattr(robot, key) is None]:
            who = ", ".join(names) if len(names) <= _MOST_NAMED else f"{len(names)} robots"
            parts.append(f"{what} (no {key}{f' for {who}' * (len(names) < len(cell.robots))})")
    return f"not covered: {'; '.join(parts)}" if parts else None
