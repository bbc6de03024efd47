import pytest

from cellguard.cell.cellfile import parse_cell
from cellguard.transport.fingerprint import fingerprint

CELL = """units = "m"
alpha = 1.5
[[robot]]
name = "a"
d_ee = 1.0
source = { kind = "rtde", host = "127.0.0.1" }
"""


@pytest.mark.parametrize(
    ("copy", "same"),
    [
        (f"# Ann's copy\n{CELL}".replace("1.0", "1"), True),
        (CELL.replace("127.0.0.1", "localhost"), True),
        (CELL + '[guard]\ncontrol = "tcp://192.0.2.1:1"\nallow_remote = true\nkeys = "k"', True),
        (CELL + '[guard]\nstale_after_s = 0.25\n[modbus]\nlisten = "127.0.0.1:502"', True),
        (CELL + "[guard]\nstale_after_s = 0.3", False),
        (CELL.replace("d_ee = 1.0", "d_ee = 1.01"), False),
        (CELL + '[[zone]]\nname = "z"\npolygon = [[0, 0], [1, 0], [0, 1]]', False),
    ],
)
def test_only_addresses_and_comments_may_differ(copy, same):
    assert (fingerprint(parse_cell(copy)) == fingerprint(parse_cell(CELL))) == same
