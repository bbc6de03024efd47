"""The conductor and real followers, one message at a time."""

import pytest

from cellsched.conductor.ground import Ground
from cellsched.conductor.guard_view import Sighting
from cellsched.conductor.protocol import SILENT_S, BadMessage
from cellsched.conductor.status import activity, holdup, needs_operator
from cellsched.engine import Problem
from tests.support.conductor import Bench
from tests.support.layouts import box, cell_of, job_at, robot_at

ALONE = cell_of(robot_at("a", 0))
PAIR = cell_of(robot_at("a", 0), robot_at("b", 6))
ONE_HOLE = job_at([2])


def test_nobody_starts_until_all_have_joined_and_then_all_start_together():
    bench = Bench(PAIR, job_at([1, 5]))
    bench.muted = {"b"}
    assert bench.step("a") is None
    assert holdup(bench.conductor).startswith("waiting for b to join")
    bench.muted = set()
    assert (bench.step("a").x, bench.robots["b"].poll().x) == (1, 5)


def test_a_robot_always_holds_its_next_three_targets():
    bench = Bench(ALONE, job_at([1 + 0.01 * i for i in range(60)]))
    for left in range(60, 0, -1):
        step = bench.reach_hole("a")
        targets = [target.task for target in bench.robots["a"].targets]
        assert (targets[0], len(set(targets))) == (step.task, min(left, 3))
        bench.robots["a"].done()


def test_without_the_permit_there_are_targets_but_no_release_to_move_or_to_drill():
    bench = Bench(ALONE, ONE_HOLE)
    for kind in ("speed", "task"):
        bench.permit = False
        assert bench.step("a") is None
        assert bench.robots["a"].targets[0].task == "t0"
        assert bench.journal == []
        bench.permit = True
        assert getattr(bench.step("a"), kind)
        bench.robots["a"].done()


def test_a_late_robot_holds_its_neighbour_for_as_long_as_it_takes():
    cell = cell_of(robot_at("a", 0, reach=2.9), robot_at("b", 6, reach=2.9))
    bench = Bench(cell, job_at([2.8, 3.2]))
    bench.talk(), bench.talk()
    first, second = "ab" if bench.conductor.members[0].release else "ba"
    bench.reach_hole(first)
    for _ in range(200):
        assert bench.step(second) is None
    assert activity(bench.conductor, "ab".index(second)) in ("held", "parked")
    bench.robots[first].done()
    assert len(bench.work("a", "b")) == 1
    assert bench.conductor.finished


def test_the_work_of_a_robot_that_hangs_on_one_hole_goes_to_another():
    bench = Bench(PAIR, job_at([1, 1 + 2j, 1 + 4j, 5, 5 + 2j, 5 + 4j]))
    hung = bench.reach_hole("a").task
    assert {*bench.work("b", rounds=600), hung} == set(bench.problem.job.ids)


def test_a_silent_robot_keeps_all_the_ground_of_its_move_and_loses_its_other_work():
    cell = cell_of(robot_at("a", 0), robot_at("b", 3 + 4j, reach=4.5))
    bench = Bench(cell, job_at([8]))
    assert bench.step("a").x == 8
    bench.muted = {"a"}
    bench.talk(SILENT_S)
    assert activity(bench.conductor, 0) == "silent"
    ground = bench.conductor.dispatcher.ground
    for goal, clear in ((3 + 0.9j, False), (3 + 1.1j, True)):
        ground.booked.clear()
        ground.book([(1, goal)])
        assert bool(ground.release(1, bench.now + 1e6)) == clear


def test_a_robot_that_has_just_joined_keeps_its_braking_margin_for_a_moment():
    cell = cell_of(robot_at("a", 0, reaction_s=0.5), robot_at("b", 6))
    ground = Ground(Problem(cell, ONE_HOLE))
    ground.stand(0, Sighting(0.0, 2 + 0j), slack=0.0)
    ground.book([(1, 3.2 + 0j)])
    assert ground.release(1, 0.01) is None
    assert ground.release(1, 1.0).end == 3.2


def test_a_failed_robot_withdraws_and_its_hole_is_done_again_by_another():
    bench = Bench(PAIR, ONE_HOLE)
    bench.reach_hole("a")
    bench.robots["a"].failed(2, 0)
    assert bench.work("a", "b") == ["t0"]
    assert bench.ledger.done == {"t0": "b"}
    assert bench.conductor.dispatcher.ground.places == [0, 6]


def test_a_stuck_robot_is_never_moved_and_what_it_blocks_waits_for_it():
    bench = Bench(PAIR, job_at([2, 2.1, 2 + 3j]), places={"a": (2, 0)})
    bench.robots["a"].failed(2, 0, stuck=True)
    assert bench.work("b") == ["t2"]
    assert bench.robots["a"].poll() is None
    assert holdup(bench.conductor).startswith(
        "waiting for a: no other robot can get to 2 tasks (t0"
    )
    bench.robots["a"].repaired(2, 0)
    assert sorted(bench.work("a", "b")) == ["t0", "t1"]


