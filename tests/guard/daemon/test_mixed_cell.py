"""A real guard between an EGM, an RTDE, an RSI and a ZeroMQ robot, and a Modbus peer."""

import json
import signal
import time
from contextlib import ExitStack, closing

from cellguard.daemon.launch import free_ports
from tests.support.cli import cellguard
from tests.support.controllers import Streaming
from tests.support.guard import PATIENT, running_guard, wait_until, write_cell
from tests.support.links import scrape
from tests.support.mixed_cell import BASE_X, PORTS, MixedCell
from tests.support.plc import CAUSE, PERMIT, Plc


def test_a_violation_drops_the_permit_at_the_plc_until_someone_resets(tmp_path):
    cell = MixedCell(dict(zip(PORTS, free_ports(len(PORTS)), strict=True)), settings=PATIENT)
    path, log = tmp_path / "cell.toml", tmp_path / "log.jsonl"
    path.write_text(cell.text())
    with running_guard(path, "--log", log) as guard, ExitStack() as stack:
        robots = {}
        for name in BASE_X:
            controller = stack.enter_context(cell.controller(name))
            robots[name] = stack.enter_context(closing(Streaming(controller.send, (0.0, 0.25))))
        plc = stack.enter_context(closing(Plc(*cell.address("modbus"), reply_s=20)))
        wait_until(lambda: plc.alive)
        assert plc.registers[:2] == [0, 6]

        for mover, towards, victim in [("abb", 2.2, "ur"), ("zmq", -2.2, "kuka")]:
            wait_until(lambda: cellguard("reset", path, "--by", "Ada").exit_code == 0)
            wait_until(lambda: plc.enabled)
            robots[mover].place = (towards, 0.25)
            wait_until(lambda: not plc.enabled)
            assert (plc.registers[PERMIT], plc.registers[CAUSE]) == (0, 1)
            assert set(guard.ask("status")["cause"]["robots"]) == {mover, victim}
            robots[mover].place = (0.0, 0.25)
            wait_until(lambda: not guard.ask("status")["standing"])
            assert not plc.enabled

        assert scrape(*cell.address("metrics"))["cellguard_stops_total", "separation"] == 2
    events = [json.loads(line) for line in log.read_text().splitlines()]
    assert [e["by"] for e in events if e.get("cmd") == "reset" and e["ok"]] == ["Ada", "Ada"]


def test_a_paused_or_killed_guard_drops_the_permit_at_the_plc(tmp_path, closed):
    port = free_ports(1)[0]
    tables = f'[[robot]]\nname = "a"\nd_ee = 1\n[modbus]\nlisten = "127.0.0.1:{port}"'
    with running_guard(write_cell(tmp_path, tables, permit_s=0.75, stale_after_s=0.8)) as guard:
        guard.stream(a=(0, 0))
        plc = closed(Plc("127.0.0.1", port, reply_s=0.3))

        def arm():
            wait_until(lambda: guard.ask("reset")["ok"] and plc.enabled)

        arm()
        guard.process.send_signal(signal.SIGSTOP)
        wait_until(lambda: not plc.alive)
        time.sleep(0.2)  # The PLC gives up a little before the permit lapses.
        guard.process.send_signal(signal.SIGCONT)
        wait_until(lambda: plc.alive and plc.registers[PERMIT] == 0)
        assert not plc.enabled
        arm()
        guard.process.kill()
        wait_until(lambda: not plc.enabled)
