"""What a log does not say is read from its names or asked for, and never passes on a guess."""

import gzip
import math
import shlex
import zipfile

import pytest

from cellreplay.logs import containers
from tests.support.bags import BagWriter
from tests.support.cells import FIXTURES, make_cell
from tests.support.cli import cellguard
from tests.support.replay import Take, cell_text, pose_log, replay_json, sampled, save
from tests.support.tables import read_log, saved

LOGS = FIXTURES / "logs"
TWO, FENCE = LOGS / "cell.toml", LOGS / "zone.toml"
LEVEL = (0.0, 0.0, 0.0, 1.0)
TIMES = [tick / 10 for tick in range(1, 12)]


def question(*arguments):
    done = cellguard("replay", *arguments)
    assert done.exit_code == 2, done.stdout
    return done.stderr


def as_suggested(*arguments):
    """The result with the options that the question ends in."""
    return replay_json(*arguments, *shlex.split(question(*arguments).splitlines()[-1]))


def clearance(*arguments):
    return pytest.approx(replay_json(*arguments)["min_clearance"], abs=1e-4)


def edited(folder, cell, robot, lines):
    name = f'name = "{robot}"'
    text = cell.read_text().replace('name="a"', 'name = "a"').replace(name, f"{name}\n{lines}")
    return save(folder / "cell.toml", text)


@pytest.mark.parametrize("lines", ["", "base = [0, 0]\nreach = 2"])
def test_millimetres_taken_for_metres_are_asked_about(lines, tmp_path):
    cell = edited(tmp_path, TWO, "a", lines)
    assert question(cell, LOGS / "mm.csv").endswith("\n  --units mm\n")
    assert as_suggested(cell, LOGS / "mm.csv")["min_clearance"] == pytest.approx(-0.05)


def test_a_stated_unit_is_believed_only_if_it_confirms_the_usual_one(tmp_path):
    assert clearance(TWO, LOGS / "mm.csv", "--units", "m") == 99.85
    assert "--units m\n" in question(TWO, LOGS / "poses.csv", "--units", "mm")


def test_metres_taken_for_millimetres_do_not_leave_robots_at_their_bases(tmp_path):
    text = cell_text(units="mm", tail="frame = { origin = [1500, 0], yaw_deg = 180 }")
    cell = save(tmp_path / "cell.toml", text.replace("d_ee = 1.0", "d_ee = 200"))
    log = pose_log(tmp_path, sampled(1, a=(0.7, 0), b=(0.75, 0)))
    assert as_suggested(cell, log)["min_clearance"] == pytest.approx(-150)


def test_inches_show_by_the_speed(tmp_path):
    log = pose_log(tmp_path, sampled(1, a=lambda t: (40 * t, 0), b=(0, 30)))
    assert "a moves at 40 m/s" in question(TWO, log)


def test_milliseconds_taken_for_seconds_are_asked_about(tmp_path):
    log = pose_log(tmp_path, [(1000 * t, *rest) for t, *rest in sampled(1, a=(0, 0), b=(1, 0))])
    assert as_suggested(TWO, log)["ok"]


def test_no_rate_is_invented_and_nothing_else_is_asked_for():
    said = question(FENCE, LOGS / "ur_no_time.csv")
    assert "--rate HZ" in said
    assert "x=" not in said
    assert not replay_json(FENCE, LOGS / "ur_no_time.csv", "--rate", 125)["ok"]


@pytest.mark.parametrize(
    ("log", "options", "ok"), [("robotstudio.csv", "--units mm", False), ("sec_nsec.txt", "", True)]
)
def test_what_is_suggested_gives_the_true_verdict(log, options, ok):
    expected = options or "--columns t=1+2:ns,x=3,y=4"
    assert question(FENCE, LOGS / log).splitlines()[-1].strip() == expected
    assert as_suggested(FENCE, LOGS / log)["ok"] == ok


def test_topics_in_a_table_are_read_by_their_headings():
    assert clearance(TWO, LOGS / "plotjuggler_two.csv") == -0.05
    assert not replay_json(FENCE, LOGS / "plotjuggler_one.csv")["ok"]


