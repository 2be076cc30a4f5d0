"""The cheapest times that break no rule, with a bound.

The exact descent settles most cases at once. Where it is slow, a dive finds some times that work
and they are improved a few trains at a time, which gives the descent a cost to beat.
"""

import math
import random
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.planning.demands import Demand
from railcap_cli.planning.retiming.cluster import missed
from railcap_cli.planning.retiming.descent import Descent, Pins, no_pins
from railcap_cli.planning.retiming.leeway import HELD
from railcap_cli.planning.retiming.watch import Problem, Watch
from railcap_cli.planning.retiming.work import Work

_BEFORE_DIVING = 400
_SMALL_PROGRAM = 300
"""These two are amounts of work."""
_SHARE_FOR_IMPROVING = 0.3
_FIRST_NEIGHBOURS = 5


class Outcome(NamedTuple):
    time: Array | None
    """By event; None if no times were found."""
    cost: int
    bound: int
    is_impossible: bool = False
    unmet: tuple[Demand, ...] = ()
    """Where no times were found: demands that were in the way."""
    rests_on_turns: bool = False
    """Whether trains were made to turn as they did, which leaves other answers untried."""


class Search:
    def __init__(self, problem: Problem, work: Work) -> None:
        self.problem = problem
        self.work = work
        self.watch = Watch(problem, work)
        leeway = problem.leeway
        self.units = np.unique(leeway.unit[leeway.unit != HELD])
        self.best: Array | None = None
        self.cost = math.inf
        self.bound = 0.0
        self.exact = Descent(self.watch, leeway.home, _SMALL_PROGRAM)
        self.exact.unsettled = {self.exact.free([unit]) for unit in leeway.strays().tolist()}
        for demand in problem.demands:
            self.watch.remember(demand)
            self.exact.hold([demand.key])
        self._random = random.Random(0)

    def outcome(self) -> Outcome:
        work = self.work
        if not self._descend(work.done + _BEFORE_DIVING + work.cost_of_looking):
            self._dive()
            self._improve(work.done + _SHARE_FOR_IMPROVING * (work.limit - work.done))
            self.exact.try_again(work.limit / 2)
            self._descend(math.inf)
        self._improve(math.inf)
        rests_on_turns = not self.watch.rests_on_turns.isdisjoint(self.exact.held)
        if self.best is None:
            unmet = self._unmet()
            is_impossible = self._is_stuck and not rests_on_turns
            return Outcome(None, 0, int(self.bound), is_impossible, unmet, rests_on_turns)
        self._move_fewest_trains()
        time = self.watch.on_all_days(self.best)
        bound = int(min(self.bound, self.cost))
        return Outcome(time, int(self.cost), bound, rests_on_turns=rests_on_turns)

    @property
    def _is_stuck(self) -> bool:
        return bool(self.exact.excused) or any(self.exact.failed.values())

    def _unmet(self) -> tuple[Demand, ...]:
        unmet = list(self.exact.excused.values())
        for head, is_sure in self.exact.failed.items():
            if is_sure:
                settling = self.exact.settling(head)
                unmet += settling.hopeless() or settling.fewest_unmet(set())
        return tuple(unmet)

    def _descend(self, until: float) -> bool:
        """Go on with the exact descent, and say whether more work would be of no use."""
        exact, work = self.exact, self.work
        while self.bound < self.cost and not self._is_stuck:
            if exact.failed or work.is_spent or work.done >= until:
                return False
            if not exact.unsettled and not exact.look():
                if not work.is_spent and not exact.excused:
                    self._offer(exact.time)
                return exact.bound >= self.cost or self._is_stuck
            exact.best = self.best
            exact.settle()
            if self.watch.rests_on_turns.isdisjoint(exact.held):
                self.bound = exact.bound
            self._report()
        return True

    def _offer(self, time: Array) -> bool:
        """Keep some times that break nothing if none better are known, and say if they are best."""
        cost = int(self._costs(time).sum())
        is_better = cost < self.cost
        if cost <= self.cost:
            self.best, self.cost = time.copy(), cost
            self._report()
        return is_better

    def _costs(self, time: Array) -> Array:
        """By unit that has moved, in the order of `_moved`."""
        moved = self._moved(time)
        if not len(moved):
            return moved
        part = self.problem.leeway.part(moved)
        return part.cost(time[part.events])

    def _moved(self, time: Array) -> Array:
        leeway = self.problem.leeway
        return self.units if leeway.prices_wait else np.unique(leeway.unit[time != leeway.home])

    def _report(self) -> None:
        so_far = "none found yet" if self.best is None else f"{self.cost:,.0f} s"
        self.work.budget.progress(f"Best so far: {so_far}. At least {self.bound:,.0f} s")

    def _dive(self) -> None:
        """Find some times that work, by never going back on a choice unless it leads nowhere."""
        dive = Descent(self.watch, self.exact.time, _SMALL_PROGRAM, _as_they_are)
        dive.take_clusters(self.exact)
        while not dive.run():
            if self.work.is_spent or dive.excused or not dive.failed:
                return
            dive.pins = no_pins
            dive.try_again(4 * _SMALL_PROGRAM)
            dive.settle()
            dive.pins = _as_they_are
            if dive.failed:
                return
        if not dive.excused:
            self._offer(dive.time)

    def _improve(self, until: float) -> None:
        """Open again the choices among a few trains that run close together, round after round."""
        size, failures = _FIRST_NEIGHBOURS, 0
        work = self.work
        while self.best is not None and max(self.bound, self.exact.bound) < self.cost:
            costly = self._moved(self.best)[self._costs(self.best) > 0]
            if work.is_spent or work.done >= until or size > 2 * len(self._moved(self.best)):
                return
            began = work.done
            failures = 0 if self._reopen(self._neighbours(costly, size)) else failures + 1
            if failures >= max(3, 2 * len(costly) // size):
                if until < math.inf and work.done - began > _SMALL_PROGRAM / 2:
                    return
                size, failures = size + 2, 0

    def _neighbours(self, costly: Array, count: int) -> set[int]:
        """A costly unit and those that it has met, spreading outwards."""
        met: dict[int, set[int]] = {}
        for units in self.watch.units.values():
            for unit in units:
                met.setdefault(unit, set()).update(units)
        seed = int(self._random.choice(costly.tolist()))
        chosen, edge = {seed}, sorted(met.get(seed, ()))
        while edge and len(chosen) < count:
            unit = edge.pop(self._random.randrange(len(edge)))
            if unit not in chosen:
                chosen.add(unit)
                edge += sorted(met[unit] - chosen)
        return chosen

    def _reopen(self, units: set[int]) -> bool:
        assert self.best is not None
        best, watch = self.best, self.watch

        def others_as_they_are(demands: list[Demand], _time: Array) -> dict[Hashable, int]:
            closed = [each for each in demands if not units.issuperset(watch.units[each.key])]
            return _as_they_are(closed, best)

        descent = self._from_best(others_as_they_are)
        descent.unsettled.add(descent.free(units))
        return descent.run() and not descent.excused and self._offer(descent.time)

    def _from_best(self, pins: Pins) -> Descent:
        """A descent from the best times, with the trains that moved for each other in clusters."""
        assert self.best is not None
        descent = Descent(self.watch, self.best, _SMALL_PROGRAM, pins, is_clear=True)
        descent.best = self.best
        moved = set(self._moved(self.best).tolist())
        for units in self.watch.units.values():
            if not moved.isdisjoint(units):
                descent.free(units)
        return descent

    def _move_fewest_trains(self) -> None:
        """Of the equally cheap times with the same choices, take those that touch the least."""
        assert self.best is not None
        if self.problem.leeway.prices_wait or not self.cost or self.work.budget.is_spent:
            return
        self.work.limit = self.work.done + 5 * (_SMALL_PROGRAM + self.work.cost_of_looking)
        best = self.best
        descent = self._from_best(lambda demands, _time: _as_they_are(demands, best))
        descent.prefers_few_trains = True
        descent.unsettled = set(descent.members)
        if descent.run() and not descent.excused:
            self._offer(descent.time)


def _as_they_are(demands: list[Demand], time: Array) -> dict[Hashable, int]:
    """For each demand that some times meet, the option that they meet best."""
    at = np.append(time, 0)
    pins = {}
    for demand in demands:
        misses = [missed(option, at) for option in demand.options]
        if min(misses) <= 0:
            pins[demand.key] = misses.index(min(misses))
    return pins
