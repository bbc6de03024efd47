"""A bad table gets one message with its place and its cause."""

import contextlib
import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellguard.errors import InputError
from cellsched.tables import forms, read_failures, read_job, read_schedule
from tests.support.cells import make_cell
from tests.support.tables import saved, workbook

CELL = make_cell(["top1", "top2"])
JOB = "id,x,y,service_s\n"
SCHEDULE = "robot,x,y,start_s,end_s\n"
HEADER = JOB.strip().split(",")


def message(read, tmp_path, content):
    with pytest.raises(InputError) as caught:
        read(saved(tmp_path, content), CELL)
    return str(caught.value).removeprefix(str(tmp_path / "table.csv"))


@pytest.mark.parametrize(
    "value",
    ["nan", "inf", "-inf", "1e999", "1e10", "", "n/a", "true", "#DIV/0!", "1_0", "1.2.3", "3 s"],
)
@pytest.mark.parametrize("column", [1, 2])
def test_what_is_no_finite_number_is_refused_with_its_line(value, column, tmp_path):
    row = ["top1", "0", "0", "1", "2"]
    row[column] = value
    said = message(read_schedule, tmp_path, f"{SCHEDULE}top1,0,0,0,1\n\n{','.join(row)}\n")
    assert said.startswith(f", line 4, {'xy'[column - 1]}: expected a number")


BAD_JOBS = {
    ": the file is empty": "\n\n",
    ": the job has no tasks": JOB,
    "line 1: expected a header with the columns id, x, y, service_s": "h,1,2,3\n",
    "line 2, y: this column is missing": "Title\nid,x,z,service_s\nh,1,2,3\n",
    "line 1, x: columns 2 ('x') and 3 ('x_mm') could each be it": "id,x,x_mm,y,service_s\n",
    "line 1, x (yd): expected the unit m, cm, mm, in or ft": "id,x (yd),y,service_s\n",
    "has two units, min and s": "id,x,y,service_s (min)\n",
    "line 3, id: 'h' is already on line 2": JOB + "h,1,2,3\nh,4,5,6\n",
    "line 2, id: expected the task's id": JOB + ",1,2,3\n",
    "line 2, service_s: expected a time of 0 or more": JOB + "h,1,2,-3\n",
    "line 2: expected 4 cells, got 5; a number or a text with a comma": JOB + "h,1,5,2,3\ni,1,2\n",
    "line 2: expected 4 cells, got 3": "id x y service_s\nh 1 2\n",
    "line 2, x: '1,234' could have a decimal mark or a thousands": JOB + 'h,"1,234",2,3\n',
    "write 1.2340 or 1234": "id;x;y;service_s\nh;1.234;950;3\n",
    "line 2: a quote is never closed": JOB + '"h,1,2,3\ni,4,5,6\n',
    "line 2: a quote opens here and takes in the next row": JOB + '",1,2,3\n",4,5,6\n',
    "line 2: a quote is out of place": JOB + '"h"i,1,2,3\n',
    "line 1: a row of data stands above the header": f"h,1,2,3\n{JOB}i,4,5,6\n",
    "line 2, x: expected a number, got an empty cell": JOB + "h,,,\ni,4,5,6\n",
    "got binary data": bytes(range(256)),
    "longer than the limit of 1,000,000 characters": "1" * 1_100_000,
    "the compressed file is cut": gzip.compress(JOB.encode())[:-9],
    "cannot be read as a workbook": workbook([HEADER])[:-50],
    "the sheets 'Sheet' and 'Sheet1' could each be the table": workbook([HEADER], [HEADER]),
    "line 3, y: expected a number": workbook([[], HEADER, ["h", 1, True, 3]]),
    "line 2: holds nothing but errors": workbook([HEADER, ["#N/A"] * 4, ["h", 1, 2, 3]]),
    "past the limit for a workbook": workbook([*[[]] * 999, {"XFD": 1}]),
}


@pytest.mark.parametrize("said", BAD_JOBS)
def test_a_bad_job_names_its_cause(said, tmp_path):
    assert said in message(read_job, tmp_path, BAD_JOBS[said])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (SCHEDULE, "the schedule has no rows"),
        (SCHEDULE + "Top1,0,0,0,1", "line 2, robot: unknown robot 'Top1'; did you mean 'top1'?"),
        (SCHEDULE + ",0,0,0,1", "line 2, robot: no robot is given"),
        (SCHEDULE + "top1,0,0,2,1", "line 2, end_s: expected a time no earlier than start_s"),
        (f"kind,{SCHEDULE}wait,top1,0,0,0,1", "line 2, kind: unknown kind 'wait'"),
        (f"yaw,{SCHEDULE}1,top1,0,0,0,1\n,top1,0,0,1,2", "line 3, yaw: expected a yaw in all"),
    ],
)
def test_a_bad_schedule_names_its_cause(text, said, tmp_path):
    assert said in message(read_schedule, tmp_path, text)


@pytest.mark.parametrize("row", ["top1,inf,1", "top1,-1,1", "top1,1,-inf", "top1,1,nan", "top1,1,"])
def test_only_a_failures_duration_may_be_endless(row, tmp_path):
    assert ", line 2, " in message(read_failures, tmp_path, f"robot,start_s,duration_s\n{row}")


def test_a_missing_file_and_a_folder_are_bad_input(tmp_path):
    for path, said in ((tmp_path / "none.csv", "no such file"), (tmp_path, "is a directory")):
        with pytest.raises(InputError, match=said):
            read_job(path, CELL)


@pytest.mark.parametrize("rows", ["top1,0,0,0,1\n" * 11, "top1,bad,0,0,1\n" * 1000])
def test_too_many_rows_are_refused_and_a_long_file_is_not_parsed(rows, tmp_path, monkeypatch):
    monkeypatch.setattr(forms, "MAX_SCHEDULE_ROWS", 10)
    assert "more than the limit of 10 rows" in message(read_schedule, tmp_path, SCHEDULE + rows)


@given(st.lists(st.text('0123456789.,;"#-e \t\0\ré', max_size=12), max_size=3))
def test_damaged_rows_are_read_or_refused_and_never_lose_a_good_one(tmp_path, damaged):
    text = JOB + "first,1,2,3\n" + "".join(f"{row}\n" for row in damaged) + "last,4,5,6\n"
    with contextlib.suppress(InputError):
        assert {"first", "last"} <= set(read_job(saved(tmp_path, text), CELL).ids)
