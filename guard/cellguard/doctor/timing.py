"""What a robot's stamps, and the gaps between its poses, say is wrong."""

import math
from collections.abc import Iterator
from typing import Literal

from cellguard.cell import Cell, Robot
from cellguard.cell.field_types import LARGEST
from cellguard.cell.stopping import PLANNED_AGE_S, PLANNED_PERIOD_S
from cellguard.doctor.stream_statistics import Heard
from cellguard.text import seconds
from cellguard.transport.sender_clock import DRIFT

Remark = tuple[Literal["problem", "note", "unchecked"], str]

_STAMP_UNITS = {1e3: "milliseconds", 1e6: "microseconds", 1e9: "nanoseconds"}

# A burst of poses in less time than this says nothing of their clock.
_LEAST_SPAN_S = 0.25

# A clock that gains less than this share does no harm at once.
_LITTLE_FAST = 0.05


def timing(cell: Cell, robot: Robot, heard: Heard) -> Iterator[Remark]:
    """A wrong clock ages the poses too, so it is named alone."""
    remarks = list(_clock(cell, robot, heard))
    yield from remarks
    if all(level != "problem" for level, _ in remarks):
        yield from _gaps(cell, robot, heard)


def _clock(cell: Cell, robot: Robot, heard: Heard) -> Iterator[Remark]:
    if heard.jumped_back:
        yield "problem", "its stamp jumped back; do two senders use this robot's name or port?"
        return
    if heard.frozen and heard.span_s >= _LEAST_SPAN_S:
        yield "problem", "its stamps do not advance; t must be the time of the pose, in seconds"
        return
    if heard.clock is None or heard.span_s < _LEAST_SPAN_S:
        yield "unchecked", _too_brief(heard, 5 * DRIFT)
        return
    rate, error, _ = heard.clock
    # With no clock_rate, the guard finds a power of ten by itself.
    taken = robot.clock_rate or 10.0 ** max(round(math.log10(rate)), 0)
    gain = rate / taken - 1
    if abs(gain) - error > DRIFT / 2:
        yield _wrong_rate(cell, robot, heard, taken)
    elif abs(gain) + error > DRIFT:
        yield "unchecked", _too_brief(heard, error)
    if taken > 1 and not robot.clock_rate and abs(gain) - error <= DRIFT / 2:
        unit = _STAMP_UNITS.get(taken, f"{taken:.0f} to the second")
        yield "note", f"its stamps look like {unit}; to be sure, set clock_rate = {taken:.0f}"


def _wrong_rate(cell: Cell, robot: Robot, heard: Heard, taken: float) -> Remark:
    assert heard.clock is not None
    rate, error, _ = heard.clock
    share = rate / taken
    if 0.8 < share < 1.2:
        symptom = f"run {abs(share - 1):.2%} {'slow' if share < 1 else 'fast'}"
    else:
        symptom = f"run at {_figures(rate)} times real time"
    if robot.clock_rate:
        symptom += f" for a clock_rate of {_figures(taken)}"
    if share < 1 - DRIFT:
        lasts_s = cell.guard.stale_after_s / (1 - DRIFT - share)
        symptom += f", so the cell stops after {seconds(math.ceil(lasts_s))}"
    # Erring low is harmless, whereas erring high would still lock the cell out.
    setting = min(rate / (1 + max(error - DRIFT / 2, 0)), LARGEST)
    cure = f"set clock_rate = {_figures(setting)}"
    if error > DRIFT / 2:
        cure += f", then check it with {_longer(heard, error)}"
    return "note" if 1 < share < 1 + _LITTLE_FAST else "problem", f"its stamps {symptom}; {cure}"


def _too_brief(heard: Heard, error: float) -> str:
    return f"its clock's rate: it was heard too briefly to tell; try {_longer(heard, error)}"


def _longer(heard: Heard, error: float) -> str:
    return f"--seconds {min(math.ceil(max(heard.span_s, 0.5) * max(4 * error / DRIFT, 2)), 600)}"


def _figures(rate: float) -> str:
    """Five figures, and no exponent."""
    decimals = max(4 - math.floor(math.log10(rate)), 1)
    return f"{rate:.{decimals}f}".rstrip("0").rstrip(".")


def _gaps(cell: Cell, robot: Robot, heard: Heard) -> Iterator[Remark]:
    limit_s, old = cell.guard.stale_after_s, f"its latest pose grew {seconds(heard.oldest_s)} old"
    if heard.oldest_s > limit_s:
        cure = heard.link or "send more often, or find what holds its poses up"
        cure = "its stamps repeat, so give t more decimals" if heard.coarse else cure
        yield "problem", f"{old}, and stale_after_s is {limit_s:g}; {cure}"
    elif heard.oldest_s > limit_s / 2:
        yield "note", f"{old}, over half of stale_after_s; expect needless stops"
    if not robot.acceleration:
        return
    risk = "so the guard may stop a plan that passed"
    # The slack is for the error of counting over a few seconds.
    if 0 < heard.rate_hz < 0.95 / PLANNED_PERIOD_S:
        needed = f"plans count on {1 / PLANNED_PERIOD_S:g} Hz"
        yield "note", f"it sends at {heard.rate_hz:.1f} Hz, but {needed}, {risk}; send more often"
    elif PLANNED_AGE_S < heard.oldest_s <= limit_s / 2:
        yield "note", f"{old}, but plans count on {seconds(PLANNED_AGE_S)}, {risk}"
