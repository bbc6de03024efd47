"""The faults. Each is a context manager that gives the time when it began, and heals at exit."""

import signal
import subprocess
import time
from collections.abc import Callable
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial

from benchmarks.rig.network import STRANGER
from cellguard.cell import GuardSettings
from cellguard.doctor.reaction import Reaction
from tests.support.guard import wait_until

_REACTION = Reaction.of(GuardSettings())

# Where the guard itself says stop, the news takes up to one poll of the PLC to arrive.
_POLL_S = 0.01
DEAD_S, SILENT_S = _REACTION.dead_guard_s + _POLL_S, _REACTION.silent_robot_s + _POLL_S
WORST_S = _REACTION.worst_s + _POLL_S


@dataclass(frozen=True)
class Fault:
    name: str
    during: Callable
    bound_s: float
    stops: bool = True


def catalogue(net):
    def loss(percent, *links):
        return partial(_loss, net, percent, links)

    return [
        Fault("guard killed", partial(_ended, "guard", signal.SIGKILL), DEAD_S),
        Fault("guard terminated", partial(_ended, "guard", signal.SIGTERM), DEAD_S),
        Fault("guard paused", partial(_paused, "guard"), DEAD_S),
        Fault("sender killed", partial(_ended, None, signal.SIGKILL), SILENT_S),
        Fault("sender paused", partial(_paused, None), SILENT_S),
        Fault("sender's stamp frozen", partial(_mood, "frozen"), SILENT_S),
        Fault("sender's clock restarted", partial(_mood, "reboot"), SILENT_S),
        Fault("garbage from a sender", partial(_mood, "garbage"), SILENT_S),
        Fault("partition from the robots", loss(100, "robots"), SILENT_S),
        Fault("partition from the observers", loss(100, "plc"), DEAD_S),
        Fault("violation alone", partial(_mood, "well"), SILENT_S, stops=False),
        Fault("2% loss on all links", loss(2, "robots", "plc"), WORST_S, stops=False),
        Fault("30% loss from the robots", loss(30, "robots"), SILENT_S, stops=False),
        Fault("30% loss to the observers", loss(30, "plc"), WORST_S, stops=False),
        Fault("flood of poses from a sender", partial(_mood, "flood"), SILENT_S, stops=False),
        Fault("flood of a stranger's datagrams", partial(_flood, "datagrams"), SILENT_S, False),
        Fault("flood of status requests", partial(_flood, "status"), SILENT_S, stops=False),
        Fault("flood of Modbus reads", partial(_flood, "modbus"), SILENT_S, stops=False),
        Fault("flood of metrics scrapes", partial(_flood, "scrapes"), SILENT_S, stops=False),
        Fault("full disk", _full_disk, SILENT_S, stops=False),
    ]


@contextmanager
def _signalled(process, number):
    began = time.monotonic()
    process.send_signal(number)
    yield began


@contextmanager
def _ended(name, number, rig, robot):
    with _signalled(rig.processes[name or robot], number) as began:
        yield began
    rig.kill(name or robot)
    rig.start(name or robot)


@contextmanager
def _paused(name, rig, robot):
    with _signalled(rig.processes[name or robot], signal.SIGSTOP) as began:
        yield began
    rig.processes[name or robot].send_signal(signal.SIGCONT)


@contextmanager
def _mood(mood, rig, robot):
    began = time.monotonic()
    rig.tell(robot, mood)
    yield began
    rig.tell(robot, "well")


@contextmanager
def _loss(net, percent, links, rig, robot):
    began = time.monotonic()
    for link in links:
        net.lose(link, percent)
    yield began
    net.heal()


@contextmanager
def _flood(kind, rig, robot):
    arguments = ("benchmarks.rig.flood", kind, rig.description(), STRANGER)
    if not rig.spawn("flood", "robots", *arguments, stdout=subprocess.PIPE).stdout.readline():
        raise RuntimeError("the flood did not begin")
    yield time.monotonic()
    rig.kill("flood")


@contextmanager
def _full_disk(rig, robot):
    ballast = rig.disk / "ballast"

    def guard_has_noticed():
        with suppress(OSError), ballast.open("ab", buffering=0) as file:
            file.write(bytes(8 << 20))
        return rig.ask("status").get("trouble")

    wait_until(guard_has_noticed)
    yield time.monotonic()
    ballast.unlink()
    wait_until(lambda: rig.ask("status").get("trouble") is None)
