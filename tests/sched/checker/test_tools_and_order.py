"""Tools and their changes, order, and who may do a task."""

import numpy as np
import pytest

from cellguard.errors import InputError
from cellsched.checker import check
from cellsched.constraints import precedence
from cellsched.job import Failure, Job
from cellsched.schedule import Row, Schedule
from tests.support.cells import make_cell

RACK = (0, 9)


def cell_with(**change):
    own = {"a": {"park": RACK}, "b": {"park": [50, 0]}}
    return make_cell(own=own, tool_change={"seconds": 10, **change})


def job_of(count=3, groups=None, x=None, **columns):
    """Tasks p, q, r of 10 s each, a metre apart."""
    xy = np.column_stack([x or range(count), np.zeros(count)])
    return Job(tuple("pqrs"[:count]), xy, np.full(count, 10.0), groups or ("",) * count, **columns)


def plan(job, steps):
    """Robot a's tasks and changes (`+tool`), one each 20 s."""
    rows, tools = [], []
    for k, step in enumerate(steps.split()):
        changes = step.startswith("+")
        what = ("change", "", *RACK) if changes else ("task", step, *job.xy[job.ids.index(step)])
        rows.append(Row("a", *what, 20 * k, 20 * k + 10))
        tools.append(step[1:] if changes else "")
    return rows, tools


def checked(cell, job, steps, **options):
    rows, tools = plan(job, steps)
    return check(cell, Schedule.from_rows(rows, tools=tools), job, **options)


def details(result):
    return [f"{finding.kind}: {finding.detail}" for finding in result.violations]


@pytest.mark.parametrize(
    ("tools", "steps", "expected"),
    [
        ("A A B", "p q +B r", []),
        ("A A B", "r +A p q", []),
        ("A A B", "p q r", ["wrong_tool: a holds A, and needs B for task r"]),
        ("A B B", "p q r", ["wrong_tool: a holds A, and needs B for 2 tasks"]),
        ("A A B", "+B p q r", ["wrong_tool: a holds B, and needs A for 2 tasks"]),
        ("A A B", "p q + r", ["wrong_tool: a holds A, and needs B for task r"]),
        ("A A A", "p + q +A r", []),
        (" B ", "p q r", []),
        ("A  B", "p q r", ["wrong_tool: a holds A, and needs B for task r"]),
    ],
)
def test_a_task_needs_its_tool(tools, steps, expected):
    job = job_of(tools=tuple(tools.split(" ")))
    assert details(checked(cell_with(), job, steps)) == expected


@pytest.mark.parametrize(
    ("steps", "worn"), [("p q + r s", []), ("p +A q r s", [("s",)]), ("p q r s", [("r", "s")])]
)
def test_a_cutter_wears_out_and_any_change_renews_it(steps, worn):
    result = checked(cell_with(life=2), job_of(4), steps)
    assert [(f.kind, f.tasks) for f in result.violations] == [("worn_tool", t) for t in worn]


def test_a_robot_has_only_the_tools_of_its_rack():
    only_a = {"park": RACK, "tool_change": {"seconds": 10, "tools": ["A"]}}
    cell = make_cell(own={"a": only_a, "b": {"park": [50, 0]}})
    expected = ["wrong_tool: a has no tool B, only A"]
    assert details(checked(cell, job_of(2, tools=("A", "B")), "p +B q")) == expected
    assert details(checked(cell, job_of(1, tools=("B",)), "p")) == expected


def test_a_change_is_at_the_rack_in_full_and_not_under_repair():
    job = job_of(2, tools=("A", "B"))
    assert details(checked(cell_with(at=[1.7e-13, 8]), job, "p +B q")) == [
        "misplaced_change: a changes tools 1 m from its rack, (0, 8)"
    ]
    assert details(checked(cell_with(seconds=12), job, "p +B q")) == [
        "short_change: a gives a tool change 10 s, 2 s short of its 12 s"
    ]
    assert details(checked(cell_with(), job, "p +B q", failures=[Failure("a", 25, 1)])) == [
        "failed_robot: a changes tools while failed, from 25 s"
    ]
    with pytest.raises(InputError, match=r"give it tool_change\.at or park"):
        checked(make_cell("a", tool_change={"seconds": 10}), job, "p +B q")


