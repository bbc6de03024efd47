import csv
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from cellsched.schedule import Row, Schedule
from cellsched.tables import as_written, read_schedule, write_pose_log, write_schedule, write_table
from tests.support.cells import make_cell
from tests.support.tables import read_log, saved

NAMES = ["a", "=b", "# c", "'d"]
CELL = make_cell(NAMES)
NUMBER = st.floats(-1e6, 1e6)
TEXT = st.text("ab1=+-@'#/`\",; é表", max_size=6).map(str.strip)


@given(st.lists(st.tuples(st.sampled_from(NAMES), TEXT, NUMBER, NUMBER), min_size=1, max_size=5))
@example([("a", "total", 1.234, 0.0)])
@example([("a", 'a" ,b', 1.0, 0.0), ("a", '="1"', 1.0, 0.0), ("a", "x\ny", 1.0, 0.0)])
def test_a_schedule_reads_back_exactly_as_written(tmp_path, rows):
    schedule = Schedule.from_rows(
        Row(robot, "task", task, x, y, index / 3, index / 3 + 0.1)
        for index, (robot, task, x, y) in enumerate(rows)
    )
    write_schedule(schedule, path := tmp_path / "schedule.csv")
    assert sorted(read_schedule(path, CELL).rows()) == sorted(as_written(schedule).rows())


def test_yaw_is_written_for_the_robots_that_have_it(tmp_path):
    rows = [Row(robot, "hold", "", 0, 0, 0, 1) for robot in NAMES[:2]]
    timelines = dict(Schedule.from_rows(rows).timelines)
    timelines["a"] = replace(timelines["a"], yaw=np.array([0.25]))
    write_schedule(Schedule(timelines), path := tmp_path / "schedule.csv")
    read = read_schedule(path, CELL).timelines
    assert (read["a"].yaw.tolist(), read["=b"].yaw) == ([0.25], None)


def test_text_is_no_formula_to_a_spreadsheet_and_numbers_stay_numbers(tmp_path):
    row = ["=1+1", "+1", "-1", "@A1", "\t=1", -1.5, np.float64(2.5), None]
    write_table(path := tmp_path / "out.csv", ["=h"], [row])
    assert list(csv.reader(path.read_text().splitlines())) == [
        ["'=h"],
        ["'=1+1", "'+1", "'-1", "'@A1", "'=1", "-1.5", "2.5", ""],
    ]


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    path = saved(tmp_path, "old")
    with pytest.raises(ZeroDivisionError):
        write_table(path, ["n"], ([1 / n] for n in (1, 0)))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("with_yaw", [False, True])
def test_a_pose_log_reads_back_unrounded(with_yaw, tmp_path):
    poses = [
        (0.0, "a", 1 / 3, 2.0, 0.5),
        (0.1, "=b", 3.0, 4.0, None),
        (0.2, "a", 5.0, 6.0, math.nan),
    ]
    write_pose_log(path := tmp_path / "log.csv", iter(poses), with_yaw=with_yaw)
    read, _ = read_log(CELL, path)
    assert (read.robot.tolist(), read.x.tolist()) == ([0, 1, 0], [1 / 3, 3, 5])
    np.testing.assert_equal(read.yaw, [0.5 if with_yaw else math.nan, math.nan, math.nan])


def test_changes_tools_and_rails_are_written_and_read_back(tmp_path, caplog):
    cell = make_cell(own={"a": {"rail": [[0, 0], [9, 0]]}})
    rows = [Row("a", "change", "", 0, 1, 0, 5), Row("a", "task", "h", 1, 1, 6, 7)]
    rows.append(Row("b", "hold", "", 5, 5, 0, 0))
    schedule = Schedule.from_rows(rows, tools=["=T1", "", ""], rails=[None, 2.5, None])
    write_schedule(schedule, tmp_path / "plan.csv")
    read = read_schedule(tmp_path / "plan.csv", cell)
    a, b = read.timelines.values()
    assert list(read.rows()) == rows
    assert (a.tool.tolist(), b.tool, b.rail) == (["=T1", ""], None, None)
    np.testing.assert_array_equal(a.rail, [np.nan, 2.5])
    assert read_schedule(tmp_path / "plan.csv", make_cell()).timelines["a"].rail is None
    assert "no robot has a rail" in caplog.text
