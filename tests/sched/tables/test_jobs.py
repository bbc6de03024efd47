"""Jobs with tools, order and robots, and hole lists as CAD writes them."""

import pytest

from cellguard import load_cell
from cellguard.errors import InputError
from cellsched.tables import read_job
from cellsched.tables.columns import parse_heading
from cellsched.tables.table import open_table
from tests.support.cells import FIXTURES, make_cell
from tests.support.tables import FORMS, saved

LISTS = FIXTURES / "hole_lists"
CELL = make_cell(tool_change={"seconds": 1, "tools": ["T1", "T2"]})
HEADER = "id,x,y,service_s,group,tool,after,robot\n"


@pytest.mark.parametrize(
    ("name", "options", "ids", "service_s"),
    [
        ("cycle", {}, ("A1", "A2"), 10),
        ("solidworks", {"service_s": 7}, ("A1", "A2"), 10),
        ("noservice", {"service_s": 7}, ("H1", "H2"), 7),
        ("noid", {"service_s": 7}, ("1", "2"), 7),
        ("xyzijk", {"service_s": 7, "columns": "x=1,y=2"}, ("1", "2"), 7),
    ],
)
def test_hole_lists_are_read(name, options, ids, service_s):
    job = read_job(LISTS / f"{name}.csv", CELL, **options)
    assert (job.ids, job.xy.tolist()) == (ids, [[0.1, 0.2], [0.3, 0.2]])
    assert job.service_s.tolist() == [service_s] * 2


def test_every_column_is_used_or_named_in_a_note(caplog):
    job = read_job(LISTS / "xyz.csv", load_cell(LISTS / "cell.toml"))
    assert (job.tools, job.lines) == (("T1", "T2", "T1", "T2"), (2, 3, 4, 5))
    assert job.after == ((), ("A",), ("B",), ("C",))
    assert job.robots == (("L",), ("R",), ("R",), ("R",))
    assert "columns 'z', 'i', 'j', 'k', 'diameter' are not used" in caplog.text
    assert "tool changes count as free" in caplog.text


def test_remarks_and_columns_left_out_on_purpose_get_no_note(tmp_path, caplog):
    path = saved(tmp_path, "id,x,y,service_s,Comment,robot,\nh,1,2,3,new,KR 210,\n")
    assert read_job(path, CELL, columns="robot=").robots is None
    assert not caplog.text


def test_columns_go_by_heading_or_number_and_may_give_a_unit(tmp_path):
    path = saved(tmp_path, "Rib 4\nRef,Along,Across,x,Bit,Dwell\nh,1500,20,9,T2,\ng,0,0,9,T1,2\n")
    columns = "id=ref,x=Along:mm,y=3:cm,tool=Bit,service=Dwell:min"
    job = read_job(path, CELL, columns=columns, service_s=4)
    assert (job.ids, job.tools, job.xy[0].tolist()) == (("h", "g"), ("T2", "T1"), [1.5, 0.2])
    assert job.service_s.tolist() == [4, 120]


@pytest.mark.parametrize("form", FORMS)
def test_a_job_with_every_column_reads_alike_however_it_was_saved(form, tmp_path):
    text = HEADER + "p,0.5,1.5,3.5,g,T1,h,a\nq,1.5,1.5,3.5,h,T2,r,b\nr,2.5,1.5,3.5,k,T2,s,a\n"
    text += "s,3.5,0.5,1.5,omitted,T9,p,b\n"
    job = read_job(saved(tmp_path, FORMS[form](text)), CELL, omit=["omitted"])
    assert (job.after, job.tools) == ((("h",), ("r",), ()), ("T1", "T2", "T2"))
    assert job.robots == (("a",), ("b",), ("a",))


@pytest.mark.parametrize(
    ("after", "names"),
    [
        ("p q", ("p", "q")),
        ('"p, q"', ("p", "q")),
        ("hole 7", ("hole 7",)),
        ("hole 7;p", ("hole 7", "p")),
    ],
)
def test_names_are_parted_by_spaces_commas_or_semicolons(after, names, tmp_path):
    text = f"{HEADER}p,0,0,1\nq,1,0,1\nhole 7,2,0,1\nz,3,0,1,,,{after}\n"
    assert read_job(saved(tmp_path, text), CELL).after[-1] == names


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("p,0,0,1\nq,1,0,1,,,pp", "line 3, after: no task or group is 'pp'; did you mean 'p'?"),
        ("p,0,0,1\nq,1,0,1,,,,a c", "line 3, robot: unknown robot 'c'"),
        ("p,0,0,1\nq,1,0,1,,T3", "line 3, tool: no robot has tool 'T3'"),
        ("p,0,0,1,,T3,,b", "line 2, tool: no robot that may do this task (b) has tool 'T3'"),
        (
            "o,5,0,1,,,q\np,0,0,1,,,q\nq,1,0,1,,,p",
            "line 3, after: a cycle: p is after q (line 4), which is after p (line 3);",
        ),
        ("p,0,0,1,g,,g", "line 2, after: a cycle: p is after the end of group g, which is after p"),
        ("p,0,0,1,,,q\nq,0,0,1", "which is after p (line 2, an earlier row at the same place)"),
        ("\n".join(f"t{k},{k},0,1,,,t{(k + 1) % 3000}" for k in range(3000)), "after 2,995 more"),
        ("p,0,0,", "line 2, service_s: expected a number, or --service"),
    ],
    ids=lambda text: text[:30],
)
def test_a_job_that_cannot_be_done_is_named_with_its_line(rows, said, tmp_path):
    with pytest.raises(InputError) as caught:
        read_job(path := saved(tmp_path, HEADER + rows), CELL)
    assert caught.value.file == path
    assert said in str(caught.value)


@pytest.mark.parametrize(
    ("name", "columns", "said"),
    [
        ("xyzijk", None, "as in --columns x=1,y=2"),
        ("noservice", None, "as in --service 30"),
        ("xyzijk", "x=1,y=7", "no column is '7'; give a number from 1 to 6"),
        ("xyzijk", "x=1,y=1", "x, y and service_s need a column each"),
        ("xyzijk", "x=1:s,y=2", "s is no unit for x"),
        ("xyzijk", "1,2", "expected NAME=COLUMN"),
        ("cycle", "tol=1", "did you mean 'tool'"),
        ("cycle", "x=1,x=2", "x is given twice"),
    ],
)
def test_what_is_missing_comes_with_the_option_that_gives_it(name, columns, said):
    with pytest.raises(InputError, match=said):
        read_job(LISTS / f"{name}.csv", CELL, columns=columns)


@pytest.mark.parametrize("delimiter", [",", ", ", ";", "\t"])
def test_headings_with_spaces_are_not_split_at_them(delimiter, tmp_path):
    header = ["Time", "Axis 1 Angle", "Flange X Position", "Flange Y Position"]
    text = "\n".join(map(delimiter.join, [header, "0123", "1234"]))

    def score(row):
        return len({"x", "y"} & {parse_heading(cell).key for cell in row})

    with open_table(saved(tmp_path, text), score) as table:
        assert table.header == header
