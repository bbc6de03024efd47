from dataclasses import replace

import pytest

from cellsched.conductor.protocol import BadMessage
from cellsched.conductor.status import needs_operator
from tests.support.conductor import Bench
from tests.support.layouts import cell_of, job_at, robot_at

RACK = {"seconds": 30, "at": (0, 2)}
WITH_RACK = cell_of(robot_at("a", 0, tool_change=RACK))
TWO_TOOLS = replace(job_at([2, 3]), tools=("d48", "d63"), after=((), ("t0",)))


def work_done(bench, rounds=40):
    """What robot `a` is given besides moves: each task, and each change as (tool, seconds)."""
    steps = []
    for _ in range(rounds):
        bench.talk()
        if step := bench.robots["a"].poll():
            steps += {"move": [], "drill": [step.task]}.get(
                step.kind, [(step.tool, step.service_s)]
            )
            assert step.kind != "change" or (step.x, step.y) == RACK["at"]
            bench.robots["a"].done()
    return steps


def reach_change(bench):
    while (step := bench.step("a")).kind != "change":
        bench.robots["a"].done()
    return step


def test_each_tool_is_taken_at_the_rack_and_the_first_takes_no_time():
    assert work_done(Bench(WITH_RACK, TWO_TOOLS)) == [("d48", 0), "t0", ("d63", 30), "t1"]


def test_wear_is_kept_through_a_restart():
    bench = Bench(cell_of(robot_at("a", 0, tool_change={**RACK, "life": 2})), job_at([1, 2, 3]))
    bench.reach_hole("a"), bench.robots["a"].done()
    bench.restart_conductor()
    assert work_done(bench) == ["t1", (None, 30), "t2"]


@pytest.mark.parametrize(
    ("happened", "again"), [("done", False), ("failed", True), ("restarted", True)]
)
def test_a_change_counts_only_if_the_robot_says_that_it_completed_it(happened, again):
    bench = Bench(WITH_RACK, TWO_TOOLS)
    bench.reach_hole("a"), bench.robots["a"].done()
    assert reach_change(bench).tool == "d63"
    bench.restart_conductor()
    if happened == "restarted":
        bench.start_robot("a", 0, 2)
    else:
        bench.robots["a"].done() if happened == "done" else bench.robots["a"].repaired(0, 2)
    assert work_done(bench) == [("d63", 30)] * again + ["t1"]


@pytest.mark.parametrize(
    ("keys", "job", "refusal"),
    [
        ({"tool_change": RACK}, TWO_TOOLS, "needs tool changes of a"),
        ({"tool_change": {**RACK, "life": 1}}, job_at([2, 3]), "needs tool changes of a"),
        ({"base": None, "rail": [(0, 0), (3, 0)]}, job_at([2, 3]), "a is on a rail"),
        ({"tool_change": {**RACK, "life": 2}}, replace(TWO_TOOLS, tools=("d48",) * 2), None),
        ({}, TWO_TOOLS, None),
    ],
)
def test_a_program_that_only_moves_and_drills_runs_what_needs_no_more(keys, job, refusal):
    bench = Bench(cell_of(robot_at("a", 0) | keys), job)
    bench.start_robot("a", 0, 0, can=())
    if refusal:
        with pytest.raises(BadMessage, match=refusal):
            bench.talk()
    else:
        assert work_done(bench) == ["t0", "t1"]


def test_a_task_waits_until_its_predecessor_is_really_done_however_late():
    job = replace(job_at([1, 5]), after=((), ("t0",)), robots=(("a",), ("b",)))
    bench = Bench(cell_of(robot_at("a", 0), robot_at("b", 6)), job)
    bench.reach_hole("a")
    assert bench.work("b", rounds=200) == []
    bench.start_robot("a", 1, 0)
    assert bench.work("a", "b") == []
    assert needs_operator(bench.conductor)
    bench.conductor.settle("t0", drilled=True)
    assert bench.work("b") == ["t1"]
