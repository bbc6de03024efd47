"""Many files, and rows in any order, make one stream in time order."""

import math
import subprocess
import sys

import click
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from cellguard.errors import InputError
from cellreplay.logs import LogOptions, log_options, open_logs, spool
from tests.support.cells import FIXTURES, make_cell
from tests.support.tables import read_log, saved

CELL = make_cell()


def track(tmp_path, robot, *times):
    text = "t,x,y\n" + "".join(f"{t},{t},0\n" for t in times)
    return f"{robot}={saved(tmp_path, text, f'{robot}{times[0]}.csv')}"


@given(st.lists(st.lists(st.integers(0, 30), max_size=20), max_size=8), st.integers(0, 30))
def test_a_spool_is_a_stable_sort_that_keeps_an_instant_together(monkeypatch, batches, start):
    for name, size in (("_RUN_RECORDS", 9), ("_WINDOW_RECORDS", 4), ("_PAGE_RECORDS", 2)):
        monkeypatch.setattr(spool, name, size)
    kind = np.dtype([("t", "f8"), ("n", "i8")])
    store, given = spool.Spool(kind), []
    for batch in batches:
        records = [(t, len(given) + n) for n, t in enumerate(batch)]
        store.add(np.array(records, kind))
        given += records
    windows = list(store.windows(start))
    store.close()
    assert [row for w in windows for row in w.tolist()] == sorted(r for r in given if r[0] >= start)
    assert sum(len(set(w["t"])) for w in windows) == len({t for t, _ in given if t >= start})


def test_files_merge_in_time_order_and_unsorted_rows_are_told(tmp_path):
    poses, taken = read_log(CELL, track(tmp_path, "b", 3, 1), track(tmp_path, "a", 0, 2))
    assert (poses.x.tolist(), poses.robot.tolist()) == ([0, 1, 2, 3], [0, 1, 0, 1])
    assert "put in order" in str(taken[0])
    assert not taken[1].notes


def test_a_log_gives_any_window_again_with_both_ends(tmp_path):
    counts = []
    with open_logs(CELL, [track(tmp_path, "a", 5, 6, 7, 8)], on_poses=counts.append) as log:
        assert (len(log), sum(counts), log.start_s, log.end_s) == (4, 4, 5, 8)
        for _ in range(2):
            assert [poses.t.tolist() for poses in log.chunks(6, 7)] == [[6, 7]]


def test_clocks_apart_are_refused_and_both_offers_work(tmp_path):
    logs = track(tmp_path, "a", 10, 11), track(tmp_path, "b", 500, 502)
    with pytest.raises(InputError, match=r"do not overlap.*--align start.*--offset b=-490\.000"):
        read_log(CELL, *logs)
    poses, taken = read_log(CELL, *logs, offset={"b": -490})
    assert poses.t.tolist() == [10, 10, 11, 12]
    assert "b shifted by -490.000000 s" in taken[1].time
    assert read_log(CELL, *logs, align="start", offset={"b": 0.5})[0].t.tolist() == [0, 0.5, 1, 2.5]


def test_files_of_one_robot_follow_each_other(tmp_path):
    logs = track(tmp_path, "a", 10, 11), track(tmp_path, "a", 12), track(tmp_path, "b", 50, 52)
    assert read_log(CELL, *logs, align="start")[0].t.tolist() == [0, 0, 1, 2, 2]


@pytest.mark.parametrize("known", ["ur_record.csv", "tum.txt"])
def test_among_several_files_a_mapping_is_for_those_that_need_it(known):
    logs = f"a={FIXTURES}/logs/{known}", f"b={FIXTURES}/logs/headerless.txt"
    poses, _ = read_log(CELL, *logs, columns="t=2:ms,x=10:mm,y=11:mm", align="start")
    assert sorted(poses.x) == pytest.approx([0.5, 0.51, 0.52, 2.5, 2.51, 2.52])


def test_a_robot_given_with_a_file_renames_one_robot_but_never_two(tmp_path):
    path = saved(tmp_path, "t,robot,x,y\n0,left,0,0\n")
    poses, [taken] = read_log(CELL, f"b={path}")
    assert (poses.robot.tolist(), taken.notes) == ([1], ("the file's 'left' was taken to be b",))
    with pytest.raises(InputError, match="line 3, robot: holds more than one robot"):
        read_log(CELL, f"a={FIXTURES}/logs/poses.csv")


@pytest.mark.parametrize(
    ("log", "options", "said"),
    [
        ("c=log.csv", {}, "unknown robot 'c'"),
        ("a=none.csv", {}, "none.csv: no such file"),
        ("a=log.csv", {"offset": {"c": 1}}, "--offset: unknown robot 'c'"),
        ("a=log.csv", {"offset": {"a": math.nan}}, "--offset: expected at most"),
        (FIXTURES, {}, "no ROS 2 bag"),
    ],
)
def test_bad_arguments_name_their_cause(log, options, said):
    with pytest.raises(InputError, match=said):
        read_log(CELL, log, **options)


def test_the_decorator_gathers_the_options():
    seen = []
    command = click.command("try")(log_options(lambda log_options: seen.append(log_options)))
    words = "--columns t=1 --columns x=2 --units mm --topic a=/p --frame map --offset b=-2"
    assert CliRunner().invoke(command, words).exit_code == 0
    by_robot = {"topic": {"a": "/p"}, "frame": {"": "map"}, "offset": {"b": -2}}
    assert seen == [LogOptions("t=1,x=2", units="mm", **by_robot)]
    for bad in ("--offset b=soon", "--rate nan", "--topic /p --topic /q"):
        assert CliRunner().invoke(command, bad).exit_code == 2


def test_the_decorator_loads_nothing_heavy():
    code = "import sys; from cellreplay.logs import log_options; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
