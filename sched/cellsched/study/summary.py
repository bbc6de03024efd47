"""A study's statistics, by method and condition of assembly."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

from cellsched.study.trials import Trial


@dataclass(frozen=True)
class Spread:
    """`deviation` is the sample standard deviation, and zero for a single value."""

    mean: float
    deviation: float
    min: float
    max: float


@dataclass(frozen=True)
class Summary:
    """A method on one COA, or on all if `coa` is None. The spreads cover the plans that passed."""

    method: str
    coa: int | None
    scenarios: int
    passed: int
    efficiency: Spread | None
    compute_s: Spread | None


def summarise(trials: Sequence[Trial]) -> list[Summary]:
    """For each method in turn: its summary on each COA, and then on all."""
    groups: dict[str, dict[int | None, list[Trial]]] = {}
    for trial in trials:
        groups.setdefault(trial.method, {}).setdefault(trial.coa, []).append(trial)
    for by_coa in groups.values():
        by_coa[None] = [trial for own in by_coa.values() for trial in own]
    return [
        Summary(
            method,
            coa,
            len(own),
            sum(trial.refusal is None for trial in own),
            _spread([trial.efficiency for trial in own if trial.efficiency is not None]),
            _spread([trial.compute_s for trial in own if trial.compute_s is not None]),
        )
        for method, by_coa in groups.items()
        for coa, own in by_coa.items()
    ]


def _spread(values: Sequence[float]) -> Spread | None:
    if not values:
        return None
    return Spread(fmean(values), stdev(values) if values[1:] else 0.0, min(values), max(values))
