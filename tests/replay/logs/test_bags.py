"""ROS bags, and their TF chains."""

import math

import numpy as np
import pytest

from cellguard.errors import InputError
from cellreplay.logs import frames, rotation
from tests.support.bags import BagWriter
from tests.support.cells import make_cell
from tests.support.tables import read_log

CELL = make_cell()
QUARTER = math.pi / 2


def arm(kind="mcap", times=(1.0, 1.2)):
    """A base at (10, 0), turned a quarter, whose 2 m link swings another quarter in 0.2 s."""
    bag = BagWriter(kind)
    bag.transform("world", "base", 10.0, 0.0, QUARTER)
    bag.transform("link", "tool", 2.0, 0.0)
    bag.transform("world", "table", 0.0, 5.0, -QUARTER)
    for t in times:
        bag.transform("/base", "link", 0.0, 0.0, (t - 1) * 5 * QUARTER, t=t)
    return bag


def rows(poses):
    return np.column_stack([poses.t, poses.x, poses.y])


@pytest.mark.parametrize("kind", ["ros1", "sqlite3", "mcap"])
def test_poses_and_odometry_are_found_by_the_robots_names(kind, tmp_path):
    bag = BagWriter(kind)
    for t in (0.0, 0.5):
        bag.pose("/a/pose", t, 1.0, t, 0.5)
        bag.pose("/b/odom", t, 2.0, t, None, odometry=True)
    poses, [taken] = read_log(make_cell(own={"b": {"pose_units": "mm"}}), bag.save(tmp_path))
    assert rows(poses).tolist() == [[0, 1, 0], [0, 2000, 0], [0.5, 1, 0.5], [0.5, 2000, 500]]
    np.testing.assert_allclose(poses.yaw, [0.5, math.nan] * 2)
    assert taken.columns == "a: /a/pose, in 'world'; b: /b/odom, in 'world'"


@pytest.mark.parametrize("kind", ["ros1", "sqlite3", "mcap"])
def test_a_bare_file_is_known_by_content_and_its_tf_chain_is_resolved(kind, tmp_path):
    path = arm(kind).save(tmp_path)
    [file] = [path] if path.is_file() else path.glob("run*")
    poses, _ = read_log(CELL, file.rename(tmp_path / "renamed.dat"), link={"a": "tool"})
    np.testing.assert_allclose(rows(poses), [[1, 10, 2], [1.2, 8, 0]], atol=1e-12)


@pytest.mark.parametrize(
    ("frame", "place", "yaw"),
    [
        ({}, (10 - 2 * math.sin(math.pi / 8), 2 * math.cos(math.pi / 8)), 5 / 8),
        ({"": "base"}, (2 * math.cos(math.pi / 8), 2 * math.sin(math.pi / 8)), 1 / 8),
        ({"a": "table"}, (5 - 2 * math.cos(math.pi / 8), 10 - 2 * math.sin(math.pi / 8)), -7 / 8),
    ],
)
def test_a_pose_of_all_zeros_is_its_link_between_two_transforms(frame, place, yaw, tmp_path):
    bag = arm()
    bag.pose("/ee", 1.05, 0.0, 0.0, None, frame="tool")
    poses, _ = read_log(CELL, f"a={bag.save(tmp_path)}", frame=frame)
    np.testing.assert_allclose([*rows(poses)[0], *poses.yaw], [1.05, *place, yaw * math.pi])


def test_a_robot_with_its_own_frame_is_not_moved_twice(tmp_path):
    bag = arm()
    bag.pose("/ee", 1.0, 2.0, 0.0, frame="base")
    log = f"a={bag.save(tmp_path)}"
    assert read_log(CELL, log)[0].x == pytest.approx([10])
    assert read_log(make_cell(frame={"origin": (10, 0)}), log)[0].x == pytest.approx([2])


