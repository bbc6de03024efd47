"""`cellguard check`, as a user runs it."""

import hashlib
import json

import pytest

from tests.support.cells import FIXTURES
from tests.support.cli import cellguard

CELL, JOB, SAFE, UNSAFE = (
    FIXTURES / "checker" / name for name in ("cell.toml", "job.csv", "safe.csv", "unsafe.csv")
)


def as_json(*arguments):
    result = cellguard("check", CELL, *arguments, "--json")
    found = json.loads(result.stdout)
    assert result.exit_code == (0 if found["ok"] else 1)
    return found


def kinds(*arguments):
    return [each["kind"] for each in as_json(*arguments)["violations"]]


def test_a_safe_schedule_passes_with_its_figures_and_the_hashes_of_its_inputs():
    found = as_json(SAFE, "--job", JOB)
    assert (found["ok"], found["violations"], found["makespan_s"]) == (True, [], 27)
    assert found["efficiency"] == pytest.approx(40 / 54)
    assert found["slack_at"]["robots"] == ["left", "right"]
    assert [(each["role"], each["sha256"]) for each in found["inputs"]] == [
        (role, hashlib.sha256(path.read_bytes()).hexdigest())
        for role, path in (("cell", CELL), ("schedule", SAFE), ("job", JOB))
    ]


def test_findings_name_their_tasks_and_their_lines_in_the_file():
    short, separation, zone = as_json(UNSAFE, "--job", JOB)["violations"]
    assert (short["kind"], short["tasks"], short["lines"]) == ("short_task", ["h4"], [6])
    assert (separation["kind"], separation["lines"]) == ("separation", [3, 4, 6, 7])
    assert (zone["kind"], zone["zone"], zone["robots"]) == ("zone", "jig", ["right"])


def test_the_terminal_gets_each_finding_and_ends_on_the_verdict():
    result = cellguard("check", CELL, UNSAFE, "--job", JOB)
    assert result.exit_code == 1
    assert (
        "short task, 2 s to 10 s: right gives task h4 8 s, 2 s short of its 10 s" in result.stdout
    )
    assert result.stdout.splitlines()[-1] == "FAIL  3 findings: 1 short task, 1 separation, 1 zone"
    assert cellguard("check", CELL, SAFE).stdout.splitlines()[-1] == "PASS  No findings"


def test_each_option_adds_its_requirement(tmp_path):
    (tmp_path / "failures.csv").write_text("robot,start_s,duration_s\nleft,20,inf\n")
    figures = as_json(SAFE)
    assert kinds(SAFE, "--drift", figures["slack_s"] - 0.001) == []
    assert kinds(SAFE, "--drift", figures["slack_s"] + 0.001) == ["drift"]
    assert kinds(SAFE, "--margin", figures["min_clearance"] - 0.001) == []
    assert "separation" in kinds(SAFE, "--margin", figures["min_clearance"] + 0.001)
    assert kinds(SAFE, "--job", JOB, "--omit", "rib") == ["unknown_task"] * 2
    assert kinds(SAFE, "--failures", tmp_path / "failures.csv") == ["failed_robot"]


def test_the_drift_that_is_reported_can_be_required():
    assert kinds(SAFE, "--drift", as_json(SAFE)["slack_s"]) == []


@pytest.mark.parametrize("value", ["nan", "inf", "abc", "true", ""])
def test_a_value_that_is_no_number_is_an_error_with_its_line_and_no_output(tmp_path, value):
    schedule, report = tmp_path / "bad.csv", tmp_path / "out.html"
    schedule.write_text(SAFE.read_text().replace("h1,-0.8", f"h1,{value}"))
    result = cellguard("check", CELL, schedule, "--json", "--report", report)
    assert (result.exit_code, result.stdout, report.exists()) == (2, "", False)
    assert "bad.csv, line 4, x" in result.stderr


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        (["--omit", "rib"], "needs --job"),
        (["--job", JOB, "--omit", "ribs"], "did you mean 'rib'"),
        (["--margin", "nan"], "not a finite number"),
        (["--drift", "-1"], "--drift"),
        (["--report", FIXTURES / "no-such-folder" / "out.html"], "no such file"),
    ],
)
def test_bad_options_are_usage_errors(options, problem):
    result = cellguard("check", CELL, SAFE, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert problem in result.stderr


def test_the_report_never_overwrites_an_input(tmp_path):
    schedule = tmp_path / "plan.csv"
    schedule.write_text(SAFE.read_text())
    assert cellguard("check", CELL, schedule, "--report", schedule).exit_code == 2
    assert schedule.read_text() == SAFE.read_text()


def test_a_robot_with_no_place_is_an_error_and_never_a_pass(tmp_path):
    (tmp_path / "cell.toml").write_text(CELL.read_text() + '[[robot]]\nname = "third"\nd_ee = 1\n')
    result = cellguard("check", tmp_path / "cell.toml", SAFE)
    assert result.exit_code == 2
    assert "robot 'third' has no rows" in result.stderr


def test_a_pass_says_what_it_does_not_cover_and_what_looks_wrong_in_the_cell_file(caplog):
    found = as_json(SAFE)
    assert found["not_covered"].startswith("not covered: ")
    assert "the room to stop (no acceleration" in found["not_covered"]
    assert found["not_covered"] in cellguard("check", CELL, SAFE).stdout
    assert found["doubts"]
    assert all(doubt in caplog.text for doubt in found["doubts"])


def test_a_hole_list_is_checked_with_its_service_time_and_columns(tmp_path):
    bare = tmp_path / "holes.csv"
    rows = [line.split(",")[:3] for line in JOB.read_text().splitlines()[1:]]
    bare.write_text("".join(",".join(row) + "\n" for row in rows))
    options = SAFE, "--job", bare, "--columns", "id=1,x=2,y=3", "--service"
    assert kinds(*options, "10") == []
    assert kinds(*options, "11") == ["short_task"] * 4
    assert "--service: needs --job" in cellguard("check", CELL, SAFE, "--service", "0").stderr