@pytest.mark.parametrize(
    "header",
    [
        "Time,Axis 1 Angle,Flange X Position,Flange Y Position",
        "Time,target_x,actual_x,actual_y",
        "time,j1,tcp_pose[0],tcp_pose[1]",
        "header.stamp,seq,pose.position.x,pose.position.y",
    ],
)
def test_long_headings_that_name_the_tool_are_read(header, tmp_path):
    poses, _ = read_log(make_cell("a"), saved(tmp_path, f"{header}\n1,9,2,3\n1.1,9,2,4\n"))
    assert (poses.t.tolist(), poses.x.tolist(), poses.y.tolist()) == ([1, 1.1], [2, 2], [3, 4])


@pytest.mark.parametrize(
    ("header", "said", "offered"),
    [
        ("t,cmd_x,cmd_y,n", "'cmd_x' is a set-point", False),
        ("t,target_TCP_pose_0,target_TCP_pose_1,n", "is a set-point", False),
        ("t,Force X,Force Y,Force Z", "not the pose of a robot's tool", False),
        ("t,j1,j2,j3", "it has joint values", False),
        ("t,voltage,current,heat", "x=COLUMN,y=COLUMN", False),
        ("t,n,head_x,head_y", "--columns x=3,y=4", True),
    ],
)
def test_other_headings_are_not_taken_for_the_tool(header, said, offered, tmp_path):
    text = question(FENCE, saved(tmp_path, f"{header}\n0,1,2,3\n0.1,1,2,4\n"))
    assert said in text
    assert ("\n  --columns" in text) == offered


def test_six_bare_joints_get_no_mapping(tmp_path):
    log = saved(tmp_path, "0,0.1,0.2,2,3,4,5\n0.1,0.1,0.2,2,3,4,5\n")
    assert "\n  --columns" not in question(FENCE, log)


def test_a_controllers_zeros_are_no_poses(tmp_path):
    header = "timestamp " + " ".join(f"actual_TCP_pose_{at}" for at in range(6))
    rows = [f"{t} 0.5 0 0 3 0 0" if t in (0.1, 1.1) else f"{t} 0 0 0 0 0 0" for t in TIMES]
    result = replay_json(FENCE, saved(tmp_path, "\n".join([header, *rows])))
    assert [finding["kind"] for finding in result["violations"]] == ["stale"]
    assert "all zeros" in question(FENCE, saved(tmp_path, "\n".join([header, *rows[1:-1]])))


def reaching(bag, parent="base", child="tool0"):
    """The tool goes from x = 0.55 to 1.05 in `parent`, which is into the fence."""
    for t in TIMES:
        bag.placed(parent, child, (0.5 + t / 2, 0.0, 0.0), LEVEL, t)
    return bag


@pytest.mark.parametrize(
    ("topic", "x", "said"), [("/arm/pose", 0.0, "all zeros"), ("/a/target_pose", 0.5, "set-point")]
)
def test_a_topic_of_zeros_or_set_points_gives_way_to_tf(topic, x, said, tmp_path):
    bag = reaching(BagWriter("ros1"))
    for t in TIMES:
        bag.pose(topic, t, x, 0.0, frame="link6")
    text = question(FENCE, path := bag.save(tmp_path))
    assert said in text
    assert "--link a=tool0" in text
    assert not replay_json(FENCE, path, "--link", "a=tool0")["ok"]


def test_a_robot_with_only_a_set_point_is_asked_about_and_not_called_stale(tmp_path):
    bag = BagWriter("ros1")
    for t in TIMES:
        bag.pose("/a/pose", t, 0.3, 0.2)
        bag.pose("/b/goal", t, 2.0, 0.2)
    assert "/b/goal is a set-point" in question(TWO, bag.save(tmp_path))


def test_robots_in_unrelated_frames_need_a_frame_in_the_cell_file(tmp_path):
    bag = BagWriter("ros1")
    for t in TIMES:
        bag.pose("/a/pose", t, 0.6, 0.2, frame="a_base")
        bag.pose("/b/pose", t, 0.6, -0.2, frame="b_base")
    assert "'a_base' and b in 'b_base'" in question(TWO, path := bag.save(tmp_path))
    cell = edited(tmp_path, TWO, "b", "frame = { origin = [1.25, 0], yaw_deg = 180 }")
    assert clearance(cell, path) == -0.1


