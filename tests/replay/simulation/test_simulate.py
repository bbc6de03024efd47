import csv
import math
import re
import subprocess
import sys

import numpy as np
import pytest
import zmq

from cellguard.monitor import Monitor
from cellguard.transport.wire import decode
from cellreplay.simulation.arm import Arm, Place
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


def test_in_the_demo_robots_rest_apart_recover_and_resume():
    result = cellguard("demo")
    assert result.exit_code == 0, result.stderr
    labels = [line[:8].strip() for line in result.stdout.splitlines() if line[:8].strip().isalpha()]
    assert labels == ["plan", "guard", "run", "fault", "STOP", "rest", "recover", "run"]
    assert 0 < float(re.search(r"they stand (\S+) m apart", result.stdout)[1]) < 1.5


MASS = {"max_speed": 1.2, "acceleration": 2.0, "deceleration": 4.0, "reaction_s": 0.1}


def there_and_back(cell, *specs, start_s=0):
    """Both go 2 m along x and back, each move as fast as 1 m/s allows, and drill for 1 s."""
    stops = [(0, 0, 1), (2, 3.5, 4.5), (0, 7, 8)]
    rows = (
        Row(n, "hold", "", x, y, *times) for n, y in (("a", 0), ("b", 4)) for x, *times in stops
    )
    faults = [parse_fault(spec, cell, 0, 8) for spec in specs]
    return Fleet(cell, Schedule.from_rows(rows), start_s, 8, faults)


def path_of(fleet, state_at, seconds=8, robot="a"):
    """The robot's places, speeds and accelerations, every 10 ms."""
    places = []
    for tick in range(round(100 * seconds) + 1):
        fleet.step(tick / 100, state_at(tick / 100))
        places.append(complex(*fleet.robots[robot].place[:2]))
    return np.array(places), abs(np.diff(places)) * 100, abs(np.diff(places, 2)) * 100**2


@pytest.mark.parametrize("start_s", [0, 2])
def test_a_robot_with_mass_is_on_time_within_its_limits(start_s):
    fleet = there_and_back(make_cell(**MASS), start_s=start_s)
    places, speeds, accelerations = path_of(fleet, lambda t: "run")
    at = [round(100 * (t - start_s)) for t in (2.25, 3, 3.5, 5, 7)]
    assert places[at] == pytest.approx([1, 1.75, 2, 1.75, 0])
    assert (speeds.max(), accelerations.max()) == pytest.approx((1, 2))


def test_after_a_stop_it_waits_for_run_and_speeds_up_from_rest():
    def state_at(t):
        return "stop" if 2 < t <= 3 else "recover" if 3 < t <= 4 else "run"

    fleet = there_and_back(make_cell(**MASS, own={"b": {"deceleration": 1.0}}))
    places, _, accelerations = path_of(fleet, state_at, 5.625 + 0.005)
    assert places[[300, 400]] == pytest.approx([0.75 + 0.1 + 0.125] * 2)
    assert accelerations[400:].max() == pytest.approx(2)
    assert [robot.place.x for robot in fleet.robots.values()] == pytest.approx([2, 2])
    assert fleet.t == pytest.approx(3.5 + 0.105)


def test_weak_brakes_do_not_carry_it_past_its_goal():
    fleet = there_and_back(make_cell(**MASS | {"deceleration": 0.2}))
    places, _, accelerations = path_of(fleet, lambda t: "run" if t < 2.5 else "stop")
    assert (places.real.max(), accelerations.max()) == pytest.approx((2, 2))


def test_a_drift_in_mid_move_keeps_within_speed_acceleration_and_reach():
    cell = make_cell(**MASS, own={"a": {"base": [0, -1], "reach": 3}})
    places, speeds, accelerations = path_of(
        there_and_back(cell, "drift:a@2,speed=1.2"), lambda t: "run", 6
    )
    assert (speeds.max(), accelerations.max()) == pytest.approx((1.2, 2))
    assert abs(places + 1j).max() == pytest.approx(3)


def test_a_drift_may_be_told_to_break_the_speed_limit():
    fleet = there_and_back(make_cell(**MASS), "drift:a@0,speed=2")
    assert path_of(fleet, lambda t: "run", 2)[1].max() == pytest.approx(2)


def test_it_backs_out_below_the_recover_speed_and_leaves_its_job_alone():
    fleet = there_and_back(make_cell(**MASS, guard={"recover_speed": 0.1}), "drift:a@0")
    places, speeds, _ = path_of(fleet, lambda t: "run" if t < 0.8 else "recover")
    assert abs(places).max() > 0.2
    assert 0.05 < speeds[110:].max() < 0.1
    assert (places[-1], fleet.ready) == (0, True)


def test_noise_stays_within_its_share_of_pose_error():
    cell = make_cell(pose_error=0.01)
    arm = Arm(cell, cell.robots[0], Place(0, 0), pose_noise=0.5)
    assert 0.0049 < max(math.hypot(*arm.report().values()) for _ in range(500)) <= 0.005


def test_a_log_has_z_and_rail_where_they_are_needed(tmp_path):
    cell = write_cell(
        tmp_path,
        '[[robot]]\nname = "a"\nd_ee = 1\nrail = [[0, -2], [8, -2]]\nframe = { on_rail = true }\n'
        '[[robot]]\nname = "b"\nd_ee = 1\npark = [1, 5]\nframe = { roll_deg = 90 }\n',
    )
    (schedule := tmp_path / "schedule.csv").write_text(
        "robot,kind,tool,x,y,start_s,end_s,rail\na,hold,,1,0,0,0,\na,change,d6,3,0,2,3,5\n"
    )
    out = tmp_path / "log.csv"
    assert cellguard("simulate", cell, schedule, "--rate", 1, "--log", out).exit_code == 0
    rows = out.read_text().splitlines()
    assert rows[0] == "t,robot,x,y,z,rail"
    assert rows[3:5] == ["1.0,a,-1.0,2.0,,3.0", "1.0,b,1.0,0.0,-5.0,"]


def test_a_schedule_that_is_too_fast_makes_a_robot_late_and_says_so(tmp_path):
    keys = "".join(f"{key} = {value}\n" for key, value in MASS.items())
    cell = write_cell(tmp_path, f'[[robot]]\nname = "a"\nd_ee = 1\n{keys}')
    schedule = write_schedule(tmp_path, [("a", 0, 0, 0, 0), ("a", 1, 0, 0.5, 2)])
    result = cellguard("simulate", cell, schedule, "--rate", 2, "--log", out := tmp_path / "o.csv")
    assert "a will be late: it is too slow for 1 move" in result.stderr
    logged = {float(row["t"]): float(row["x"]) for row in csv.DictReader(out.open())}
    assert (logged[0.5], logged[2]) == pytest.approx((0.25, 1))


def test_with_no_guard_it_gives_up_and_says_how_to_start_one(tmp_path):
    cell = write_cell(tmp_path)
    result = cellguard("simulate", cell, write_schedule(tmp_path), "--wait", 0)
    assert (result.exit_code, f"cellguard run {cell}" in result.stderr) == (1, True)
