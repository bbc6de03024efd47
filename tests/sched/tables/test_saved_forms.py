"""A table reads the same however it was saved."""

import datetime
import math

import pytest

from cellsched.job import Failure
from cellsched.schedule import Row
from cellsched.tables import decoding, read_failures, read_job, read_schedule, table
from tests.support.cells import WING, make_cell
from tests.support.tables import FORMS, saved, workbook

CELL = make_cell()
JOB = "id,x,y,service_s,group\nh1,1234.5,-2.25,30,rib\nh2,0.125,3,1800,spar\n"
SCHEDULE = (
    "robot,kind,task,x,y,start_s,end_s\nb,task,h2,1,-2.5,1000,1030.5\nb,task,h1,0.125,0,0,5\n"
)
FAILURES = "robot,start_s,duration_s\nb,3608.8,inf\na,10,480.25\n"


def job_of(tmp_path, content, cell=CELL):
    job = read_job(saved(tmp_path, content), cell)
    return [(*row,) for row in zip(job.ids, *job.xy.T, job.service_s, job.groups, strict=True)]


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_table_reads_the_same_in_every_saved_form(form, tmp_path):
    assert job_of(tmp_path, form(JOB)) == [
        ("h1", 1234.5, -2.25, 30, "rib"),
        ("h2", 0.125, 3, 1800, "spar"),
    ]
    assert list(read_schedule(saved(tmp_path, form(SCHEDULE)), CELL).rows()) == [
        Row("b", "task", "h1", 0.125, 0, 0, 5),
        Row("b", "task", "h2", 1, -2.5, 1000, 1030.5),
    ]
    assert read_failures(saved(tmp_path, form(FAILURES)), CELL) == (
        Failure("a", 10, 480.25),
        Failure("b", 3608.8, math.inf),
    )


@pytest.mark.parametrize("form", ["utf-16", "cr cr lf", "cr", "extra columns", "comments", "bom"])
def test_rows_and_their_lines_do_not_depend_on_where_blocks_end(form, tmp_path, monkeypatch):
    rows = "".join(f"a,task,é{n},{n}.5,0,{n},{n}\n" for n in range(100))
    path = saved(tmp_path, FORMS[form](f"robot,kind,task,x,y,start_s,end_s\n{rows}"))
    whole = read_schedule(path, CELL)
    for size in (97, 98, 101, 103):
        monkeypatch.setattr(table, "_PIECE_BYTES", size)
        pieces = read_schedule(path, CELL)
        assert list(pieces.rows()) == list(whole.rows())
        assert pieces.timelines["a"].line.tolist() == whole.timelines["a"].line.tolist()
    assert whole.timelines["a"].x.tolist() == [n + 0.5 for n in range(100)]


def test_the_reference_wing_has_its_holes_and_its_drilling_time():
    job = read_job(WING / "job.csv", CELL)
    assert (len(job), job.service_s.sum()) == (2153, 57640)


@pytest.mark.parametrize(
    "text",
    [
        "id,x_mm,Y (in),service_min\nh,2540,10,1.5",
        "Task ID,X [cm],y/mm,Service time (ms)\nh,254,254,90000",
        "id,X in mm,y (in inches),service (h)\nh,2540,10,0.025",
        "id,x,y,service\n,(mm),in,[min]\nh,2540,10,1.5",
        'id,x,y,service_s\nh,2540 mm,10",1.5min',
        "Units: mm\nid,x,y,service_s\nh,2540,254,0:01:30",
        "All dimensions in inches\nid,x,y_m,service_s\nh,100,0.254,90",
        "Positions in the cell frame\nid,x,x_min,x (old),y,service_s\nh,2.54,7,7,0.254,90",
    ],
)
def test_stated_units_are_converted(text, tmp_path):
    assert job_of(tmp_path, text)[0][1:4] == pytest.approx((2.54, 0.254, 90))
    assert job_of(tmp_path, "id,x_m,y,service\nh,2,2,1", make_cell(units="mm"))[0][1:3] == (2000, 2)


