"""A line as things that trains book: legs between places to wait, and the tracks at those places.

Times are whole seconds. A kind of train is a class in one direction: twice the class, +1 if up.
"""

import math
from itertools import count, pairwise

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import DIRECTIONS, Line
from railcap_cli.line.places import waiting_places
from railcap_cli.timetable.rules import Rules

NO_TRACK = -1


class Network:
    """Arrays by kind and step give each route. A step is a leg, and the place before it."""

    def __init__(self, line: Line) -> None:
        self.line, self.rules, self.kinds = line, Rules(line), 2 * len(line.classes)
        self.legs: dict[tuple[int, int], int] = {}
        """Numbers by first and last station. Single track is one leg for both directions."""
        self._track_numbers, self._tracks = count(), dict[tuple[int, str], list[int]]()
        routes = [self._route(kind) for kind in range(self.kinds)]
        self.steps = np.array([len(route) for route in routes])
        shape = self.kinds, self.steps.max(initial=1)
        self.leg, self.run, self.dwell, self.safe_stay = np.zeros((4, *shape), dtype=np.int64)
        self.may_wait = np.ones(shape, dtype=bool)
        self.offsets: dict[tuple[int, int], Array] = {}
        """By kind and step: the arrivals and departures at the leg's stations, from its start."""
        tracks, least_gap = {}, min(self.rules.arrival_gap.min(), self.rules.departure_gap.min())
        for kind, route in enumerate(routes):
            train = line.classes[kind // 2]
            for step, (start, end) in enumerate(route):
                ends = (
                    sorted((start, end)) if self.rules.is_single[min(start, end)] else (start, end)
                )
                self.leg[kind, step] = self.legs.setdefault((ends[0], ends[1]), len(self.legs))
                self.offsets[kind, step] = self._offsets(kind, start, end)
                self.run[kind, step] = self.offsets[kind, step][-1, 0]
                if step:
                    self.dwell[kind, step] = self.rules.dwell[kind // 2, start]
                    skipped = train.waits_at == "stops" and start not in train.stops
                    self.may_wait[kind, step] = not skipped or "single" in line.tracks_at(start)
                    self.safe_stay[kind, step] = least_gap if self.rules.holds[2, start] > 1 else -1
                    tracks[kind, step] = self._tracks_at(start, kind % 2)
        self.tracks = np.full((*shape, max(map(len, tracks.values()), default=1)), NO_TRACK)
        """The tracks that it may stand on, its own main line first."""
        for (kind, step), numbers in tracks.items():
            self.tracks[kind, step, : len(numbers)] = numbers
        self.track_count, self.routes = max(next(self._track_numbers), 1), routes
        self.earliest = (self.dwell + self.run).cumsum(axis=1) - self.run
        """When it leaves each place if it never waits, counted from its start."""
        self.lag = self._lags()
        """By leg and two kinds: the least time from the one's entry to the other's, or 0."""

    def _route(self, kind: int) -> list[tuple[int, int]]:
        train, places = (
            self.line.classes[kind // 2],
            waiting_places(self.line, DIRECTIONS[kind % 2]),
        )
        places = [
            place for place in places if train.first <= place <= train.last and train.share > 0
        ]
        return list(pairwise(places[::-1] if kind % 2 else places))

    def _offsets(self, kind: int, start: int, end: int) -> Array:
        way = 1 - 2 * (kind % 2)
        stations = np.arange(start + way, end + way, way)
        run = self.rules.scheduled_run[kind % 2, kind // 2, stations - 1 + kind % 2]
        times = np.column_stack([run, self.rules.dwell[kind // 2, stations]])
        return np.append([0, 0], times.cumsum()).reshape(-1, 2)

    def _tracks_at(self, index: int, up: int) -> list[int]:
        def numbered(name: str, how_many: int) -> list[int]:
            if (index, name) not in self._tracks:
                self._tracks[index, name] = [next(self._track_numbers) for _ in range(how_many)]
            return self._tracks[index, name]

        station, way = self.line.stations[index], DIRECTIONS[up]
        main = numbered("only" if self.rules.holds[2, index] == 1 else way, 1)
        if station.loop == "shared":
            return main + numbered("shared", station.sidings)
        return main + numbered(f"{way} sidings", station.sidings_for(way))

    def _lags(self) -> Array:
        rules, line = self.rules, self.line
        lag = np.zeros((len(self.legs), self.kinds, self.kinds), dtype=np.int64)
        turnaround = max(rules.clearance, math.ceil(line.handling * 60 - 1e-6))
        users: dict[int, list[tuple[int, Array]]] = {}
        for (kind, step), offsets in self.offsets.items():
            users.setdefault(self.leg[kind, step], []).append((kind, offsets))
        for ends, leg in self.legs.items():
            is_token = rules.is_single[min(ends)] and line.block == "token"
            for first, ahead in users[leg]:
                for second, behind in users[leg]:
                    needs = [1]
                    if first % 2 != second % 2 or is_token:
                        needs.append(ahead[-1, 0] + turnaround)
                    if first % 2 == second % 2:
                        classes, apart = (first // 2, second // 2), ahead - behind
                        needs.append(apart[:-1, 1].max() + rules.departure_gap[classes])
                        needs.append(apart[1:, 0].max() + rules.arrival_gap[classes])
                        needs.append((ahead[1:-1, 1] - behind[1:-1, 0]).max(initial=0))
                    lag[leg, first, second] = max(needs)
        return lag

    def leg_name(self, leg: int) -> str:
        return self.line.span(*list(self.legs)[leg])
