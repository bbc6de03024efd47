"""A recording replayed beside what the live guard decided."""

import math
import signal

import pytest
import zmq
from hypothesis import given, settings
from hypothesis import strategies as st

from cellguard.cell.cellfile import load_cell, parse_cell
from cellguard.recording.blocks import MARK
from cellguard.transport import zmq_sockets
from cellguard.transport.wire import encode
from cellreplay.replay import recorded, replay
from tests.support.cells import FIXTURES
from tests.support.cli import cellguard
from tests.support.guard import running_guard, wait_until, write_cell
from tests.support.replay import Take, cell_text, read_all, replay_json, sampled, save, spans

APART = {"a": (0.0, 0.0), "b": (3.0, 0.0)}


def approach(t):
    """Overlaps from 2 s to 3 s."""
    return 0.5 + abs(t - 2.5), 0.0


def incident(directory, **options):
    take = Take(directory, cell_text(), **options)
    take.play(sampled(4, a=(0.0, 0.0), b=approach))
    take.feed("reset", 4.0, "an operator", False)
    take.play(sampled(5, since=4.05, a=(0.0, 0.0), b=approach))
    take.feed("stop", 5.0, "SIGTERM")
    take.close()
    return take


def test_a_real_daemon_with_faults_and_resets_replays_to_exactly_its_live_events(tmp_path):
    cell = write_cell(tmp_path, stale_after_s=0.4, permit_s=0.4, warn_clearance=0.5)
    with running_guard(cell, "--record", tmp_path / "rec", "--record-rotate-mb", 0.005) as guard:
        listener, stream = guard.subscribe(), guard.stream(**APART)

        def provoke(kind, fault):
            """A busy machine may stop the guard first; that is recorded too."""

            def stopped_so():
                guard.reset()
                fault()
                cause = guard.wait_for("stop")["cause"]
                stream.places = dict(APART)
                return cause["kind"] == kind

            wait_until(stopped_so)

        def pause():
            guard.process.send_signal(signal.SIGSTOP)
            while listener.socket.poll(600):  # Until it has been silent for longer than permit_s.
                listener.socket.recv()
            guard.process.send_signal(signal.SIGCONT)

        def send_junk():
            with zmq_sockets.connect(zmq.XPUB, guard.settings.poses) as socket:
                socket.recv()
                socket.send(b"\xc1 junk")
                guard.wait_for("stop")

        provoke("separation", lambda: stream.places.update(b=(0.5, 0.0)))
        provoke("invalid_pose", lambda: stream.places.update(b=(math.nan, 0.0)))
        provoke("stale", lambda: stream.places.pop("b"))
        provoke("guard_fault", pause)
        provoke("invalid_pose", send_junk)
        provoke("manual", lambda: guard.ask("stop"))
    records, losses = read_all(tmp_path / "rec")
    result = replay(load_cell(cell), [tmp_path / "rec"])
    live = [record[2:] for record in records if record[0] == "event"]
    assert [[event.topic, event.body] for event in result.events] == live
    assert (result.identical, losses) == (True, [])
    assert result.runs[0].files > 1
    kinds = {"separation", "invalid_pose", "stale", "guard_fault"}
    assert kinds <= {finding.kind for finding in result.violations}
    assert "gives exactly the live events" in cellguard("replay", cell, tmp_path / "rec").stdout


def test_what_was_recorded_before_a_kill_replays(tmp_path):
    cell = write_cell(tmp_path)
    with running_guard(cell, "--auto-arm", "--record", tmp_path / "rec") as guard:
        guard.stream(**APART)
        seen = wait_until(lambda: len(records := read_all(tmp_path / "rec")[0]) > 20 and records)
        guard.process.kill()
    result = replay_json(cell, tmp_path / "rec")
    assert (result["ok"], result["identical"]) == (True, True)
    assert result["poses"] >= len(seen) - 1
    assert "no closing block" in result["runs"][0]["losses"][0]


