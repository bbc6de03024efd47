"""Keeping a report small enough to open, whatever the size of the run."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from cellsched.checker import Finding, Motion
from cellsched.checker.arrays import Floats, Indices, distinct, least_of_each, spread
from cellsched.report.model import Bars

MOST_FINDINGS = 1000
MOST_CORNERS = 200_000
MOST_BARS = 100_000

# Corners kept on either side of each moment of interest.
_CONTEXT = 20


def listed(findings: Sequence[Finding], most: int = MOST_FINDINGS) -> list[Finding]:
    """At most `most`, in time order. The kinds take turns, each with its worst or its first."""
    by_kind: dict[str, list[Finding]] = {}
    for finding in sorted(findings, key=lambda each: each.min_clearance or 0.0):
        by_kind.setdefault(finding.kind, []).append(finding)
    turns = [(turn, each) for own in by_kind.values() for turn, each in enumerate(own[:most])]
    chosen = [finding for _, finding in sorted(turns, key=lambda turn: turn[0])[:most]]
    return sorted(chosen, key=lambda finding: (finding.start_s, finding.end_s))


def thin_motion(motion: Motion, moments: Iterable[float], most: int) -> Motion:
    """About `most` corners evenly, and all those about `moments`. No margin gets any smaller."""
    if len(motion.t) <= most:
        return motion
    kept = _kept(motion.t, moments, most)
    margin = None if motion.margin is None else np.maximum.reduceat(motion.margin, kept[:-1])
    return replace(motion.picked(kept), margin=margin)


def thin_bars(bars: Bars, moments: Iterable[float], most: int) -> Bars:
    """About `most` bars, and all those about `moments`. A run takes its longest bar's kind."""
    count = len(bars.start_s)
    if count <= most:
        return bars
    first = _kept(bars.start_s, moments, most)
    sizes = np.diff(first, append=count)
    longest = least_of_each(np.arange(len(first)).repeat(sizes), bars.start_s - bars.end_s)
    label = None if bars.label is None else np.where(sizes > 1, "", bars.label[first])
    end_s = np.maximum.reduceat(bars.end_s, first)
    return Bars(bars.start_s[first], end_s, bars.kind[longest], label)


def _kept(t: Floats, moments: Iterable[float], most: int) -> Indices:
    near = t.searchsorted(list(moments))
    _, detail = spread((near - _CONTEXT).clip(0), (near + _CONTEXT).clip(0, len(t)))
    return distinct(np.linspace(0, len(t) - 1, most).round(), detail.astype(float)).astype(np.intp)
