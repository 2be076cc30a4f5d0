"""Platforms and turnaround where trains end and start, as far as the feed shows them."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railcap_cli.importing.inference.loops import StationUse
from railcap_cli.importing.inference.outliers import supported_least
from railcap_cli.importing.inference.table import Table
from railcap_cli.importing.service import Trip
from railcap_cli.line.spec import MAX_PLATFORMS

_LONGEST_TURN_S = 3600
"""A train set that stays longer may have gone to a siding."""
_TELLING_TURN_S = 1200
"""Trains that never turn more quickly than this say nothing of how quickly they could."""
_FEWEST_TURNS = 4
_NEARLY_ALL = 0.9


class _Turn(NamedTuple):
    arrives: int
    leaves: int


class Ends:
    """The trains of the busiest day that end and start at one station."""

    def __init__(self, table: Table, station: int) -> None:
        trips = [table.service.trips[train] for train in np.flatnonzero(table.busiest_day)]
        self.ending = [trip for trip in trips if trip.calls[-1].station == station]
        self.starting = [trip for trip in trips if trip.calls[0].station == station]
        arrived_at = {trip.calls[-1].platform for trip in self.ending}
        left_from = {trip.calls[0].platform for trip in self.starting}
        self.platforms = (arrived_at & left_from) - {""}
        """The named platforms that see both arrivals and departures."""
        self.turns = list(self._turns(lambda trip, _: trip.vehicle))
        if not self.turns and len(self.platforms) > 1:
            self.turns = list(self._turns(lambda trip, call: trip.calls[call].platform))

    def _turns(self, link: Callable[[Trip, int], str]) -> Iterator[_Turn]:
        """Yield each arrival with the departure that comes next of those that it is linked to."""
        events = defaultdict(list)
        for trip in self.ending:
            if not trip.goes_elsewhere:
                events[link(trip, -1)].append((trip.end_s, False))
        for trip in self.starting:
            if not trip.comes_from_elsewhere:
                events[link(trip, 0)].append((trip.start_s, True))
        events.pop("", None)
        for own in events.values():
            for (arrives, first_starts), (leaves, then_starts) in pairwise(sorted(own)):
                if then_starts and not first_starts and 0 < leaves - arrives <= _LONGEST_TURN_S:
                    yield _Turn(arrives, leaves)

    @property
    def is_terminus(self) -> bool:
        """Nearly all its trains really end and start there, and do not run on off the corridor."""
        through = sum(trip.goes_elsewhere for trip in self.ending)
        through += sum(trip.comes_from_elsewhere for trip in self.starting)
        return through <= (1 - _NEARLY_ALL) * (len(self.ending) + len(self.starting))

    @property
    def all_turn(self) -> bool:
        """The trains balance, and the feed shows nearly every arrival leaving again."""
        balances = len(self.ending) == len(self.starting)
        return balances and len(self.turns) >= max(_NEARLY_ALL * len(self.ending), 1)

    @property
    def most_at_once(self) -> int:
        changes = sorted(
            [(t.arrives, 1) for t in self.turns] + [(t.leaves, -1) for t in self.turns]
        )
        return int(np.cumsum([change for _, change in changes]).max(initial=0))


def add_termini(table: Table, uses: list[StationUse]) -> None:
    """Describe the line's two ends, and mark where trains end within a single-track section."""
    for station in (0, table.links):
        _describe_end(Ends(table, station), uses[station])
    for station in {*table.low.tolist(), *table.high.tolist()}:
        use = uses[station]
        if use.within_single and not any(use.spare):
            use.platforms = 0
            use.turning = "trains end or start here"


def _describe_end(ends: Ends, use: StationUse) -> None:
    evidence = []
    if not ends.is_terminus:
        return
    if len(ends.platforms) > 1:
        evidence.append(f"trains turn at {len(ends.platforms)} named platforms")
    if len(ends.turns) >= _FEWEST_TURNS:
        least = supported_least(np.array([leaves - arrives for arrives, leaves in ends.turns]))
        if least <= _TELLING_TURN_S:
            use.turnaround_s = least
            evidence.append(f"{len(ends.turns)} turns seen, at most {ends.most_at_once} at once")
    if evidence:
        use.platforms = min(max(len(ends.platforms), ends.most_at_once), MAX_PLATFORMS)
        use.turning = "; ".join(evidence)
