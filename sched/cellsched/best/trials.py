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
from cellsched.engine.routes import Flags

Strategy = Callable[[Run, Repairs], Policy]

# Trials end once less than this part of the makespan is wasted. Routes cost more to try.
_GOOD_ENOUGH, _GOOD_WITHOUT_ROUTES = 0.01, 0.07
# With less waste than this, routes may be longer in order to be safer.
_CHEAP_TRAVEL = 0.15
# The effort for each task: least, most, and times the part of the makespan that is wasted.
_LEAST, _MOST, _WORTH = 15, 600, 700
# The effort of a task, of a search for a way past other robots, and of one with arms or mass.
_TASK, _SEARCH, _HARD_SEARCH = 3, 30, 150
# A trial is given up once it has taken this many times as long as the best.
_HOPELESS = 1.3
# Each stage ends when this part of the effort is spent. The rest shortens the best routes.
_CREWS, _STYLES, _ROUTES = 0.25, 0.4, 0.8
# Crews that get every style and routes; other tours of each region, and choices among them to try.
_FINALISTS, _MOST_VARIANTS, _PICKS = 3, 24, 8
# Times that the best routes are shortened, and the effort of each for one task.
_POLISHES, _MOST_KICKS = 6, 15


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
        hard = any(body.arm or body.robot.acceleration for body in run.problem.bodies)
        self._played += (_HARD_SEARCH if hard else _SEARCH) * (run.searches - self._run.searches)
        end_s = math.inf if run.unfinished else run.now
        if end_s < self.end_s:
            self.winner, self.end_s = strategy, end_s
        return end_s

    def search(self, effort: int) -> None:
        """Try smaller crews, then other styles for the best crews, and then routes for them."""
        at_stake = 1 - self._ideal_s(self._everyone) / self.end_s
        self._effort = min(effort, min(_MOST, _LEAST + _WORTH * at_stake) * self._run.unfinished)
        crews = self._best_crews()
        if crews[0] == self._everyone or self.good_enough(_GOOD_WITHOUT_ROUTES):
            del crews[_FINALISTS:]
        else:
            # Fewer robots do better, so each crew gets about the effort that it would have alone.
            del crews[2 * _FINALISTS :]
            self._effort = min(effort, self._effort * max(len(crews) / 2, 1))
        for style in STYLES[1:]:
            for crew in crews:
                if self._may_go_on(1 if self.good_enough(_GOOD_WITHOUT_ROUTES) else _STYLES, crew):
                    self._dispatch(crew, style)
        if self.good_enough(_GOOD_WITHOUT_ROUTES):
            return
        for place, crew in enumerate(crews):
            if self._may_go_on(_ROUTES, crew):
                rivals = sum(self._ideal_s(each) < self.end_s for each in crews[place:])
                self._route(
                    crew,
                    (_ROUTES * self._effort - self.spent) / min(rivals, max(len(crews) - 1, 1)),
                )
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
        # A task in hand may yet be lost, and then be left to the crew.
        in_hand = [task for task in run.in_hand if task is not None and task >= 0]
        able = patches.able[:, np.unique(patches.of_task[[*np.flatnonzero(run.pending), *in_hand]])]
        for crew in smaller_crews(run.problem, able, lambda c: self._may_go_on(_CREWS, c)):
            if (end_s := self._dispatch(crew, STYLES[0])) < math.inf:
                ends[crew] = end_s
        return sorted(ends, key=ends.__getitem__)

    def _dispatch(self, crew: Crew, style: Style) -> float:
        patches = self._patches
        return self.play(lambda run, repairs: Dispatcher(run, patches, repairs, style, crew))

    def _follow(self, routes: Routes) -> None:
        end_s = self.play(lambda run, _: Follower(run, routes))
        if end_s <= self._best_routes[0]:
            self._best_routes = end_s, routes

    def _route(self, crew: Crew, effort: float) -> None:
        router = self._routers[crew] = Router(self._run, crew, self._free_in_s, self._pressing())
        routes = router.balanced()
        for _ in range(2 if len(crew) > 1 else 0):  # The first shares rest on a guess at travel.
            routes = router.balanced(routes)
        self._follow(routes)
        self._untangle(routes, effort)

    def _untangle(self, routes: Routes, effort: float) -> None:
        crew = tuple(routes)
        variants = min(int(0.7 * effort / VARIANT_EFFORT / self._run.unfinished), _MOST_VARIANTS)
        if len(crew) > 1 and variants > 0:
            for picked in self._routers[crew].untangled(routes, variants)[:_PICKS]:
                if self._may_go_on(1, crew):
                    self._follow(picked)

    def _pressing(self) -> Flags:
        """What others wait for and, if travel is cheap, what a failure could leave to nobody."""
        alone = self._run.problem.able.sum(axis=0) == 1
        return np.asarray((self._patches.holds_up_s > 0) | alone & self.good_enough(_CHEAP_TRAVEL))

    def _polish(self) -> None:
        """Shorten the best routes for as long as that helps, and then untangle them once more."""
        misses = 0
        for left in range(_POLISHES, 0, -1):
            end_s, routes = self._best_routes
            if not (routes and self._may_go_on(1, crew := tuple(routes))):
                return
            if misses == 2:
                self._untangle(routes, self._effort - self.spent)
                return
            kicks = (self._effort - self.spent) / left / self._run.unfinished - VARIANT_EFFORT
            self._follow(self._routers[crew].balanced(routes, min(kicks, _MOST_KICKS)))
            misses = 0 if self._best_routes[0] < end_s else misses + 1
