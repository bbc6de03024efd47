"""What follows the guard besides its ZeroMQ clients: a PLC, Prometheus and systemd."""

import os
from collections.abc import Iterator
from contextlib import ExitStack

from cellguard.cell import Cell
from cellguard.errors import require_extra
from cellguard.outputs.output import Output
from cellguard.outputs.systemd import SystemdNotifier
from cellguard.transport.ip_sockets import resolve_listen

__all__ = ["open_outputs"]


def open_outputs(cell: Cell) -> list[Output]:
    """The outputs that the cell file and the environment ask for. Raises `InputError`."""
    outputs = []
    with ExitStack() as opened:
        for output in _open_each(cell):
            outputs.append(output)
            opened.callback(output.close)
        opened.pop_all()
    return outputs


def _open_each(cell: Cell) -> Iterator[Output]:
    if cell.modbus:
        require_extra("pymodbus", "modbus", "the Modbus output")
        from cellguard.outputs.modbus import ModbusOutput

        yield ModbusOutput(cell, resolve_listen(cell, cell.modbus.listen, "modbus"))
    if cell.metrics:
        require_extra("prometheus_client", "metrics", "serving metrics")
        from cellguard.outputs.metrics import MetricsOutput

        yield MetricsOutput(cell, resolve_listen(cell, cell.metrics.listen, "metrics"))
    if os.environ.get("NOTIFY_SOCKET"):
        yield SystemdNotifier(os.environ)
