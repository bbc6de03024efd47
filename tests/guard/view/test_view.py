import io

import pytest
from rich.console import Console, ConsoleDimensions

from cellguard.cell.cellfile import CellFile
from cellguard.daemon import control
from cellguard.monitor import Monitor
from cellguard.view.panels import Dashboard
from tests.support.cells import make_cell

NAME = "[red]x[/]"


def screen(monitor, width=80, height=24):
    status = {
        "state": monitor.state,
        "cause": monitor.cause.to_map(),
        "trouble": None,
        "same_cell": True,
        "clearances": [{"robots": k, "clearance": v} for k, v in monitor.clearances().items()],
        **control.describe(monitor, {}),
    }
    console = Console(file=io.StringIO(), width=width, height=height)
    dashboard = Dashboard(CellFile(monitor.cell, "", ""))
    console.print(dashboard.show(status, ConsoleDimensions(width, height)))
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
    ):
        assert expected in text
    drawn = [line[:42] for line in text.splitlines() if line.startswith("│")]
    row_of = {
        name: next(n for n, line in enumerate(drawn) if f" {name} " in line) for name in ("b", NAME)
    }
    assert row_of["b"] < row_of[NAME], "y points up"
    assert sum("\u2800" < dot <= "\u28ff" for dot in text) > 50


@pytest.mark.parametrize(("width", "height"), [(20, 5), (80, 24), (200, 60)])
def test_the_view_fits_any_terminal_before_any_pose(width, height):
    assert len(screen(Monitor(make_cell()), width, height).splitlines()) == height
