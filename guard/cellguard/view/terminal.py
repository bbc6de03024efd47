"""What commands share to write to a terminal."""

import json
import math
import re
import shlex
from collections.abc import Mapping
from typing import Any

import click
from rich.console import Console
from rich.progress import Progress

from cellguard.files import StrPath
from cellguard.text import printable


class _Finite(click.FloatRange):
    """Click's own range lets NaN through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value!r} is not a finite number.", param, ctx)
        return number


NON_NEGATIVE = _Finite(min=0)
POSITIVE = _Finite(min=0, min_open=True)


def console(*, stderr: bool = False) -> Console:
    """A console that reads no markup, so that users' text stays text. Style with `rich.Text`."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def progress() -> Progress:
    """A progress display on standard error that shows only on a terminal."""
    errors = console(stderr=True)
    return Progress(console=errors, transient=True, disable=not errors.is_terminal)


def with_path(advice: str, cell: StrPath) -> str:
    """Make the commands in `advice` ready to paste.

    >>> with_path("run cellguard reset CELL", "my cell.toml")
    "run cellguard reset 'my cell.toml'"
    """
    path = shlex.quote(str(cell))
    return printable(re.sub(r"(cellguard \w+) CELL\b", lambda match: f"{match[1]} {path}", advice))


def print_json(result: Mapping[str, object]) -> None:
    click.echo(json.dumps(result, allow_nan=False))
