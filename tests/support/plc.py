"""The Structured Text of docs/plc.md, interpreted, and a Modbus peer that runs it."""

import logging
import re
import threading
import time
from contextlib import suppress

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

from tests.support.cells import ROOT

INPUTS = ("Permit", "Cause", "Heartbeat", "State", "Resets", "Version", "ValidMs")
PERMIT, CAUSE = 0, 1

_TO_PYTHON = (
    (r"\(\*.*?\*\)|END_IF|;", ""),
    (r" = ", " == "),
    (r":=", "="),
    (r"<>", "!="),
    (r" THEN", ":"),
    (r"ELSIF", "elif"),
    (r"T#1ms", "0.001"),
    (r"\b(IF|AND|OR|NOT|MAX)\b", lambda word: word[0].lower()),
    (r"\b(TRUE|FALSE)\b", lambda word: word[0].title()),
)


def _program():
    text = (ROOT / "docs/plc.md").read_text(encoding="utf-8").split("```iecst")[1].split("```")[0]
    for pattern, replacement in _TO_PYTHON:
        text = re.sub(pattern, replacement, text)
    return compile(text, "docs/plc.md", "exec")


class OnDelay:
    """IEC 61131-3's TON."""

    now, since, Q = 0.0, None, False

    def __call__(self, IN, PT):
        self.since = (self.now if self.since is None else self.since) if IN else None
        self.Q = IN and self.now - self.since >= PT


class Logic:
    def __init__(self, delay_ms=50):
        self._program = _program()
        self.variables = {name: 0 for name in self._program.co_names if name[0].isupper()}
        self.variables.update(Watchdog=OnDelay(), DelayMs=delay_ms)

    def scan(self, now, registers):
        self.variables["Watchdog"].now = now
        self.variables.update(zip(INPUTS, registers, strict=False))
        exec(self._program, {}, self.variables)
        return self.variables


class Plc(threading.Thread):
    """`registers` is the latest reply, however old. It scans at each reply, and at each look."""

    def __init__(self, host, port, *, poll_s=0.01, reply_s=0.04, delay_ms=50):
        super().__init__(daemon=True)
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        self._client = ModbusTcpClient(host, port=port, timeout=reply_s, retries=0)
        self._poll_s, self._logic, self._lock = poll_s, Logic(delay_ms), threading.Lock()
        self.registers = None
        self._ended = threading.Event()
        self.start()

    @property
    def alive(self):
        return bool(self._scan()["WasAlive"])

    @property
    def enabled(self):
        return bool(self._scan()["Enable"])

    def run(self):
        while not self._ended.wait(self._poll_s):
            try:
                reply = self._client.read_holding_registers(0, count=len(INPUTS)).registers
            except (ModbusException, OSError):
                with suppress(OSError):
                    self._client.close()
                continue
            # A real PLC scans all the time: it sees the watchdog run out, and starts it at once.
            self._scan()
            self.registers = reply
            self._scan()
            self._scan()
        self._client.close()

    def close(self):
        self._ended.set()
        self.join()

    def _scan(self):
        with self._lock:
            return dict(self._logic.scan(time.monotonic(), self.registers or ()))
