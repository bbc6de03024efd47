"""The options of every command that reads a job."""

from collections.abc import Callable
from typing import Any

import click

from cellguard.view.terminal import NON_NEGATIVE

_SERVICE = click.option(
    "--service",
    "service_s",
    type=NON_NEGATIVE,
    metavar="S",
    help="Seconds for each task that has no service time in the job.",
)
_COLUMNS = click.option(
    "--columns",
    multiple=True,
    metavar="MAP",
    callback=lambda _, __, values: ",".join(values) or None,
    help="Which column of the job is which, by heading or by number from 1: "
    "x=1,y=2 or id=Tag,x=2:mm,y=3:mm. To leave one out: robot=.",
)


def job_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add `--service` and `--columns`, which the command gets as `service_s` and `columns`."""
    return _SERVICE(_COLUMNS(command))
