import io
import re

import pytest
from rich.console import Console, ConsoleDimensions

from cellguard.cell.cellfile import CellFile
from cellguard.daemon import control
from cellguard.monitor import Monitor
from cellguard.view.dashboard import Dashboard
from cellguard.view.figures import robot_figures
from cellguard.view.panels import summary
from tests.support.cells import make_cell

NAME = "[red]x[/]"


MASS = {"acceleration": 2, "max_speed": 1.2, "deceleration": 4, "reaction_s": 0.08}


def status_of(monitor):
    clearances = sorted(monitor.clearances().items(), key=lambda pair: pair[1])
    return {
        "state": monitor.state,
        "cause": monitor.cause and monitor.cause.to_map(),
        "speed_limit": monitor.speed_limits(),
        "trouble": None,
        "same_cell": True,
        "clearances": [{"robots": k, "clearance": v} for k, v in clearances],
        "room_to_stop": monitor.room_to_stop(),
        **control.describe(monitor, {}),
    }


def screen(monitor, width=80, height=24, command="watch"):
    console = Console(file=io.StringIO(), width=width, height=height)
    cell_file, status = CellFile(monitor.cell, "", "", "my cell.toml"), status_of(monitor)
    if command == "watch":
        console.print(Dashboard(cell_file).show(status, ConsoleDimensions(width, height)))
    else:
        console.print(summary(cell_file, status))
    return console.file.getvalue()


def test_the_view_has_state_map_ages_and_clearances_and_names_stay_text():
    monitor = Monitor(make_cell([NAME, "b", "c"]))
    monitor.pose(0.0, NAME, 0.0, 0.0, 0.0)
    monitor.pose(0.0, "b", 0.0, 0.0, 0.75)
    monitor.advance(0.012)
    text = screen(monitor)
    for expected in (
        f"STOP  separation: {NAME} and b",
        f"{NAME} – b",
        "-0.250",
        "12 ms",
        "no pose",
        "reset blocked: c: no pose yet",
        "run cellguard reset 'my cell.toml'",
    ):
        assert expected in text
    drawn = [line[:40] for line in text.splitlines() if line.startswith("│")]
    row_of = {
        name: next(n for n, line in enumerate(drawn) if f" {name} " in line) for name in ("b", NAME)
    }
    assert row_of["b"] < row_of[NAME], "y points up"
    assert sum("\u2800" < dot <= "\u28ff" for dot in text) > 50


@pytest.mark.parametrize(("width", "height"), [(20, 5), (80, 24), (200, 60)])
def test_the_view_fits_any_terminal_before_any_pose(width, height):
    assert len(screen(Monitor(make_cell()), width, height).splitlines()) == height


@pytest.mark.parametrize("command", ["watch", "status"])
@pytest.mark.parametrize("width", [20, 36, 44, 60, 80, 100, 160])
@pytest.mark.parametrize(
    "name", ["IRB6700_Station1_{}", "{}_IRB6700_Station1", "溶接ロボット第一工程{}"]
)
def test_no_width_cuts_a_number_or_makes_two_names_alike(command, width, name):
    left, right = name.format("L"), name.format("R")
    monitor = Monitor(make_cell([left, right], units="mm", d_ee=600), auto_arm=True)
    monitor.pose(0.0, left, 0.0, -123456.7, 20000.5)
    monitor.pose(0.0, right, 0.0, -121456.7, 20000.5)
    text = screen(monitor, width, 40, command)
    assert {"-123456.7", "-121456.7", "20000.5", "1400.0"} <= set(text.split())
    if width > 20:
        tables = re.findall(r"(\S+) +-12[13]456.7", re.sub(r"\bx ", "", text))
        assert len(set(tables)) == 2


def test_a_robot_with_mass_shows_its_room_to_stop_and_its_speed_limit():
    monitor = Monitor(make_cell("ab", **MASS), auto_arm=True)
    for step in range(30):
        for name, x in (("a", 0.0), ("b", 1.5)):
            monitor.pose(step / 100, name, step / 100, x, 0.0)
    limit, room = monitor.speed_limits()["a"], max(monitor.room_to_stop()["a"])
    assert 0 < limit < 1
    assert re.search(rf"a +0.000 +0.000 +0 ms +{int(limit * 100)}% +{room:.3f}", screen(monitor))
    drawn = next(robot_figures(monitor.cell, status_of(monitor))).outline()
    assert drawn.bounds[2] == pytest.approx(0.5 + room)


def test_an_excluded_robot_on_a_rail_is_drawn_as_its_obstacle():
    monitor = Monitor(make_cell("ab", own={"a": {"rail": [[0, -3], [9, -3]], "arm_width": 0.4}}))
    monitor.pose(0.0, "b", 0.0, 20.0, 0.0)
    assert monitor.exclude(0.0, "test", "a", (6.0, 0.0, 2.0)) is None
    assert re.search(r"rail.*\n.* a +6.000 +0.000 +excluded", screen(monitor, 100))
    obstacle = next(robot_figures(monitor.cell, status_of(monitor))).outline()
    assert obstacle.bounds == pytest.approx((1.78, -3.2, 6.52, 0.52), abs=0.005)


def test_rows_that_do_not_fit_are_counted():
    text = screen(Monitor(make_cell([f"r{number}" for number in range(40)])))
    assert re.search(r"… \d+ more lines", text)
