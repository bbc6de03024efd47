"""A read-only Modbus TCP server, on a thread of its own so that no peer can hold up the loop."""

import asyncio
import logging
import socket
import threading
import time
from collections.abc import Coroutine
from typing import Any, TypeVar

from pymodbus.constants import ExcCodes
from pymodbus.pdu import ExceptionResponse, ModbusPDU
from pymodbus.server import ModbusTcpServer
from pymodbus.server.requesthandler import ServerRequestHandler
from pymodbus.simulator import DataType, SimData, SimDevice

from cellguard.cell import Cell
from cellguard.monitor import Monitor
from cellguard.outputs.output import Output
from cellguard.outputs.registers import MOST_REGISTERS, RegisterBank
from cellguard.transport.ip_sockets import Place

_ANY_UNIT = 0
_BIT_FUNCTIONS = (1, 2)
_READ_FUNCTIONS = (*_BIT_FUNCTIONS, 3, 4)

# About 40 reads, where a PLC has at most a few outstanding.
_MOST_PENDING_BYTES = 512

_Result = TypeVar("_Result")


class _Peer(ServerRequestHandler):
    """Hangs up on a peer that asks faster than it is answered: pymodbus would queue it all."""

    async def handle_request(self, pdu: ModbusPDU, addr: Any = None) -> None:
        """pymodbus would answer some functions by itself, with made-up data."""
        if pdu.function_code in _READ_FUNCTIONS:
            await super().handle_request(pdu, addr)
        else:
            refusal = ExceptionResponse(
                pdu.function_code, ExcCodes.ILLEGAL_FUNCTION, pdu.dev_id, pdu.transaction_id
            )
            self.pdu_send(refusal, addr)

    def data_received(self, data: bytes) -> None:
        transport: Any = self.transport
        if len(data) + transport.get_write_buffer_size() > _MOST_PENDING_BYTES:
            transport.abort()
        else:
            super().data_received(data)


class _Server(ModbusTcpServer):
    def callback_new_connection(self) -> _Peer:
        return _Peer(self, None, None, None)  # type: ignore[no-untyped-call]


class ModbusOutput(Output):
    def __init__(self, cell: Cell, listen: Place) -> None:
        listen.bind(socket.SOCK_STREAM).close()  # pymodbus does not say why it cannot listen.
        # They would log every bad request and every reply to a peer that has gone.
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        logging.getLogger("asyncio").setLevel(logging.ERROR)
        self._bank = RegisterBank(len(cell.robots))
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="modbus", daemon=True)
        self._thread.start()
        try:
            self._server = self._wait_for(self._serve(listen))
        except RuntimeError as error:
            self._end_thread()
            raise listen.cannot_listen(OSError(str(error))) from None

    def beat(self, monitor: Monitor, speed_limits: dict[str, float], busy_s: float) -> None:
        self._bank.write(monitor, speed_limits)

    def close(self) -> None:
        self._wait_for(self._server.shutdown())  # type: ignore[no-untyped-call]
        self._end_thread()

    async def _serve(self, listen: Place) -> ModbusTcpServer:
        block = SimData(0, values=[0] * MOST_REGISTERS, datatype=DataType.REGISTERS)
        device = SimDevice(_ANY_UNIT, block, use_bit_addressing=True, action=self._on_request)
        server = _Server(device, address=listen.address[:2])
        await server.serve_forever(background=True)
        # Connections inherit this, so that those of a PLC that lost power do not pile up.
        listener: Any = server.transport
        listener.sockets[0].setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        return server

    async def _on_request(
        self, function: int, _start: int, address: int, count: int, words: list[int], _new: object
    ) -> ExcCodes | None:
        registers = self._bank.read(time.monotonic())
        first = address // 16 if function in _BIT_FUNCTIONS else address
        if first + count > len(registers):
            return ExcCodes.ILLEGAL_ADDRESS
        words[: len(registers)] = registers
        return None

    def _wait_for(self, work: Coroutine[Any, Any, _Result]) -> _Result:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def _end_thread(self) -> None:
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
