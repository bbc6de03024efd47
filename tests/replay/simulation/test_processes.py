"""The guard, the conductor and the robots as the separate processes that a user starts."""

import json
import os
import pty
import shutil
import subprocess
import sys
from contextlib import ExitStack

import msgpack
import pytest
import zmq

from cellguard.cell.cellfile import load_cell
from cellguard.client.conductor import conductor_status
from cellguard.errors import Refusal
from cellguard.transport import zmq_sockets
from cellsched.conductor import RobotClient
from cellsched.conductor.journal import Journal
from cellsched.conductor.ledger import Record
from cellsched.tables import read_job
from tests.support.cli import cellguard
from tests.support.guard import running_guard, wait_until, write_cell

PARKS = {"a": (0, 0), "b": (3, 0), "c": (0, 3), "d": (3, 3)}
IN_DOUBT = [Record("released", "h0", "a", "gone", 2), Record("unknown", "h0", "a")]


def write_work(folder, names="a", holes=1, **guard):
    tables = "".join(
        f'[[robot]]\nname = "{name}"\nd_ee = 1.0\nreach = 3.0\nspeed = 20.0\n'
        f"base = {list(PARKS[name])}\npark = {list(PARKS[name])}\n"
        for name in names
    )
    rows = [f"h{i},{0.8 + 1.4 * (i % 2)},{0.6 + 1.8 * i / holes},0.15\n" for i in range(holes)]
    (folder / "job.csv").write_text("id,x,y,service_s\n" + "".join(rows))
    return write_cell(folder, tables, **guard), folder / "job.csv"


def write_journal(cell_path, job_path, records):
    cell = load_cell(cell_path)
    with Journal(f"{job_path}.journal", cell, read_job(job_path, cell)) as journal:
        journal.append(records)


def events(job):
    journal = job.with_name("job.csv.journal")
    lines = journal.read_text().split("\n")[1:-1] if journal.exists() else []
    return [json.loads(line)["event"] for line in lines]


@pytest.fixture
def start():
    def launch(*words, **streams):
        streams = {"stdin": subprocess.DEVNULL, "stdout": -1, "stderr": -1, **streams}
        command = [sys.executable, "-m", "cellguard", *map(str, words)]
        process = stack.enter_context(subprocess.Popen(command, text=True, **streams))
        stack.callback(process.kill)
        return process

    with ExitStack() as stack:
        yield launch


def test_four_robots_finish_under_keys_through_a_failure_and_a_killed_conductor(tmp_path, start):
    cellguard("keygen", tmp_path / "keys")
    cell, job = write_work(tmp_path, "abcd", holes=16, keys="keys")
    (failures := tmp_path / "failures.csv").write_text("robot,start_s,duration_s\na,0.1,0.5\n")
    with running_guard(cell, "--auto-arm") as guard:
        robots = [start("robots", cell, name, "--failures", failures) for name in PARKS]
        doomed = start("conduct", cell, job)
        wait_until(lambda: events(job).count("done") >= 4, 90)
        progress = conductor_status(
            guard.settings.conductor, keys=guard.settings.keys, timeout_s=30
        )
        doomed.kill(), doomed.wait()
        forgotten = cellguard("conduct", cell, job, "--journal", tmp_path / "other")
        # This one is on a machine of its own, which has not the guard's secret key.
        shutil.copytree(tmp_path / "keys", tmp_path / "apart" / "keys")
        (tmp_path / "apart" / "keys" / "guard.key_secret").unlink()
        conductor = start("conduct", shutil.copy(cell, tmp_path / "apart"), job, "--json")
        result = json.loads(conductor.communicate()[0])
        news = [line for robot in robots for line in robot.communicate()[0].splitlines()]
        assert guard.ask("status")["state"] == "run"
    assert [process.returncode for process in (conductor, *robots)] == [0] * 5
    assert (result["ok"], result["done"], result["unknown"]) == (True, 16, [])
    assert (progress["tasks"], set(progress["robots"])) == (16, set(PARKS))
    assert (forgotten.exit_code, f"--journal {job}.journal" in forgotten.stderr) == (1, True)
    assert not (tmp_path / "other").exists()
    assert "a failed" in news
    drilled = [line.split()[-1] for line in news if "drilled" in line]
    assert sorted(drilled) == sorted(f"h{i}" for i in range(16))
    again = cellguard("conduct", cell, job)
    assert (again.exit_code, "workpiece is finished" in again.stderr) == (1, True)


