"""Recordings in which an operator excluded a robot, reloaded the cell or accepted a lag."""

import pytest
from mcap.reader import make_reader

from cellguard.cell.cellfile import parse_cell
from cellreplay.replay import replay
from tests.support.cli import cellguard
from tests.support.replay import Take, cell_text, replay_json, sampled, save, spans

APART = {"a": (0.0, 0.0), "b": (3.0, 0.0)}
BY = "an operator"


def without_b(folder, a, text=None, at=(3.0, 0.0), **options):
    """The cell is stopped at 1 s, b is switched off, and from 2 s to 6 s a works alone."""
    take = Take(folder, text or cell_text(), **options)
    take.play(sampled(1, **APART))
    take.feed("stop", 1.0, BY)
    take.play(sampled(2, since=1.05, a=APART["a"]))
    take.feed("exclude", 2.0, BY, "b", at)
    take.feed("reset", 2.0, BY, False)
    take.play(sampled(6, since=2.05, a=a))
    return take


def test_an_excluded_robots_silence_is_no_finding_and_it_comes_back(tmp_path):
    take = without_b(tmp_path, (0.0, 0.0), rotate_bytes=4000)
    take.feed("stop", 6.0, BY)
    take.play(sampled(7, since=6.05, **APART))
    take.feed("include", 7.0, BY, "b")
    take.feed("reset", 7.0, BY, False)
    take.play(sampled(8, since=7.05, **APART))
    take.close()
    assert take.monitor.permit
    result = replay_json(tmp_path)
    assert (result["ok"], result["identical"], result["min_clearance"]) == (True, True, 1.98)
    assert [(e["robot"], e["start_s"], e["end_s"]) for e in result["excluded"]] == [("b", 2, 7)]
    assert "exclude command for b" in cellguard("replay", tmp_path).stdout
    parts = [replay(take.cell, [path]) for path in sorted(tmp_path.iterdir())]
    assert any(part.exclusions and part.runs[0].rebuilt and part.ok for part in parts)
    assert all(part.identical for part in parts)


def test_a_robot_that_died_at_work_is_stale_until_it_is_excluded(tmp_path):
    take = Take(tmp_path, cell_text())
    take.play(sampled(3, a=APART["a"], b=lambda t: t <= 1 and APART["b"]))
    take.feed("exclude", 3.0, BY, "b", (3.0, 0.0))
    take.play(sampled(5, since=3.05, a=APART["a"]))
    take.close()
    assert spans(replay(take.cell, [tmp_path]).violations) == [("stale", 1.25, 3)]


@pytest.mark.parametrize("mount", ["base = [3, 4]", "rail = [[2, 4], [5, 4]]\nreach = 4.2"])
def test_an_excluded_arm_is_just_the_obstacle_that_the_monitor_had(mount, tmp_path):
    zone = '[[zone]]\nname = "z"\npolygon = [[3.51, -1], [4, -1], [4, -0.02], [3.51, -0.02]]'
    text = cell_text(tail=f"{mount}\narm_width = 0.2\n{zone}")
    take = Take(tmp_path / "rec", text, auto_arm=False)
    take.play(sampled(1, a=(0.0, 3.5)))
    take.feed("exclude", 1.0, BY, "b", (3.0, 0.0))
    take.feed("reset", 1.0, BY, False)
    take.play(sampled(3.5, since=1.05, a=lambda t: (t - 1, 3.5)))
    take.close()
    outputs = ["--report", tmp_path / "out.html", "--export", tmp_path / "out.mcap"]
    result = replay_json(tmp_path / "rec", *outputs)
    (finding,) = result["violations"]
    (stop,) = (event.t for event in take.events if event.topic == "estop")
    assert stop - 0.05 <= finding["start_s"] <= stop
    assert ("the excluded b" in finding["detail"], finding["needed"]) == (True, 0)
    if "base" in mount:
        assert result["min_clearance"] == pytest.approx(take.monitor.clearance("a", "b"), abs=1e-4)
    with (tmp_path / "out.mcap").open("rb") as file:
        assert len(list(make_reader(file).iter_messages("/footprints/b"))) == 1


