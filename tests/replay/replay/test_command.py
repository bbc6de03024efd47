"""`cellguard replay` and what it writes."""

import json
import math
import re
import sys

import numpy as np
import pytest
from google.protobuf import descriptor_pb2, message_factory
from mcap.reader import make_reader
from openpyxl import Workbook

from cellreplay.replay import page, publishing
from tests.support.cells import WING
from tests.support.cli import cellguard
from tests.support.guard import running_guard, wait_until, write_cell
from tests.support.replay import Take, cell_text, pose_log, replay_json, sampled, save


def passing(t):
    """Overlaps a robot at the origin from 1.2 s to 2.8 s."""
    return t - 2, 0.6


@pytest.fixture
def files(tmp_path):
    log = pose_log(tmp_path, [(100 + t, *rest) for t, *rest in sampled(4, a=(0, 0), b=passing)])
    return save(tmp_path / "cell.toml", cell_text()), log


def test_the_json_contract(files):
    result = replay_json(*files)
    assert (result["ok"], result["poses"], result["min_clearance"]) == (False, 162, -0.4)
    (violation,) = result["violations"]
    expected = {"kind": "separation", "robots": ["a", "b"], "start_s": 1.2, "end_s": 2.8}
    assert violation.items() >= {**expected, "min_clearance": -0.4}.items()


def test_the_text_says_what_it_took_and_found_and_keeps_names_as_text(tmp_path):
    name = "[red]b"
    cell = save(tmp_path / "cell.toml", cell_text(["a", name]))
    done = cellguard("replay", cell, pose_log(tmp_path, sampled(4, a=(0, 0), **{name: passing})))
    assert done.exit_code == 1
    for words in ("pose table", "20 Hz", "stop (separation)", "1.2 s to 2.8 s: a and [red]b"):
        assert words in done.stdout


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "xlsx"])
def test_a_log_as_a_spreadsheet_saves_it_gives_the_same_findings(tmp_path, files, encoding):
    rows = [["Prüfung"], [], ["Y (mm)", "Robot", "X (mm)", "T"]]
    rows += [[1000 * y, r, 1000 * x, t] for t, r, x, y in sampled(4, a=(0, 0), b=passing)][::-1]
    path = tmp_path / "saved"
    if encoding == "xlsx":
        book = Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        text = "\r\n".join(";".join(map(str, row)).replace(".", ",") for row in rows)
        path.write_bytes(text.encode(encoding))
    assert replay_json(files[0], path)["violations"] == replay_json(*files)["violations"]


def test_a_log_too_slow_for_the_cell_fails_with_advice(tmp_path, files):
    done = cellguard("replay", files[0], pose_log(tmp_path, sampled(3, 1, a=(0, 0), b=(3, 0))))
    assert (done.exit_code, "over stale_after_s" in done.stdout) == (1, True)


@pytest.mark.parametrize("row", ["1,b,nan,0", "1,b,0,inf", "x,b,3,0", "1,b,true,0", "1,b,,0"])
def test_field_case_3_a_bad_value_in_a_table_names_its_line(tmp_path, files, row):
    log = save(tmp_path / "bad.csv", f"t,robot,x,y\n0,a,0,0\n0,b,3,0\n{row}\n")
    done = cellguard("replay", files[0], log, "--json")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "line 4" in done.stderr


def test_misuse_is_refused_before_anything_is_written(tmp_path, files, monkeypatch):
    cell, log = files
    take = Take(tmp_path / "rec", cell_text())
    take.play(sampled(1, a=(0.0, 0.0)))
    take.close()
    (recording,) = (tmp_path / "rec").iterdir()
    monkeypatch.setitem(sys.modules, "mcap", None)
    cases = {
        "at least one LOG": [cell],
        "no such file": [cell, tmp_path / "absent.csv"],
        "would overwrite": [cell, tmp_path / "rec", "--report", recording],
        "no such directory": [cell, log, "--report", tmp_path / "absent" / "out.html"],
        "'export' extra": [cell, log, "--export", tmp_path / "out.mcap"],
        "with other logs": [cell, log, recording],
        "no such option": [cell, recording, "--units", "mm"],
        "with --schedule": [cell, log, "--schedule-at", "3"],
        "needs the cell file": [recording, "--publish"],
    }
    for words, arguments in cases.items():
        done = cellguard("replay", *arguments)
        assert (done.exit_code, words in done.stderr) == (2, True), words
    assert not list(tmp_path.glob("out.*"))


def test_a_planned_job_written_by_simulate_replays_clean_and_on_time(tmp_path):
    header, *holes = (WING / "job.csv").read_text().splitlines()
    job = save(tmp_path / "job.csv", "\n".join([header, *holes[::90]]))
    cell, plan, log = WING / "cell.toml", tmp_path / "plan.csv", tmp_path / "log.csv"
    assert cellguard("plan", cell, job, "-o", plan).exit_code == 0
    assert cellguard("simulate", cell, plan, "--from", 1, "--rate", 25, "--log", log).exit_code == 0
    result = replay_json(cell, log, "--schedule", plan)
    assert (result["ok"], result["events"], result["schedule_at_s"]) == (True, [], 1)
    assert all(max(r["max_deviation"], r["max_lag_s"]) < 1e-3 for r in result["schedule"])
    late = replay_json(cell, log, "--schedule", plan, "--schedule-at", 1.5)
    assert [robot["max_lag_s"] for robot in late["schedule"]] == pytest.approx([0.5] * 4, abs=0.02)


