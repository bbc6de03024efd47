"""Faults to inject, and how they are written on the command line."""

import math
import re
from dataclasses import dataclass

from cellguard.cell import Cell
from cellguard.errors import InputError, suggest
from cellguard.text import number, seconds

KINDS = ("drift", "dropout", "freeze", "nan")
FORM = "KIND:ROBOT@START[+SECONDS][,toward=ROBOT][,speed=V]"
DRIFT_SPEED_M_S = 0.25

_NUMBER = r"\d{1,9}(?:\.\d*)?|\.\d+"
_SPEC = re.compile(
    rf"(?P<kind>[^:]+):(?P<robot>.+)@(?P<start>{_NUMBER})(?:\+(?P<duration>{_NUMBER}))?"
    rf"(?:,toward=(?P<toward>[^,]+)|,speed=(?P<speed>{_NUMBER}))*"
)


@dataclass(frozen=True)
class Fault:
    """Begins when the robots reach `start_s` in the schedule.

    `toward` and `speed` are a drift's.
    """

    kind: str
    robot: str
    start_s: float
    duration_s: float = math.inf
    toward: str | None = None
    speed: float = 0.0


def parse_fault(spec: str, cell: Cell, start_s: float, end_s: float) -> Fault:
    """The fault that `spec` asks for, in a run from `start_s` to `end_s`."""

    def problem(words: str) -> InputError:
        return InputError(words, field=f"--fault {spec}")

    if not (match := _SPEC.fullmatch(spec)):
        raise problem(f"expected {FORM}, such as drift:{cell.names[0]}@{number(start_s + 1)}")
    if match["kind"] not in KINDS:
        raise problem(f"unknown kind {match['kind']!r}; {suggest(match['kind'], KINDS)}")
    for name in (match["robot"], match["toward"]):
        if name is not None and name not in cell.names:
            raise problem(f"unknown robot {name!r}; {suggest(name, cell.names)}")
    if match["kind"] != "drift" and (match["toward"] or match["speed"]):
        raise problem("only a drift takes toward and speed")
    if match["kind"] == "drift" and (len(cell.names) < 2 or match["toward"] == match["robot"]):
        raise problem("a drift needs another robot to drift toward")
    if not start_s <= float(match["start"]) <= end_s:
        raise problem(
            f"expected a start within the run, from {seconds(start_s)} to {seconds(end_s)}"
        )
    limit = cell.robot(match["robot"]).max_speed or math.inf
    return Fault(
        match["kind"],
        match["robot"],
        float(match["start"]),
        float(match["duration"] or math.inf),
        match["toward"],
        float(match["speed"] or min(cell.from_metres(DRIFT_SPEED_M_S), limit)),
    )
