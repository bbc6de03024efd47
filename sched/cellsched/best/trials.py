"""Playing the rest of the job out in many ways, as if nothing more would fail."""

import math
from collections.abc import Callable

import numpy as np

from cellsched.best.balance import finish_together
from cellsched.best.crews import Crew, smaller_crews
from cellsched.best.dispatch import Dispatcher
from cellsched.best.follower import Follower
from cellsched.best.patches import Patches
from cellsched.best.repairs import Repairs
from cellsched.best.routes import VARIANT_EFFORT, Router, Routes
from cellsched.best.style import STYLES, Style
from cellsched.engine import Policy, Run

Strategy = Callable[[Run, Repairs], Policy]

# Trials end once less than this part of the makespan is wasted. Routes cost more to try.
_GOOD_ENOUGH, _GOOD_WITHOUT_ROUTES = 0.01, 0.04
# The effort for each task: at most, and over the part of the makespan that could be saved.
_MOST, _WORTH = 250, 700
# The effort of a task, and of a search for a way past other robots.
_TASK, _SEARCH = 2, 30
# A trial is given up once it has taken this many times as long as the best.
_HOPELESS = 1.3
# Each stage ends when this part of the effort is spent. The rest shortens the best routes.
_CREWS, _STYLES, _ROUTES = 0.2, 0.35, 0.75
_FINALISTS, _MOST_VARIANTS, _PICKS, _POLISHES, _MOST_KICKS = 3, 24, 4, 6, 12


class Trials:
    """`winner` is the strategy that finishes first, at `end_s`; None until one beats that."""

    def __init__(self, run: Run, patches: Patches, repairs: Repairs) -> None:
        self.winner: Strategy | None = None
        self.end_s = math.inf
        self._run, self._patches, self._repairs = run, patches, repairs
        self._free_in_s = repairs.free_in_s(run)
        self._work_s = float(run.problem.job.service_s[run.pending].sum())
        self._everyone = tuple(range(len(run.places)))
        self._effort, self._played = 0.0, 0
        self._routers: dict[Crew, Router] = {}
        self._best_routes: tuple[float, Routes] = math.inf, {}

    @property
    def spent(self) -> int:
        return self._played + sum(router.effort for router in self._routers.values())

    def good_enough(self, waste: float = _GOOD_ENOUGH) -> bool:
        return self.end_s <= (1 + waste) * self._ideal_s(self._everyone)

    def play(self, strategy: Strategy) -> float:
        """When the job would end; infinite if the trial was given up."""
        now, run, repairs = self._run.now, self._run.fork(), self._repairs.copy()
        policy = strategy(run, repairs)
        for back_in_s, robot in sorted((self._free_in_s[robot], robot) for robot in run.down):
            run.advance(policy, until=now + back_in_s)
            run.repair(robot)
            repairs.end(robot, run.now)
            policy.repaired(robot)
        run.advance(policy, until=now + _HOPELESS * (self.end_s - now))
        self._played += 50 + _TASK * self._run.unfinished
        self._played += _SEARCH * (run.searches - self._run.searches)
        end_s = math.inf if run.unfinished else run.now
        if end_s < self.end_s:
            self.winner, self.end_s = strategy, end_s
        return end_s

    def search(self, effort: int) -> None:
        """Try smaller crews, then other styles for the best crews, and then routes for them."""
        at_stake = 1 - self._ideal_s(self._everyone) / self.end_s
        self._effort = min(effort, min(_MOST, _WORTH * at_stake) * self._run.unfinished)
        crews = self._best_crews()
        for style in STYLES[1:]:
            for crew in crews:
                if self._may_go_on(_STYLES, crew):
                    self._dispatch(crew, style)
        if self.good_enough(_GOOD_WITHOUT_ROUTES):
            return
        for place, crew in enumerate(crews):
            if self._may_go_on(_ROUTES, crew):
                rivals = sum(self._ideal_s(each) < self.end_s for each in crews[place:])
                self._route(crew, (_ROUTES * self._effort - self.spent) / min(rivals, 2))
        self._polish()

    def _may_go_on(self, until: float, crew: Crew) -> bool:
        could_win = self._ideal_s(crew) < self.end_s
        return could_win and self.spent < until * self._effort and not self.good_enough()

    def _ideal_s(self, crew: Crew) -> float:
        """When they would finish if they never travelled or waited."""
        return self._run.now + finish_together(self._work_s, self._free_in_s[list(crew)])

    def _best_crews(self) -> list[Crew]:
        run, patches = self._run, self._patches
        ends = {self._everyone: self.end_s}
        able = patches.able[:, np.unique(patches.of_task[run.pending])]
        for crew in smaller_crews(run.problem, able, lambda c: self._may_go_on(_CREWS, c)):
            ends[crew] = self._dispatch(crew, STYLES[0])
        return sorted(ends, key=ends.__getitem__)[:_FINALISTS]

    def _dispatch(self, crew: Crew, style: Style) -> float:
        patches = self._patches
        return self.play(lambda run, repairs: Dispatcher(run, patches, repairs, style, crew))

    def _follow(self, routes: Routes) -> None:
        end_s = self.play(lambda run, _: Follower(run, routes))
        if end_s <= self._best_routes[0]:
            self._best_routes = end_s, routes

    def _route(self, crew: Crew, effort: float) -> None:
        router = self._routers[crew] = Router(self._run, crew, self._free_in_s)
        routes = router.balanced()
        for _ in range(2 if len(crew) > 1 else 0):
            routes = router.balanced(routes)
        self._follow(routes)
        variants = min(int(0.7 * effort / VARIANT_EFFORT / self._run.unfinished), _MOST_VARIANTS)
        if len(crew) > 1 and variants > 0:
            for picked in router.untangled(routes, variants)[:_PICKS]:
                if self._may_go_on(1, crew):
                    self._follow(picked)

    def _polish(self) -> None:
        for left in range(_POLISHES, 0, -1):
            _, routes = self._best_routes
            if routes and self._may_go_on(1, crew := tuple(routes)):
                kicks = (self._effort - self.spent) / left / self._run.unfinished - VARIANT_EFFORT
                self._follow(self._routers[crew].balanced(routes, min(kicks, _MOST_KICKS)))