def reloaded(folder, edited):
    """b is 0.2 clear until the reload at 1 s, and goes on from 3 m to 1.4 m after it."""
    take = Take(folder, cell_text())
    take.play(sampled(1, a=APART["a"], b=lambda t: (1.2 + 1.8 * t, 0.0)))
    take.reload(1.0, edited)  # Refused: the cell runs.
    take.feed("stop", 1.0, BY)
    take.reload(1.0, edited)
    others = dict.fromkeys(take.monitor.cell.names[2:], (0.0, 9.0))
    take.play(sampled(1.5, since=1.05, **APART), flush=False)
    take.play(sampled(2, since=1.55, **APART, **others))
    take.feed("reset", 2.0, BY, False)
    take.play(sampled(3.6, since=2.05, a=APART["a"], b=lambda t: (5 - t, 0.0), **others))
    take.close()
    return take


def test_each_cell_of_a_run_holds_in_its_turn_whichever_is_given(tmp_path):
    edited = cell_text("abc", alpha=1.5)
    take = reloaded(tmp_path / "rec", edited)
    for cell in (take.cell, parse_cell(f"{edited}\n# A comment.")):
        result = replay(cell, [tmp_path / "rec"])
        assert spans(result.violations) == [("separation", 3.5, 3.6)]
        assert (result.identical, list(result.events)) == (True, take.events)
    done = cellguard("replay", tmp_path / "rec", "--report", tmp_path / "out.html")
    assert "reloaded at 1 s: alpha: 1.0 → 1.5" in done.stdout


def test_another_cell_holds_through_a_reload_and_the_output_says_so(tmp_path):
    reloaded(tmp_path / "rec", cell_text(alpha=1.5))
    other = save(tmp_path / "other.toml", cell_text(alpha=1.1))
    result = replay_json(other, tmp_path / "rec")
    (run,) = result["runs"]
    assert (result["ok"], run["own_cells"], len(run["reloads"])) == (True, False, 1)
    assert [(each["only"], each["topic"]) for each in run["differences"]] == [("live", "estop")]
    assert "holds throughout" in cellguard("replay", other, tmp_path / "rec").stdout


def test_a_robot_that_a_reload_removes_is_not_missed(tmp_path):
    take = Take(tmp_path, cell_text())
    take.play(sampled(1, **APART))
    take.feed("stop", 1.0, BY)
    take.reload(1.0, cell_text("a"))
    take.play(sampled(3, since=1.05, a=lambda t: (1.5 * (t - 1), 0.0)))
    take.close()
    assert replay(take.cell, [tmp_path]).ok


def test_a_lag_is_stale_until_it_is_accepted(tmp_path):
    take = Take(tmp_path, cell_text("a"))
    for t, *_ in sampled(6, a=(0, 0)):
        if not 1 < t <= 2:
            take.feed("pose", t, "a", t - (t > 1), 0.0, 0.0, None)
        if t in (3, 4):
            take.feed("reset", t, BY, False, t == 4)
    take.close()
    result = replay(take.cell, [tmp_path])
    assert (result.identical, take.monitor.permit) == (True, True)
    assert spans(result.violations) == [("stale", 1.25, 4.05)]


def test_a_recovery_that_runs_out_with_all_clear_does_not_fail(tmp_path):
    take = Take(tmp_path, cell_text(guard="recover_s = 1"))
    take.play(sampled(1, **APART))
    take.feed("stop", 1.0, BY)
    take.feed("reset", 1.0, BY, True)
    take.play(sampled(3, since=1.05, **APART))
    take.close()
    result = replay(take.cell, [tmp_path])
    assert (result.ok, "await a reset" in result.events[-1].body["detail"]) == (True, True)
