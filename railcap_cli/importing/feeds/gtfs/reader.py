"""One day of one corridor from a GTFS feed."""

import datetime
import math
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from railcap_cli.errors import refuse
from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.feeds.corridor import Pattern, find_corridor
from railcap_cli.importing.feeds.gtfs.calendar import Calendar, busiest_weekday
from railcap_cli.importing.feeds.gtfs.calls import moved_by, parse_time, read_calls
from railcap_cli.importing.feeds.gtfs.stations import Stations
from railcap_cli.importing.feeds.gtfs.stop_times import TABLE, StopTimes
from railcap_cli.importing.feeds.gtfs.tables import Feed
from railcap_cli.importing.service import Request, Service, check_size, pick, pick_one
from railcap_cli.timetable.model import clock

_RAIL_TYPES = frozenset(
    map(str, (0, 1, 2, 5, 7, 12, *range(100, 200), *range(300, 700), *range(900, 1000), 1400))
)


class _Route(NamedTuple):
    names: list[str]
    is_rail: bool


class _Trip(NamedTuple):
    id: str
    name: str
    route: _Route
    service: str


def read_gtfs(feed: Feed, request: Request) -> Service:
    return _Reader(feed, request).service()


class _Reader:
    def __init__(self, feed: Feed, request: Request) -> None:
        self.feed, self.request, self.source = feed, request, feed.source
        self.stations, self.calendar = Stations(feed), Calendar(feed)
        self.left_out: Counter[str] = Counter()
        self.notes: list[str] = []
        numbers, self.trips = self.read_trips()
        self.starts = self.read_frequencies()
        self.stop_times = StopTimes(feed, request.progress)
        trip, self.station, self.row = self.stop_times.stops(numbers, self.stations.of_stop)
        del numbers
        if self.stop_times.strays:
            self.notes.append(
                f"Rows of {TABLE} that were left out because their trip_id is not in trips.txt: "
                f"{self.stop_times.strays:,}. The first is {self.stop_times.first_stray}."
            )
        bounds = np.flatnonzero(np.diff(trip, prepend=np.int32(-1), append=np.int32(-1)))
        self.rows_of = np.zeros((len(self.trips), 2), dtype=int)
        self.rows_of[trip[bounds[:-1]]] = np.column_stack([bounds[:-1], bounds[1:]])
        self.left_out["have no stop times"] = int((self.rows_of[:, 1] == 0).sum())
        by_stops: dict[bytes, list[int]] = defaultdict(list)
        for number, (first, end) in zip(
            trip[bounds[:-1]].tolist(), pairwise(bounds.tolist()), strict=True
        ):
            by_stops[self.station[first:end].tobytes()].append(number)
        self.by_pattern: dict[Pattern, list[int]] = defaultdict(list)
        for stops, trips in by_stops.items():
            known = (station for station in np.frombuffer(stops, np.int32).tolist() if station >= 0)
            self.by_pattern[tuple(station for station, _ in groupby(known))] += trips

    def read_trips(self) -> tuple[dict[str, int], list[_Trip]]:
        columns = "route_short_name", "route_long_name", "route_type"
        routes = {
            key: _Route([short or long or key, key, long], kind.removesuffix(".0") in _RAIL_TYPES)
            for _, (key, short, long, kind) in self.feed.rows("routes.txt", ("route_id",), columns)
        }
        keys, wanted = list(routes), set(routes)
        if self.request.routes:
            names = {index: route.names for index, route in enumerate(routes.values())}
            by_id = [
                [r]
                if r in routes
                else [keys[i] for i in pick(r, {**names}, "--route", self.source)]
                for r in self.request.routes
            ]
            wanted = {key for found in by_id for key in found}
        numbers: dict[str, int] = {}
        trips: list[_Trip] = []
        columns = "trip_id", "route_id", "service_id"
        for _, (key, route, service, name) in self.feed.rows(
            "trips.txt", columns, ("trip_short_name",)
        ):
            if key in numbers:
                continue
            numbers[key] = len(trips) if route in wanted else -1
            if route in wanted:
                trips.append(_Trip(key, name or key, routes[route], sys.intern(service)))
            else:
                self.left_out[
                    "are on other routes" if route in routes else "name no known route"
                ] += 1
        return numbers, trips

    def read_frequencies(self) -> dict[str, set[range]]:
        """For each trip that repeats, the times at which it starts. The end time is exclusive."""
        starts, table = defaultdict(set), "frequencies.txt"
        columns = "trip_id", "start_time", "end_time", "headway_secs"
        for line, (trip, start, end, headway) in self.feed.rows(table, columns, required=False):
            try:
                if not (re.fullmatch(r"0*[1-9][0-9]{0,8}(\.0+)?", headway) and start and end):
                    raise ValueError(
                        "this is no frequency. It needs two times, and seconds above 0."
                    )
                starts[trip].add(
                    range(parse_time(start) or 0, parse_time(end) or 0, int(float(headway)))
                )
            except ValueError as error:
                raise refuse(str(error), source=self.feed.place(table), line=line) from None
        return starts

    def runs(self, number: int) -> int:
        return sum(map(len, self.starts.get(self.trips[number].id, [range(1)])))

    def only(self, keep: Array, reason: str) -> None:
        """Leave out the trips that `keep`, by number, does not mark."""
        flags, before = keep.tolist(), sum(map(len, self.by_pattern.values()))
        kept = (
            (pattern, [n for n in trips if flags[n]]) for pattern, trips in self.by_pattern.items()
        )
        self.by_pattern = {pattern: trips for pattern, trips in kept if trips}
        self.left_out[reason] += before - sum(map(len, self.by_pattern.values()))

    def corridor(self, ends: list[int], keep: Array | None = None) -> list[int] | None:
        counts = {
            p: len(t) if keep is None else int(keep[t].sum()) for p, t in self.by_pattern.items()
        }
        return find_corridor(+Counter(counts), ends[0], ends[1], self.stations.distance)

    def on(self, order: list[int]) -> Iterator[int]:
        """The trips that call at two or more of these stations."""
        stations = set(order)
        for pattern, trips in self.by_pattern.items():
            yield from trips if len(stations.intersection(pattern)) > 1 else ()

    def ends(self, is_rail: Array) -> list[int]:
        """The two stations. One that trains call at wins over a bus stop of the same name."""
        served = {station for pattern in self.by_pattern for station in pattern}
        by_rail = {
            s for pattern, trips in self.by_pattern.items() if is_rail[trips].any() for s in pattern
        }
        ends = []
        for option, wanted in (("--from", self.request.start), ("--to", self.request.end)):
            names = {
                s: self.stations.names[s]
                for s in sorted(served, key=lambda s: (s not in by_rail, s))
            }
            found = pick(wanted, {**names}, option, self.source)
            found = [station for station in found if station in by_rail] or found
            ends.append(pick_one(wanted, {s: names[s] for s in found}, option, self.source))
        if ends[0] == ends[1]:
            raise refuse(
                "--from and --to are the same station",
                "Name the two ends of the line.",
                self.source,
            )
        return ends

    def choose_day(self, ends: list[int], order: list[int]) -> tuple[datetime.date, list[int]]:
        counts: Counter[str] = Counter()
        for number in self.on(order):
            counts[self.trips[number].service] += self.runs(number)
        days, trips = self.calendar.trips_by_day(counts)
        if not len(days):
            raise refuse(
                "by its calendars the corridor has no service on any day",
                "Check that each service_id of trips.txt has days in the calendars.",
                self.source,
            )
        busiest = datetime.date.fromordinal(busiest_weekday(days, trips))
        day = self.request.date or busiest
        services = {trip.service for trip in self.trips}
        active = {s for s in services if self.calendar.runs(s, day.toordinal())[0]}
        self.only(np.array([trip.service in active for trip in self.trips]), "do not run that day")
        if not (found := self.corridor(ends)):
            first, last = (datetime.date.fromordinal(int(d)) for d in days[[0, -1]])
            remedy = f"It has service from {first} to {last}; try --date {busiest}."
            raise refuse(
                f"there is no service between these stations on {day}", remedy, self.source
            )
        if not self.request.date:
            self.notes.append(
                f"No --date was given, so the busiest weekday was taken: {day:%A} {day}."
            )
        return day, found

    def service(self) -> Service:
        if not self.by_pattern:
            raise refuse(
                "none of its trips has stop times", "Check the feed and any --route.", self.source
            )
        if not any(self.by_pattern):
            cause = f"no stop_id of {TABLE} is in stops.txt"
            raise refuse(cause, "Make the ids of the two tables agree.", self.source)
        is_rail = np.array([trip.route.is_rail for trip in self.trips])
        ends = self.ends(is_rail)
        names = [self.stations.names[end][0] for end in ends]
        if not self.request.routes and (order := self.corridor(ends, is_rail)):
            self.only(is_rail, "are not rail")
        elif not (order := self.corridor(ends)):
            raise refuse(
                f"no trips lead from {names[0]} to {names[1]}",
                "Check the stations and any --route.",
                self.source,
            )
        elif not self.request.routes:
            self.notes.append(
                "No route typed as rail joins these stations, so all were taken; --route chooses."
            )
        day, order = self.choose_day(ends, order)
        numbers = sorted(self.on(order))
        self.left_out["are not on this corridor"] = sum(map(len, self.by_pattern.values())) - len(
            numbers
        )
        check_size(sum(map(self.runs, numbers)), len(order), self.source)
        stations = [self.stations.names[station][0] for station in order]
        service = Service(
            " to ".join(names), f"{day:%A} {day}", stations, None, [], self.left_out, self.notes
        )
        service.km, note = self.stations.kilometres(
            order, list(self.add_trips(service, numbers, order))
        )
        service.notes.append(note)
        return service.finish(self.source)

    def add_trips(
        self, service: Service, numbers: list[int], order: list[int]
    ) -> Iterator[tuple[int, int, float]]:
        """Add each trip's runs, and yield the distances that they give between stations."""
        place = {station: index for index, station in enumerate(order)}
        spans = [slice(*self.rows_of[number]) for number in numbers]
        details = self.stop_times.details(np.concatenate([self.row[span] for span in spans]))
        for number, span in zip(numbers, spans, strict=True):
            trip = self.trips[number]
            if (self.station[span] < 0).any():
                service.left_out["call at a stop that is not in stops.txt"] += 1
                continue
            stations = [place.get(station, -1) for station in self.station[span].tolist()]
            calls, along = read_calls(
                self.feed.place(TABLE), stations, (details[row] for row in self.row[span].tolist())
            )
            for (one, start), (other, end) in pairwise(zip(stations, along, strict=True)):
                if min(one, other) >= 0 and math.isfinite(end - start):
                    yield one, other, end - start
            first = next((call.times[-1] for call in calls if call.times), 0)
            if trip.id not in self.starts:
                service.add(trip.name, trip.route.names[0], calls)
            for start in sorted({time for times in self.starts.get(trip.id, ()) for time in times}):
                moved = [moved_by(call, start - first) for call in calls]
                service.add(
                    f"{trip.name}@{clock(start, wrap=False).removesuffix(':00')}",
                    trip.route.names[0],
                    moved,
                )
