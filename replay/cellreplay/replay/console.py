"""A replay's result on a terminal."""

from rich.table import Table as Grid
from rich.text import Text

from cellguard.terminal import console, printable
from cellreplay.replay import wording
from cellreplay.replay.result import ReplayResult
from cellreplay.report import Table, phrases
from cellreplay.report.console import print_result
from cellsched.checker.wording import length, pair_label, seconds

_MOST_ROWS = 20


def print_replay(result: ReplayResult, units: str) -> None:
    out = console()
    for paragraph in wording.sources(result):
        out.print(printable(paragraph), soft_wrap=True)
    for table in [*wording.tables(result, units), *_approaches(result, units)]:
        if table.rows:
            table = wording.shortened(table, _MOST_ROWS)
            out.print(Text(f"\n{table.title}", "bold"), soft_wrap=True)
            out.print(_grid(table))
    out.print()
    print_result(result.violations, result.approaches, wording.facts(result), units)


def _approaches(result: ReplayResult, units: str) -> list[Table]:
    closest = [
        [pair_label(each.robots, each.zone), length(each.clearance, units), seconds(each.at_s)]
        for each in result.approaches
    ]
    near = [[phrases.when(each), each.detail] for each in result.near_misses]
    return [
        Table("Near misses", ["When", "Closest"], near),
        Table("Closest approaches", ["Between", "Clearance", "At"], closest),
    ]


def _grid(table: Table) -> Grid:
    grid = Grid(box=None, header_style="dim", padding=(0, 0, 0, 2))
    for heading in table.header:
        grid.add_column(heading, overflow="fold")
    for row in table.rows:
        grid.add_row(*(Text(printable(text)) for text in row))
    return grid
