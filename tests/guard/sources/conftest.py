import pytest

from cellguard.sources import open_sources
from tests.support.cells import make_cell
from tests.support.controllers import MockAbb, MockKuka, MockUr
from tests.support.guard import wait_until
from tests.support.links import free_udp_port, listening


@pytest.fixture
def link(closed):
    """Makes a cell of one robot, its source, and its controller, ready to send."""

    def make(kind, settings=None, **keys):
        if kind == "rtde":
            controller = closed(MockUr())
            table = {"kind": kind, "host": "localhost", "port": controller.port}
        else:
            table = listening(kind, port := free_udp_port())
            controller = closed({"egm": MockAbb, "rsi": MockKuka}[kind](("127.0.0.1", port)))
        cell = make_cell("a", source=table | (settings or {}), **keys)
        source = closed(*open_sources(cell))
        if kind == "rtde":
            wait_until(lambda: source.read(0.0) or controller.streaming)
        return cell, source, controller

    return make
