"""The guard stands alone, and imports run one way."""

import ast
import subprocess
import sys

import pytest

from tests.support.cells import ROOT
from tests.support.cli import cellguard
from tests.support.guard import write_cell

RUN_BRIEFLY = """
import sys
from cellguard.cli import main
from cellguard.daemon import Daemon
Daemon.run = Daemon.turn
main(["run", sys.argv[1], "--record", sys.argv[2]], standalone_mode=False)
"""


def packages_loaded_by(program, *arguments):
    program += (
        "\nimport sys; print(*{name.partition('.')[0] for name in sys.modules}, file=sys.stderr)"
    )
    command = [sys.executable, "-c", program, *arguments]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())


@pytest.mark.parametrize(
    ("root", "barred"), [("guard", {"cellsched", "cellreplay"}), ("sched", {"cellreplay"})]
)
def test_no_package_imports_one_above_it(root, barred):
    imported = set()
    for path in (ROOT / root).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add((node.module or "").partition(".")[0])
    assert "cellguard" in imported
    assert not imported & barred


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
