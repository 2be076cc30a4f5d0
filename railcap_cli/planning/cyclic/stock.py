"""A terminus at which any set may form any train, whatever the intervals of their classes.

No arrival is tied to a departure. The sets are counted instead: as each train arrives they must fit
the platforms, and as each leaves one must be ready for it.
"""

import math
from typing import NamedTuple

from railcap_cli.planning.cyclic.rows import Sum
from railcap_cli.planning.cyclic.timing import Timing
from railcap_cli.planning.variables import Gap


class Move(NamedTuple):
    """The arrivals or the departures of one path."""

    event: int
    interval: int
    """In units."""
    settles_s: int
    """The time until an arrival's set is ready, or a departure's platform is free."""


class Stock:
    """Each count is of copies from a path's own on, so `sets` is what makes the counts true."""

    def __init__(
        self, timing: Timing, arrivals: list[Move], departures: list[Move], platforms: int
    ) -> None:
        self.times = timing.times
        self.rows = timing.rows
        self._laps: dict[tuple[Gap, int, int], int] = {}
        program = self.rows.program
        self._period = math.lcm(*(move.interval for move in arrivals + departures))
        on_arriving = self._counts(arrivals, departures)
        on_leaving = self._counts(departures, arrivals)
        fewest = max(map(program.lowest, on_leaving))
        most = platforms - max(map(program.lowest, on_arriving))
        self.sets = program.variable(fewest, max(fewest, most), whole=True)
        """One more of these is one more train set for the line."""
        for count in on_arriving:
            program.require([*count, (self.sets, 1)], most=platforms)
        for count in on_leaving:
            program.require([*count, (self.sets, -1)], most=0)

    def _counts(self, moves: list[Move], opposite: list[Move]) -> list[Sum]:
        """At each copy of each move: the like moves so far, less the opposite that have settled."""
        counts = []
        for move in moves:
            for shift in range(0, self._period, move.interval):
                count: Sum = [(self.rows.one, -len(moves))]
                for like in moves:
                    is_yet_to_come = self.times.gap(move.event, like.event, 1)
                    count += self._laps_to_meet(is_yet_to_come, like.interval, -shift)
                for other in opposite:
                    has_settled = self.times.gap(other.event, move.event, other.settles_s)
                    count += self._laps_to_meet(has_settled, other.interval, shift)
                counts.append(count)
        return counts

    def _laps_to_meet(self, gap: Gap, interval: int, shift: int) -> Sum:
        """No fewer than the intervals by which a gap's later time must move, after `shift`."""
        rows = self.rows
        whole, rest = divmod(shift, interval)
        if (gap, interval, rest) not in self._laps:
            laps = rows.program.variable(*rows.fewest_laps([gap], interval, rest), whole=True)
            rows.hold(gap, [(laps, interval), (rows.one, rest)])
            self._laps[gap, interval, rest] = laps
        return [(self._laps[gap, interval, rest], 1), (rows.one, -whole)]
