"""Keeping other work on the machine from holding up the guard. Linux only.

Every thread gets real-time priority, not just the loop's: a Python thread that is put off the
processor keeps the interpreter's lock, and the loop would wait for it at that thread's priority.
"""

import ctypes
import math
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

# Far below the kernel's interrupt threads, at 50. The loop comes first, then the threads that may
# hold the interpreter's lock, so that nothing can keep the loop from noticing a flood.
LOOP_PRIORITY, HELPER_PRIORITY, NETWORK_PRIORITY = 12, 11, 10

# A guard that uses more of a core than this is being flooded, and must share the machine.
MOST_SHARE = 0.8
WINDOW_S = 0.2
CALM_S = 2.0

# How long another thread keeps the interpreter once the loop wants it. The default is 5 ms.
_SWITCH_INTERVAL_S = 0.0005

_START_S = 1.0
_TASKS = Path("/proc/self/task")
_MCL_CURRENT, _MCL_FUTURE, _MCL_ONFAULT = 1, 2, 4


class Governor:
    """Gives up real-time priority during a flood, and takes it back afterwards."""

    def __init__(
        self,
        set_realtime: Callable[[bool], None],
        cpu_clock: Callable[[], float] = time.process_time,
    ) -> None:
        self._set_realtime, self._cpu_clock = set_realtime, cpu_clock
        self._window = (-math.inf, 0.0)
        self._flooded_at: float | None = None

    def review(self, now: float) -> str | None:
        """Call often. The result is a line for the log, if the priority changed."""
        began, used_then = self._window
        if now - began < WINDOW_S:
            return None
        used = self._cpu_clock()
        self._window = (now, used)
        if (used - used_then) / (now - began) > MOST_SHARE:
            already, self._flooded_at = self._flooded_at is not None, now
            if not already:
                self._set_realtime(False)
                return f"using over {MOST_SHARE:.0%} of a core: at normal priority until that ends"
        elif self._flooded_at is not None and now - self._flooded_at > CALM_S:
            self._flooded_at = None
            self._set_realtime(True)
            return "at real-time priority again"
        return None


def claim() -> tuple[Governor | None, str]:
    """Take what is permitted, and say what that is. Call from the loop, once all threads run."""
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    if sys.platform != "linux":
        return None, "normal priority, memory not locked: both need Linux"
    memory = "memory locked" if _lock_memory() else "memory not locked (needs ulimit -l unlimited)"
    _wait_for_zeromq()
    try:
        _set_realtime(True)
    except OSError:
        return None, f"normal priority (real-time needs ulimit -r {LOOP_PRIORITY}), {memory}"
    return Governor(_set_realtime), f"real-time priority, {memory}"


def _set_realtime(on: bool) -> None:
    loop, policy = threading.get_native_id(), os.SCHED_FIFO if on else os.SCHED_OTHER
    # Threads that the loop starts later, such as to read a cell file, stay at normal priority.
    os.sched_setscheduler(loop, policy | os.SCHED_RESET_ON_FORK, os.sched_param(LOOP_PRIORITY * on))
    helpers = {thread.native_id for thread in threading.enumerate()}
    for thread in {int(task.name) for task in _TASKS.glob("*")} - {loop}:
        priority = HELPER_PRIORITY if thread in helpers else NETWORK_PRIORITY
        with suppress(ProcessLookupError):
            os.sched_setscheduler(thread, policy, os.sched_param(priority * on))


def _wait_for_zeromq() -> None:
    """Its thread sets its own priority as it starts, and would undo ours. Then it names itself."""
    deadline = time.monotonic() + _START_S
    while time.monotonic() < deadline:
        with suppress(OSError):
            if any(name.read_text().startswith("ZMQbg/IO") for name in _TASKS.glob("*/comm")):
                return
        time.sleep(0.005)


def _lock_memory() -> bool:
    """Only with no limit: under one, an allocation could later fail for being locked."""
    import resource

    if os.geteuid() and resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] != resource.RLIM_INFINITY:
        return False
    mlockall = ctypes.CDLL(None).mlockall
    # Pages are locked as they are touched. Most of what is mapped, such as stacks, never is.
    return not mlockall(_MCL_CURRENT | _MCL_FUTURE | _MCL_ONFAULT)
