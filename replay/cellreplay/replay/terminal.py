"""A replay's result on a terminal."""

from rich.table import Table as Grid
from rich.text import Text

from cellguard.text import length, pair_label, printable, seconds
from cellguard.view.terminal import console
from cellreplay.replay import summary
from cellreplay.replay.result import ReplayResult
from cellsched.report import Table, finding_text
from cellsched.report.terminal import print_result

_MOST_ROWS = 20


def print_replay(result: ReplayResult, units: str) -> None:
    out = console()
    for paragraph in summary.sources(result):
        out.print(printable(paragraph), soft_wrap=True)
    for table in [*summary.tables(result, units), *_approaches(result, units)]:
        if table.rows:
            table = summary.shortened(table, _MOST_ROWS)
            out.print(Text(f"\n{table.title}", "bold"), soft_wrap=True)
            out.print(_grid(table))
    out.print()
    closest, facts = summary.closest(result), summary.facts(result)
    print_result(result.violations, closest, facts, units, result.not_covered)


def _approaches(result: ReplayResult, units: str) -> list[Table]:
    closest = [
        [pair_label(each.robots, each.zone), length(each.clearance, units), seconds(each.at_s)]
        for each in result.approaches
    ]
    near = [[finding_text.when(each), each.detail] for each in result.near_misses]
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
