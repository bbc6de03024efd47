"""Robots with mass: their room to stop, and how they answered a stop."""

import numpy as np
import pytest

from cellreplay.replay import recorded, replay
from cellsched.schedule import Row, Schedule
from tests.support import stopping
from tests.support.cells import FIXTURES, make_cell
from tests.support.cli import cellguard
from tests.support.replay import Take, cell_text, pose_log, replay_json, sampled, spans

MASS = {"acceleration": 2, "max_speed": 1.2, "deceleration": 4, "reaction_s": 0.05}
STATED = "reaction_s = 0.15\ndeceleration = 4"


def recording(folder, reaction_s, deceleration, stop=("stop", 1.0, "x")):
    """a runs at 1 m/s when the cell stops at 1 s, and b stands. Poses wait until the stop is in."""
    take = Take(folder, cell_text(robot=STATED))
    t = np.arange(200) / 100
    x = stopping.places(t - 1, 1.0, reaction_s, deceleration).real
    for sent, own in zip(t.tolist(), x.tolist(), strict=True):
        now = max(sent, stop[1]) if sent > 1 else sent
        take.feed("pose", now, "a", sent, own, 0.0, None)
        take.feed("pose", now, "b", sent, 0.0, 5.0, None)
        if sent == 1:
            take.feed(*stop)
            take.writer.flush()
    take.close()
    return take


def test_a_stop_gives_the_reaction_and_deceleration_of_the_robot_that_moved(tmp_path, monkeypatch):
    monkeypatch.setattr(recorded, "CHUNK_RECORDS", 40)
    recording(tmp_path, 0.12, 5.0)
    result = replay_json(tmp_path)
    (braking,) = result["braking"]
    assert (result["ok"], braking["robot"], braking["stop_s"]) == (True, "a", 1)
    figures = [braking[key] for key in ("speed", "reaction_s", "deceleration", "rest_s")]
    assert figures == pytest.approx([1, 0.12, 5, 1.32], abs=0.01)
    assert "5 m/s²" in cellguard("replay", tmp_path).stdout


@pytest.mark.parametrize(
    ("truth", "said"),
    [((0.3, 8), "raise reaction_s"), ((0.1, 2), "slowed at 2 m/s²"), ((9, 4), "still moving")],
)
def test_a_robot_that_does_worse_than_stated_is_a_finding(truth, said, tmp_path):
    take = recording(tmp_path / "stated", *truth)
    (finding,) = replay(take.cell, [take.folder.directory]).violations
    assert (finding.kind, finding.robots, said in finding.detail) == ("braking", ("a",), True)
    assert replay(make_cell(), [take.folder.directory]).ok  # This cell promises nothing.


@pytest.mark.parametrize(
    ("stall_s", "reaction_s", "ok"), [(0.3, 0.38, True), (0.3, 0.45, False), (0, 0.38, False)]
)
def test_only_a_guard_that_stalled_excuses_the_permits_lifetime(stall_s, reaction_s, ok, tmp_path):
    take = recording(tmp_path, reaction_s, 4, stop=("fault", 1.0 + stall_s, "failed", 1.0))
    (braking,) = replay(take.cell, [tmp_path]).braking
    assert (braking.may_not_have_heard, braking.worse is None) == (stall_s > 0, ok)
    assert braking.reaction_s == pytest.approx(reaction_s, abs=0.005)


def test_under_noise_on_curves_only_the_late_and_the_weak_are_blamed():
    results = stopping.campaign(10)
    blamed = {kind: sum(bool(m.worse) for _, m in own) for kind, own in results.items()}
    assert blamed == {"as stated": 0, "50 ms late": 10, "30% weak": 10}
    for (reaction_s, deceleration), measured in results["as stated"]:
        assert measured.reaction_s == pytest.approx(reaction_s, abs=0.015)
        assert measured.deceleration == pytest.approx(deceleration, rel=0.1)


@pytest.mark.parametrize(
    ("rate_hz", "noise", "motion", "path"),
    [
        (250, 1e-3, (0.03, 0.1, 4), {}),
        (5, 0, (1, 0.1, 4), {}),
        (250, 0, (0.2, 0.15, 4), {"acceleration": -2}),
    ],
    ids=["a crawl in noise", "few poses", "the end of a move"],
)
def test_what_the_poses_cannot_show_is_said_and_not_blamed(rate_hz, noise, motion, path):
    t = (np.arange(-rate_hz, 2 * rate_hz) + 0.3) / rate_hz
    shake = np.random.default_rng(0).uniform(-noise, noise, (len(t), 2)) @ [1, 1j]
    cell = make_cell("a", reaction_s=0.15, deceleration=4)
    measured = stopping.measured(cell, t, stopping.places(t, *motion, **path) + shake)
    assert (measured.deceleration, measured.worse) == (None, None)
    assert measured.note.startswith("cannot tell")


def test_a_lack_of_room_is_a_finding_with_the_gap_and_the_need(tmp_path):
    def b(t):  # It comes to 0.1 clear at 2 s, and leaves.
        return 1.1 + (1 + np.cos(np.pi * t / 2)) / 2, 0

    log = pose_log(tmp_path, sampled(4, 100, a=(0, 0), b=b))
    result = replay(make_cell(**MASS), [log])
    (finding,) = result.violations
    assert result.min_clearance == pytest.approx(0.1)
    assert (finding.kind, finding.start_s < 1.5, finding.end_s > 2.2) == ("stop", True, True)
    assert 0.1 <= finding.gap == pytest.approx(b(finding.at_s)[0] - 1, abs=0.01)
    assert finding.needed > finding.gap
    assert "to stop" in finding.detail
    assert not replay(make_cell(**MASS), [log], start_s=1.95, end_s=2.05).ok


@pytest.mark.parametrize(("x", "ok"), [(1.1, False), (1.6, True)])
def test_robots_that_would_never_get_a_permit_do_not_pass(x, ok, tmp_path):
    result = replay(make_cell(**MASS), [pose_log(tmp_path, sampled(1, 100, a=(0, 0), b=(x, 0)))])
    assert result.ok == ok
    assert result.not_covered == "not covered: arms (no arm_width)"


def test_a_gap_in_the_yaw_is_no_speed():
    logs = FIXTURES / "logs"
    done = cellguard("replay", logs / "tool.toml", logs / "yaw_gap.csv")
    assert (done.exit_code, "no acceleration" in done.stdout) == (0, True)
    result = replay_json(logs / "tool.toml", logs / "yaw_gap.csv")
    assert result["min_clearance"] == pytest.approx(2.7, abs=0.05)


@pytest.mark.parametrize("late_s", [0, 0.3])
def test_a_plan_is_followed_with_its_acceleration(late_s, tmp_path):
    def a(t):  # 2 m in 2.5 s from 1 s on, at 2 m/s².
        t = np.clip(t - 1 - late_s, 0, 2.5)
        return float(t * t if t < 0.5 else t - 0.25 if t < 2 else 2 - (2.5 - t) ** 2), 0

    rows = [Row("a", "hold", "", 0, 0, 0, 1), Row("a", "hold", "", 2, 0, 3.5, 5)]
    log = pose_log(tmp_path, sampled(5, 50, a=a))
    result = replay(make_cell("a", **MASS), [log], schedule=Schedule.from_rows(rows))
    (own,) = result.adherence
    assert spans(result.violations) == []
    assert (own.max_deviation, own.max_lag_s) == pytest.approx((late_s, late_s), abs=1e-6)
