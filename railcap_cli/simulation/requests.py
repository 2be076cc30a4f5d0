"""When trains ask to start, and in which order they are placed."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.layout import UP, WAYS
from railcap_cli.simulation.builder import NO_ROUTE, Requests
from railcap_cli.simulation.day import Day
from railcap_cli.simulation.network import Network

Manner = Literal["random", "packed", "even"]
"""`random`: every class at random times. `packed`: likewise, but the slowest as early as it can.
`even`: the classes evenly interleaved. Trains on a circuit always ask at even intervals.
"""
Tiers = Sequence[Sequence[int]]
"""The classes, fastest first; those of one tier have equal priority."""
_Stream = tuple[Array, Array]
"""By day and request: the route, or NO_ROUTE, and the second of service at which it asks."""

_FLEETS = (1.0, 0), (1.0, 1), (1.1, 2), (1.4, 3)
"""The fleets tried on a circuit: a multiple of the sets that its bare times need, and some more."""


def daily_counts(network: Network, trains_per_day: Array, rng: np.random.Generator) -> Array:
    """By day and class. A fraction of a train runs on that share of the days."""
    wanted = np.outer(trains_per_day, [train.share for train in network.line.classes])
    return np.floor(wanted.round(9) + rng.random(wanted.shape)).astype(int)


def fleets_tried(network: Network) -> int:
    return len(_FLEETS) if network.routes.is_circuit.any() else 1


def make_requests(
    network: Network,
    tiers: Tiers,
    counts: Array,
    day: Day,
    manner: Manner,
    rng: np.random.Generator,
) -> Requests:
    """Return each day's requests, once for each of `fleets_tried`, the smallest fleet first.

    `counts` is by day and class. With `even`, every day must have the same counts.
    """
    routes = network.routes
    rank_of_class = np.zeros(len(network.line.classes), dtype=int)
    for rank, tier in enumerate(tiers):
        rank_of_class[list(tier)] = rank
    asking = _Asking(network, counts[:, routes.train_class], day.open_s, rng)
    rank_of_route = rank_of_class[routes.train_class]
    streams, places = [], []
    for route, time in asking.evenly() if manner == "even" else asking.at_random(rank_of_route):
        runs, rank, place = route != NO_ROUTE, rank_of_route[route], time / day.open_s
        if manner == "packed":
            is_packed = (rank == rank_of_route.max()) & ~routes.is_circuit[route]
            turn = np.arange(runs.shape[1]) / np.maximum(runs.sum(axis=1, keepdims=True), 1)
            time = np.where(is_packed, 0, time)
            place = np.where(is_packed, turn, place)
        streams.append((route, time))
        places.append(np.where(runs, rank + place, np.inf))
    order = np.argsort(np.hstack(places), axis=1, kind="stable")
    route, time = (
        np.take_along_axis(np.hstack(part), order, axis=1) for part in zip(*streams, strict=True)
    )
    time = time.astype(np.int64)
    if not routes.is_circuit.any():
        return Requests(route, day.time_of(time), time)
    dues = [asking.next_departures(route, time, *fleet) for fleet in _FLEETS]
    route, time = (np.repeat(part, len(dues), axis=0) for part in (route, time))
    due = np.stack(dues, axis=1).reshape(time.shape)
    return Requests(route, day.time_of(time), day.time_of(due))


class _Asking:
    def __init__(
        self, network: Network, counts: Array, period: int, rng: np.random.Generator
    ) -> None:
        """`counts` is by day and route."""
        self.network = network
        self.routes = network.routes
        self.counts = counts
        self.period = period
        self.rng = rng

    def at_random(self, rank_of_route: Array) -> Iterator[_Stream]:
        """One stream for the routes of a tier that run alike, and one for each circuit."""
        streams: dict[tuple[int, ...], list[int]] = {}
        for index, (train_class, ways, is_circuit) in enumerate(self.routes.all):
            train = self.network.line.classes[train_class]
            alone = index if is_circuit else -1
            key = ways[0], rank_of_route[index], train.first, train.last, alone
            streams.setdefault(key, []).append(index)
        for members in streams.values():
            route = self._shuffled(members)
            runs = route != NO_ROUTE
            if self.routes.is_circuit[members[0]]:
                yield route, self._round_the_day(runs.astype(float))
            elif rank_of_route[members[0]] == rank_of_route.min():
                yield route, self._at_random_gaps(self._headways(route, members[0]), runs)
            else:
                yield route, self.rng.random(runs.shape) * self.period

    def evenly(self) -> Iterator[_Stream]:
        """The routes take turns, each gap in proportion to what the tightest place needs for it.

        On single track the gaps are even, to leave room for the other direction. So they are where
        sets turn, or the terminus would fill.
        """
        routes = self.routes
        lags = self.network.following_lags()
        if self.network.railway.layout.is_single.any() or routes.runs.all(axis=1).any():
            lags = np.ones_like(lags)
        for way in WAYS:
            counts = self.counts[0] * (routes.way[:, 1] == way)
            if not counts.any():
                continue
            route = np.repeat(np.arange(len(routes)), counts)
            number = np.concatenate([np.arange(count) for count in counts])
            phase = self.rng.random(self.counts.shape)[:, route]
            route = route[np.argsort((number + phase) / counts[route], axis=1)]
            yield route, self._round_the_day(lags[route, np.roll(route, -1, axis=1)])

    def next_departures(self, route: Array, time: Array, multiple: float, spare: int) -> Array:
        """By day and request: when the set of a circuit is asked to leave again.

        The sets leave in turn, so that is as many departures later as there are sets.
        """
        due = time.copy()
        for circuit in np.flatnonzero(self.routes.is_circuit):
            day, request = np.nonzero(route == circuit)
            count = self.counts[day, circuit]
            bare_sets = count * self.routes.least[circuit].sum() / self.period
            sets = np.ceil(bare_sets * multiple).astype(int) + spare
            first = np.searchsorted(day, day)
            periods, turn = np.divmod(np.arange(len(day)) - first + sets, count)
            due[day, request] = time[day, request[first + turn]] + periods * self.period
        return due

    def _shuffled(self, members: Sequence[int]) -> Array:
        """By day: these routes' requests in a random order, and then NO_ROUTE."""
        ends = self.counts[:, members].cumsum(axis=1)
        position = np.arange(max(int(ends.max()), 1))
        route = np.array([*members, NO_ROUTE])[(position[:, None] >= ends[:, None]).sum(axis=2)]
        order = np.argsort(self.rng.random(route.shape) + (route == NO_ROUTE), axis=1)
        return np.take_along_axis(route, order, axis=1)

    def _headways(self, route: Array, member: int) -> Array:
        """The least gap behind each request of a stream, as it leaves its origin."""
        railway, routes = self.network.railway, self.routes
        link = routes.station[member, 1] - (routes.way[member, 1] == UP)
        following = np.roll(np.where(route == NO_ROUTE, route[:, :1], route), -1, axis=1)
        classes = routes.train_class[route], routes.train_class[following]
        gaps = railway.departure_headway(link, *classes) * (route != NO_ROUTE)
        if not railway.layout.is_quad[link]:
            return gaps
        # Trains keep to their own track, unless it cannot take them all.
        lane = routes.preferred_lanes()
        gaps *= lane[route] == lane[following]
        return gaps * (gaps.sum(axis=1, keepdims=True) <= self.period)

    def _at_random_gaps(self, least: Array, runs: Array) -> Array:
        """Each gap is its least, plus an exponential share of what the day has to spare."""
        shares = self.rng.exponential(size=least.shape) * runs
        spare = np.maximum(self.period - least.sum(axis=1, keepdims=True), 0)
        return self._from_gaps(least + _fractions(shares) * spare)

    def _round_the_day(self, proportions: Array) -> Array:
        return self._from_gaps(_fractions(proportions) * self.period)

    def _from_gaps(self, gaps: Array) -> Array:
        first = self.rng.integers(self.period, size=(len(gaps), 1))
        return np.floor(first + gaps.cumsum(axis=1) - gaps + 1e-6) % self.period


def _fractions(amounts: Array) -> Array:
    return amounts / np.maximum(amounts.sum(axis=1, keepdims=True), 1e-300)