def test_a_robot_is_killed_for_good_and_the_job_is_finished_past_a_reload(tmp_path, start):
    cell, job = write_work(tmp_path, "ab", holes=6)
    with running_guard(cell, "--auto-arm") as guard:
        doomed, survivor = (start("robots", cell, name) for name in "ab")
        conductor = start("conduct", cell, job, "--json")
        news = [doomed.stdout.readline(), doomed.stdout.readline()]
        doomed.kill()
        guard.ask("stop")
        news += doomed.stdout.readlines()
        cell.write_text(cell.read_text().replace("speed = 20.0", "speed = 25.0"))
        assert guard.ask("reload")["ok"]
        assert guard.ask("exclude", robot="a", at=[-1, -1])["ok"]
        guard.reset()
        result = json.loads(conductor.communicate()[0])
        if result["unknown"]:
            drilled = f"a drilled {result['unknown'][0]}\n" in news
            flag = "--drilled" if drilled else "--not-drilled"
            conductor = start("conduct", cell, job, "--json", flag, *result["unknown"])
            result = json.loads(conductor.communicate()[0])
        news += survivor.communicate()[0].splitlines()
    assert (conductor.returncode, result["done"]) == (0, 6)
    assert sorted(line.split()[-1] for line in news if "drilled" in line) == [
        f"h{i}" for i in range(6)
    ]


def test_an_unknown_hole_is_put_to_the_operator_by_flags_or_on_a_terminal(tmp_path, start):
    cell, job = write_work(tmp_path)
    write_journal(cell, job, IN_DOUBT)
    unattended = cellguard("conduct", cell, job)
    assert unattended.exit_code == 1
    assert "--drilled h0 or --not-drilled h0" in unattended.stderr
    keyboard, terminal = pty.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    conductor = start("conduct", cell, job, stdin=terminal, stderr=terminal, env=environment)
    for answer in (b"maybe\n", b"n\n"):
        shown = b""
        while b"[y/n]" not in shown:
            shown += os.read(keyboard, 4096)
        assert b"Is h0 at (0.8, 0.6) m drilled?" in shown
        os.write(keyboard, answer)
    wait_until(lambda: events(job)[-1] == "undone")
    conductor.terminate()
    assert conductor.wait() == 1
    os.close(keyboard), os.close(terminal)


def test_the_client_is_conducted_only_under_a_permit_and_strangers_are_refused(tmp_path, start):
    cell, job = write_work(tmp_path)
    write_journal(cell, job, IN_DOUBT)
    endpoint = load_cell(cell).guard.conductor
    conductor = start("conduct", cell, job, "--not-drilled", "h0")
    with RobotClient("aa", 0, 0, endpoint) as stranger, pytest.raises(Refusal, match="mean 'a'"):
        stranger.poll(60)
    with zmq_sockets.connect(zmq.DEALER, endpoint) as raw:
        raw.send(b"junk")
        assert raw.poll(60_000)
        assert msgpack.unpackb(raw.recv()) == {"version": 1, "refused": "expected a msgpack map"}
    with RobotClient("a", 0, 0, endpoint) as robot:
        assert wait_until(lambda: robot.targets)[0].task == "h0"
        assert robot.poll(0.3) is None
        with running_guard(cell, "--auto-arm") as guard:
            poses, steps = guard.stream(a=(0, 0)), []
            for step in robot.steps():
                steps.append((step.x, step.task))
                poses.places["a"] = step.x, step.y
                robot.done()
    assert steps == [(0.8, None), (0.8, "h0"), (0, None)]
    assert conductor.communicate()[0] == "1 of 1 tasks done: a 1\n"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--drilled", "h1"], "'h1' is not a task of unknown fate; those are h0"),
        (["--drilled", "h0", "--drilled", "h1"], "'h1' is not a task of unknown fate"),
        (["--drilled", "h0", "--not-drilled", "h0"], "also given as --not-drilled"),
    ],
)
def test_a_wrong_answer_by_flag_changes_nothing(tmp_path, flags, words):
    cell, job = write_work(tmp_path, holes=2)
    write_journal(cell, job, IN_DOUBT)
    result = cellguard("conduct", cell, job, *flags)
    assert (result.exit_code, words in result.stderr) == (2, True)
    assert events(job) == ["released", "unknown"]


def test_the_conductor_binds_only_to_loopback_unless_the_cell_allows_more(tmp_path, monkeypatch):
    monkeypatch.setattr(zmq.Socket, "bind", lambda *_: pytest.fail("it tried to bind"))
    result = cellguard("conduct", *write_work(tmp_path, conductor="tcp://0.0.0.0:5563"))
    assert (result.exit_code, "allow_remote" in result.stderr) == (2, True)


@pytest.mark.parametrize(("words", "error"), [(["aa"], "mean 'a'"), (["--noise", 10], "at most 1")])
def test_bad_arguments_to_robots_are_refused(tmp_path, words, error):
    result = cellguard("robots", write_work(tmp_path)[0], *words)
    assert (result.exit_code, error in result.stderr) == (2, True)
