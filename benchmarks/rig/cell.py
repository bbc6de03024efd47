"""The guard, four robots, and the two observers of the permit. All settings are the defaults."""

import json
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict

from cellguard.client import Interlock, NoAnswer, request
from tests.support.guard import wait_until
from tests.support.mixed_cell import BASE_X
from tests.support.plc import PERMIT, Plc

OBSERVERS = ("plc", "interlock")


class Rig:
    """`changes` holds (time of the last look before the change, observer, permit).

    It looks every millisecond. The observer `register` is the PLC's raw input, before its latch.
    """

    def __init__(self, cell, folder, disk, prefix=lambda host: []):
        self.cell, self.disk, self.processes, self.changes = cell, disk, {}, []
        self._file, self._prefix = folder / "cell.toml", prefix
        self._file.write_text(cell.text())

    @contextmanager
    def running(self):
        with ExitStack() as stack:
            stack.callback(lambda: [self.kill(name) for name in list(self.processes)])
            for name in ("guard", *BASE_X):
                self.start(name)
            self.plc = stack.enter_context(closing(Plc(*self.cell.address("modbus"))))
            self.interlock = stack.enter_context(Interlock(self.cell.endpoint("events")))
            ended = threading.Event()
            stack.callback(ended.set)
            threading.Thread(target=self._observe, args=[ended], daemon=True).start()
            yield self

    def start(self, name):
        if name == "guard":
            options = ["--record", self.disk / "recordings", "--record-keep-mb", "2"]
            options += ["--record-rotate-mb", "0.5", "--log", self.disk / "events.jsonl"]
            self.spawn(name, "guard", "cellguard", "run", self._file, *options)
        else:
            self.spawn(name, "robots", "benchmarks.rig.robot", name, self.description())

    def spawn(self, name, host, module, *arguments, stdout=subprocess.DEVNULL):
        command = [*self._prefix(host), sys.executable, "-m", module, *map(str, arguments)]
        self.processes[name] = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=stdout)
        return self.processes[name]

    def kill(self, name):
        with self.processes.pop(name) as process:
            process.kill()

    def description(self):
        return json.dumps(asdict(self.cell))

    def tell(self, robot, mood):
        self.processes[robot].stdin.write(f"{mood}\n".encode())
        self.processes[robot].stdin.flush()

    def ask(self, cmd):
        """The guard's answer, which is empty if none came."""
        with suppress(NoAnswer):
            return request(self.cell.endpoint("control"), {"cmd": cmd, "by": "rig"}, timeout_s=1)
        return {}

    def permits(self):
        registers = self.plc.registers
        raw = bool(registers and registers[PERMIT])
        return {"plc": self.plc.enabled, "interlock": self.interlock.permit, "register": raw}

    def wait_until_whole(self):
        """Until every link has come back by itself, and a reset would be accepted."""
        wait_until(lambda: self.ask("status").get("standing") == [] and self.plc.alive, 60)
        heard = self.interlock.state
        wait_until(lambda: self.interlock.state is not heard, 60)

    def arm(self):
        def reset_takes():
            self.wait_until_whole()
            self.ask("reset")
            time.sleep(0.1)
            return all(self.permits().values())

        wait_until(reset_takes, 60)

    def _observe(self, ended):
        before, then = self.permits(), time.monotonic()
        while not ended.wait(0.001):
            now, permits = time.monotonic(), self.permits()
            self.changes += [(then, who, on) for who, on in permits.items() if on != before[who]]
            before, then = permits, now
