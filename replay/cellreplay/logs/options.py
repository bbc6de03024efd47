"""What a user can say about logs that do not explain themselves."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import click

from cellguard.view.terminal import POSITIVE


@dataclass(frozen=True)
class LogOptions:
    """The mappings go by robot; the key '' stands for every robot."""

    columns: str = ""
    time_unit: str | None = None
    rate: float | None = None
    units: str | None = None
    topic: Mapping[str, str] = field(default_factory=dict)
    link: Mapping[str, str] = field(default_factory=dict)
    frame: Mapping[str, str] = field(default_factory=dict)
    offset: Mapping[str, float] = field(default_factory=dict)
    align: Literal["clock", "start"] = "clock"
    angle_unit: str | None = None
    cell_frame: str | None = None
    rail: Mapping[str, str] = field(default_factory=dict)


def _by_robot(_: click.Context, __: click.Parameter, values: Sequence[str]) -> dict[str, str]:
    pairs = {robot: value for robot, _, value in (text.rpartition("=") for text in values)}
    if len(pairs) < len(values):
        raise click.BadParameter("is given twice for one robot; write each as ROBOT=VALUE.")
    return pairs


def _offsets(ctx: click.Context, param: click.Parameter, values: Sequence[str]) -> dict[str, float]:
    pairs = _by_robot(ctx, param, values)
    try:
        return {robot: float(text) for robot, text in pairs.items()}
    except ValueError:
        raise click.BadParameter("expected ROBOT=SECONDS, as in top1=-2.5.") from None


def _robot_option(name: str, metavar: str, text: str) -> Callable[[Any], Any]:
    return click.option(name, multiple=True, metavar=metavar, callback=_by_robot, help=text)


_OPTIONS = (
    click.option(
        "--columns",
        multiple=True,
        metavar="MAP",
        callback=lambda _, __, values: ",".join(values),
        help="Which column of a table is which, by heading or by number from 1: "
        "t=1,x=2,y=3 or t=2:ms,a.x=3,a.y=4,b.x=10,b.y=11.",
    ),
    click.option(
        "--time-unit",
        type=click.Choice(["s", "ms", "us", "ns"]),
        help="The unit of a time column that states none.",
    ),
    click.option(
        "--rate", type=POSITIVE, metavar="HZ", help="Rows a second, for a table with no time."
    ),
    click.option(
        "--units",
        type=click.Choice(["m", "cm", "mm", "in", "ft"]),
        help="The unit of length in a log that states none.  [default: the robot's pose_units]",
    ),
    click.option(
        "--angle-unit",
        type=click.Choice(["rad", "deg"]),
        help="The unit of a yaw, pitch or roll that states none.",
    ),
    _robot_option("--topic", "[ROBOT=]TOPIC", "The topic of a bag that has a robot's poses."),
    _robot_option(
        "--link", "[ROBOT=]FRAME", "The TF frame of a robot's tool, in place of a topic."
    ),
    _robot_option("--frame", "[ROBOT=]FRAME", "The TF frame that is a robot's own."),
    click.option("--cell-frame", metavar="FRAME", help="The TF frame that is the cell's."),
    _robot_option(
        "--rail", "[ROBOT=]NAME", "The joint or TF frame in a bag that is a robot's carriage."
    ),
    click.option(
        "--offset",
        multiple=True,
        metavar="ROBOT=S",
        callback=_offsets,
        help="Seconds to add to a robot's clock.",
    ),
    click.option(
        "--align",
        type=click.Choice(["clock", "start"]),
        default="clock",
        help="Trust the files' clocks (the default), or take the files to start together.",
    ),
)


def log_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options for logs to a click command, which gets them as `log_options`."""

    @functools.wraps(command)
    def gathered(*args: Any, **given: Any) -> Any:
        own = {option.name: given.pop(option.name) for option in fields(LogOptions)}
        return command(*args, log_options=LogOptions(**own), **given)

    return functools.reduce(lambda inner, option: option(inner), reversed(_OPTIONS), gathered)
