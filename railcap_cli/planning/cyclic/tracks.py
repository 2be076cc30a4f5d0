"""Stations with several tracks: as each train arrives, few enough others are there.

These rows are many and seldom bind, so a train gets them only once it has found a station full.
"""

import math
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.breaches import crowds
from railcap_cli.operations.forms import Pool
from railcap_cli.operations.journeys import ragged
from railcap_cli.operations.rules import Rules
from railcap_cli.planning.cyclic.orders import Orders
from railcap_cli.planning.cyclic.rows import Sum
from railcap_cli.planning.cyclic.timing import Timing
from railcap_cli.planning.variables import Gap

_FEW_PATHS = 6
"""Where no more than these use a station, all get their rows as soon as one needs them."""


class Tracks:
    def __init__(self, timing: Timing, rules: Rules, orders: Orders) -> None:
        self.timing = timing
        self.orders = orders
        self.pools = {name: rule for name, rule in rules.all.items() if isinstance(rule, Pool)}
        self._counted: set[tuple[str, int]] = set()
        self._present_at: dict[Hashable, Sum] = {}
        self._count_crowded()

    def add_broken(self, time: Array, cycle_s: int) -> bool:
        """Add rows for the trains that find a station full at these times, and say if any do."""
        timing, journeys = self.timing, self.timing.journeys
        is_broken = False
        for name, pool in self.pools.items():
            for claim in self._finding_it_full(pool, time, cycle_s):
                path = timing.paths[journeys.train[pool.visit[claim]]]
                timing.problem.crowded.setdefault((name, int(pool.place[claim])), set()).add(path)
                is_broken = True
        self._count_crowded()
        return is_broken

    def _finding_it_full(self, pool: Pool, time: Array, cycle_s: int) -> set[int]:
        """The claims of which some copy finds no track, or shares the last in the same second."""
        copies = np.array([path.copies for path in self.timing.paths])
        copies = copies[self.timing.journeys.train[pool.visit]] * self._in_reach(pool)
        claim, copy = ragged(copies)
        if not len(claim):
            return set()
        shift = copy * (cycle_s // copies[claim])
        columns = {name: value[claim] for name, value in vars(pool).items() if name != "finding"}
        columns |= {"before": columns["before"] - shift, "after": columns["after"] + shift}
        every_copy = replace(pool, **columns)
        taken = every_copy.held(time)[0]
        found = set()
        for crowd in crowds(every_copy, time, cycle_s):
            abreast = crowd.others[taken[crowd.others] + crowd.shifts == taken[crowd.claim]]
            found |= {int(claim[crowd.claim]), *claim[abreast].tolist()}
        return found

    def _in_reach(self, pool: Pool) -> Array:
        stations = self.timing.journeys.station[pool.visit]
        return self.timing.problem.reach.holds(stations, stations) & (pool.tracks > 1)

    def _count_crowded(self) -> None:
        timing = self.timing
        for (name, place), paths in timing.problem.crowded.items():
            pool = self.pools[name]
            claims = np.flatnonzero((pool.place == place) & self._in_reach(pool)).tolist()
            for claim in claims:
                path = timing.paths[timing.journeys.train[pool.visit[claim]]]
                is_wanted = path in paths or len(claims) <= _FEW_PATHS
                if is_wanted and (name, claim) not in self._counted:
                    self._counted.add((name, claim))
                    self._count(name, claim, claims)

    def _count(self, name: str, claim: int, claims: list[int]) -> None:
        """As each copy of a claim begins, those begun less those ended fit the tracks."""
        timing, pool = self.timing, self.pools[name]
        intervals = timing.interval[timing.journeys.train[pool.visit[claims]]].tolist()
        own = intervals[claims.index(claim)]
        for shift in range(0, math.lcm(*intervals), own):
            present: Sum = []
            for other, interval in zip(claims, intervals, strict=True):
                present += self._present(name, claim, other, shift % interval, interval)
            timing.rows.program.require(present, most=pool.tracks[claim])

    def _present(self, name: str, claim: int, other: int, shift: int, interval: int) -> Sum:
        """The copies of `other` that hold a track as `claim`, moved on by `shift`, takes one.

        Of two that arrive in the same second, the one with the lower number counts as the first.
        """
        key = name, claim, other, shift
        if key in self._present_at:
            return self._present_at[key]
        timing, rows, pool = self.timing, self.timing.rows, self.pools[name]
        one, two = timing.journeys.train[pool.visit[[claim, other]]].tolist()
        station = timing.journeys.station[pool.visit[claim]]
        is_pinned = claim != other and timing.are_pinned(one, two, station)

        apart = int(pool.before[other] - pool.before[claim])
        not_yet = timing.times.gap(pool.start[claim], pool.start[other], apart + (other <= claim))
        gone = [
            timing.times.gap(term.lead[other], term.follow[claim], int(term.gap(other, claim)))  # type: ignore[arg-type]
            for term in pool.terms
        ]
        # The copies from `-gone + 1` up to `not_yet - 1` are there.
        present = [
            self._laps((one, two), [not_yet], -shift, interval, is_pinned),
            self._laps((two, one), gone, shift, interval, is_pinned),
            (rows.one, -1),
        ]
        if not is_pinned:
            rows.program.require(present, least=0)
        self._present_at[key] = present
        return present

    def _laps(
        self, trains: tuple[int, int], gaps: list[Gap], shift: int, interval: int, is_pinned: bool
    ) -> tuple[int, float]:
        """No fewer than the intervals by which the second train must move to meet some gaps."""
        rows = self.timing.rows
        lowest, highest = rows.fewest_laps(gaps, interval, shift)
        if is_pinned:
            lowest = highest = self.timing.known_laps(gaps, interval, shift)
        laps, factor = rows.one, lowest
        if lowest < highest:
            laps, factor = rows.program.variable(lowest, highest, whole=True), 1
        for gap in gaps:
            rows.hold(gap, [(laps, factor * interval), (rows.one, shift)])
        # The rows above imply these, but only once every number is whole.
        for order in self.orders.get(trains, ()):
            if any(_rules_out(sooner, gap) for sooner in order.sooner for gap in gaps):
                moved = laps, factor * interval // order.interval
                less_order = [(variable, -sign) for variable, sign in order.laps]
                rows.program.require([moved, *less_order], least=-shift // order.interval)
        return laps, factor


def _rules_out(sooner: Gap, gap: Gap) -> bool:
    """Whether a train that goes first by one gap cannot come second by another.

    A train's next variable times its next run, and so is never the less of the two.
    """
    is_near = gap.earlier - sooner.later in (0, 1) and sooner.earlier - gap.later in (0, 1)
    return is_near and sooner.least + gap.least > 0