def test_stamps_from_clocks_that_differ_do_not_let_robots_pass_through_each_other(tmp_path):
    bag = BagWriter("ros1")
    for t in TIMES:
        bag.ahead_s = 0.0
        bag.pose("/a/pose", t, 2 * t, 1.0)
        bag.ahead_s = 0.2
        bag.pose("/b/pose", t, 1.0, 2 * t)
    assert as_suggested(TWO, bag.save(tmp_path))["min_clearance"] == pytest.approx(-0.15)


def test_two_bags_do_not_share_a_base_link(tmp_path):
    logs = []
    for robot in "ab":
        (folder := tmp_path / robot).mkdir()
        logs.append(f"{robot}={reaching(BagWriter('ros1'), 'base_link').save(folder)}")
    links = ["--link", "a=tool0", "--link", "b=tool0"]
    assert "another 'base_link'" in question(TWO, *logs, *links)


@pytest.mark.parametrize("options", [[], ["--frame", "world"], ["--cell-frame", "world"]])
def test_a_mounting_that_tf_holds_is_not_applied_twice(options, tmp_path):
    bag = reaching(BagWriter("ros1"))
    bag.transform("world", "base", 2.7, 0.0, math.pi)
    arguments = [bag.save(tmp_path), "--link", "tool0", *options]
    cell = edited(tmp_path, FENCE, "a", "frame = { origin = [2.7, 0], yaw_deg = 180 }")
    assert clearance(cell, *arguments) == 0.075
    assert clearance(FENCE, *arguments) == 0.075


@pytest.mark.parametrize("x", [0.0, 5.0])
def test_tf_that_has_the_base_elsewhere_than_the_cell_file_is_asked_about(x, tmp_path):
    bag = reaching(BagWriter("ros1"))
    bag.transform("world", "base", x, 0.0)
    cell = edited(tmp_path, FENCE, "a", "frame = { origin = [2.7, 0], yaw_deg = 180 }")
    arguments = [cell, bag.save(tmp_path), "--link", "tool0"]
    assert "--cell-frame world" in question(*arguments)
    assert clearance(*arguments, "--frame", "a=base") == 0.075


def test_poses_in_a_base_that_tf_carries_along_a_rail_are_put_where_it_is(tmp_path):
    bag = BagWriter("ros1")
    for t in TIMES:
        bag.transform("world", "base", 0.5, 3 * t - 3.3, t=t)
        bag.pose("/a/pose", t, 0.4, 0.0, frame="base")
    mount = "rail = [[0.5, -3], [0.5, 3]]\nframe = { origin = [0.5, -3] }"
    arguments = edited(tmp_path, FENCE, "a", mount), bag.save(tmp_path)
    assert "--rail a=NAME (it has base)" in question(*arguments)
    assert not replay_json(*arguments, "--rail", "base")["ok"]


def test_a_static_frame_may_be_corrected_but_not_moved(tmp_path):
    def resent(x):
        (folder := tmp_path / str(x)).mkdir()
        bag = reaching(BagWriter("ros1"))
        for own in (-1.0, x):
            bag.transform("world", "base", own, 0.0)
        return FENCE, bag.save(folder), "--link", "tool0"

    assert clearance(*resent(-0.999)) == 0.674
    assert "sent again 500 mm" in question(*resent(-0.5))


def test_joints_alone_are_named(tmp_path):
    bag = BagWriter("ros1")
    bag.joints("/joint_states", 1.0, {"j1": 0.1})
    assert "needs the tool's poses" in question(FENCE, bag.save(tmp_path))


SPINDLE = 'tool = [[-0.05, 0], [0.05, 0], [0.05, 1], [-0.05, 1]]\ntool_axis = "up"'


def test_a_tool_that_rolls_over_onto_its_neighbour_is_found(tmp_path):
    cell = edited(tmp_path, TWO, "a", SPINDLE)
    for roll, ok in ((0, True), (180, False), (90, False)):
        rows = "".join(f"{t},a,0,0,0,0,{roll}\n{t},b,0,-0.8,,,\n" for t in TIMES)
        log = saved(tmp_path, f"t,robot,x,y,yaw_deg,pitch,roll\n{rows}")
        assert replay_json(cell, log)["ok"] == ok


