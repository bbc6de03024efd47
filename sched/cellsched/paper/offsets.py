"""Axial sequencing, and the offsets that keep the top robots clear of the bottom ones."""

from dataclasses import dataclass

import numpy as np

from cellguard.errors import Refusal
from cellguard.text import length, seconds
from cellsched.job import Floats
from cellsched.paper.layout import OTHER_METHOD
from cellsched.paper.site import Indices, Site

# The moments tried for the top robots' return, as shares of the stage.
_RETURNS = np.linspace(0.3, 0.7, 41)


@dataclass(frozen=True)
class Offset:
    """Where a top robot starts in its partition, and how uneven its pair's progress may be.

    In the paper's terms `length` is l, `remaining` l*, `return_s` t*, `rate` q (length a second)
    and `rate_variation` the greatest δq that the three distance inequalities allow.
    """

    robot: str
    length: float
    remaining: float
    return_s: float
    rate: float
    rate_variation: float

    @property
    def tolerance(self) -> float:
        """δq as a share of q."""
        return self.rate_variation / self.rate if self.rate else 0.0


def sweep(site: Site, tasks: Indices) -> Indices:
    """The tasks in axial order, each station begun at the end nearer the task before."""
    tasks = site.axially(tasks)
    bounds = np.flatnonzero(np.diff(site.station[tasks], prepend=-1, append=np.inf))
    side = site.across[tasks].tolist()
    here = side[0] if side else 0.0
    for first, last in zip(bounds[:-1].tolist(), (bounds[1:] - 1).tolist(), strict=True):
        if abs(side[last] - here) < abs(side[first] - here):
            tasks[first : last + 1] = tasks[first : last + 1][::-1]
            here = side[first]
        else:
            here = side[last]
    return tasks


def offset_orders(site: Site, partitions: list[Indices]) -> tuple[list[Indices], list[Offset]]:
    """Each robot's tasks in order, with the offsets that tolerate the most variation in rate.

    Raises `Refusal` if no offsets meet Constraints 1 and 2.
    """
    orders = [sweep(site, own) for own in partitions]
    *_, last = robots = [top for _, top in site.layout.pairs]
    tops = [_Starts(site, top, orders[top], top_is_last=top == last) for top in robots]
    stage_s = max(float(site.service_s[own].sum()) for own in orders)
    chosen = max(
        (_rising(tops, share * stage_s) for share in _RETURNS),
        key=lambda starts: min(top.variation[at] for top, at in zip(tops, starts, strict=True)),
    )
    for top, at in zip(tops, chosen, strict=True):
        orders[top.robot] = np.roll(orders[top.robot], -int(top.index[at]))
    return orders, [top.offset(at) for top, at in zip(tops, chosen, strict=True)]


class _Starts:
    """The tasks at which a top robot may start under Constraint 1, by rising time to return."""

    def __init__(self, site: Site, robot: int, order: Indices, *, top_is_last: bool) -> None:
        self.robot, self.name, limit = robot, site.names[robot], site.separation
        along, service_s = site.along[order], site.service_s[order]
        span = float(np.ptp(along)) if len(order) else 0.0
        passed = along - along.min(initial=np.inf)
        room = np.minimum(passed, span - passed)
        if (most := room.max(initial=0.0)) <= limit:
            short, needed, whole, allowed = (
                length(value, site.units) for value in (limit - most, limit, span, most)
            )
            raise Refusal(
                f"Constraint 1 fails by {short}: {self.name} must start more than {needed} from "
                f"each end of its partition, which is {whole} long and allows {allowed}; "
                f"{OTHER_METHOD}"
            )
        self.index = np.flatnonzero(room > limit)[::-1]
        self.length, self.remaining = passed[self.index], span - passed[self.index]
        self.return_s = service_s[::-1].cumsum()[::-1][self.index]
        stage_s = float(service_s.sum())
        self.rate = span / stage_s if stage_s else 0.0
        self.variation = self._variation(limit, stage_s, top_is_last)

    def _variation(self, limit: float, stage_s: float, top_is_last: bool) -> Floats:
        """The three inequalities, each solved for δq at the time when it is tightest."""
        return_s = np.maximum(self.return_s, 1e-9)
        next_bottom = np.inf if top_is_last else (self.remaining - limit) / (2 * return_s)
        before_return = (self.length - limit) / (2 * return_s)
        after_return = (self.rate * return_s - limit) / (2 * max(stage_s, 1e-9) - return_s)
        least: Floats = np.minimum(np.minimum(next_bottom, before_return), after_return)
        return least

    def offset(self, at: int) -> Offset:
        passed, remaining, return_s = self.length[at], self.remaining[at], self.return_s[at]
        variation = max(0.0, float(self.variation[at]))
        return Offset(
            self.name, float(passed), float(remaining), float(return_s), self.rate, variation
        )


def _rising(tops: list[_Starts], target_s: float) -> list[int]:
    """A start for each top robot, returning near `target_s` and later than the one before."""
    latest = [len(tops[-1].index) - 1]
    for top, following in zip(tops[-2::-1], tops[:0:-1], strict=True):
        bound_s = following.return_s[latest[0]]
        if top.return_s[0] >= bound_s:
            raise Refusal(
                f"Constraint 2 fails by {seconds(top.return_s[0] - bound_s)}: {top.name} must "
                f"reach the end of its partition before {following.name}; {OTHER_METHOD}"
            )
        latest.insert(0, int(top.return_s.searchsorted(bound_s)) - 1)
    starts = []
    for top, last in zip(tops, latest, strict=True):
        starts.append(min(int(top.return_s.searchsorted(target_s, side="right")), last))
        target_s = max(target_s, top.return_s[starts[-1]])
    return starts
