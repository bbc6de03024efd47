"""The conductor believes the guard's poses, and not the robots' word or its own."""

import pytest

from cellguard.monitor.exclusion import Place
from cellsched.conductor.status import activity, holdup, needs_operator
from tests.support.conductor import Bench
from tests.support.layouts import cell_of, job_at, robot_at

ALONE = cell_of(robot_at("a", 0))
PAIR = cell_of(robot_at("a", 0), robot_at("b", 6))
ONE_HOLE = job_at([2])


def stopped_over_the_hole(**limits):
    bench = Bench(ALONE, ONE_HOLE, **limits)
    bench.step("a")
    bench.permit = False
    bench.robots["a"].done()
    bench.talk()
    return bench


@pytest.mark.parametrize(("off", "kind"), [(0.4j, "move"), (0.0021, "move"), (0.0019, "drill")])
def test_a_robot_that_the_guard_sees_off_its_hole_is_moved_there_first(off, kind):
    bench = stopped_over_the_hole()
    bench.offsets["a"], bench.permit = off, True
    bench.talk()
    step = bench.step("a")
    assert (step.kind, step.x, step.y) == (kind, 2, 0)


def test_a_small_jog_that_the_robot_owns_up_to_is_not_lost_in_the_extra_clearance():
    bench = stopped_over_the_hole(margin=0.05)
    bench.robots["a"].repaired(2, 0.02)
    bench.permit = True
    step = bench.step("a")
    assert (step.kind, step.x, step.y) == ("move", 2, 0)


def test_the_ground_of_a_jogged_robot_is_where_the_guard_sees_it():
    bench = Bench(cell_of(robot_at("a", 0), robot_at("b", 2 + 1.2j, reach=1.3)), job_at([4]))
    bench.offsets["b"] = -1.2j
    bench.robots["b"].failed(2, 1.2, stuck=True)
    bench.talk()
    step = bench.step("a")
    assert abs(step.y) > 0.5, "it goes round"


def test_a_move_in_hand_is_recalled_when_another_robot_is_jogged_into_its_way():
    bench = Bench(cell_of(robot_at("a", 0), robot_at("b", 1 + 1.2j, reach=1.3)), job_at([4]))
    assert bench.step("a").x == 4
    bench.permit, bench.offsets["b"] = False, 0.5 - 0.5j
    bench.talk(), bench.talk()
    assert bench.robots["a"].recalled


def jogged_with_the_hole_in_hand():
    bench = Bench(ALONE, ONE_HOLE)
    bench.reach_hole("a")
    assert activity(bench.conductor, 0) == "drilling"
    bench.permit = False
    bench.talk()
    assert activity(bench.conductor, 0) == "stopped"
    bench.offsets["a"] = 0.4
    bench.talk()
    assert bench.robots["a"].recalled
    return bench


def test_a_hole_in_hand_is_recalled_from_a_jogged_robot_and_released_again_at_the_hole():
    bench = jogged_with_the_hole_in_hand()
    bench.robots["a"].gave_up(2.4, 0)
    bench.offsets, bench.permit = {}, True
    assert bench.step("a").kind == "move"
    bench.robots["a"].done()
    assert (bench.work("a"), bench.stops) == (["t0"], [])


def test_a_program_that_ignores_the_recall_stops_the_cell_and_its_hole_is_not_called_done():
    bench = jogged_with_the_hole_in_hand()
    assert "put it back" in holdup(bench.conductor)
    bench.permit = True
    bench.talk()
    assert bench.stops
    bench.robots["a"].done()
    bench.talk()
    assert [record.event for record in bench.journal] == ["released", "unknown"]


def test_a_robot_that_is_put_back_finishes_its_hole():
    bench = jogged_with_the_hole_in_hand()
    bench.offsets, bench.permit = {}, True
    bench.talk()
    bench.robots["a"].done()
    assert bench.work("a") == []
    assert (bench.conductor.finished, bench.stops) == (True, [])


def test_a_hole_that_an_earlier_conductor_released_is_recalled_too():
    bench = Bench(ALONE, ONE_HOLE)
    bench.reach_hole("a")
    bench.restart_conductor()
    bench.permit = False
    bench.talk()
    assert not bench.robots["a"].recalled
    bench.offsets["a"] = 0.4
    bench.talk()
    assert bench.robots["a"].recalled


def test_a_hole_finished_elsewhere_while_no_conductor_ran_is_of_unknown_fate():
    bench = Bench(ALONE, ONE_HOLE)
    bench.reach_hole("a")
    bench.offsets["a"] = 0.4
    bench.robots["a"].done()
    bench.restart_conductor()
    bench.talk(), bench.talk()
    bench.restart_conductor()
    assert (bench.ledger.unknown, bench.ledger.done_by["a"]) == ({"t0": "a"}, 0)


def test_a_jog_just_after_a_hole_casts_no_doubt_on_it():
    bench = Bench(ALONE, ONE_HOLE)
    bench.reach_hole("a")
    bench.robots["a"].done()
    bench.permit, bench.offsets["a"] = False, 0.4
    bench.talk(0.05), bench.talk(), bench.talk()
    assert (bench.ledger.done, bench.conductor.dispatcher.ground.places) == ({"t0": "a"}, [2.4])


def test_a_drilling_cycle_may_move_the_tool_while_the_cell_runs():
    bench = Bench(ALONE, ONE_HOLE)
    bench.reach_hole("a")
    bench.offsets["a"] = 0.02
    bench.talk(), bench.talk()
    assert (bench.robots["a"].recalled, bench.stops) == (False, [])


@pytest.mark.parametrize(("tolerance", "drilled"), [(None, []), (0.01, ["t0"])])
def test_a_robot_that_always_misses_is_named_and_not_moved_for_ever(tolerance, drilled):
    bench = Bench(ALONE, ONE_HOLE)
    bench.restart_conductor(tolerance=tolerance)
    bench.offsets["a"] = 0.005j
    assert bench.work("a") == drilled
    if not drilled:
        assert bench.robots["a"].report.ended == 3
        assert "--tolerance" in holdup(bench.conductor)


def test_an_excluded_robot_need_not_join_and_what_it_covers_is_named():
    bench = Bench(PAIR, job_at([1, 4.6, 3.5 + 3j]))
    bench.muted, bench.excluded = {"b"}, {"b": Place(6, 0, 0.5, None, None)}
    assert sorted(bench.work("a")) == ["t0", "t2"]
    assert activity(bench.conductor, 1) == "excluded"
    assert "no robot that is in service can get to 1 task (t1)" in bench.notes
    assert "cellguard include CELL b" in holdup(bench.conductor)
    assert needs_operator(bench.conductor)
    bench.muted, bench.excluded = set(), {}
    assert bench.work("a", "b") == ["t1"]
    assert bench.conductor.finished


def test_the_hole_in_the_hand_of_an_excluded_robot_is_recalled_and_of_unknown_fate():
    bench = Bench(PAIR, ONE_HOLE)
    bench.reach_hole("a")
    bench.excluded = {"a": Place(2, 0, 0.0, None, None)}
    bench.talk()
    assert (bench.ledger.unknown, bench.robots["a"].recalled) == ({"t0": "a"}, True)
    bench.excluded = {"a": Place(0, 0, 0.0, None, None)}
    bench.conductor.settle("t0", drilled=False)
    assert bench.work("b") == ["t0"]
    assert bench.conductor.finished
