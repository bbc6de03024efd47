import json
import math
import random
import re

import pytest

from cellguard.cell.stopping import Stopping
from cellguard.daemon import control
from cellguard.doctor import Report
from cellguard.doctor.findings import diagnose
from cellguard.doctor.reaction import Reaction
from cellguard.doctor.stream_statistics import Hearing
from cellguard.monitor import Monitor
from tests.support.cells import make_cell
from tests.support.cli import cellguard
from tests.support.controllers import MockAbb, Streaming
from tests.support.guard import running_guard, wait_until, write_cell
from tests.support.links import free_udp_port, listening

MASS = {"acceleration": 2, "max_speed": 1.2, "deceleration": 4, "reaction_s": 0.08}
TOOL = [[0, 0], [1, 0], [0, 1]]


def hear(cell, pose, *, arrival=lambda step: step / 100, look_every=1, guard=None, steps=200):
    """Robot a at 100 Hz, whose (t, x, y, ...) is `pose(t)`, at a guard that runs `guard`."""
    monitor, hearing = Monitor(guard or cell), Hearing(cell.names)
    for step in range(steps + 1):
        monitor.pose(max(arrival(step), monitor.now), "a", *pose(step / 100))
        if step % look_every == 0:
            hearing.take({"t": monitor.now, **control.describe(monitor, {})})
    return hearing


def findings(cell, hearing, level="problem"):
    """All but the braking margin, which these cells do without."""
    found = diagnose(cell, hearing, Reaction.of(cell.guard))
    return [f.detail for f in found if f.level == level and "braking margin" not in f.detail]


def late_by_up_to(seconds, seed=0):
    """Mostly on time, as a busy machine is."""
    rng = random.Random(seed)
    return lambda step: step / 100 + seconds * rng.random() ** 3


@pytest.mark.parametrize("look_every", [1, 3])
def test_rate_and_jitter_are_right_even_if_the_doctor_misses_poses(look_every):
    def alternately_late(step):
        return step / 100 + 0.002 * (step % 2)

    cell = make_cell("a")
    hearing = hear(cell, lambda t: (t, 1.0, 2.0), arrival=alternately_late, look_every=look_every)
    heard = hearing.robots["a"]
    assert (heard.rate_hz, heard.jitter_s) == pytest.approx((100, 0.002))
    assert heard.spots[-1] == (1.0, 2.0, None)
    assert findings(cell, hearing) == findings(cell, hearing, "note") == []


