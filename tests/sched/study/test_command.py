"""`cellguard study`, as a user runs it."""

import csv
import json
from statistics import fmean, stdev
from xml.etree import ElementTree

import pytest

from tests.support.cells import WING
from tests.support.cli import cellguard


def study(*options, cell=WING / "cell.toml"):
    return cellguard("study", cell, WING / "job.csv", *options)


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_summary_csv_and_plot_agree_on_any_number_of_cores(tmp_path):
    options = ["--method=paper", "--draws=2", "--coa=", "--coa=rib05, rib06", "--speed=1000"]
    plot = tmp_path / "plot.svg"
    shared = study(*options, "--workers=2", "--csv", tmp_path / "2.csv", "--plot", plot, "--json")
    alone = study(*options, "--workers=1", "--csv", tmp_path / "1.csv")
    assert shared.exit_code == alone.exit_code == 0
    one, two = ([float(row["efficiency"]) for row in rows_of(tmp_path / f"{n}.csv")] for n in "12")
    assert one == two
    *by_coa, overall = json.loads(shared.stdout)["summaries"]
    assert [each["efficiency"]["min"] for each in by_coa] == [min(one[:2]), min(one[2:])]
    expected = {"mean": fmean(one), "deviation": stdev(one), "min": min(one), "max": max(one)}
    assert overall["efficiency"] == pytest.approx(expected)
    assert f"all 4/4 {fmean(one):.2%}" in " ".join(alone.stdout.split())
    marks = ElementTree.parse(plot).findall(".//{*}g")
    heights = [float(mark.find("{*}circle").get("cy")) for mark in marks]
    assert len(heights) == 4
    assert (heights[0] < heights[1]) == (fmean(one[:2]) > fmean(one[2:]))


def test_a_method_with_no_plan_is_reported_beside_those_with_one(tmp_path):
    three = tmp_path / "cell.toml"
    text = (WING / "cell.toml").read_text()
    three.write_text(text[: text.rindex("[[robot]]")].replace("3.87096", "6.0"))
    outputs = ["--csv", tmp_path / "out.csv", "--plot", tmp_path / "out.svg"]
    result = study("--method=paper", "--method=best", "--coa=", "--draws=1", *outputs, cell=three)
    assert result.exit_code == 1
    assert "paper made no plan for 1 of the scenarios" in result.stderr
    assert "odd number" in result.stderr
    assert [bool(row["refusal"]) for row in rows_of(tmp_path / "out.csv")] == [True, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--coa", "rib5"], "--coa: the job has no group 'rib5'; did you mean"),
        (["--plot", "plot.png"], "ends in .svg"),
        (["--csv", WING / "job.csv"], "would overwrite an input"),
        (["--csv", WING / "absent" / "out.csv"], "a directory that exists"),
        (["--csv", "out.svg", "--plot", "out.svg"], "the same file"),
        (["--speed", "nan"], "not a finite number"),
        (["--draws", "0"], "--draws"),
    ],
)
def test_bad_options_are_refused_before_any_planning(options, message):
    result = study(*options)
    assert result.exit_code == 2
    assert message in result.stderr
