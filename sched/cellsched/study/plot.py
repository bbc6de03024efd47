"""A study's summaries as one self-contained SVG: efficiency above, computing time below."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from html import escape
from itertools import count

from cellsched.study.summary import Spread, Summary

# Okabe and Ito's palette, which holds up under colour blindness.
_COLOURS = ("#000000", "#0072b2", "#56b4e9", "#009e73", "#d55e00", "#e69f00", "#cc79a7")
_LEFT, _RIGHT, _PANEL_HEIGHT = 70, 20, 250
_KEY = "Dot: mean. Bar: one standard deviation each way. Line: least to greatest."


@dataclass(frozen=True)
class _Panel:
    title: str
    top: int
    spread: Callable[[Summary], Spread | None]
    ticks: Sequence[float]
    label: Callable[[float], str]
    scale: Callable[[float], float] = float

    def y(self, value: float) -> float:
        low, high = self.scale(self.ticks[0]), self.scale(self.ticks[-1])
        share = (self.scale(max(value, self.ticks[0])) - low) / (high - low)
        return round(self.top + _PANEL_HEIGHT * (1 - share), 1)


def plot_svg(summaries: Sequence[Summary], title: str) -> str:
    shown = [each for each in summaries if each.coa is not None]
    methods = list(dict.fromkeys(each.method for each in shown))
    coas = max((each.coa or 0 for each in shown), default=1)
    width = max(900, _LEFT + _RIGHT + coas * 18 * (len(methods) + 2))
    efficiency = _percent_ticks([each.efficiency for each in shown if each.efficiency])
    time = _decade_ticks([each.compute_s for each in shown if each.compute_s])
    panels = (
        _Panel("Efficiency", 120, lambda s: s.efficiency, efficiency, lambda v: f"{v * 100:.4g}%"),
        _Panel("Computing time", 440, lambda s: s.compute_s, time, _duration, math.log10),
    )
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} 750" width="{width}" '
        'height="750" role="img" font-family="sans-serif" font-size="13">',
        f"<title>{escape(title)}</title>",
        '<rect width="100%" height="100%" fill="#fff"/>',
        _text(_LEFT, 32, title, 'font-size="16" font-weight="bold"'),
        *_legend(methods),
        *(part for panel in panels for part in _draw(panel, shown, methods, coas, width)),
        _text(_LEFT, 738, _KEY, 'fill="#555"'),
        "</svg>\n",
    ]
    return "\n".join(parts)


def _legend(methods: Sequence[str]) -> Iterator[str]:
    x = _LEFT
    for number, method in enumerate(methods):
        yield f'<circle cx="{x + 6}" cy="62" r="6" fill="{_COLOURS[number % len(_COLOURS)]}"/>'
        yield _text(x + 17, 66, method)
        x += 42 + 7 * len(method)


def _draw(
    panel: _Panel, shown: Sequence[Summary], methods: Sequence[str], coas: int, width: int
) -> Iterator[str]:
    yield _text(_LEFT, panel.top - 14, panel.title, 'font-weight="bold"')
    step = (width - _LEFT - _RIGHT) / coas
    for coa in range(coas):
        left = _LEFT + coa * step
        if coa % 2:
            size = f'width="{step:.1f}" height="{_PANEL_HEIGHT}"'
            yield f'<rect x="{left:.1f}" y="{panel.top}" {size} fill="#f4f4f4"/>'
        below = panel.top + _PANEL_HEIGHT + 20
        yield _text(left + step / 2, below, f"COA {coa + 1}", 'text-anchor="middle"')
    for tick in panel.ticks:
        yield f'<path d="M{_LEFT} {panel.y(tick)}H{width - _RIGHT}" stroke="#ddd"/>'
        yield _text(_LEFT - 8, panel.y(tick) + 4, panel.label(tick), 'text-anchor="end"')
    for each in shown:
        if each.coa and (spread := panel.spread(each)):
            number = methods.index(each.method)
            x = _LEFT + step * (each.coa - 1 + (number + 1) / (len(methods) + 1))
            yield _mark(panel, each, spread, round(x, 1), _COLOURS[number % len(_COLOURS)])


def _mark(panel: _Panel, summary: Summary, spread: Spread, x: float, colour: str) -> str:
    low = max(spread.min, spread.mean - spread.deviation)
    high = min(spread.max, spread.mean + spread.deviation)
    tip = f"{summary.method}, COA {summary.coa}: mean {panel.label(spread.mean)}"
    return (
        f'<g stroke="{colour}"><title>{escape(tip)}</title>'
        f'<path d="M{x} {panel.y(spread.min)}V{panel.y(spread.max)}" stroke-width="1.5"/>'
        f'<path d="M{x} {panel.y(low)}V{panel.y(high)}" stroke-width="10"/>'
        f'<circle cx="{x}" cy="{panel.y(spread.mean)}" r="3" fill="#fff"/></g>'
    )


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(text)}</text>'


def _percent_ticks(spreads: Sequence[Spread]) -> list[float]:
    gap = 1 - min((spread.min for spread in spreads), default=0.0)
    step = next((step for step in (0.002, 0.005, 0.01, 0.02, 0.05, 0.1) if gap <= 7 * step), 0.2)
    steps = next(steps for steps in count(1) if steps * step >= gap)
    return [1 - step * below for below in range(steps, -1, -1)]


def _decade_ticks(spreads: Sequence[Spread]) -> list[float]:
    low = math.floor(math.log10(max(1e-4, min((spread.min for spread in spreads), default=0.01))))
    high = math.ceil(math.log10(max([10.0 ** (low + 1), *(spread.max for spread in spreads)])))
    return [10.0**power for power in range(low, high + 1)]


def _duration(seconds: float) -> str:
    return f"{seconds:.4g} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"
