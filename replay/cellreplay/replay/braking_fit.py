"""When a robot began to brake and how hard, from noisy poses. Lengths are in metres.

A robot that brakes at `d` from `b` until it rests at `r`, and kept some steady acceleration before,
has this far to go at time t:  d·(r − t)₊²/2 − k·(b − t)₊²/2.  For given `b` and `r` that is linear,
so those two are searched on a grid. All that fit within the noise give each figure its range.
"""

import math
from typing import NamedTuple

import numpy as np

from cellsched.checker.arrays import Floats, Indices, Points

# A robot that stays put for this long is at rest.
REST_S = 0.2

_LEAST_NOISE_M = 2e-5
_SIGMAS = 4
_LEAST_CHANGE = 0.1
_GRID, _ZOOMS, _MOST_POSES = 96, 3, 400


class Estimate(NamedTuple):
    least: float
    best: float
    most: float


class Fit(NamedTuple):
    begins_s: Estimate
    deceleration: Estimate
    rests_s: float


class Trail:
    """One robot's poses around a stop, which is at time 0. At least three are before it."""

    def __init__(self, t: Floats, places: Points) -> None:
        self.t, self._places = t, places
        # Third differences hold nothing of a steady acceleration, and √20 times the noise.
        roughness = np.median(np.abs(np.diff(places, 3))) if len(t) > 3 else 0.0
        self.noise = max(float(roughness) / math.sqrt(20) / 1.177, _LEAST_NOISE_M)
        self._way = self._along_path()

    def speed(self, until_s: float, over_s: float = 0.1) -> float:
        """The mean speed over some time up to `until_s`, or up to the last pose before it."""
        end = min(until_s, float(self.t[-1]))
        start = max(end - over_s, float(self.t[0]))
        way = np.interp([start, end], self.t, self._way)
        return float(way[1] - way[0]) / (end - start) if end > start else 0.0

    def top_speed(self) -> float:
        return float(self._speeds().max())

    def was_moving(self) -> bool:
        """Whether it moved up to the stop, and did not merely leap to where it then stood."""
        last = int(self.t.searchsorted(0.0, "right")) - 1
        first = min(int(self.t.searchsorted(self.t[last] - REST_S)), last - 2)
        moved = abs(self._places[last - 1] - self._places[first]) > self._still
        return bool(moved) and self.rest_s() != self.t[last]

    def rest_s(self) -> float | None:
        """About when it first stood still, from its last pose before the stop."""
        t, places = self.t, self._places
        rows = np.arange(int(t.searchsorted(0.0, "right")) - 1, len(t))
        rows = rows[t[rows] + REST_S <= t[-1]]
        later = (t.searchsorted(t[rows] + REST_S * share) for share in (0.25, 0.5, 1.0))
        still = np.all([abs(places[at] - places[rows]) <= self._still for at in later], axis=0)
        return float(t[rows[still.argmax()]]) if still.any() else None

    def fit(self, rest_s: float) -> Fit | None:
        """None if too few poses show the braking, or they show no steady braking."""
        speeds = np.where((self.t >= -REST_S) & (self.t <= rest_s), self._speeds(), 0.0)
        fast_s = self.t[np.flatnonzero(speeds >= 0.9 * speeds.max())[-1]]
        lead_in_s = max(0.15, 4 * float(np.median(np.diff(self.t))))
        t, to_go = self._between(fast_s - (rest_s - fast_s) / 8 - lead_in_s, rest_s + REST_S)
        if len(t) < 8:
            return None
        begins, rests = (t[1], rest_s), (fast_s, rest_s + REST_S)
        for _ in range(_ZOOMS):
            b, r = np.linspace(*begins, _GRID), np.linspace(*rests, _GRID)
            misfit, d, k = _two_hinges(t, to_go, b, r)
            if not math.isfinite(least := float(misfit.min())):
                return None
            slack = _SIGMAS**2 * max(least / (len(t) - 5), _LEAST_NOISE_M**2)
            near = np.nonzero(misfit <= 3 * least + slack)
            begins, rests = _around(b, near[0]), _around(r, near[1])
        best = np.unravel_index(misfit.argmin(), misfit.shape)
        fits = misfit <= least + slack
        begins_s, rests_s = float(b[best[0]]), float(r[best[1]])
        before, during = t[t < begins_s], ((t > begins_s) & (t < rests_s)).sum()
        if len(before) < 3 or math.sqrt(least / len(t)) > 3 * self.noise + 0.02 * np.ptp(to_go):
            return None
        earliest, latest = _around(b, np.nonzero(fits)[0])
        hardest = float(d[fits].max())
        if during < 2:  # It halted almost between two poses.
            earliest, hardest = min(earliest, float(before[-1])), math.inf
        if k[best] < _LEAST_CHANGE * d[best]:  # It slowed like this all along.
            earliest, begins_s, latest = -math.inf, float(t[0]), float(t[0])
        return Fit(
            Estimate(earliest, begins_s, latest),
            Estimate(float(d[fits].min()), float(d[best]), hardest),
            rests_s,
        )

    def hardest_since(self, since_s: float, rest_s: float) -> float:
        """The highest steady deceleration that fits the poses from `since_s` on."""
        t, to_go = self._between(since_s, rest_s + REST_S)
        if (t < rest_s).sum() < 3 or np.ptp(to_go) < 0.002 + 2 * self._still:
            return math.inf
        hinges = _hinges(np.linspace(t[1], t[-1], 4 * _GRID), t)
        d = hinges @ to_go / (hinges**2).sum(axis=1)
        misfit = ((to_go - to_go.mean() - d[:, None] * hinges) ** 2).sum(axis=1)
        slack = _SIGMAS**2 * max(misfit.min() / max(len(t) - 3, 1), self.noise**2)
        return float(d[misfit <= misfit.min() + slack].max())

    @property
    def _still(self) -> float:
        return max(5 * self.noise, 2e-4)

    def _speeds(self) -> Floats:
        half_s = max(0.03, 40 * self.noise)
        ahead, behind = (np.interp(self.t + by, self.t, self._way) for by in (half_s, -half_s))
        return np.asarray((ahead - behind) / (2 * half_s))

    def _between(self, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        rows = np.flatnonzero((self.t >= start_s) & (self.t <= end_s))
        rows = rows[:: len(rows) // _MOST_POSES + 1]
        return self.t[rows], -self._way[rows]

    def _along_path(self) -> Floats:
        """The way so far. Each step counts along a chord that is long beside the noise."""
        places, corners = self._places.tolist(), [0]
        for row, place in enumerate(places):
            if abs(place - places[corners[-1]]) > 30 * self.noise:
                corners.append(row)
        if len(corners) == 1:
            return np.asarray(np.abs(self._places - places[0]))
        chords = np.diff(self._places[corners])
        own = (np.searchsorted(corners, np.arange(1, len(places))) - 1).clip(max=len(chords) - 1)
        steps = (np.diff(self._places) * np.abs(chords[own]) / chords[own]).real
        return np.append(0.0, steps.cumsum())


def _hinges(knees: Floats, t: Floats) -> Floats:
    """A row of (knee − t)₊²/2 for each knee, less its mean."""
    rows = np.subtract.outer(knees, t).clip(min=0) ** 2 / 2
    return np.asarray(rows - rows.mean(axis=1, keepdims=True))


def _two_hinges(t: Floats, to_go: Floats, b: Floats, r: Floats) -> tuple[Floats, ...]:
    """The sum of squared residuals, d and k, for each beginning and each rest."""
    early, late, to_go = _hinges(b, t), _hinges(r, t), to_go - to_go.mean()
    ee, ll = (early**2).sum(axis=1)[:, None], (late**2).sum(axis=1)
    el = np.einsum("it,jt->ij", early, late)  # `@` would start threads, which cost more.
    ey, ly = (early @ to_go)[:, None], late @ to_go
    determinant = ee * ll - el**2
    sound = (determinant > 1e-9 * ee * ll) & (b[:, None] < r)
    determinant = np.where(sound, determinant, 1.0)
    d, k = (ee * ly - el * ey) / determinant, (el * ly - ll * ey) / determinant
    misfit = (to_go @ to_go - d * ly + k * ey).clip(min=0)
    return np.where(sound & (d > 0) & (k > 0), misfit, np.inf), d, k


def _around(grid: Floats, found: Indices) -> tuple[float, float]:
    return float(grid[max(found.min() - 1, 0)]), float(grid[min(found.max() + 1, len(grid) - 1)])
