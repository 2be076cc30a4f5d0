"""A service as a table of times, and what can be said of the times that it leaves out."""

from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.service import Service
from railcap_cli.timetable.model import Timetable

ROUNDING_S = 60


class Legs(NamedTuple):
    """From each given departure to the train's next given time, over links `low` up to `high`."""

    train: Array
    low: Array
    high: Array
    seconds: Array


class Bounds(NamedTuple):
    """By train and station: the earliest and latest that it can have arrived and left.

    A train stands at its origin since the beginning of time, and at its terminus for ever.
    """

    first_in: Array
    last_in: Array
    first_out: Array
    last_out: Array


class Table:
    """Arrays by train and station. NaN is a time that is not given."""

    def __init__(self, service: Service) -> None:
        self.service, shape = service, (len(service.trips), len(service.stations))
        self.arrival, self.departure = np.full((2, *shape), np.nan)
        self.stops = np.zeros(shape, dtype=bool)
        calls = [(n, *call[:4]) for n, trip in enumerate(service.trips) for call in trip.calls]
        train, station, arrival, departure, stops = np.array(calls, dtype=float).T
        cells = train.astype(int), station.astype(int)
        self.arrival[cells], self.departure[cells], self.stops[cells] = arrival, departure, stops
        ends = np.array([(trip.calls[0].station, trip.calls[-1].station) for trip in service.trips])
        self.low, self.high, self.is_up = (
            ends.min(axis=1),
            ends.max(axis=1),
            ends[:, 0] > ends[:, 1],
        )
        stations = np.arange(shape[1])
        self.on_route = (self.low[:, None] <= stations) & (stations <= self.high[:, None])
        self.inside = (self.low[:, None] < stations) & (stations < self.high[:, None])
        self.on_link = self.on_route[:, :-1] & self.on_route[:, 1:]
        same = (self.arrival == self.departure)[self.inside & self.stops & ~np.isnan(self.arrival)]
        self.has_one_time = bool(len(same) and same.mean() > 0.95)
        """Whether the feed's arrivals merely repeat its departures."""

    def running_order(self, array: Array) -> Array:
        """An array with the up trains' rows reversed, or back again."""
        return np.where(self.is_up[:, None], array[:, ::-1], array)

    def legs(self, arrival: Array | None = None) -> Legs:
        arrival = self.arrival if arrival is None else arrival
        reach = self.running_order(np.fmin(arrival, self.departure))
        leave = self.running_order(np.fmax(self.arrival, self.departure))
        train, step = np.nonzero(~np.isnan(leave))
        same = train[:-1] == train[1:]
        train, start, end = train[1:][same], step[:-1][same], step[1:][same]
        last, up = reach.shape[1] - 1, self.is_up[train]
        low, high = np.where(up, last - end, start), np.where(up, last - start, end)
        return Legs(train, low, high, reach[train, end] - leave[train, start])

    def bounds(self, run: Array) -> Bounds:
        """`run` is the least time that each train can take over each link."""
        arrival, departure, run = map(self.running_order, (self.arrival, self.departure, run))
        inside, on_route = self.running_order(self.inside), self.running_order(self.on_route)
        given = (
            np.where(inside & (arrival == departure), np.nan, arrival)
            if self.has_one_time
            else arrival
        )
        first_in, last_in, first_out, last_out = np.full((4, *arrival.shape), np.nan)
        for step in range(arrival.shape[1]):
            reached = first_out[:, step - 1] + run[:, step - 1] if step else np.nan
            first_in[:, step] = _or_else(given[:, step], np.fmin(reached, departure[:, step]))
            first_out[:, step] = _or_else(departure[:, step], first_in[:, step])
        for step in reversed(range(arrival.shape[1])):
            must_go = last_in[:, step + 1] - run[:, step] if step < run.shape[1] else np.nan
            last_out[:, step] = _or_else(departure[:, step], np.fmax(must_go, arrival[:, step]))
            last_in[:, step] = _or_else(arrival[:, step], last_out[:, step])
        started = np.cumsum(on_route, axis=1)
        waiting, ended = (started <= 1) & ~inside, (started == started[:, -1:]) & ~inside
        start, end = np.nanmin(departure, axis=1)[:, None], np.nanmax(arrival, axis=1)[:, None]
        ins = (np.where(waiting, -np.inf, np.where(ended, end, t)) for t in (first_in, last_in))
        outs = (np.where(waiting, start, np.where(ended, np.inf, t)) for t in (first_out, last_out))
        return Bounds(*map(self.running_order, (*ins, *outs)))

    def blank(self, cells: Array) -> int:
        """Forget the times in some cells, though never at a train's two ends. Returns how many."""
        cells = cells & self.inside
        self.arrival[cells] = self.departure[cells] = np.nan
        return int(cells.sum())

    def timetable(self, train_class: Array, source: str) -> Timetable:
        listed = self.stops | ~np.isnan(np.fmin(self.arrival, self.departure))
        train, step = np.nonzero(self.running_order(listed & self.on_route))
        station = np.where(self.is_up[train], listed.shape[1] - 1 - step, step)
        arrival, departure = self.arrival[train, station], self.departure[train, station]
        at_end = ~self.inside[train, station]
        arrival, departure = (
            np.where(at_end, np.fmin(arrival, departure), t) for t in (arrival, departure)
        )
        names, passes = (
            tuple(trip.name for trip in self.service.trips),
            np.zeros(len(train), dtype=bool),
        )
        return Timetable(
            source,
            names,
            train_class,
            train,
            station,
            arrival,
            departure,
            passes,
            np.arange(len(train)) + 2,
        )


def _or_else(given: Array, otherwise: Array) -> Array:
    return np.where(np.isnan(given), otherwise, given)
