"""What the operator sees and answers: a log, and on a terminal a live table and questions."""

import os
import select
import sys
import time
from contextlib import AbstractContextManager
from datetime import timedelta

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from cellguard.text import point, printable
from cellguard.view.terminal import console
from cellsched.conductor.core import Conductor
from cellsched.conductor.status import activity, holdup, least_time_left_s

_REFRESH_S = 0.25
_ANSWERS = {"y": True, "yes": True, "n": False, "no": False}
_STYLES = {"drilling": "green", "held": "yellow", "stopped": "yellow"} | dict.fromkeys(
    ("not joined", "silent", "down", "stuck", "withdrawing", "excluded"), "red"
)


class Screen(AbstractContextManager["Screen"]):
    """All of it goes to standard error. `can_ask` says whether somebody is there to answer."""

    def __init__(self, conductor: Conductor, cell_path: str) -> None:
        self._conductor, self._cell_path = conductor, cell_path
        self._console = console(stderr=True)
        self.can_ask = self._console.is_terminal and bool(sys.stdin) and sys.stdin.isatty()
        self._live = self._new_live()
        self._question: str | None = None
        self._held_back: list[str] = []
        self._holdup: str | None = None
        self._refresh_at = 0.0

    def note(self, text: str) -> None:
        self._held_back.append(f"{time.strftime('%H:%M:%S')}  {printable(text)}")
        if self._question is None:
            self._print_notes()

    def update(self) -> None:
        """Never waits: the other tasks go on while a question stands."""
        if time.monotonic() < self._refresh_at:
            return
        self._refresh_at = time.monotonic() + _REFRESH_S
        waiting = holdup(self._conductor, self._cell_path)
        if waiting != self._holdup:
            self._holdup = waiting
            self.note(waiting or "running")
        if self._question is not None:
            self._read_answer(self._question)
        elif self.can_ask and self._conductor.ledger.unknown:
            self._ask(next(iter(self._conductor.ledger.unknown)))
        elif self._console.is_terminal:
            self._live.start()
            self._live.update(self._view(), refresh=True)

    def __exit__(self, *exception: object) -> None:
        self._live.stop()
        if self._question is not None:
            self._console.print()
        self._print_notes()

    def _new_live(self) -> Live:
        return Live(console=self._console, auto_refresh=False, transient=True)

    def _print_notes(self) -> None:
        while self._held_back:
            self._console.print(self._held_back.pop(0), soft_wrap=True)

    def _ask(self, task: str) -> None:
        self._live.stop()
        self._live = self._new_live()  # Started again, the old one would erase the lines above it.
        problem = self._conductor.problem
        x, y = problem.job.xy[problem.job.ids.index(task)]
        # What was typed before the question is no answer to it.
        while select.select([sys.stdin], [], [], 0)[0] and os.read(sys.stdin.fileno(), 1024):
            pass
        question = f"Is {task} at {point(x, y)} {problem.cell.units} drilled? [y/n] "
        self._console.print(printable(question), end="", style="bold", soft_wrap=True)
        self._question = task

    def _read_answer(self, task: str) -> None:
        if not select.select([sys.stdin], [], [], 0)[0]:
            return
        typed = os.read(sys.stdin.fileno(), 1024).decode(errors="replace")
        if not typed:
            self.can_ask = False
            self._console.print()
        elif (drilled := _ANSWERS.get(typed.strip().lower())) is not None:
            self._conductor.settle(task, drilled=drilled)
        self._question = None
        self._print_notes()

    def _view(self) -> Group:
        conductor = self._conductor
        done, total = len(conductor.ledger.done), len(conductor.problem.job)
        left = timedelta(seconds=round(least_time_left_s(conductor)))
        progress = Table.grid(padding=(0, 2))
        progress.add_row(
            ProgressBar(total, done, width=30), f"{done:,} of {total:,} done, about {left} left"
        )
        table = Table("robot", "state", box=None, pad_edge=False)
        table.add_column("done", justify="right")
        table.add_column("lag", justify="right")
        table.add_column("targets", no_wrap=True)
        for robot, member in enumerate(conductor.members):
            state = activity(conductor, robot)
            targets = member.orders.targets if member.orders else ()
            table.add_row(
                Text(member.name),
                Text(state, _STYLES.get(state, "")),
                f"{conductor.ledger.done_by[member.name]:,}",
                f"{conductor.dispatcher.agenda.lag_s[robot]:+.1f} s",
                Text(printable("  ".join(target.task for target in targets))),
            )
        return Group(Text(), progress, table, Text(printable(self._holdup or ""), "bold yellow"))