def test_a_robot_found_too_near_a_zone_first_moves_straight_away_from_it():
    cell = cell_of(robot_at("a", 0), zones=[box("jig", 1 + 1j, 3 + 3j)])
    bench = Bench(cell, ONE_HOLE, places={"a": (2, 0.45)}, margin=0.1)
    step = bench.step("a")
    assert (step.x, step.y) == pytest.approx((2, 0.45 - 0.064))
    bench.robots["a"].done()
    assert bench.work("a") == ["t0"]


def test_a_robot_with_no_way_out_gets_no_release_until_it_is_moved_by_hand():
    cell = cell_of(robot_at("a", 0), zones=[box("jig", 1 + 1j, 3 + 3j)])
    bench = Bench(cell, ONE_HOLE, places={"a": (2, 2)})
    assert (bench.work("a"), bench.robots["a"].report.ended) == ([], 0)
    assert holdup(bench.conductor).startswith("move a by hand")
    bench.robots["a"].repaired(2, 0.3)
    assert bench.work("a") == ["t0"]


@pytest.mark.parametrize(
    ("happened", "drilled_after"), [("done", []), ("failed", ["t0"]), ("unheard", ["t0"])]
)
def test_a_new_conductor_learns_from_the_robot_what_became_of_a_hole(happened, drilled_after):
    bench = Bench(ALONE, ONE_HOLE)
    robot = bench.robots["a"]
    bench.step("a"), robot.done(), bench.talk()
    assert [record.event for record in bench.journal] == ["released"]
    bench.restart_conductor()
    if happened != "unheard":
        robot.poll()
        bench.talk()
        assert holdup(bench.conductor) == "waiting for a to join"
        robot.done() if happened == "done" else robot.repaired(2, 0)
    assert bench.work("a") == drilled_after
    assert bench.ledger.done == {"t0": "a"}


@pytest.mark.parametrize("drilled", [True, False])
@pytest.mark.parametrize("conductor_too", [True, False])
def test_the_hole_of_a_restarted_robot_waits_for_the_operator(drilled, conductor_too):
    bench = Bench(ALONE, job_at([2, 3]))
    task = bench.reach_hole("a").task
    if conductor_too:
        bench.restart_conductor()
    bench.start_robot("a", 0, 0)
    assert bench.work("a") == list({"t0", "t1"} - {task})
    assert bench.ledger.unknown == {task: "a"}
    assert needs_operator(bench.conductor)
    bench.conductor.settle(task, drilled=drilled)
    assert bench.work("a") == ([] if drilled else [task])
    assert bench.conductor.finished


def test_the_last_hole_of_an_earlier_workpiece_is_not_taken_for_this_one():
    bench = Bench(ALONE, job_at([0]))
    bench.reach_hole("a"), bench.robots["a"].done()
    bench.journal.clear()
    bench.restart_conductor("second", new_workpiece=True)
    bench.talk()
    assert [record.event for record in bench.journal] == ["released"]
    bench.restart_conductor("second")
    assert bench.work("a") == ["t0"]


def test_a_release_that_arrives_after_a_failure_or_twice_is_not_taken():
    bench = Bench(ALONE, ONE_HOLE)
    robot, (orders,) = bench.robots["a"], bench.talk() and bench.talk()
    assert robot.poll() == orders.release
    robot.done()
    robot.hear(orders)
    assert robot.poll() is None
    (orders,) = bench.talk()
    assert orders.release.task == "t0"
    robot.failed(2, 0)
    robot.hear(orders)
    assert robot.poll() is None


def test_a_late_report_of_an_earlier_session_does_not_move_the_robot_back():
    bench = Bench(ALONE, ONE_HOLE)
    bench.talk()
    early = bench.robots["a"].report
    bench.robots["a"].failed(1, 1, stuck=True)
    bench.talk()
    bench.conductor.hear(bench.now, early)
    assert bench.conductor.dispatcher.ground.places == [1 + 1j]


def test_a_second_client_of_one_name_gets_nothing_while_the_first_is_heard():
    bench = Bench(ALONE, ONE_HOLE)
    first = bench.robots["a"]
    bench.talk()
    bench.robots["twin"] = bench.start_robot("a", 0, 0)
    bench.robots["a"] = first
    assert bench.work("twin") == []
    assert bench.notes.count("a second a waits for the first to fall silent") == 1
    assert bench.work("a") == ["t0"]


@pytest.mark.parametrize(
    ("name", "x", "words"), [("aa", 0, "did you mean 'a'"), ("a", 2000, "beyond the reach of a")]
)
def test_a_robot_that_cannot_be_the_cells_is_refused(name, x, words):
    bench = Bench(ALONE, ONE_HOLE)
    bench.start_robot(name, x, 0)
    with pytest.raises(BadMessage, match=words):
        bench.talk()