_NUMBERS = st.floats(-2, 2) | st.sampled_from([math.nan, math.inf, "1", True, None])
_INPUTS = st.one_of(
    st.tuples(st.just("pose"), st.sampled_from("aabbc"), st.floats(-0.3, 0), _NUMBERS),
    st.tuples(st.just("pose"), st.sampled_from("ab"), st.just(0.0), st.floats(-2, 2)),
    st.tuples(st.just("message"), st.binary(max_size=4)),
    st.tuples(st.just("reset"), st.just("x"), st.booleans()),
    st.sampled_from([("stop", "x"), ("fault", "boom", None), ("reject", "bad", "a"), ("advance",)]),
)


@settings(max_examples=25)
@given(st.lists(st.tuples(st.floats(0, 0.2), _INPUTS), min_size=1, max_size=60))
def test_any_inputs_replay_identically_and_a_live_stop_is_never_a_pass(tmp_path_factory, steps):
    directory = tmp_path_factory.mktemp("any")
    take = Take(directory, cell_text(guard="warn_clearance = 0.5", robot="reaction_s = 0.1"))
    take.play(sampled(0, **APART))
    now = 0.0
    for wait, (kind, *rest) in steps:
        now += wait
        if kind == "pose":
            pose = {"robot": rest[0], "t": now + rest[1], "x": rest[2], "y": 0.0}
            kind, rest = "message", [encode(pose)]
        take.feed(kind, now, *rest)
    take.close()
    result = replay(take.cell, [directory])
    assert result.identical
    assert list(result.events) == take.events
    if any(e.topic == "estop" and e.body["kind"] != "manual" for e in take.events):
        assert not result.ok


def test_another_alpha_shows_what_would_have_differed(tmp_path):
    take = Take(tmp_path, cell_text(alpha=1.5))
    take.play(sampled(5, a=(-0.75, 0.0), b=approach))
    take.close()
    assert spans(replay(take.cell, [tmp_path]).violations) == [("separation", 2.25, 2.75)]
    other = save(tmp_path / "other.toml", cell_text(alpha=1.2))
    result = replay_json(other, tmp_path)
    (run,) = result["runs"]
    assert (result["ok"], result["identical"]) == (True, False)
    assert run["cell_changes"] == ["alpha: 1.5 → 1.2"]
    assert [(d["only"], d["topic"], d["t_s"]) for d in run["differences"]] == [
        ("live", "estop", 2.3)
    ]


def test_chunks_and_windows_change_nothing(tmp_path, monkeypatch):
    take = incident(tmp_path)
    whole = replay(take.cell, [tmp_path])
    monkeypatch.setattr(recorded, "CHUNK_RECORDS", 7)
    assert replay(take.cell, [tmp_path]).violations == whole.violations
    part = replay(take.cell, [tmp_path], start_s=2.5, end_s=4.5)
    assert spans(part.violations) == [("separation", 2.5, 3)]
    assert (part.identical, [event.body["cmd"] for event in part.events]) == (True, ["reset"])


def test_each_file_alone_replays_in_the_state_that_the_guard_was_in(tmp_path):
    take = incident(tmp_path, rotate_bytes=2500)
    results = [replay(take.cell, [path]) for path in sorted(tmp_path.iterdir())]
    assert len(results) > 6
    assert all(result.identical for result in results)
    assert [result.runs[0].rebuilt for result in results[:2]] == [False, True]
    assert sum(len(result.events) for result in results) == len(take.events) == 5
    kinds = {finding.kind for result in results if result.poses for finding in result.violations}
    assert kinds == {"separation"}


def test_a_gap_is_a_finding_and_not_blamed_on_the_robots(tmp_path):
    take = Take(tmp_path, cell_text(), queue_records=20)
    take.play(sampled(1, **APART))
    take.play(sampled(4, since=1.05, **APART), flush=False)
    take.close()
    result = replay(take.cell, [tmp_path])
    assert spans(result.violations) == [("unrecorded", 1, 3.55)]
    assert "the disk was too slow" in result.violations[0].detail
    assert (result.identical, result.poses) == (True, 62)


