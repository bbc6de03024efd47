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
from cellguard.monitor.events import State
from cellguard.transport.wire import Message
from cellguard.view.dashboard import Dashboard
from cellguard.view.status import fetch_status
from cellguard.view.terminal import console
from cellreplay.simulation.faults import Fault
from cellreplay.simulation.fleet import Fleet
from cellreplay.simulation.live import stream
from cellsched.planner import plan
from cellsched.schedule import Schedule
from cellsched.tables import read_job

RATE_HZ = 250
DRIFT_SPEED = 0.5
CALM_S = 1.5


def run_demo() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cell.toml")
        table = "".join(f'{key} = "{value}"\n' for key, value in free_endpoints().items())
        # Patient, so that a busy laptop causes no stop of its own.
        table += "stale_after_s = 2.0\npermit_s = 2.0\n"
        path.write_text(f"{(WING / 'cell.toml').read_text()}\n[guard]\n{table}")
        cell_file = read_cell_file(path)
        job = read_job(WING / "job.csv", cell_file.cell)
        planned = plan(cell_file.cell, job)
        _say(
            "plan",
            f"{len(job):,} holes for {len(cell_file.cell.robots)} robots in "
            f"{planned.makespan_s / 3600:.2f} h, {planned.efficiency:.1%} efficient, proved safe",
        )
        with launched(path) as guard:
            _say("guard", f"process {guard.pid} is up, and stopped until its first reset")
            _Demo(cell_file, planned.schedule).play()


def _say(label: str, words: str, style: str = "cyan") -> None:
    console().print(Text.assemble((f"{label:>8}  ", f"bold {style}"), words), soft_wrap=True)


class _Demo:
    def __init__(self, cell_file: CellFile, schedule: Schedule) -> None:
        self._cell_file, self._cell = cell_file, cell_file.cell
        start_s, self._drifter, self._neighbour = self._quiet_moment(schedule)
        drift = Fault(
            "drift", self._drifter, start_s + CALM_S, math.inf, self._neighbour, DRIFT_SPEED
        )
        self._fleet = Fleet(self._cell, schedule, start_s, schedule.end_s, [drift])
        self._losses: list[tuple[float, str]] = []

    def play(self) -> None:
        settings, fleet = self._cell.guard, self._fleet
        with (
            PosePublisher(settings.poses) as publisher,
            Interlock(settings.events, on_loss=self._note_loss) as interlock,
        ):
            self._steps = stream(fleet, publisher, interlock, RATE_HZ)
            self._until(lambda _: interlock.state is not None and self._reset()["ok"])
            self._until(lambda state: state == "run")
            _say(
                "run", f"the robots stream at {RATE_HZ} Hz, {fleet.t:,.0f} s into the plan", "green"
            )
            self._until(lambda _: fleet.t >= fleet.start_s + CALM_S)
            self._drift_and_stop()
            self._recover()

    def _drift_and_stop(self) -> None:
        _say(
            "fault",
            f"{self._drifter} drifts toward {self._neighbour} at {DRIFT_SPEED} m/s",
            "yellow",
        )
        robots = [self._cell.robot(name) for name in (self._drifter, self._neighbour)]
        limit = sum(map(self._cell.radius, robots))
        met_at = self._until(lambda _: self._distance() < limit)
        self._until(lambda state: state == "stop" and self._fleet.at_rest and bool(self._losses))
        lost_at, reason = self._losses[0]
        _say("STOP", reason, "red")
        _say("", f"reaction: {1000 * (lost_at - met_at):.1f} ms from that pose to the interlock")
        left = self._distance() - sum(robot.d_ee for robot in robots) / 2
        _say("", f"remaining clearance: {left:.3f} m between the end effectors, after braking")
        screen = console()
        status = fetch_status(self._cell_file)
        screen.print(
            Dashboard(self._cell_file).map(status, min(screen.width, 72) - 4, 16), width=72
        )

    def _recover(self) -> None:
        self._until(lambda _: True)
        if (answer := self._reset())["ok"]:
            raise Refusal("the demo went wrong: the guard took a reset during an overlap")
        _say("refused", f"reset: {answer['reason']}", "red")
        self._until(lambda _: self._reset(recover=True)["ok"])
        _say(
            "recover",
            f"reset --recover lets {self._drifter} back out, and nothing close in",
            "yellow",
        )
        self._until(lambda _: self._fleet.ready)
        self._until(lambda _: self._reset()["ok"])
        resumed_s = self._fleet.t
        self._until(lambda _: self._fleet.t > resumed_s + CALM_S)
        nearest = fetch_status(self._cell_file)["clearances"][0]["clearance"]
        _say(
            "run",
            f"reset; drilling has resumed, the nearest pair clear by {nearest:.3f} m",
            "green",
        )

    def _until(self, condition: Callable[[State], bool]) -> float:
        """Keep the robots going until `condition` holds. Gives the time of their last step."""
        deadline = time.monotonic() + 20
        while not condition(next(self._steps)):
            if time.monotonic() > deadline:
                raise Refusal(f"the demo went wrong: stuck, after {self._losses or 'no stop'}")
        return self._fleet.now or 0.0

    def _reset(self, *, recover: bool = False) -> Message:
        return request(self._cell.guard.control, {"cmd": "reset", "by": "demo", "recover": recover})

    def _note_loss(self, reason: str) -> None:
        self._losses.append((time.monotonic(), reason))

    def _distance(self) -> float:
        arms = self._fleet.robots
        return math.dist(arms[self._drifter].place[:2], arms[self._neighbour].place[:2])

    def _quiet_moment(self, schedule: Schedule) -> tuple[float, str, str]:
        """A time in the plan when two robots are drilling about 1.5 m apart, and their names."""
        rows = [row for row in schedule.rows() if row.kind == "task"]
        _, t, one, other = min(
            (abs(math.hypot(one.x - other.x, one.y - other.y) - 1.5), t, one.robot, other.robot)
            for t in range(0, int(schedule.end_s / 2), 17)
            for one, other in combinations(
                [row for row in rows if row.start_s <= t <= row.end_s - 4 * CALM_S], 2
            )
        )
        return t, one, other
