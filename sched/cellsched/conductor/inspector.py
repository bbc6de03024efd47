"""What the guard says: whether robots may work, where they really are, and who is excluded."""

import math

from cellguard.monitor.exclusion import Place
from cellguard.text import length
from cellsched.conductor.dispatch import Dispatcher
from cellsched.conductor.guard_view import GuardView, Sighting
from cellsched.conductor.ledger import Record
from cellsched.conductor.member import Member, News
from cellsched.conductor.verifier import Verifier


class Inspector:
    """Corrects the ground and the ledger wherever the guard's `view` contradicts them."""

    def __init__(self, members: list[Member], dispatcher: Dispatcher, news: News) -> None:
        self.view = GuardView(-math.inf, "no word from the guard yet")
        self._members, self._dispatcher, self._news = members, dispatcher, news
        self._ground, self._ledger = dispatcher.ground, dispatcher.backlog.ledger
        self._cell = dispatcher.ground.problem.cell

    def see(self, view: GuardView) -> None:
        earlier, self.view = self.view, view
        if (view.objection is None, view.grant) != (earlier.objection is None, earlier.grant):
            self._news.changed = True
            for member in self._members:
                self._news.roster_changed |= member.verifier.start_over(view.asked)
        for robot, member in enumerate(self._members):
            if view.excluded is not None and view.excluded.get(member.name) != member.excluded:
                self._set_excluded(robot, view.excluded.get(member.name), view.asked)
            seen = view.poses.get(member.name)
            placed = (member.report or member.release) and not member.excluded
            if placed and seen and seen.t >= member.verifier.since:
                self._verify(robot, seen)

    def _set_excluded(self, robot: int, place: Place | None, now: float) -> None:
        member = self._members[robot]
        if (place is None) != (member.excluded is None):
            self._news.notes.append(f"{member.name} is {'excluded' if place else 'included again'}")
        member.excluded, self._news.roster_changed = place, True
        member.verifier = Verifier(member.verifier.tolerance, since=now)
        if release := self._ledger.released.get(member.name):
            self._ledger.add(Record("unknown", release.task, member.name))
            self._news.notes.append(
                f"{member.name} had {release.task} in hand, so its fate is unknown"
            )
        member.recalled, member.release = True, None
        self._dispatcher.end_task(robot)

    def _verify(self, robot: int, seen: Sighting) -> None:
        member, ground = self._members[robot], self._ground
        verifier, step = member.verifier, member.release
        in_place = ground.miss(robot, seen) <= verifier.allowed
        verifier.note(seen, self.view.grant, in_place=in_place)
        # Under an unbroken permit a step in hand is the guard's concern: a cycle may move the tool.
        if step and verifier.on_ground and self.view.objection is None and not member.silent:
            return
        if in_place:
            if robot in ground.moving and not step:
                ground.arrive(robot, seen.t)
                verifier.misses, self._news.changed = 0, True
            verifier.confirm()
            return
        verifier.on_ground = ground.outside(robot, seen) <= verifier.allowed
        if step and verifier.on_ground:
            verifier.astray = None
            return
        settled = verifier.has_settled(seen)
        if step:
            member.recall("the guard sees it elsewhere", self._news)
            if step.kind == "drill" and self.view.objection is None:
                self._news.stop = f"{member.name} is off the hole that it has in hand"
            if step.kind == "move" and settled:
                ground.divert(robot, seen)
                self._news.roster_changed = True
        elif settled:
            self._follow(robot, seen)

    def _follow(self, robot: int, seen: Sighting) -> None:
        """The robot is at rest, and not where it was thought to be."""
        member, verifier = self._members[robot], self._members[robot].verifier
        miss = length(self._ground.miss(robot, seen), self._cell.units)
        self._news.notes.append(f"the guard sees {member.name} {miss} off its place")
        if verifier.hole:
            self._ledger.add(Record("unknown", verifier.hole, member.name))
            self._news.notes.append(
                f"{member.name} may have drilled there in place of {verifier.hole}"
            )
        verifier.misses += robot in self._ground.moving
        verifier.confirm()
        verifier.measured = self._cell.robots[robot].pose_error
        self._ground.stand(robot, seen, 0.0)
        self._news.roster_changed = True
