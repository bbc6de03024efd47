"""Which robots to try alone, with the others left parked."""

from collections.abc import Callable, Iterator

import numpy as np

from cellsched.engine import Problem
from cellsched.engine.routes import Flags

Crew = tuple[int, ...]

# Crews of each size. That is every pair in a cell of six robots. Large cells get fewer.
_MOST, _BREADTH = 15, 600


def smaller_crews(
    problem: Problem, able: Flags, promising: Callable[[Crew], bool]
) -> Iterator[Crew]:
    """Crews that can do every column of `able`, and are still `promising` when their turn comes.

    The smallest come first, being quickest to try, and then those that park furthest apart.
    """
    parks = np.array([body.park for body in problem.bodies])
    nearness = 1 / (np.abs(parks[:, None] - parks) + np.eye(len(parks)))
    most = max(min(_MOST, _BREADTH // len(parks) ** 2), 1)

    def closeness(crew: Crew) -> tuple[float, Crew]:
        return float(nearness[np.ix_(crew, crew)].sum()), crew

    by_size = [[tuple(range(len(parks)))]]
    while by_size[-1] and len(by_size[-1][0]) > 1:
        fewer = {crew[:i] + crew[i + 1 :] for crew in by_size[-1] for i in _spare(able, crew)}
        by_size.append(sorted(filter(promising, fewer), key=closeness)[:most])
    return (crew for crews in by_size[:0:-1] for crew in crews if promising(crew))


def _spare(able: Flags, crew: Crew) -> list[int]:
    """Where in the crew those robots are that it can do without."""
    own = able[list(crew)]
    needed = own[:, own.sum(axis=0) == 1].any(axis=1)
    return np.flatnonzero(~needed).tolist()
