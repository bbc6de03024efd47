"""The report, opened from its file in Chromium."""

import hashlib
import time

import numpy as np
import pytest

from cellsched.checker import Finding, Motion, Trace, check
from cellsched.report import Bars, Fact, Report, Table, schedule_report, write_report
from tests.support.cells import FIXTURES, make_cell
from tests.support.cli import cellguard
from tests.support.oracle import holds

SAMPLES = FIXTURES / "checker"
# How many of a canvas's pixels have the hue of a finding.
RED_PIXELS = """canvas => {
  const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  return pixels.filter((red, i) => i % 4 === 0 && red > 170 && pixels[i + 1] < 70).length;
}"""


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report, or a sample's. A script error or a request for anything fails the test."""
    page, path, trouble = browser.new_page(), tmp_path / "report.html", []
    page.on("pageerror", trouble.append)
    page.on("console", lambda said: said.type == "error" and trouble.append(said))
    page.on("request", lambda sent: sent.url == path.as_uri() or trouble.append(sent.url))

    def opened(report):
        if isinstance(report, str):
            files = SAMPLES / "cell.toml", SAMPLES / report, "--job", SAMPLES / "job.csv"
            cellguard("check", *files, "--report", path)
        else:
            write_report(report, path)
        page.goto(path.as_uri())
        return page

    yield opened
    page.close()
    assert trouble == []


def now(page):
    return float(page.input_value("#time"))


def picture(page):
    return page.eval_on_selector("#floor", "canvas => canvas.toDataURL()")


def test_a_pass_carries_its_hashes_and_plays_to_the_end(show):
    page = show("safe.csv")
    assert page.text_content("#verdict") == "Pass"
    assert hashlib.sha256((SAMPLES / "safe.csv").read_bytes()).hexdigest() in page.inner_text(
        "main"
    )
    assert page.eval_on_selector("#floor", RED_PIXELS) == 0

    opening = picture(page)
    page.fill("#slider", "8")
    assert now(page) == 8
    assert picture(page) != opening
    page.select_option("#speed", "300")
    page.click("#play")
    page.locator("#play", has_text="Play").wait_for()
    assert now(page) == 27


def test_a_finding_jumps_to_its_moment_and_the_charts_seek_and_zoom(show):
    page = show("unsafe.csv")
    assert page.text_content("#verdict") == "Fail"
    page.fill("#slider", "0")
    assert page.eval_on_selector("#floor", RED_PIXELS) == 0
    page.locator(".finding", has_text="zone jig").click()
    assert 24 < now(page) < 27
    assert page.eval_on_selector("#floor", RED_PIXELS) > 100

    page.click("#show-all")
    page.locator("#gantt").hover(position={"x": 300, "y": 15})
    assert page.inner_text("#pointed") == "left: task h2 from 3 s to 13 s"
    box = page.locator("#gantt").bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + 500, box["y"] + 15)
    page.mouse.up()
    start, end = (float(page.get_attribute("#slider", key)) for key in ("min", "max"))
    assert 3 < start < end < 13
    assert now(page) == pytest.approx(start, abs=1e-3)


def test_on_paper_it_has_its_picture_and_a_place_to_sign(show):
    page = show("unsafe.csv")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 720, "height": 1000})
    assert page.is_visible("#sign-off")
    assert not page.is_visible("#play")
    assert page.locator("#floor").bounding_box()["height"] == 400


def test_a_dip_of_a_millisecond_in_ten_hours_shows_on_the_chart(show):
    cell, dip = make_cell(), [(5, 0, 0, 18_000), (1.25, 0, 18_000.001), (5, 0, 18_000.002, 36_000)]
    schedule = holds(a=[(0, 0, 0)], b=dip)
    page = show(schedule_report(cell, schedule, check(cell, schedule), subject="dip"))
    width = page.locator("#clearance").bounding_box()["width"]
    page.locator("#clearance").hover(position={"x": width / 2 + 32, "y": 50})
    assert page.inner_text("#pointed") == "a and b: 0.25 m at 18000.001 s"


def test_a_log_with_gaps_shows_and_its_text_stays_text(show):
    name, t = "</script><img src=x> $data '\"&", np.array([1.7e9, 1.7e9 + 4])
    report = Report(
        cell=make_cell([name, "silent"], tool=[[0, 0], [1, 0], [1, 1]]),
        heading="Replay",
        subject=name,
        motions=[Motion(name, t, t - t[0], 0 * t, np.array([0, np.nan]))],
        trace=Trace.joined([]),
        findings=[Finding("stale", ("silent",), *t.tolist(), name, tasks=(name,))],
        notices=[Finding("near_miss", (name,), 1.7e9 + 1, 1.7e9 + 2, name)],
        facts=[Fact(name, name, name)],
        bars={name: Bars(t[:1], t[1:], np.array([name]), np.array([name]))},
        tables=[Table(name, [name], [[name]])],
    )
    page = show(report)
    assert page.title() == f"Fail: {name}"
    assert page.inner_text("#summary") == "1 finding: 1 stale"
    assert page.locator("img").count() == 0
    assert page.locator(".detail").all_inner_texts() == [name, name]
    page.click(".notice")
    assert now(page) == 1.7e9 + 1


def test_a_phone_gets_a_wide_slider_and_the_time_of_day(show):
    cell, at = make_cell(), np.array([0.0, 7200.0])
    motions = [Motion(name, at, np.array([x, x]), np.zeros(2)) for name, x in (("a", 0), ("b", 3))]
    report = Report(
        cell=cell,
        heading="Replay",
        subject="log",
        motions=motions,
        trace=Trace(np.empty(0), np.empty(0), np.empty(0, object)),
        findings=[Finding("stale", ("a",), 3661.0, 3662.0, "no pose")],
        origin_unix_s=time.mktime((2026, 1, 5, 8, 0, 0, 0, 0, -1)),
    )
    page = show(report)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.locator("#slider").bounding_box()["width"] > 280
    assert page.inner_text(".when").startswith("09:01:01")
    assert page.locator(".when").bounding_box()["height"] < 25
    assert page.inner_text("#clock") == "09:01:01"
