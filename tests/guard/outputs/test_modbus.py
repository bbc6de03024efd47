import shutil
import socket
import subprocess
import sys
import time
from contextlib import suppress

import pytest
from pymodbus.client import ModbusTcpClient

from cellguard.cell import Cell
from cellguard.daemon.launch import free_ports
from cellguard.errors import InputError
from cellguard.outputs import open_outputs

RUNNING = [1, 0, 1, 1, 1, 1]


def cell_with(**ports):
    tables = {table: {"listen": f"127.0.0.1:{port}"} for table, port in ports.items()}
    robots = [{"name": name, "d_ee": 1} for name in "ab"]
    return Cell(units="m", alpha=1, robots=robots, guard={"permit_s": 100}, **tables)


@pytest.fixture
def port():
    return free_ports(1)[0]


@pytest.fixture
def output(port, monitor, closed, beat):
    output = closed(*open_outputs(cell_with(modbus=port)))
    beat(output, time.monotonic(), monitor)
    return output


@pytest.fixture
def peer(output, port, closed):
    return closed(ModbusTcpClient("127.0.0.1", port=port, timeout=30))


@pytest.mark.parametrize("unit", [0, 1, 255])
def test_every_table_and_unit_shows_the_permit(peer, unit):
    assert peer.read_holding_registers(0, count=6, device_id=unit).registers == RUNNING
    assert peer.read_input_registers(0, count=6, device_id=unit).registers == RUNNING
    assert peer.read_coils(0, device_id=unit).bits[0]
    assert peer.read_discrete_inputs(0, device_id=unit).bits[0]


def test_a_hung_loop_shows_no_permit_while_the_server_still_answers(output, peer, monitor, beat):
    beat(output, time.monotonic() - 101, monitor)
    for _ in range(2):
        assert peer.read_holding_registers(0, count=3).registers == [0, 7, 2]
    assert not peer.read_discrete_inputs(0).bits[0]


def test_no_write_can_give_a_permit(output, peer, monitor, beat):
    monitor.stop(0.0, "test")
    beat(output, time.monotonic(), monitor)
    answers = [
        peer.write_register(0, 1),
        peer.write_registers(0, [1, 0]),
        peer.write_coil(0, True),
        peer.write_coils(0, [True]),
        peer.mask_write_register(address=0, and_mask=0, or_mask=1),
        peer.readwrite_registers(read_count=1, values=[1]),
    ]
    assert [answer.exception_code for answer in answers] == [1] * 6
    assert peer.read_holding_registers(0, count=2).registers == [0, 5]


def test_every_function_but_the_four_reads_is_refused(output, port, closed):
    link = closed(socket.create_connection(("127.0.0.1", port), timeout=30))
    well_formed = {
        8: "0000 1234",
        20: "07 06 0001 0000 0001",
        21: "09 06 0001 0000 0001 0001",
        24: "0000",
        43: "0e 01 00",
    }
    for function in [0, *range(5, 128)]:
        request = bytes([1, function]) + bytes.fromhex(well_formed.get(function, "0000 0000"))
        link.sendall(bytes([0, function, 0, 0, 0, len(request)]) + request)
        assert link.recv(64) == bytes([0, function, 0, 0, 0, 3, 1, function | 0x80, 1])


def test_a_read_past_the_map_is_refused(peer):
    assert peer.read_holding_registers(7, count=7).registers == [2, 1, 500, 0, 1, 500, 0]
    assert peer.read_holding_registers(0, count=15).exception_code == 2
    assert peer.read_coils(14 * 16).exception_code == 2


def test_a_broken_peer_does_not_disturb_the_plc(peer, port, closed, capfd):
    closed(socket.create_connection(("127.0.0.1", port))).sendall(bytes(range(256)) * 8)
    assert peer.read_holding_registers(0, count=6).registers == RUNNING
    assert capfd.readouterr().err == ""


def test_a_peer_that_piles_up_requests_is_cut_off(peer, port, closed):
    greedy = closed(socket.create_connection(("127.0.0.1", port), timeout=30))
    greedy.sendall(bytes.fromhex("0001 0000 0006 01 03 0000 0006") * 100)
    with suppress(ConnectionResetError):
        assert greedy.recv(1) == b""
    assert peer.read_holding_registers(0, count=6).registers == RUNNING


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="needs mbpoll")
def test_libmodbus_reads_the_same(output, port):
    command = f"mbpoll -q -1 -0 -r 0 -c 6 -o 10 -p {port} 127.0.0.1"
    lines = subprocess.check_output(command.split(), text=True).splitlines()
    assert [int(line.split()[1]) for line in lines if line.startswith("[")] == RUNNING


def test_a_port_in_use_is_refused_and_nothing_is_left_open(port):
    with pytest.raises(InputError, match=r"metrics listen: cannot listen .* in use"):
        open_outputs(cell_with(modbus=port, metrics=port))
    with socket.create_server(("127.0.0.1", port)), pytest.raises(InputError, match="in use"):
        open_outputs(cell_with(modbus=port))


@pytest.mark.parametrize(
    ("table", "module"), [("modbus", "pymodbus"), ("metrics", "prometheus_client")]
)
def test_an_extra_is_needed_only_when_its_table_is_there(monkeypatch, port, table, module):
    monkeypatch.setitem(sys.modules, module, None)
    assert open_outputs(cell_with()) == []
    with pytest.raises(InputError, match=f"'{table}' extra"):
        open_outputs(cell_with(**{table: port}))
