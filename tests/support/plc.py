"""A Modbus peer that runs the PLC logic of docs/plc.md."""

import logging
import math
import threading
import time
from contextlib import suppress

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

PERMIT, CAUSE, HEARTBEAT, STATE, RESETS, VERSION = range(6)


class Plc(threading.Thread):
    """`registers` is the latest reply, however old; `enabled` is the output to the robots."""

    def __init__(self, host, port, *, poll_s=0.01, reply_s=0.04, watchdog_s=0.2):
        super().__init__(daemon=True)
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        self._client = ModbusTcpClient(host, port=port, timeout=reply_s, retries=0)
        self._poll_s, self._watchdog_s = poll_s, watchdog_s
        self.registers = None
        self._armed, self._alive_until = False, -math.inf
        self._ended = threading.Event()
        self.start()

    @property
    def alive(self):
        return time.monotonic() < self._alive_until

    @property
    def enabled(self):
        return self.alive and self._armed

    def run(self):
        while not self._ended.wait(self._poll_s):
            try:
                self._scan(self._client.read_holding_registers(0, count=6).registers)
            except (ModbusException, OSError):
                with suppress(OSError):
                    self._client.close()
        self._client.close()

    def close(self):
        self._ended.set()
        self.join()

    def _scan(self, new):
        old, self.registers = self.registers or new, new
        if not (self.alive and new[PERMIT] == 1):
            self._armed = False
        elif new[RESETS] != old[RESETS]:
            self._armed = True
        if new[HEARTBEAT] != old[HEARTBEAT]:
            self._alive_until = time.monotonic() + self._watchdog_s
