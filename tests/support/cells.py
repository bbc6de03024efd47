"""Small cells and the reference wing, for tests."""

from pathlib import Path

from cellguard.cell import Cell

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "fixtures"
WING = FIXTURES / "wing"


def make_cell(names="ab", *, zones=(), guard=None, units="m", own=None, **robot):
    """Robots that must stay 1 apart. `robot` sets keys for all, `own` for those it names."""
    robots = [{"name": name, "d_ee": 1.0, **robot, **(own or {}).get(name, {})} for name in names]
    return Cell(units=units, alpha=1.0, robots=robots, zones=zones, guard=guard or {})