def test_a_gap_in_tf_is_a_gap_in_the_poses_and_is_told(tmp_path, monkeypatch):
    monkeypatch.setattr(frames, "_BATCH", 2)
    bag = arm(times=(1.0, 1.2, 3.0))
    for t in (0.9, 1.1, 2.0, 3.0, 3.1):
        bag.pose("/ee", t, 0.0, 0.0, frame="tool")
    poses, [taken] = read_log(CELL, f"a={bag.save(tmp_path)}")
    assert poses.t.tolist() == [1.1, 3.0]
    assert "TF has a gap at 3 of a's poses" in str(taken)


def test_a_transform_that_never_changes_may_be_sent_slowly_but_not_stop(tmp_path):
    bag = BagWriter()
    for t in (1.0, 2.0):
        bag.transform("world", "base", 10.0, 0.0, t=t)
    for t in (1.5, 2.5, 60.0):
        bag.pose("/ee", t, 1.0, 0.0, frame="base")
    assert rows(read_log(CELL, f"a={bag.save(tmp_path)}")[0]).tolist() == [
        [1.5, 11, 0],
        [2.5, 11, 0],
    ]


def test_stamps_that_were_never_set_give_way_to_the_time_of_recording(tmp_path):
    bag = BagWriter()
    for t in (1.0, 2.0):
        bag.pose("/ee", t, 0.0, 0.0, stamped=False)
    poses, [taken] = read_log(CELL, f"a={bag.save(tmp_path)}")
    assert poses.t.tolist() == [1001, 1002]
    assert "those of /ee are zero" in taken.time
    assert "is TF missing?" in str(taken)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({}, "--topic a=/left .* or --link a=table .*end in table, tool"),
        ({"topic": {"a": "/lef"}}, "did you mean '/left'"),
        ({"topic": {"a": "right"}}, "message 1 of /right: expected a finite pose"),
        ({"topic": {"a": "/left"}, "frame": {"": "wordl"}}, "no TF chain.*did you mean 'world'"),
        ({"link": {"a": "tol"}}, "has no TF frame 'tol'; did you mean 'tool'"),
        ({"link": {"a": "table"}}, "nothing moves"),
        ({"link": {"a": "wrist"}}, "'wrist' has two parents"),
        ({"link": {"a": "yin"}}, "its own ancestor"),
        ({"link": {"a": "zed"}}, "'zed' has a transform at 1.000 s that is not finite"),
    ],
)
def test_what_a_bag_cannot_give_is_refused_with_its_cause(options, said, tmp_path):
    bag = arm()
    bag.pose("/left", 1.0, 0.0, 0.0)
    bag.pose("/right", 1.0, math.nan, 0.0)
    if options:
        for parent, child in (
            ("link", "wrist"),
            ("base", "wrist"),
            ("yin", "yang"),
            ("yang", "yin"),
        ):
            bag.transform(parent, child, 0.0, 0.0, t=1.0)
        bag.transform("world", "zed", math.inf, 0.0, t=1.0)
    with pytest.raises(InputError, match=said):
        read_log(CELL, bag.save(tmp_path), **options)


@pytest.mark.parametrize("kind", ["ros1", "sqlite3", "mcap"])
def test_a_cut_bag_is_bad_input(kind, tmp_path):
    path = arm(kind).save(tmp_path)
    [file] = [path] if path.is_file() else path.glob("run*")
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(InputError, match="cannot be read as a bag"):
        read_log(CELL, path, link={"a": "tool"})


def test_euler_angles_turn_about_x_then_y_then_z():
    turn = rotation.from_euler(np.array([[QUARTER, QUARTER, QUARTER], [0, 0, QUARTER]]))
    turned = rotation.rotate(turn, np.array([1.0, 2.0, 3.0]))
    np.testing.assert_allclose(turned, [[3, 2, -1], [1, -3, 2]])


def test_a_product_of_rotations_is_one_after_the_other():
    first, second, points = np.random.default_rng(1).normal(size=(3, 50, 3))
    first, second = map(rotation.from_rotation_vectors, (first, second))
    np.testing.assert_allclose(
        rotation.rotate(rotation.product(first, second), points),
        rotation.rotate(first, rotation.rotate(second, points)),
    )
