import json
import math

import pytest

from cellguard.daemon import control
from cellguard.doctor.findings import diagnose
from cellguard.doctor.reaction import Reaction
from cellguard.doctor.stream_statistics import Hearing
from cellguard.monitor import Monitor
from tests.support.cells import make_cell
from tests.support.cli import cellguard
from tests.support.controllers import MockAbb, Streaming
from tests.support.guard import running_guard, wait_until, write_cell
from tests.support.links import free_udp_port, listening


def hear(cell, pose, *, arrival=lambda step: step / 100, look_every=1, guard=None):
    """Two seconds of robot a, whose (t, x, y) is `pose(t)`, at a guard that runs `guard`."""
    monitor, hearing = Monitor(guard or cell), Hearing(cell.names)
    for step in range(201):
        monitor.pose(arrival(step), "a", *pose(step / 100))
        if step % look_every == 0:
            hearing.take({"t": monitor.now, **control.describe(monitor, {})})
    return hearing


def findings(cell, hearing, level="problem"):
    found = diagnose(cell, hearing, Reaction.of(cell.guard))
    return [finding.detail for finding in found if finding.level == level]


@pytest.mark.parametrize("look_every", [1, 3])
def test_rate_and_jitter_are_right_even_if_the_doctor_misses_poses(look_every):
    def alternately_late(step):
        return step / 100 + 0.002 * (step % 2)

    cell = make_cell("a")
    hearing = hear(cell, lambda t: (t, 1.0, 2.0), arrival=alternately_late, look_every=look_every)
    heard = hearing.robots["a"]
    assert (heard.rate_hz, heard.jitter_s) == pytest.approx((100, 0.002))
    assert heard.position == (1.0, 2.0)
    assert findings(cell, hearing) == findings(cell, hearing, "note") == []


@pytest.mark.parametrize(
    ("keys", "pose", "words"),
    [
        ({}, lambda t: (t, 1200.0, 500.0), 'set pose_units = "mm"'),
        ({"base": [0, 0]}, lambda t: (t, 40.0, 0.0), "40 m from its base"),
        ({"base": [0, 0], "reach": 2}, lambda t: (t, 1200.0, 500.0), 'set pose_units = "mm"'),
        ({"units": "mm"}, lambda t: (t, 1.2, 0.5), 'set pose_units = "m"'),
        ({"pose_units": "mm"}, lambda t: (t, 1.2, 0.5), 'set pose_units = "m"'),
        ({}, lambda t: (t * 1000, 1.0, 0.0), "look like milliseconds"),
        ({}, lambda t: (t * 1e9, 1.0, 0.0), "look like nanoseconds"),
        ({}, lambda t: (t / 4, 1.0, 0.0), "0.25 times real time"),
        ({}, lambda t: (5.0, 1.0, 0.0), "stamps do not advance"),
        ({}, lambda t: (t if t < 1.8 else t - 0.5, 1.0, 0.0), "jumped back"),
        ({}, lambda t: (t, math.nan, 0.0), "x is nan"),
    ],
)
def test_a_likely_mistake_is_named_once(keys, pose, words):
    cell = make_cell("a", **keys)
    (problem,) = findings(cell, hear(cell, pose))
    assert words in problem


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
    assert f"grew {gap_s:.3f} s old" in findings(cell, hearing, level)[0]


def test_a_short_reaction_time_and_a_missing_frame_are_noted():
    cell = make_cell("a", max_speed=2.0, reaction_s=0.1, source=listening("egm", 6510))
    assert findings(cell, hear(cell, lambda t: (t, 1.0, 0.0)), "note") == [
        "a: it has no frame, so its controller must report in the cell's own",
        "a: at 2 m/s it travels 1 m in the worst case, of which reaction_s covers 0.2 m",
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
    for words in ("No guard is running", "[a]", "1.000", "b: no pose came", "reaction time: 40 s"):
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

        cell_path.write_text(cell_path.read_text() + "# edited")
        result = cellguard("doctor", cell_path, "--json")
        assert (result.exit_code, json.loads(result.stdout)["ok"]) == (1, False)
        assert "another version of this cell file" in result.stderr
