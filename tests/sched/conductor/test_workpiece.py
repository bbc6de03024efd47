"""No hole is drilled twice for want of the right journal."""

from dataclasses import replace

import pytest

from cellsched.conductor.workpiece import Bookmark, UnderWay
from tests.support.conductor import Bench
from tests.support.layouts import cell_of, job_at, robot_at


@pytest.fixture
def bench():
    return Bench(cell_of(robot_at("a", 0)), job_at([1, 2, 3]))


@pytest.mark.parametrize("steps", [2, 3])
@pytest.mark.parametrize("ticket", [None, "0123abcd/1"], ids=["ours", "of the first release"])
def test_a_robot_in_mid_job_is_not_taken_onto_a_fresh_journal(bench, steps, ticket):
    robot = bench.robots["a"]
    for _ in range(steps):
        bench.step("a"), robot.done()
    robot.report = replace(robot.report, ticket=ticket or robot.report.ticket)
    bench.journal.clear()
    for workpiece in ("second", "third"):
        bench.restart_conductor(workpiece)
        with pytest.raises(UnderWay, match="add --new-workpiece"):
            bench.talk()
    bench.restart_conductor("fourth", new_workpiece=True)
    assert sorted(bench.work("a")) == ["t0", "t1", "t2"]


def test_an_old_copy_of_the_right_journal_is_found_out(bench):
    for _ in range(2):
        bench.reach_hole("a"), bench.robots["a"].done()
    del bench.journal[2:]
    bench.restart_conductor()
    with pytest.raises(UnderWay, match="has drilled t1"):
        bench.talk()


def test_a_journal_with_no_hole_yet_is_resumed_by_robots_that_have_only_moved(bench):
    bench.step("a"), bench.robots["a"].done()
    bench.restart_conductor()
    assert sorted(bench.work("a")) == ["t0", "t1", "t2"]


def test_the_bookmark_is_kept_for_each_cell_until_the_job_is_finished(tmp_path):
    job, cell, first = tmp_path / "job.csv", tmp_path / "cell.toml", tmp_path / "wing 1"
    first.touch()
    (mark := Bookmark(job, cell, first)).place()
    with pytest.raises(UnderWay, match=r"add --journal '.*wing 1'"):
        Bookmark(job, cell, tmp_path / "second").require_none()
    Bookmark(job, tmp_path / "other.toml", tmp_path / "second").require_none()
    first.unlink()
    with pytest.raises(UnderWay, match="is gone"):
        mark.require_none()
    mark.path.write_bytes(b"\xff[")
    with pytest.raises(UnderWay, match="unreadable"):
        mark.require_none()
    mark.remove()
    assert list(tmp_path.iterdir()) == []
