"""The demo: plan the reference wing, run it beside a real guard, and let one robot drift."""

import math
import tempfile
import time
from collections.abc import Callable
from itertools import combinations
from pathlib import Path

from rich.text import Text

from cellguard.cell.cellfile import CellFile, read_cell_file
from cellguard.cell.examples import WING
from cellguard.client import Interlock, PosePublisher, request
from cellguard.daemon.launch import free_endpoints, launched
from cellguard.errors import Refusal
from cellguard.geometry.footprint import Footprint, clearance_between
from cellguard.monitor.events import State
from cellguard.text import length
from cellguard.view.dashboard import Dashboard
from cellguard.view.status import fetch_status
from cellguard.view.terminal import console
from cellreplay.simulation.fleet import Fleet
from cellreplay.simulation.live import stream
from cellsched.planner import plan
from cellsched.schedule import Schedule
from cellsched.tables import read_job

RATE_HZ = 100
DRIFT_SPEED = 0.5
CALM_S = 1.0

# It begins where two robots drill this far apart, and all have this long to go at their holes.
_APART_M = 2.0
_QUIET_S = 10.0
_PATIENCE_S = 60.0


def run_demo() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cell.toml")
        table = "".join(f'{key} = "{value}"\n' for key, value in free_endpoints().items())
        path.write_text(f"{(WING / 'real-cell.toml').read_text()}\n[guard]\n{table}")
        cell_file = read_cell_file(path)
        job = read_job(WING / "job.csv", cell_file.cell)
        planned = plan(cell_file.cell, job)
        _say(
            "plan",
            f"{len(job):,} holes for {len(cell_file.cell.robots)} robots with arms and mass, in "
            f"{planned.makespan_s / 3600:.2f} h, {planned.efficiency:.1%} efficient, proved safe",
        )
        settings = cell_file.cell.guard
        with (
            launched(path) as guard,
            PosePublisher(settings.poses) as publisher,
            Interlock(settings.events) as interlock,
        ):
            _say("guard", f"process {guard.pid} is up, and stopped until its first reset")
            _Demo(cell_file, planned.schedule, publisher, interlock).play()


def _say(label: str, words: str, style: str = "cyan") -> None:
    console().print(Text.assemble((f"{label:>8}  ", f"bold {style}"), words), soft_wrap=True)


def _quiet_moment(schedule: Schedule) -> tuple[float, str, str]:
    """A time in the plan at which to begin, and the two robots that are nearest then."""
    tasks = [row for row in schedule.rows() if row.kind == "task"]
    moments = []
    for t in (row.start_s for row in tasks[::10]):
        rows = [row for row in tasks if row.start_s <= t <= row.end_s - _QUIET_S]
        if len(rows) == len(schedule.timelines):
            apart, *names = min(
                (math.hypot(one.x - other.x, one.y - other.y), one.robot, other.robot)
                for one, other in combinations(rows, 2)
            )
            moments.append((abs(apart - _APART_M), t, names[0], names[1]))
    return min(moments)[1:]


class _Demo:
    """A busy computer may stall long enough to stop the cell. The demo then resets it."""

    def __init__(
        self, cell_file: CellFile, work: Schedule, publisher: PosePublisher, interlock: Interlock
    ) -> None:
        self._cell_file, self._cell, self._interlock = cell_file, cell_file.cell, interlock
        start_s, *names = _quiet_moment(work)
        self._fleet = Fleet(self._cell, work, start_s, work.end_s, pose_noise=0.5)
        self._drifter, self._neighbour = (self._fleet.robots[name] for name in names)
        self._steps = stream(self._fleet, publisher, interlock, RATE_HZ)
        self._deadline = time.monotonic() + _PATIENCE_S

    def play(self) -> None:
        fleet = self._fleet
        drifter, neighbour = self._drifter.robot.name, self._neighbour.robot.name
        self._work()
        _say("run", f"the robots stream at {RATE_HZ} Hz, {fleet.t:,.0f} s into the plan", "green")
        _say("fault", f"{drifter} drifts toward {neighbour} at {DRIFT_SPEED} m/s", "yellow")
        _say("STOP", f"separation: {self._drift()}", "red")
        while not fleet.at_rest:
            self._step()
        _say("rest", f"it has braked, and they stand {self._gap()} apart")
        self._draw()
        speed = length(self._cell.recover_speed, "m/s")
        _say("recover", f"reset --recover lets {drifter} back out, below {speed}", "yellow")
        self._keep("recover", lambda: fleet.ready)
        self._work()
        _say("run", f"reset; drilling has resumed, with the two {self._gap()} apart", "green")

    def _drift(self) -> str:
        """Until the guard stops it for lack of room. Gives the guard's words."""
        while True:
            self._drifter.drift(self._neighbour.place, DRIFT_SPEED, math.inf)
            while self._step() == "run":
                pass
            cause = (self._interlock.state or {}).get("cause") or {}
            if cause.get("kind") == "separation":
                return str(cause["detail"])
            self._work()

    def _work(self) -> None:
        until_s = self._fleet.t + CALM_S
        self._keep("run", lambda: self._fleet.t >= until_s)

    def _keep(self, wanted: State, done: Callable[[], bool]) -> None:
        """Reset the guard into a state as often as it takes, until the robots are done."""
        reset = {"cmd": "reset", "by": "demo", "recover": wanted == "recover"}
        asked_at = -math.inf
        while (state := self._step()) != wanted or not done():
            if state != wanted and time.monotonic() > asked_at + 0.1:
                request(self._cell.guard.control, reset)
                asked_at = time.monotonic()

    def _step(self) -> State:
        if time.monotonic() > self._deadline:
            why = self._interlock.reason or "it ran too slowly"
            raise Refusal(f"the demo did not finish ({why}); try it on a less busy computer")
        return next(self._steps)

    def _gap(self) -> str:
        one, other = (
            Footprint(self._cell, each.robot).parts(*each.place)
            for each in (self._drifter, self._neighbour)
        )
        return length(round(clearance_between(one, other), 2), self._cell.units)

    def _draw(self) -> None:
        screen, status = console(), fetch_status(self._cell_file)
        picture = Dashboard(self._cell_file).map(status, min(screen.width, 72) - 4, 16)
        screen.print(picture, width=72)
