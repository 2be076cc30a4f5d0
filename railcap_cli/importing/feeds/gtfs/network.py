"""Where all of a feed's trips go. A selection of trips is an array that marks them."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.feeds.corridor import Pattern, find_corridor
from railcap_cli.importing.feeds.gtfs.stations import MISSING, Stations
from railcap_cli.importing.feeds.gtfs.stop_times import StopTimes
from railcap_cli.importing.feeds.gtfs.tables import Feed
from railcap_cli.importing.feeds.gtfs.trips import Trips


class Network:
    def __init__(self, feed: Feed, progress: Callable[[float], None]) -> None:
        self.source = feed.source
        self.stations = Stations(feed)
        self.trips = Trips(feed)
        self.stop_times = StopTimes(feed, self.trips, self.stations.stop_number, progress)
        self.list_of_trip = self.stop_times.list_of_trip
        self.stop_lists = self.stop_times.stop_lists
        self.patterns = self._patterns()
        """By list of stops: its stations."""

    def _patterns(self) -> list[Pattern]:
        station_of = self.stations.of_stop.__getitem__
        return [
            tuple(station for station, _ in groupby(filter(MISSING.__ne__, map(station_of, stops))))
            for stops in self.stop_lists
        ]

    def counts(self, trips: Array) -> Counter[Pattern]:
        """Count some trips by their pattern."""
        found: Counter[Pattern] = Counter()
        for stop_list, count in Counter(self.list_of_trip[trips].tolist()).items():
            found[self.patterns[stop_list]] += count
        return found

    def served(self, trips: Array) -> set[int]:
        """Return the stations at which some trips call."""
        return {station for pattern in self.counts(trips) for station in pattern}

    def corridor(self, start: int, end: int, trips: Array) -> list[int] | None:
        return find_corridor(self.counts(trips), start, end, self.stations.distance)

    def along(self, order: Sequence[int]) -> Array:
        """Mark the trips that call at two or more of these stations."""
        stations = set(order)
        lists = [n for n, calls in enumerate(self.patterns) if len(stations & set(calls)) > 1]
        return np.isin(self.list_of_trip, lists)

    def merge_twins(self, order: Sequence[int], ends: Sequence[int], trips: Array) -> bool:
        """Make one station of two stops side by side that each serve one direction only."""
        place = {station: index for index, station in enumerate(order)}
        down: set[int] = set()
        up: set[int] = set()
        patterns = self.counts(trips & self.along(order))
        for pattern in patterns:
            first, *_, last = (place[station] for station in pattern if station in place)
            (down if first < last else up).update(pattern)
        pairs = list(self._twins(down - up, up - down, place))
        for pair in pairs:
            self.stations.merge(*sorted(pair, key=lambda station: station not in ends))
        if pairs:
            self.patterns = self._patterns()
        return bool(pairs)

    def _twins(self, down: set[int], up: set[int], place: dict[int, int]) -> Iterator[list[int]]:
        """Yield the pairs of which each is the other's nearest, and one is on the corridor."""
        for station in sorted(down):
            twin = self.stations.beside(station, up)
            if twin is None or self.stations.beside(twin, down) != station:
                continue
            if station in place or twin in place:
                yield [station, twin]
