"""Tables of poses, known by their content or through a mapping."""

import math
import re

import numpy as np
import pytest

from cellguard.errors import InputError
from tests.support.cells import FIXTURES, make_cell
from tests.support.tables import FORMS, read_log, saved

CELL = make_cell()
LOGS = FIXTURES / "logs"
TWO_ROBOTS = "t=2:ms,a.x=3,a.y=4,b.x=10,b.y=11"


def assert_is_the_fixtures_motion(poses):
    own = poses.robot == 0
    np.testing.assert_allclose(poses.t[own] - poses.t[0], [0, 0.004, 0.008], atol=1e-6)
    np.testing.assert_allclose(poses.x[own], [0.5, 0.51, 0.52])
    np.testing.assert_allclose(poses.y[own], [-0.25, -0.24, -0.23])


@pytest.mark.parametrize(
    ("log", "form"),
    [
        ("{}/poses.csv", "pose table"),
        ("{}/wide.csv", "wide pose table"),
        ("a={}/wide.csv", "wide pose table"),
        ("a={}/ur_record.csv", "UR record.py table"),
        ("a={}/kuka_rsi.csv", "KUKA RSI table"),
        ("a={}/tum.txt", "TUM trajectory"),
        ("a={}/rostopic.csv", "rostopic table"),
    ],
)
def test_each_form_is_recognised_and_gives_the_same_motion(log, form):
    poses, [taken] = read_log(CELL, log.format(LOGS))
    assert taken.format == form
    assert_is_the_fixtures_motion(poses)
    np.testing.assert_allclose(poses.yaw[poses.robot == 0], math.radians(30))
    np.testing.assert_allclose(poses.x[poses.robot == 1], [2.5, 2.51, 2.52][: len(poses.t) - 3])


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_pose_log_reads_the_same_in_every_saved_form(form, tmp_path):
    text = "t,robot,x,y\n1000.5,b,1234.5,-2\n0.125,a,3,-0.25\n"
    poses, _ = read_log(CELL, saved(tmp_path, form(text)))
    assert np.column_stack(poses[:4]).tolist() == [[0.125, 0, 3, -0.25], [1000.5, 1, 1234.5, -2]]


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("ur_record.csv", lambda text: text.replace(" ", ",")),
        ("tum.txt", lambda text: re.sub("#.*\n", "", text)),
        ("tum.txt", lambda text: re.sub("#.*\n", "", text).replace(" ", ", ")),
        ("tum.txt", lambda text: re.sub("#.*\n", "", text).replace(" ", "\t").replace(".", ",")),
        ("tum.txt", lambda text: re.sub("#.*\n", "# x y and more of the tool in metres\n", text)),
        ("kuka_rsi.csv", lambda text: re.sub(r"(\w)_RIst", r"RIst.\1", text)),
    ],
)
def test_variants_of_a_form_are_recognised(name, change, tmp_path):
    path = saved(tmp_path, change((LOGS / name).read_bytes().decode()))
    assert_is_the_fixtures_motion(read_log(CELL, f"a={path}")[0])


def test_poses_come_in_each_robots_own_units_and_the_output_says_so(tmp_path):
    cell = make_cell(own={"b": {"pose_units": "mm"}})
    poses, [taken] = read_log(cell, saved(tmp_path, "t,robot,x_in,y_in\n0,a,10,0\n0,b,10,0\n"))
    assert poses.x == pytest.approx([0.254, 254])
    assert "in (as the table states), converted to mm" in taken.units
    poses, [taken] = read_log(cell, saved(tmp_path, "t,robot,x,y\n0,a,10,0\n0,b,10,0\n"))
    assert poses.x.tolist() == [10, 10]
    assert "lengths: m (from the cell file, as the table states none); mm for " in str(taken)
    assert "time: t in s (the file states no unit)" in str(taken)