@pytest.mark.parametrize(("b", "status"), [((-0.8, 0), 1), ((0.8, 0), 2), ((3, 0), 0)])
def test_a_yaw_in_degrees_is_unknown_and_is_asked_about_where_that_decides(b, status, tmp_path):
    cell = edited(tmp_path, TWO, "a", SPINDLE)
    log = pose_log(tmp_path, sampled(1, a=lambda t: (0, 0, 90), b=b))
    done = cellguard("replay", cell, log)
    assert (done.exit_code, "--angle-unit deg" in done.output) == (status, True)
    assert replay_json(cell, log, "--angle-unit", "deg")["ok"] == (status != 1)


def test_radians_that_are_stated_may_wind_on(tmp_path):
    log = pose_log(tmp_path, sampled(1, a=lambda t: (0, 0, 20 * math.pi), b=(0, -0.8)))
    assert replay_json(edited(tmp_path, TWO, "a", SPINDLE), log, "--angle-unit", "rad")["ok"]


@pytest.mark.parametrize(
    ("lines", "key"), [("frame = { pitch_deg = 90 }", "z"), ("rail = [[0, 0], [5, 0]]", "rail")]
)
def test_a_length_that_the_mounting_needs_is_asked_for(lines, key, tmp_path):
    cell = edited(tmp_path, TWO, "a", lines)
    assert f"--columns a.{key}=COLUMN" in question(cell, LOGS / "poses.csv")
    log = saved(tmp_path, f"t,robot,x,y,{key}\n0,b,1,1,\n0,a,1,1,\n")
    assert f"line 3, {key}: expected a's {key}" in question(cell, log)


def zipped(folder, files):
    with zipfile.ZipFile(path := folder / "log.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def test_a_zip_of_one_table_bag_or_run_is_read(tmp_path):
    table = {"../run/mm.csv": (LOGS / "mm.csv").read_text(), "__MACOSX/._mm.csv": "", "README": ""}
    assert clearance(TWO, zipped(tmp_path, table), "--units", "mm") == -0.05
    bag = {f"run/{p.name}": p.read_bytes() for p in reaching(BagWriter()).save(tmp_path).iterdir()}
    assert not replay_json(FENCE, zipped(tmp_path, bag), "--link", "tool0")["ok"]
    take = Take(tmp_path / "rec", cell_text(), rotate_bytes=2000)
    take.play(sampled(1, a=(0.0, 0.0), b=(3.0, 0.0)))
    take.close()
    parts = {path.name: path.read_bytes() for path in take.folder.directory.iterdir()}
    assert replay_json(zipped(tmp_path, parts))["poses"] == 42


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({}, "an empty zip"),
        ({"a.csv": "1", "b.csv": "2"}, "a zip of 2 files (a.csv, b.csv)"),
        ({"a.csv": "0" * 2000}, "past the limit"),
        ({"a.csv": "t,robot,x,y\n0,a,oops,0"}, "log.zip/a.csv, line 2, x"),
        ({"a.bin": b"PAR1\x15\x04"}, "log.zip/a.bin: is a Parquet file"),
    ],
)
def test_a_zip_that_is_not_one_good_log_is_refused(files, said, tmp_path, monkeypatch):
    monkeypatch.setattr(containers, "MAX_UNPACKED_BYTES", 1000)
    assert said in question(TWO, zipped(tmp_path, files))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"PK\x03\x04 cut short", "cannot be read as a zip"),
        (b"\x89HDF\r\n\x1a\n", "an HDF5 file"),
        (b'[\n  {"t": 0, "x": 1, "y": 2}\n]', "is JSON"),
        (b"header: \n  seq: 1\n", "echoed as YAML"),
        (gzip.compress(b"#ROSBAG V2.0\n", mtime=0), "a bag compressed with gzip"),
        (gzip.compress(bytes(257) + b"ustar", mtime=0), "a tar archive"),
    ],
)
def test_another_format_is_named(content, said, tmp_path):
    assert said in question(TWO, saved(tmp_path, content))


def test_two_urs_cannot_both_report_in_the_cells_frame():
    logs = [f"{robot}={LOGS}/ur_record.csv" for robot in "ab"]
    result = cellguard("replay", TWO, *logs)
    assert (result.exit_code, "cannot both be the cell's frame" in result.stderr) == (2, True)
