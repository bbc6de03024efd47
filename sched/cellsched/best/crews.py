"""Which robots to try alone, with the others left parked."""

from collections.abc import Callable, Iterator
from itertools import combinations, zip_longest

import numpy as np

from cellsched.engine import Problem
from cellsched.engine.routes import Flags

Crew = tuple[int, ...]

# Crews of each size. That is all of them in a cell of six robots.
_MOST = 20


def smaller_crews(
    problem: Problem, able: Flags, promising: Callable[[Crew], bool]
) -> Iterator[Crew]:
    """Crews that can do every column of `able`, and are still `promising` when their turn comes.

    The sizes take turns, and within a size those that park furthest apart come first.
    """
    parks = [body.park for body in problem.bodies]

    def closeness(crew: Crew) -> tuple[float, Crew]:
        pairs = combinations(crew, 2)
        return sum(1 / abs(parks[one] - parks[other]) for one, other in pairs), crew

    by_size = [[tuple(range(len(parks)))]]
    while by_size[-1] and len(by_size[-1][0]) > 1:
        fewer = {crew[:i] + crew[i + 1 :] for crew in by_size[-1] for i in _spare(able, crew)}
        by_size.append(sorted(filter(promising, fewer), key=closeness)[:_MOST])
    turns = zip_longest(*by_size[:0:-1])
    return (crew for turn in turns for crew in turn if crew and promising(crew))


def _spare(able: Flags, crew: Crew) -> list[int]:
    """Where in the crew those robots are that it can do without."""
    own = able[list(crew)]
    needed = own[:, own.sum(axis=0) == 1].any(axis=1)
    return np.flatnonzero(~needed).tolist()
