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
from railcap_cli.planning.cyclic.rows import Sum
from railcap_cli.planning.cyclic.timing import Timing
from railcap_cli.planning.variables import Gap

_FEW_PATHS = 6
"""Where no more than these use a station, all get their rows as soon as one needs them."""


class Tracks:
    def __init__(self, timing: Timing, rules: Rules) -> None:
        self.timing = timing
        self.pools = {name: rule for name, rule in rules.all.items() if isinstance(rule, Pool)}
        self._counted: set[tuple[str, int]] = set()
        self._laps: dict[Hashable, Sum] = {}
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
        if key in self._laps:
            return self._laps[key]
        timing, rows, pool = self.timing, self.timing.rows, self.pools[name]
        trains = timing.journeys.train[pool.visit[[claim, other]]].tolist()
        is_pinned = timing.are_pinned(*trains, timing.journeys.station[pool.visit[claim]])

        def laps(gaps: list[Gap], moved: int) -> Sum:
            """At least the intervals by which later times must move, as well, to meet the gaps."""
            lowest, highest = rows.fewest_laps(gaps, interval, moved)
            if is_pinned and claim != other:
                lowest = highest = timing.known_laps(gaps, interval, moved)
            counted = (rows.one, lowest)
            if lowest < highest:
                counted = (rows.program.variable(lowest, highest, whole=True), 1)
            for gap in gaps:
                rows.hold(gap, [(counted[0], counted[1] * interval), (rows.one, moved)])
            return [counted]

        apart = int(pool.before[other] - pool.before[claim])
        not_yet = timing.times.gap(pool.start[claim], pool.start[other], apart + (other <= claim))
        gone = [
            timing.times.gap(term.lead[other], term.follow[claim], int(term.gap(other, claim)))  # type: ignore[arg-type]
            for term in pool.terms
        ]
        # The copies from `-gone + 1` up to `not_yet - 1` are there.
        present = [*laps([not_yet], -shift), *laps(gone, shift), (rows.one, -1)]
        if not is_pinned:
            rows.program.require(present, least=0)
        self._laps[key] = present
        return present
