"""Where the reference wing's files are."""

from pathlib import Path

# A wheel carries the wing inside the package; a checkout has it among its fixtures.
_PACKED = Path(__file__).parent / "wing"
WING = _PACKED if _PACKED.is_dir() else Path(__file__).parents[3] / "fixtures" / "wing"