def test_kuka_time_is_the_date_when_that_has_fractions_and_else_ipoc(tmp_path):
    text = "Date,X_RIst,Y_RIst,IPOC\n1970-01-01 00:00:01,0,0,50\n1970-01-01 00:00:01{},0,0,54\n"
    for fraction, times in (("", [0.05, 0.054]), (".000", [0.05, 0.054]), (".25", [1, 1.25])):
        poses, _ = read_log(CELL, f"a={saved(tmp_path, text.format(fraction))}")
        assert poses.t == pytest.approx(times)


def test_a_controllers_repeated_stamps_are_kept_and_its_restart_is_refused(tmp_path):
    text = "timestamp actual_TCP_pose_0 actual_TCP_pose_1\n100 1 0\n100 2 0\n"
    assert read_log(CELL, f"a={saved(tmp_path, text)}")[0].x.tolist() == [1, 2]
    with pytest.raises(InputError, match="line 4, timestamp: the time goes back"):
        read_log(CELL, f"a={saved(tmp_path, text + '0 3 0')}")


def test_a_wide_table_says_what_it_left_out(tmp_path):
    path = saved(tmp_path, "t,a_x,a_y,b_x,b_y,c_x,c_y\n0,1,2,,,0,0\n1,1,2,3,4,0,0\n")
    poses, [taken] = read_log(CELL, path)
    assert (poses.t.tolist(), poses.robot.tolist()) == ([0, 1, 1], [0, 0, 1])
    assert "b has no pose in 1 of the rows" in str(taken)
    assert "c_x is of no robot in the cell" in str(taken)
    assert read_log(CELL, path, rate=10)[0].t.tolist() == [0, 0.1, 0.1]


def test_a_headerless_table_is_refused_with_a_mapping_that_works():
    with pytest.raises(InputError, match="has no header") as caught:
        read_log(CELL, LOGS / "headerless.txt")
    assert str(caught.value).endswith(f"--columns {TWO_ROBOTS} --units mm")
    poses, _ = read_log(CELL, LOGS / "headerless.txt", columns=TWO_ROBOTS, units="mm")
    assert_is_the_fixtures_motion(poses)
    assert poses.x[poses.robot == 1] == pytest.approx([2.5, 2.51, 2.52])


def test_no_mapping_is_offered_for_a_table_that_lacks_a_column(tmp_path):
    with pytest.raises(InputError, match="found no column for") as caught:
        read_log(CELL, saved(tmp_path, "t,robot,x\n0,a,1\n0.5,a,1\n"))
    assert "y=4" not in str(caught.value)


DAY = 1706659200  # 2024-01-31


@pytest.mark.parametrize(
    ("stamp", "options", "seconds"),
    [
        ("1.5", {}, 1.5),
        ("1500", {"time_unit": "ms"}, 1.5),
        ("1500000", {"columns": "t=3:us"}, 1.5),
        (f"{DAY}500000000", {"time_unit": "ns"}, DAY + 0.5),
        (f"{DAY};5000000", {"columns": "t=3+4"}, DAY + 0.005),
        ("2024-01-31T00:00:01.5", {}, DAY + 1.5),
        ("2024-01-31 01:00:01.500000000+01:00", {}, DAY + 1.5),
        (" 2024-01-31T00:00:01,5Z", {}, DAY + 1.5),
        ("2024/01/31 0:00:01.5", {}, DAY + 1.5),
        ("31.01.2024 00:00:01,5", {}, DAY + 1.5),
        ("1/31/2024 12:00:01.5 AM", {}, DAY + 1.5),
        ("31 Jan 2024 00:00:01.5", {}, DAY + 1.5),
        ("01/02/2024 00:00:00", {"columns": "t=3:dmy"}, DAY + 86400),
        ("2024-01-31;00:00:01.5", {"columns": "t=3+4"}, DAY + 1.5),
        ("0.5", {"columns": "t=3:days"}, 43200),
        ("01:00:01.5", {}, 3601.5),
    ],
)
def test_every_form_of_time(stamp, options, seconds, tmp_path):
    options = options | {"columns": f"x=1,y=2,{options.get('columns', 't=3')}"}
    poses, _ = read_log(CELL, f"a={saved(tmp_path, f'7;8;{stamp}')}", **options)
    assert poses.t == pytest.approx([seconds], abs=1e-6, rel=0)