def test_damage_is_a_finding_and_what_follows_it_is_still_judged(tmp_path):
    take = incident(tmp_path)
    (path,) = tmp_path.iterdir()
    data = path.read_bytes()
    path.write_bytes(data[:2000] + bytes(1000) + data[3000:-40])
    kinds = [finding.kind for finding in replay(take.cell, [path]).violations]
    assert kinds == ["unrecorded", "separation", "unrecorded"]
    path.write_bytes(bytes(10) + data[10:])
    result = replay(take.cell, [path])
    assert spans(result.violations) == [("separation", 2, 3)]
    assert result.runs[0].cell_changes is None
    path.write_bytes(data[: data.index(MARK, 1) + 5])
    done = cellguard("replay", path)
    assert (done.exit_code, "no record can be read" in done.stderr) == (2, True)


def test_a_cut_between_an_input_and_its_event_is_no_difference(tmp_path):
    take = Take(tmp_path, cell_text())
    take.play(sampled(1, **APART))
    take.writer.input(("pose", 1.05, "b", 1.05, 0.5, 0.0, None))
    take.writer.flush()
    result = replay(take.cell, [tmp_path])
    assert (result.identical, result.events[-1].topic) == (True, "estop")
    take.close()
    assert not replay(take.cell, [tmp_path]).identical


def test_all_runs_in_a_directory_are_replayed_by_time_of_day(tmp_path):
    Take(tmp_path, cell_text(), hour=0).close()
    for hour in (1, 2):
        take = incident(tmp_path, hour=hour)
    result = replay(take.cell, [tmp_path])
    assert spans(result.violations) == [("separation", 2, 3), ("separation", 3602, 3603)]
    assert (len(result.runs), result.identical) == (3, True)
    max(tmp_path.iterdir()).write_bytes(bytes(1000))
    assert spans(replay(take.cell, [tmp_path]).violations)[1:] == [("unrecorded", 5, 5)]


def test_a_starting_guard_may_wait_for_a_robot_but_not_for_ever(tmp_path):
    take = Take(tmp_path, cell_text())
    take.play(sampled(3, a=(0.0, 0.0), b=lambda t: t >= 2 and (3.0, 0.0)))
    take.close()
    assert replay(take.cell, [tmp_path]).ok
    result = replay(parse_cell(cell_text("abc")), [tmp_path])
    assert spans(result.violations) == [("stale", 0, 3)]


@pytest.mark.parametrize("x", [math.nan, math.inf, "1.0", True, None])
def test_field_case_3_a_recorded_bad_value_is_an_invalid_pose(tmp_path, x):
    take = Take(tmp_path, cell_text())
    take.play(sampled(2, a=(0.0, 0.0), b=lambda t: (x if t == 1 else 3.0, 0.0)))
    take.close()
    assert spans(replay(take.cell, [tmp_path]).violations) == [("invalid_pose", 1, 1.05)]


def test_a_frozen_stamp_is_stale_although_poses_keep_coming(tmp_path):
    take = Take(tmp_path, cell_text("a"))
    for t, *_ in sampled(3, a=(0, 0)):
        take.feed("pose", t, "a", 1.0 if 1 < t < 2 else t, 0.0, 0.0, None)
    take.close()
    assert spans(replay(take.cell, [tmp_path]).violations) == [("stale", 1.25, 2)]


def test_the_version_1_sample_replays_with_the_cell_that_it_holds():
    result = replay_json(FIXTURES / "released" / "674ba1e" / "recording.cgrec")
    assert [finding["kind"] for finding in result["violations"]] == ["separation", "invalid_pose"]
    decisions = [event.get("kind") or event["cmd"] for event in result["events"]]
    assert decisions == [
        *("reset", "separation", "separation", "reset", "reset"),
        *("invalid_pose", "reset", "manual", "stop"),
    ]
    assert result["identical"]
