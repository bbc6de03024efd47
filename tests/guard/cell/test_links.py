"""The cell file's settings for controllers, the PLC and metrics."""

import socket

import pytest

from cellguard.cell import Cell
from cellguard.cell.cellfile import parse_cell
from cellguard.daemon.launch import free_ports
from cellguard.errors import InputError
from cellguard.outputs import open_outputs
from cellguard.sources import open_sources
from cellguard.transport.ip_sockets import resolve
from tests.support.cells import make_cell

HEAD = 'units = "m"\nalpha = 1.5\n[[robot]]\nname = "a"\nd_ee = 1\n'


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('kind = "egm"', "kind 'egm' needs listen and sender"),
        ('kind = "rsi", listen = "127.0.0.1:1"', "kind 'rsi' needs sender"),
        ('kind = "rtde"', "kind 'rtde' needs host"),
        ('kind = "rtde", host = "a", sender = "a"', "takes host, port, rate_hz, but not sender"),
        ('kind = "egm", listen = "a:1", sender = "a", port = 6510', "but not port"),
        ('kind = "abb"', "expected 'egm', 'rsi' or 'rtde', got 'abb'"),
        ('kind = "egm", listen = "6510", sender = "a"', "listen: expected HOST:PORT"),
        ('kind = "egm", listen = "a:65536", sender = "a"', "listen: expected HOST:PORT"),
        ('kind = "egm", listen = "a:1", sender = "127.0.0.1:6510"', "with no port"),
        ('kind = "egm", listen = "a:1", sendr = "a"', "did you mean 'sender'?"),
        ('kind = "rtde", host = "a", rate_hz = 501', "rate_hz: expected less than or equal to 500"),
    ],
)
def test_a_bad_source_is_refused_at_its_line(table, message):
    with pytest.raises(InputError) as refusal:
        parse_cell(f"{HEAD}source = {{ {table} }}")
    assert refusal.value.line == 6
    assert message in str(refusal.value)


def test_a_cell_with_links_survives_a_dump():
    cell = parse_cell(HEAD + 'source = { kind = "egm", listen = "[::1]:6510", sender = "::1" }')
    assert Cell.model_validate(cell.model_dump()) == cell


@pytest.mark.parametrize(
    "link",
    [
        'source = { kind = "rsi", listen = "0.0.0.0:PORT", sender = "127.0.0.1" }',
        'source = { kind = "rsi", listen = "127.0.0.1:PORT", sender = "0.0.0.0" }',
        'source = { kind = "rtde", host = "0.0.0.0", port = PORT }',
        '[modbus]\nlisten = "0.0.0.0:PORT"',
        '[metrics]\nlisten = "0.0.0.0:PORT"',
    ],
)
def test_an_address_beyond_loopback_needs_allow_remote(link):
    cell = parse_cell(HEAD + link.replace("PORT", str(free_ports(1)[0])))
    with pytest.raises(InputError, match="set allow_remote = true"):
        (open_sources if cell.robots[0].source else open_outputs)(cell)


def test_with_allow_remote_it_is_taken():
    cell = make_cell(guard={"allow_remote": True})
    assert str(resolve(cell, "0.0.0.0", 502, "modbus listen")) == "0.0.0.0:502"


def test_a_name_that_cannot_be_found_is_refused(monkeypatch):
    def no_such_name(*arguments):
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", no_such_name)
    cell = make_cell("a", source={"kind": "rtde", "host": "localhost"})
    with pytest.raises(InputError, match="robot 1 source host: found no address for 'localhost'"):
        open_sources(cell)