@pytest.mark.parametrize(
    "text", ["sec,nanosec,x,y\n1,500000000,0,0", "Date,Time,x,y\n1970-01-01,00:00:01.5,0,0"]
)
def test_a_time_in_two_named_columns_needs_no_mapping(text, tmp_path):
    assert read_log(CELL, f"a={saved(tmp_path, text)}")[0].t.tolist() == [1.5]


def test_a_rate_counts_each_robots_rows(tmp_path):
    path = saved(tmp_path, "Wing 7\nwho,east,north\na,1,0\nb,2,0\na,3,0\n")
    poses, _ = read_log(CELL, path, columns="robot=who,x=East:mm,y=3", rate=4)
    assert (poses.t.tolist(), poses.x.tolist()) == ([0, 0, 0.25], [0.001, 0.002, 0.003])


def test_a_mapping_overrules_a_form():
    columns = "x=target_TCP_pose_0,y=target_TCP_pose_1"
    assert read_log(CELL, f"a={LOGS}/ur_record.csv", columns=columns)[0].x.tolist() == [0.9] * 3
    assert read_log(CELL, f"a={LOGS}/tum.txt", units="mm")[0].x[0] == 0.0005


@pytest.mark.parametrize("value", ["NaN", "inf", "abc", "true", "", "#N/A"])
@pytest.mark.parametrize("column", ["t", "x", "y"])
def test_a_bad_value_is_refused_with_its_line(value, column, tmp_path):
    row = "{t},a,{x},{y}".format(**{"t": 1, "x": 0, "y": 0} | {column: value})
    with pytest.raises(InputError, match=f"line 3, {column}: expected a number"):
        read_log(CELL, saved(tmp_path, f"t,robot,x,y\n0,a,0,0\n{row}\n2,a,0,0\n"))


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("t,robot,x,y\n", {}, "holds no poses"),
        ("t,robot,x,y\n0,c,0,0", {}, "line 2, robot: unknown robot 'c'"),
        ("t,robot,x,y,yaw\n0,a,0,0,nan", {}, "line 2, yaw: expected a number"),
        ("t,x,y\n0,0,0", {}, "name the robot, as in a="),
        ("robot,x,y\na,0,0", {}, "found no column for t"),
        ("t,robot,x,x,y\n0,a,0,0,0", {}, "x: two columns could each be it"),
        ("t,a_x,a_y,b_x,b_y\n0,0,0,0,", {}, "line 2, b_y: expected a number"),
        ("t,robot,x,y\n1706659200000,a,0,0", {}, "give --time-unit"),
        ("t,robot,x,y\n45372.416667,a,0,0\n45372.416678,a,0,0", {}, "t=1:days or --time-unit s"),
        ("t,robot,x,y\n01/02/2024 10:00,a,0,0", {}, "t=1:dmy or t=1:mdy"),
        ("t,robot,x,y\n2024-01-31 10:00,a,0,0\nsoon,a,0,0", {}, "line 3, t: expected a date"),
        ("nan,nan,nan\n1,2,3", {"columns": "t=1,a.x=2,a.y=3"}, "line 1, column 1: expected a"),
        ("1,2,3", {"columns": "t=1,a.x=2,a.y=4"}, "a column number from 1 to 3"),
        ("1,2,3", {"columns": "t=1,a.x=2:s,a.y=3"}, "s is not a unit for column 2"),
        ("1,2,3", {"columns": "t=1,c.x=2"}, "--columns: unknown robot 'c'"),
        ("1,2,3", {"columns": "t=1,a.x=2,a.y=2"}, "column 2 cannot be both x and y"),
        ("1,2,3", {"columns": "w=1"}, "unknown key 'w'"),
        ("1,2,3", {"columns": "t,x,y"}, "expected KEY=COLUMN"),
        ("when,east,north\n1,2,3", {"columns": "t=wen"}, "did you mean 'when'"),
    ],
)
def test_a_bad_log_or_mapping_names_its_cause(text, options, said, tmp_path):
    with pytest.raises(InputError, match=re.escape(said)):
        read_log(CELL, saved(tmp_path, text), **options)
