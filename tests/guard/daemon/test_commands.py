"""`exclude`, `include` and `reload`, as an operator gives them to a real guard."""

import hashlib
import json
import socket

import pytest
from pymodbus.client import ModbusTcpClient

from cellguard import Interlock
from cellguard.daemon.launch import free_ports
from tests.support.cli import cellguard
from tests.support.controllers import MockAbb, Streaming
from tests.support.guard import TWO_ROBOTS, running_guard, wait_until, write_cell
from tests.support.links import free_udp_port, scrape

ZONE = '\n[[zone]]\nname = "jig"\npolygon = [[0.2, -1], [1, -1], [1, 1], [0.2, 1]]\n'


def refusal(*arguments, status=1):
    result = cellguard(*arguments)
    assert result.exit_code == status
    return result.stderr


def test_the_cell_goes_on_without_a_robot_and_everything_shows_it(tmp_path, closed):
    modbus, metrics = free_ports(2)
    tables = f'[modbus]\nlisten = "127.0.0.1:{modbus}"\n[metrics]\nlisten = "127.0.0.1:{metrics}"'
    cell, log = write_cell(tmp_path, TWO_ROBOTS + tables), tmp_path / "log.jsonl"
    with running_guard(cell, "--log", log) as guard:
        stream = guard.stream(a=(0, 0))
        locks = {name: closed(Interlock(guard.settings.events, robot=name)) for name in "ab"}
        plc = closed(ModbusTcpClient("127.0.0.1", port=modbus, timeout=30))
        assert "--at" in refusal("exclude", cell, "b"), "it was never heard"
        assert "unknown robot" in refusal("exclude", cell, "c", status=2)
        assert cellguard("exclude", cell, "b", "--at", "-2,0", "--by", "ann").exit_code == 0
        guard.reset()
        assert locks["a"].wait_until_running(30)
        wait_until(lambda: (locks["b"].state or {}).get("resets"))
        assert (locks["a"].speed_limit(), locks["b"].permit) == (1.0, False)
        status = json.loads(cellguard("status", cell, "--json").stdout)
        assert (status["excluded"], status["robots"]["b"]["excluded"]["x"]) == (["b"], -2)
        wait_until(lambda: scrape("127.0.0.1", metrics)["cellguard_speed_limit", "a"] == 1)
        assert scrape("127.0.0.1", metrics)["cellguard_excluded", "b"] == 1
        assert plc.read_input_registers(8, count=6).registers == [1, 1000, 0, 0, 0, 1]

        assert f"cellguard stop {cell}" in refusal("include", cell, "b")
        guard.ask("stop")
        refusal("include", cell, "b")
        stream.places["b"] = (-2, 0)
        wait_until(lambda: cellguard("include", cell, "b").exit_code == 0)
        guard.reset()
        assert locks["b"].wait_until_running(30)
    lines = [json.loads(line) for line in log.read_text().splitlines()]
    assert [(e["cmd"], e["robot"]) for e in lines if e.get("by") == "ann"] == [("exclude", "b")]


@pytest.mark.parametrize("at", ["4", "4;5", "1,2,3,4", "nan,0", "4,5 m"])
def test_a_place_that_cannot_be_read_is_bad_usage(at):
    assert "expected X,Y" in refusal("exclude", "cell.toml", "a", "--at", at, status=2)


def test_an_edited_file_needs_a_reload_and_a_bad_one_changes_nothing(tmp_path):
    cell, copy = write_cell(tmp_path), tmp_path / "copy.toml"
    first = cell.read_text()
    with running_guard(cell) as guard:
        guard.stream(a=(0, 0), b=(2, 0))
        guard.reset()
        assert f"cellguard stop {cell}" in refusal("reload", cell)
        copy.write_text(f'# A copy\n{first}[modbus]\nlisten = "127.0.0.1:502"')
        assert cellguard("reset", copy).exit_code == 0
        guard.ask("stop")

        copy.write_text(first + ZONE)
        assert f"the guard reads {cell} on its own machine" in refusal("reload", copy)
        cell.write_text(first + "d_e = 2")
        assert "line 18" in refusal("reload", cell, status=2)
        assert "line 18" in guard.ask("reload")["reason"]
        cell.write_text(first + ZONE + '[metrics]\nlisten = "127.0.0.1:9560"')
        assert "[metrics] cannot change while the guard runs" in refusal("reload", cell)
        assert guard.ask("status")["cell"] == hashlib.sha256(first.encode()).hexdigest()

        cell.write_text(first + ZONE)
        assert f"`cellguard reload {cell}`" in refusal("reset", cell)
        assert "not covered" in cellguard("reload", cell).stdout
        assert guard.ask("status")["cell"] == hashlib.sha256(cell.read_bytes()).hexdigest()
        wait_until(lambda: "zone jig" in refusal("reset", cell))


def test_links_follow_a_reload_and_come_back_if_it_fails(tmp_path, closed):
    def source(port, sender="127.0.0.1"):
        return f'source = {{ kind = "egm", listen = "127.0.0.1:{port}", sender = "{sender}" }}\n'

    def hears_b():
        before = guard.ask("status")["robots"]["b"]["poses"]
        return wait_until(lambda: guard.ask("status")["robots"]["b"]["poses"] > before)

    port, taken = free_udp_port(), closed(socket.socket(type=socket.SOCK_DGRAM))
    taken.bind(("127.0.0.1", 0))
    cell = write_cell(tmp_path)
    first = cell.read_text()
    cell.write_text(first + source(port, sender="127.0.0.2"))
    with running_guard(cell) as guard:
        closed(Streaming(closed(MockAbb(("127.0.0.1", port), "127.0.0.1")).send, (2.0, 0.0)))
        cell.write_text(first + source(port))
        assert guard.ask("reload")["ok"]
        assert hears_b()
        cell.write_text(first + source(taken.getsockname()[1]))
        assert "the port is in use" in guard.ask("reload")["reason"]
        assert hears_b()
