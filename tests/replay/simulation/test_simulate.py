import csv
import math
import subprocess
import sys

import pytest
import zmq

from cellguard.monitor import Monitor
from cellguard.transport.wire import decode
from cellreplay.simulation.faults import parse_fault
from cellreplay.simulation.fleet import Fleet
from cellsched.schedule import Row, Schedule
from tests.support.cells import make_cell
from tests.support.cli import cellguard
from tests.support.guard import running_guard, wait_until, write_cell

# Both go along x at 1 m/s, 2 apart.
ROWS = [(robot, x, y, x, x) for robot, y in (("a", 0), ("b", 2)) for x in (0, 100)]


def fleet_of(cell, *specs):
    schedule = Schedule.from_rows(Row(robot, "hold", "", *rest) for robot, *rest in ROWS)
    return Fleet(cell, schedule, 0, 100, [parse_fault(spec, cell, 0, 100) for spec in specs])


def write_schedule(folder, rows=ROWS):
    path = folder / "schedule.csv"
    path.write_text(
        "robot,x,y,start_s,end_s\n" + "".join(",".join(map(str, r)) + "\n" for r in rows)
    )
    return path


def guarded(fleet, monitor, until):
    while (now := max(monitor.now, 0) + 0.01) < until:
        for pose in fleet.step(now, monitor.state):
            monitor.pose(now, pose.robot, pose.t, pose.x, pose.y, pose.yaw)
        monitor.advance(now)


@pytest.mark.parametrize("rate_hz", [7, 50, 1000])
def test_each_robot_brakes_by_its_own_figures_and_they_resume_in_step(rate_hz):
    own = {"a": {"reaction_s": 0.1, "deceleration": 2.0}, "b": {"deceleration": 0.5}}
    fleet = fleet_of(make_cell(own=own))
    places = {}
    for tick in range(6 * rate_hz + 1):
        poses = fleet.step(tick / rate_hz, "stop" if rate_hz < tick <= 4 * rate_hz else "run")
        places[tick / rate_hz] = [pose.x for pose in poses]
    assert places[4] == pytest.approx([1 + 0.1 + 0.25, 1 + 1.0])
    assert places[6] == pytest.approx([3.35, 3.35])


@pytest.mark.parametrize(
    ("spec", "kind", "words"),
    [
        ("drift:a@1,toward=b,speed=0.5", "separation", "overlap"),
        ("dropout:a@1+0.5", "stale", "no pose"),
        ("freeze:a@1+0.5", "stale", "frozen"),
        ("nan:a@1+0.5", "invalid_pose", "x is nan"),
    ],
)
def test_each_fault_stops_the_cell_and_the_run_can_go_on_afterwards(spec, kind, words):
    cell = make_cell(own={"a": {"pose_units": "mm", "frame": {"origin": [5, 5], "yaw_deg": 30}}})
    fleet, monitor = fleet_of(cell, spec), Monitor(cell, auto_arm=True)
    guarded(fleet, monitor, 1)
    assert monitor.permit
    guarded(fleet, monitor, 4)
    assert (monitor.cause.kind, "a" in monitor.cause.robots) == (kind, True)
    assert words in monitor.cause.detail
    assert monitor.reset(monitor.now, "test", recover=True) is None
    guarded(fleet, monitor, 10)
    assert monitor.reset(monitor.now, "test") is None
    guarded(fleet, monitor, 12)
    assert monitor.clearances() == {("a", "b"): pytest.approx(1.0)}
    assert monitor.permit


def test_with_braking_margins_a_drifting_robot_comes_to_rest_before_contact():
    cell = make_cell(reaction_s=0.05, deceleration=4.0)
    fleet, monitor = fleet_of(cell, "drift:a@1,speed=1"), Monitor(cell, auto_arm=True)
    guarded(fleet, monitor, 5)
    assert monitor.cause.kind == "separation"
    assert 0 < monitor.clearances()["a", "b"] < 0.5


def test_a_log_has_every_tick_and_every_corner(tmp_path):
    rows = [("a", 0, 0, 0, 1.25), ("a", 1, 0, 1.75, 3), ("b", 5, 0, 0, 1.5), ("b", 6, 0, 1.5, 3)]
    out = tmp_path / "log.csv"
    files = write_cell(tmp_path), write_schedule(tmp_path, rows)
    assert (
        cellguard("simulate", *files, "--from", 1, "--to", 2, "--rate", 2, "--log", out).exit_code
        == 0
    )
    logged = [(r["robot"], float(r["t"]), float(r["x"])) for r in csv.DictReader(out.open())]
    assert [(t, x) for robot, t, x in logged if robot == "a"] == [
        (1, 0), (1.25, 0), (1.5, 0.5), (1.75, 1), (2, 1)
    ]  # fmt: skip
    assert [(t, x) for robot, t, x in logged if robot == "b"] == [
        (1, 5),
        (1.5, 5),
        (1.5, 6),
        (2, 6),
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--fault", "drift"], "expected KIND:ROBOT@START"),
        (["--fault", "dropuot:a@1"], "did you mean 'dropout'?"),
        (["--fault", "nan:c@1"], "unknown robot 'c'"),
        (["--fault", "nan:a@200"], "expected a start within the run"),
        (["--from", "200"], "expected a time before the end"),
        (["--rate", "nan"], "not a finite number"),
        (["--to", "1e9"], "over the limit"),
    ],
)
def test_bad_options_write_nothing(tmp_path, options, message):
    out = tmp_path / "log.csv"
    result = cellguard(
        "simulate", write_cell(tmp_path), write_schedule(tmp_path), "--log", out, *options
    )
    assert (result.exit_code, out.exists()) == (2, False)
    assert message in result.stderr


def test_killing_the_guard_stops_the_simulated_robots(tmp_path):
    cell = write_cell(tmp_path, permit_s=1.5)
    command = [sys.executable, "-m", "cellguard", "simulate", cell, write_schedule(tmp_path)]
    with subprocess.Popen([*command, "--wait", "60"], stdout=subprocess.PIPE, text=True) as robots:
        try:
            with running_guard(cell, "--auto-arm") as guard:
                wait_until(lambda: (guard.ask("status")["robots"]["a"]["x"] or 0) > 0.1)
                guard.process.kill()
            assert any("heartbeats ceased" in line for line in robots.stdout)
            with zmq.Context.instance().socket(zmq.SUB) as poses:
                poses.rcvtimeo = 30_000
                poses.subscribe(b"")
                poses.bind(guard.settings.poses)
                seen = [math.nan]
                wait_until(
                    lambda: seen.append(decode(poses.recv())["x"]) or seen[-20:] == seen[-1:] * 20
                )
            assert 0.1 < seen[-1] < 60
        finally:
            robots.kill()


def test_the_demo_stops_refuses_recovers_and_resumes():
    result = cellguard("demo")
    assert result.exit_code == 0, result.stderr
    labels = [line[:8].strip() for line in result.stdout.splitlines() if line[:8].strip().isalpha()]
    assert labels == ["plan", "guard", "run", "fault", "STOP", "refused", "recover", "run"]