@pytest.mark.parametrize(
    ("keys", "pose", "words"),
    [
        ({}, lambda t: (t, 1200.0, 500.0), 'set pose_units = "mm"'),
        ({"base": [0, 0]}, lambda t: (t, 40.0, 0.0), "40 m from its base"),
        ({"base": [0, 0], "reach": 2}, lambda t: (t, 1200.0, 500.0), 'set pose_units = "mm"'),
        ({"units": "mm", "d_ee": 600}, lambda t: (t, 1.2, 0.5), 'set pose_units = "m"'),
        ({"pose_units": "mm"}, lambda t: (t, 1.2, 0.5), 'set pose_units = "m"'),
        ({"units": "mm", "d_ee": 0.6}, lambda t: (t, 900.0, 0.0), "d_ee of 0.6 mm is unlikely"),
        ({"base": [0, 0]}, lambda t: (t, 0.0, 0.0), "every pose is exactly (0, 0)"),
        ({"frame": {"origin": [3, 1]}}, lambda t: (t, 0.0, 0.0), "every pose is exactly (0, 0)"),
        ({"base": [3, 1]}, lambda t: (t, 3.001, 1.0), "never leave its base"),
        ({"rail": [[0, 1], [9, 1]]}, lambda t: (t, t, 1.0, None, None, t), "never leave its base"),
        ({"rail": [[0, 1], [9, 1]]}, lambda t: (t, 1.0, 2.0), "rail is missing"),
        ({"frame": {"pitch_deg": 90}}, lambda t: (t, 1.0, 2.0), "z is missing"),
        ({"base": [0, 0], "reach": 2}, lambda t: (t, 2.1, 0.0), "beyond its reach"),
        ({"tool": TOOL}, lambda t: (t, 1.0, 0.0, 90.0), "if in degrees, send radians"),
        ({}, lambda t: (t, 1.0, 0.8 * (round(t * 100) % 2)), "two programs send its poses"),
        ({"clock_rate": 1000}, lambda t: (t, 1.0, 0.0), "set clock_rate = 1"),
        ({}, lambda t: (t / 4, 1.0, 0.0), "0.25 times real time"),
        ({}, lambda t: (t // 1, 1.0, 0.0), "its stamps repeat"),
        ({}, lambda t: (5.0, 1.0, 0.0), "stamps do not advance"),
        ({}, lambda t: (t if t < 1.8 else t - 0.5, 1.0, 0.0), "jumped back"),
        ({}, lambda t: (t, math.nan, 0.0), "x is nan"),
    ],
)
def test_a_likely_mistake_is_named_once(keys, pose, words):
    cell = make_cell("a", **keys)
    (problem,) = findings(cell, hear(cell, pose))
    assert words in problem


@pytest.mark.parametrize(
    ("keys", "pose", "words"),
    [
        ({}, lambda t: (t * 1000, 1.0, 0.0), "look like milliseconds"),
        ({}, lambda t: (1.7e18 + t * 1e9, 1.0, 0.0), "look like nanoseconds"),
        ({}, lambda t: (t * 1.008, 1.0, 0.0), "0.80% fast; set clock_rate = 1.008"),
        ({}, lambda t: (t, 0.0, 0.0), "every pose is exactly (0, 0)"),
        ({"tool": TOOL}, lambda t: (t, 1.0, 0.0), "its yaw is unknown"),
    ],
)
def test_what_the_guard_can_live_with_is_a_note(keys, pose, words):
    hearing = hear(cell := make_cell("a", **keys), pose)
    (note,) = findings(cell, hearing, "note")
    assert words in note
    assert findings(cell, hearing) == []


@pytest.mark.parametrize("rate", [4 / 4.032, 4000 / 4.032, 0.997, 0.5, 250])
@pytest.mark.parametrize("seed", range(3))
def test_the_clock_rate_that_it_gives_keeps_the_cell_running(rate, seed):
    def pose(t):
        return 5000 + t * rate, 1.0, 0.0

    hearing = hear(cell := make_cell("a"), pose, arrival=late_by_up_to(0.005, seed))
    (problem,) = findings(cell, hearing)
    cell = make_cell("a", clock_rate=float(re.search(r"clock_rate = ([\d.]+)", problem)[1]))
    monitor = Monitor(cell, auto_arm=True)
    for tenth in range(1000):
        monitor.pose(tenth / 10, "a", *pose(tenth / 10))
    assert monitor.tracks["a"].age(monitor.now) < 0.001
    assert findings(cell, hear(cell, pose)) == []


@pytest.mark.parametrize("rate", [1.0, 0.997])
def test_a_short_noisy_hearing_says_that_it_cannot_tell_the_clocks_rate(rate):
    def heard_for(steps):
        arrival = late_by_up_to(0.02)
        return hear(
            cell, lambda t: (t * rate, 1.0, 0.0), arrival=arrival, steps=steps, look_every=2
        )

    cell = make_cell("a")
    brief = heard_for(40)
    assert findings(cell, brief) == []
    advice = re.search(r"too briefly.* --seconds (\d+)", findings(cell, brief, "unchecked")[0])
    longer = heard_for(100 * int(advice[1]))
    assert "too briefly" not in findings(cell, longer, "unchecked")[0]
    assert len(findings(cell, longer)) == (rate < 1)


@pytest.mark.parametrize("keys", [{}, {"max_speed": 1.2}, MASS])
def test_poses_that_waited_for_a_listener_are_no_fast_clock_or_robot(keys):
    def backlog_first(step):
        return max(step / 100, 8 + step / 20_000)

    cell = make_cell("a", **keys)
    monitor, hearing = Monitor(cell), Hearing(cell.names)
    for step in range(1001):
        monitor.pose(backlog_first(step), "a", step / 100, 2 + math.sin(step / 100), 0.0)
        if step % (2 if step > 804 else 10) == 0:
            hearing.take({"t": monitor.now, **control.describe(monitor, {})})
    assert findings(cell, hearing) == []
    assert hearing.robots["a"].clock[:2] == pytest.approx((1.0, 0.0), abs=1e-6)
    assert hearing.robots["a"].rate_hz == pytest.approx(100, abs=3)


def test_a_robot_with_mass_is_told_its_room_and_the_rate_that_plans_need():
    cell = make_cell("a", **MASS)
    hearing = hear(cell, lambda t: (4 * t, 1.0, 0.0), arrival=lambda step: step / 25)
    (note,) = findings(cell, hearing, "note")
    assert "it sends at 25.0 Hz, but plans count on 50 Hz" in note
    assert findings(cell, hear(cell, lambda t: (t, 1.0, 0.0)), "note") == []
    report = Report(cell, False, 2.0, hearing.robots, Reaction.of(cell.guard), []).to_map()
    # At full speed it drives for the permit, its reaction and twice the pose's age; then it brakes.
    fast = pytest.approx(1.2 * (0.25 + 0.08 + 2 * 0.03) + 1.2**2 / 8, abs=0.001)
    rest = Stopping.of(cell, cell.robots[0]).room(0)
    assert report["room_to_stop"] == {"a": {"at_rest": rest, "at_max_speed": fast}}
    assert report["not_covered"] == "not covered: arms (no arm_width)"


def test_it_says_what_it_could_not_check_and_no_more():
    bare, placed = make_cell("a"), make_cell("a", base=[0, 0], reach=4)
    still = findings(bare, hear(bare, lambda t: (t, 1.0, 0.0)), "unchecked")
    moving = findings(placed, hear(placed, lambda t: (t, 1.0 + t, 0.0)), "unchecked")
    assert ("stood still" in still[0], "units of poses" in still[1]) == (True, True)
    assert still[2:] == moving != []


def test_poses_measured_from_the_base_get_the_frame_that_they_need():
    cell = make_cell("a", base=[5, 1], reach=2)
    (problem,) = findings(cell, hear(cell, lambda t: (t, 1.0, 0.5), guard=make_cell("a")))
    assert "frame = { origin = [5.0, 1.0]" in problem


@pytest.mark.parametrize(("gap_s", "level"), [(0.2, "note"), (0.3, "problem")])
def test_a_gap_in_the_poses_is_held_against_stale_after_s(gap_s, level):
    monitor, hearing = Monitor(cell := make_cell("a")), Hearing(("a",))
    monitor.pose(0.0, "a", 0.0, 1.0, 0.0)
    monitor.advance(gap_s)
    hearing.take({"t": gap_s, **control.describe(monitor, {})})
    assert f"grew {gap_s} s old" in findings(cell, hearing, level)[0]


def test_a_short_reaction_time_and_a_missing_frame_are_noted():
    cell = make_cell("a", max_speed=2.0, reaction_s=0.1, source=listening("egm", 6510))
    assert findings(cell, hear(cell, lambda t: (t, 1.0, 0.0)), "note") == [
        "a: it has no frame, so its controller must report in the cell's own",
        "a: at 2 m/s it travels 1 m in the worst case, of which reaction_s covers 0.2 m; "
        "give it acceleration, and the guard allows for the rest",
    ]


@pytest.fixture
def cell_path(tmp_path, closed):
    """Robot a streams over EGM from (2, 1) in the cell. Robot b is left to the test."""
    port = free_udp_port()
    closed(Streaming(closed(MockAbb(("127.0.0.1", port))).send, (1.0, 0.0)))
    tables = f"""
        [[robot]]
        name = "[a]"
        d_ee = 1
        frame = {{ origin = [2, 0], yaw_deg = 90 }}
        source = {{ kind = "egm", listen = "127.0.0.1:{port}", sender = "127.0.0.1" }}
        [[robot]]
        name = "b"
        d_ee = 1
    """
    return write_cell(tmp_path, tables)


def test_with_no_guard_it_listens_itself_and_names_the_silent_robot(cell_path):
    def report():
        result = cellguard("doctor", cell_path, "--seconds", 0.3)
        return "2.000" in result.stdout and result

    result = wait_until(report)
    assert result.exit_code == 1
    for words in (
        "No guard is running",
        "[a]",
        "1.000",
        "b: no pose came",
        "reaction time: 40 s",
        "no braking margin",
        "not covered: arms",
    ):
        assert words in result.stdout


def test_with_a_guard_it_asks_and_changes_nothing(cell_path):
    with running_guard(cell_path) as guard:
        guard.stream(b=(5, 0))
        guard.reset()
        result = cellguard("doctor", cell_path, "--seconds", 0.3, "--json")
        report = json.loads(result.stdout)
        assert (result.exit_code, report["ok"], report["guard_running"]) == (0, True, True)
        places = [robot[axis] for robot in report["robots"].values() for axis in "xy"]
        assert places == pytest.approx([2, 1, 5, 0])
        assert guard.ask("status")["state"] == "run"

        cell_path.write_text(cell_path.read_text() + "# a comment")
        assert cellguard("doctor", cell_path, "--seconds", 0.05).exit_code == 0
        cell_path.write_text(cell_path.read_text() + "\npose_error = 0.01")
        result = cellguard("doctor", cell_path, "--json")
        assert (result.exit_code, json.loads(result.stdout)["ok"]) == (1, False)
        assert "another version of this cell file" in result.stderr
