"""`cellguard plan`, as a user runs it."""

import hashlib
import json

import pytest

from tests.support.cells import WING
from tests.support.cli import cellguard

CELL, JOB, FAILURES = WING / "cell.toml", WING / "job.csv", WING / "failures.csv"


def test_check_confirms_the_figures_of_the_file_that_was_written(tmp_path):
    out = tmp_path / "plan.csv"
    options = ["--failures", FAILURES, "--omit=rib05", "--margin=0.05", "--drift=3", "--json"]
    planned = json.loads(cellguard("plan", CELL, JOB, "-o", out, *options).stdout)
    checked = json.loads(cellguard("check", CELL, out, "--job", JOB, *options).stdout)
    assert checked["ok"]
    assert planned["method"] == "best"
    for key in ("efficiency", "makespan_s", "min_clearance"):
        assert planned[key] == pytest.approx(checked[key], abs=1e-6)
    assert planned["makespan_s"] == pytest.approx(planned["lower_bound_s"] * (1 + planned["gap"]))
    assert "rib05" not in out.read_text()


def test_the_papers_method_reports_its_tolerated_variation(tmp_path):
    out, report = tmp_path / "plan.csv", tmp_path / "plan.html"
    result = cellguard("plan", CELL, JOB, "-o", out, "--method=paper", "--report", report)
    assert result.exit_code == 0
    for text in (result.stdout, report.read_text()):
        assert all(fact in text for fact in ("Tolerated variation", "±15.9%", "Lower bound"))
    assert hashlib.sha256(out.read_bytes()).hexdigest() in report.read_text()


def test_a_bare_hole_list_is_planned_and_what_the_cell_leaves_out_is_said(tmp_path):
    job, out = tmp_path / "job.csv", tmp_path / "plan.csv"
    job.write_text("1000,200\n1030,200\n")
    result = cellguard("plan", CELL, job, "-o", out, "--service=7", "--columns=x=1:mm,y=2:mm")
    assert result.exit_code == 0
    assert "not covered: arms (no arm_width)" in result.stdout.lower()
    tasks = [line.split(",") for line in out.read_text().splitlines() if ",task," in line][1:]
    assert sorted(float(row[3]) for row in tasks) == [1.0, 1.03]
    assert [float(row[6]) - float(row[5]) for row in tasks] == pytest.approx([7, 7])


def test_with_no_safe_plan_it_says_why_and_leaves_the_old_file(tmp_path):
    job, out = tmp_path / "job.csv", tmp_path / "plan.csv"
    job.write_text("id,x,y,service_s\n" + "".join(f"h{i},{i / 4},0,5\n" for i in range(12)))
    out.write_text("old")
    result = cellguard("plan", CELL, job, "-o", out, "--method=paper", "--json")
    assert result.exit_code == 1
    assert "Constraint 1 fails by" in result.stderr
    assert json.loads(result.stdout)["ok"] is False
    assert out.read_text() == "old"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--omit", "rib5"], "no group 'rib5'"),
        (["--margin", "-1"], "--margin"),
        (["--report", JOB], "would overwrite an input"),
        (["--report", WING / "absent" / "plan.html"], "a directory that exists"),
        (["--failures", WING / "absent.csv"], "no such file"),
    ],
)
def test_bad_input_writes_nothing(options, message, tmp_path):
    result = cellguard("plan", CELL, JOB, "-o", tmp_path / "plan.csv", *options)
    assert result.exit_code == 2
    assert message in result.stderr
    assert not list(tmp_path.iterdir())