@pytest.mark.parametrize(
    ("row", "x"),
    [
        ("h;1,234;2;3", 1.234),
        ("h;1.234;2,5;3", 1234),
        ("h;1.234;2.5;3", 1.234),
        ("h;1.234;0.500;3", 1.234),
        ("h;1,234;2.5;3", 1234),
        ("h;1.234;1.000.000;3", 1234),
        ("h;1'234.5;2;3", 1234.5),
        ("h\t1.234\t2\t3", 1.234),
        ("h\t1,234\t0,250\t3", 1.234),
    ],
)
def test_the_other_numbers_settle_a_mark_before_three_digits(row, x, tmp_path):
    assert job_of(tmp_path, row[1].join(["id", "x", "y", f"service_s\n{row}"]))[0][1] == x


def test_an_id_that_begins_with_a_hash_is_a_task(tmp_path):
    tasks = job_of(tmp_path, "id,x,y,service_s,group\n#1,0,0,5,rib\n#2,0,1,5\n")
    assert [task[0] for task in tasks] == ["#1", "#2"]


@pytest.mark.parametrize(
    ("last", "said"),
    [
        ("# h3,1,2,30,rib", "line 4: took this row, and any like it, for a comment"),
        ("Total,,,1830,", "line 4: left out this row of totals"),
        ("Sum,1234.625,0.75,1830,", "line 4: left out this row of totals"),
    ],
)
def test_a_row_that_is_left_out_is_told(last, said, tmp_path, caplog):
    assert len(job_of(tmp_path, JOB + last)) == 2
    assert said in caplog.text


def test_a_task_that_is_called_total_is_kept(tmp_path, caplog):
    assert job_of(tmp_path, JOB + "total,1,2,3,")[-1] == ("total", 1, 2, 3, "")
    assert "line 4: read this row as data" in caplog.text


@pytest.mark.parametrize(("name", "page"), [("Робот", "cp1251"), ("表", "cp932"), ("Süd", "cp850")])
def test_the_robots_names_tell_the_code_page(name, page, tmp_path):
    path = saved(tmp_path, f"robot,start_s,duration_s\n{name},1,2\n".encode(page))
    assert read_failures(path, make_cell([name])) == (Failure(name, 1, 2),)


def test_an_unknown_code_page_is_the_computers_own_or_else_is_told(tmp_path, caplog, monkeypatch):
    assert job_of(tmp_path, JOB.replace("rib", "Träger").encode("cp1252"))[0][4] == "Träger"
    assert "read as Windows-1252" in caplog.text
    monkeypatch.setattr(decoding.locale, "getencoding", lambda: "cp1251")
    assert job_of(tmp_path, JOB.replace("rib", "Шпиль").encode("cp1251"))[0][4] == "Шпиль"


def test_a_workbooks_cells_keep_their_meaning(tmp_path):
    rows = [["id", "x", "y", "service_s"], [7, 1.234, "2,5", datetime.timedelta(minutes=2)]]
    assert job_of(tmp_path, workbook(rows)) == [("7", 1.234, 2.5, 120, "")]


def test_kind_task_and_yaw_are_optional(tmp_path):
    text = "robot,task,x,y,start_s,end_s,yaw_deg\na,h,0,0,0,1,90\na,,0,0,1,2,0\nb,,5,0,0,1,\n"
    schedule = read_schedule(saved(tmp_path, text), CELL)
    assert [row.kind for row in schedule.rows()] == ["task", "hold", "hold"]
    assert schedule.timelines["a"].yaw.tolist() == [math.pi / 2, 0]
    assert schedule.timelines["b"].yaw is None


def test_a_failure_list_may_have_no_rows(tmp_path):
    assert read_failures(saved(tmp_path, "robot,start_s,duration_s\n"), CELL) == ()