def test_changes_count_against_efficiency():
    result = checked(cell_with(), job_of(2, tools=("A", "B")), "p +B q")
    assert (result.changes, result.efficiency, result.notes) == (1, 20 / (2 * 50), ())


def test_without_tool_change_changes_are_free_and_a_note_says_so():
    result = checked(make_cell("a"), job_of(2, tools=("A", "B")), "p q")
    assert result.ok
    assert result.to_map()["notes"] == [
        "tool changes count as free, since the cell file gives no tool_change"
    ]


def test_the_tool_that_a_row_names_counts_with_or_without_the_job():
    job = job_of(2, tools=("A", "A"))
    schedule = Schedule.from_rows(plan(job, "p q")[0], tools=["A", "B"])
    assert details(check(cell_with(), schedule)) == [
        "wrong_tool: a holds A, and needs B for task q"
    ]
    assert details(check(cell_with(), schedule, job)) == [
        "wrong_tool: a uses B for task q, which needs A"
    ]


def test_a_task_is_done_by_a_robot_that_it_allows():
    job = job_of(robots=((), ("b", "a"), ("b",)))
    assert details(checked(cell_with(), job, "p q r")) == [
        "wrong_robot: a does task r, which is for b"
    ]


@pytest.mark.parametrize(
    ("columns", "right", "wrong", "said"),
    [
        ({"after": (("q", "r"), (), ())}, "r q p", "q p r", "p 30 s before task r is"),
        (
            {"after": (("g",), (), ()), "groups": ("", "g", "g")},
            "q r p",
            "p r q",
            "p 50 s before task q of group g is",
        ),
        (
            {"x": [0.1, 5, 0.10004]},
            "q p r",
            "r p q",
            "r 30 s before task p, listed earlier at the same place, is",
        ),
    ],
)
def test_a_task_waits_for_its_predecessors(columns, right, wrong, said):
    job = job_of(**columns)
    assert checked(cell_with(), job, right).ok
    assert details(checked(cell_with(), job, wrong)) == [f"order: a starts task {said} finished"]


@pytest.mark.parametrize(("start_s", "ok"), [(10, True), (9.999, False)])
def test_a_predecessor_of_another_robot_must_have_ended(start_s, ok):
    job = job_of(2, x=[0, 9], after=((), ("p",)))
    rows = [Row("a", "task", "p", 0, 0, 0, 10), Row("b", "task", "q", 9, 0, start_s, 30)]
    assert check(cell_with(), Schedule.from_rows(rows), job).ok == ok


def test_a_predecessor_in_an_omitted_group_is_dropped():
    job = job_of(after=(("g", "r"), (), ()), groups=("", "g", "g"))
    assert checked(cell_with(), job.omit(["g"]), "p").ok


def test_waiting_for_a_group_takes_as_many_edges_as_tasks():
    ids = tuple(map(str, range(2000)))
    xy, groups = np.arange(4000.0).reshape(-1, 2), ("g",) * 1000 + ("h",) * 1000
    job = Job(ids, xy, np.ones(2000), groups, after=((),) * 1000 + (("g",),) * 1000)
    assert len(precedence(job, cell_with()).later) == 2000


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"after": (("p",), (), ())}, "after: task p: a cycle: p is after p;"),
        ({"after": ((), ("z",), ())}, "after: task q: no task or group is 'z'"),
        ({"robots": ((), (), ("c",))}, "robot: task r: unknown robot 'c'"),
        ({"tools": ("A", "Z", "A")}, "tool: task q: no robot has tool 'Z'"),
        ({"tools": ("A",)}, "tools: expected 3 values"),
    ],
)
def test_a_job_built_in_code_is_refused_by_the_name_of_the_task(columns, said):
    with pytest.raises(InputError, match=said):
        checked(cell_with(tools=["A"]), job_of(**columns), "p q r")
