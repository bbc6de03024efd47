"""What a process loads. The order of layers is held by the contracts in pyproject.toml."""

import subprocess
import sys

from tests.support.cli import cellguard
from tests.support.guard import write_cell

RUN_BRIEFLY = """
import sys
from cellguard.commands.cli import main
from cellguard.daemon.loop import Daemon
Daemon.run = Daemon.turn
main(["run", sys.argv[1], "--record", sys.argv[2]], standalone_mode=False)
"""


def packages_loaded_by(program, *arguments):
    program += (
        "\nimport sys; print(*{name.partition('.')[0] for name in sys.modules}, file=sys.stderr)"
    )
    command = [sys.executable, "-c", program, *arguments]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())


def test_the_guards_process_loads_nothing_of_the_other_packages(tmp_path):
    loaded = packages_loaded_by(RUN_BRIEFLY, write_cell(tmp_path), tmp_path / "recordings")
    assert "shapely" in loaded
    assert not loaded & {"cellsched", "cellreplay"}


def test_a_robots_client_needs_neither_numpy_nor_shapely():
    loaded = packages_loaded_by("from cellguard import Interlock, PosePublisher")
    assert "zmq" in loaded
    assert not loaded & {"numpy", "shapely"}


def test_every_command_loads():
    listed = cellguard("--help").stdout
    assert all(f"\n  {name} " in listed for name in ("run", "check", "plan", "replay", "conduct"))