def test_the_report_of_a_long_log_has_every_pose_around_an_incident(tmp_path, files, monkeypatch):
    monkeypatch.setattr(page, "MOST_CORNERS", 2000)
    rows = sampled(200, 50, a=(0, 0), b=lambda t: passing(t - 100))
    cellguard("replay", files[0], pose_log(tmp_path, rows), "--report", tmp_path / "out.html")
    text = (tmp_path / "out.html").read_text()
    data = json.loads(re.search(r'>(\{"units".*?)</script>', text)[1])
    times = np.array(data["robots"][1]["path"]["t"])
    assert len(times) < 1000
    assert (times[0], times[-1]) == (0, 200)
    assert set(np.arange(4960, 5240) / 50) <= set(times)
    assert min(data["trace"]["clearance"]) == -0.4
    assert [mark["kind"] for mark in data["marks"]] == ["separation", "stop"]


def test_a_report_is_written_even_with_a_single_pose(tmp_path, files):
    log = pose_log(tmp_path, [(0, "a", 0, 0)])
    assert cellguard("replay", files[0], log, "--report", tmp_path / "out.html").exit_code == 1
    assert "b has no usable pose" in (tmp_path / "out.html").read_text()


def test_the_export_decodes_by_its_own_schemas_and_is_in_metres(tmp_path):
    zone = '[[zone]]\nname = "z"\npolygon = [[9, 9], [10, 9], [10, 10]]'
    shapes = "base = [0, 9]\narm_width = 0.1\ntool = [[0, 0], [0.2, 0], [0, 0.2]]"
    cell = save(tmp_path / "cell.toml", cell_text(units="ft", tail=f"{shapes}\n{zone}"))
    rows = sampled(4, a=(0, 0), b=lambda t: (*passing(t), math.pi / 2))
    log, out = pose_log(tmp_path, [(100 + t, *rest) for t, *rest in rows]), tmp_path / "out.mcap"
    assert cellguard("replay", cell, log, "--export", out).exit_code == 1
    topics, stamps = {}, []
    with out.open("rb") as file:
        for schema, channel, message in make_reader(file).iter_messages(log_time_order=False):
            if channel.topic not in topics:
                sources = descriptor_pb2.FileDescriptorSet.FromString(schema.data).file
                classes = message_factory.GetMessages(sources)
                topics[channel.topic] = (classes[schema.name], [])
            kind, messages = topics[channel.topic]
            messages.append(kind.FromString(message.data))
            stamps.append(message.log_time)
    assert (stamps[0], stamps[-1], stamps) == (100 * 10**9, 104 * 10**9, sorted(stamps))
    kind, poses = topics["/poses/b"]
    assert (kind.DESCRIPTOR.full_name, len(poses)) == ("foxglove.PoseInFrame", 81)
    first = poses[0].pose
    assert (first.position.x, first.orientation.z) == pytest.approx((-2 * 0.3048, math.sqrt(0.5)))
    pictures = [update.entities[0] for update in topics["/footprints/b"][1]]
    assert (pictures[0].cylinders[0].size.x, len(pictures[0].lines)) == (0.3048, 2)
    assert [pictures[i].cylinders[0].color.r > 0.5 for i in (0, 40, 80)] == [False, True, False]
    assert topics["/zones"][1][0].entities[0].id == "z"
    assert "stop (separation)" in topics["/events"][1][0].message


def test_a_published_log_stops_a_live_guard_and_its_resets_are_not_sent(tmp_path):
    take = Take(tmp_path / "rec", cell_text())
    take.play(sampled(0.2, 50, a=(0.0, 0.0), b=lambda t: (0.5 if t == 0.1 else 3.0, 0.0)))
    take.feed("reset", 0.2, "an operator", False)
    take.close()
    assert take.monitor.permit
    cell = write_cell(tmp_path)
    with running_guard(cell, "--auto-arm") as guard:
        assert cellguard("replay", cell, tmp_path / "rec", "--publish").exit_code == 1
        wait_until(lambda: guard.ask("status")["robots"]["b"]["poses"] == 11)
        assert guard.ask("status")["cause"]["kind"] == "separation"


def test_publishing_to_no_guard_says_so(tmp_path, files, monkeypatch):
    monkeypatch.setattr(publishing, "CONNECT_WITHIN_S", 0.05)
    (tmp_path / "live").mkdir()
    done = cellguard("replay", write_cell(tmp_path / "live"), files[1], "--publish")
    assert (done.exit_code, "no guard listens" in done.stderr) == (1, True)


def test_a_published_pose_keeps_its_height_carriage_and_attitude(tmp_path, monkeypatch):
    sent = []
    monkeypatch.setattr(publishing.PosePublisher, "wait", lambda *_: True)
    monkeypatch.setattr(publishing.PosePublisher, "send", lambda *pose, **more: sent.append(more))
    mount = "rail = [[0, 0], [5, 0]]\nframe = { pitch_deg = 90 }\ntool = [[0, 0], [1, 0], [0, 1]]"
    cell = write_cell(tmp_path)
    save(cell, f"{cell.read_text()}\n{mount}\nclock_rate = 1000")
    log = save(tmp_path / "log.csv", "t,x,y,z,rail,qx,qy,qz,qw\n2,1,1,3,4,0,1,0,0\n")
    cellguard("replay", cell, f"b={log}", "--publish")
    assert sent == [{"t": 2000, "z": 3, "rail": 4, "quaternion": [0, 1, 0, 0]}]
