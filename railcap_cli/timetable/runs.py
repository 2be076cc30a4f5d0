"""Every train's times at every station that it passes, estimated where the timetable is silent."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railcap_cli.errors import refuse
from railcap_cli.formulas.arrays import Array
from railcap_cli.timetable.model import Timetable
from railcap_cli.timetable.rules import Rules

ARRIVAL, DEPARTURE = 0, 1
MAX_VISITS = 3_000_000
_TAKES_ALL_SLACK = 10**7


@dataclass(frozen=True)
class Runs:
    """A visit is one train at one station. A train's visits are in running order."""

    timetable: Timetable
    rules: Rules
    first: Array
    last: Array
    direction: Array
    """These three are by train: its first and last visits, and 0 for down or 1 for up."""
    train: Array
    station: Array
    row: Array
    """By visit. The row is that of its call, or of the last call before it."""
    time: Array
    known: Array
    least: Array
    """By visit and ARRIVAL or DEPARTURE: the time, whether the timetable gives it, and the least
    time that the line allows since the event before."""

    @cached_property
    def train_class(self) -> Array:
        """By visit."""
        return self.timetable.train_class[self.train]

    @cached_property
    def way(self) -> Array:
        """By visit: its train's direction."""
        return self.direction[self.train]

    @cached_property
    def leaving(self) -> Array:
        """The visits that have a departure."""
        return np.delete(np.arange(len(self.train)), self.last)

    @cached_property
    def standing(self) -> Array:
        """The visits that have both an arrival and a departure."""
        return np.delete(np.arange(len(self.train)), np.concatenate([self.first, self.last]))

    def link_after(self, visits: Array) -> Array:
        return self.station[visits] - self.way[visits]

    def visit_at(self, trains: Array, stations: Array) -> Array:
        first = self.first[trains]
        return first + np.abs(stations - self.station[first])

    def extent(self, trains: Array) -> tuple[Array, Array]:
        """The lowest and highest stations of some trains."""
        start, end = self.station[self.first[trains]], self.station[self.last[trains]]
        return np.minimum(start, end), np.maximum(start, end)

    def name(self, visit: int) -> str:
        return self.timetable.names[self.train[visit]]

    def place(self, start: int, end: int) -> str:
        """What findings call the way from one visit to another, or the station of one."""
        line = self.rules.line
        if start == end:
            return line.stations[self.station[start]].name
        return line.span(self.station[start], self.station[end])

    def spot(self, start: int, end: int) -> tuple[str, tuple[int, int], int]:
        """That place's name, its stations, and its row in the file."""
        stations = int(self.station[start]), int(self.station[end])
        return self.place(start, end), stations, int(self.row[start])


def ragged(counts: Array) -> tuple[Array, Array]:
    """For runs of these lengths laid end to end: each item's run, and its place in that run."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (counts.cumsum() - counts)[owner]


def fill_in(timetable: Timetable, rules: Rules) -> Runs:
    calls = timetable
    starts = np.flatnonzero(np.diff(calls.train, prepend=-1))
    origin, terminus = calls.station[starts], calls.station[np.append(starts[1:], 0) - 1]
    direction, counts = (terminus < origin).astype(int), np.abs(terminus - origin) + 1
    if counts.sum() > MAX_VISITS:
        cause = (
            f"its trains pass {counts.sum():,} stations in all, past the limit of {MAX_VISITS:,}"
        )
        raise refuse(cause, "Check a part of the line at a time.", timetable.source)
    train, step = ragged(counts)
    last = counts.cumsum() - 1
    first, way, train_class = last - counts + 1, direction[train], timetable.train_class[train]
    station = origin[train] + step * (1 - 2 * way)
    called = first[calls.train] + np.abs(calls.station - origin[calls.train])

    given = np.full((len(train), 2), np.nan)
    given[called] = np.stack([calls.arrival, calls.departure], axis=1)
    may_stop, call = np.zeros(len(train), dtype=bool), np.zeros(len(train), dtype=int)
    may_stop[called], call[called] = ~calls.passes, np.arange(len(called))
    may_stop[first] = may_stop[last] = False
    link = np.clip(station - 1 + way, 0, rules.run.shape[-1] - 1)
    run = rules.run[way, train_class, link] * (step > 0)
    least = np.stack([run, rules.dwell[train_class, station] * may_stop], axis=1)
    # Time to spare is spent at a stop where the train can wait, or else in running more slowly.
    weight = np.stack([run + 1, _TAKES_ALL_SLACK * (may_stop & rules.can_wait[way, station])], 1)
    time = _estimated(given.ravel(), least.ravel(), weight.ravel()).reshape(-1, 2)
    row = calls.row[np.maximum.accumulate(call)]
    return Runs(
        timetable, rules, first, last, direction, train, station, row, time, ~np.isnan(given), least
    )


def _estimated(given: Array, least: Array, weight: Array) -> Array:
    """Times between the given ones: each step takes its least, and its weight of what is left."""
    time = np.nan_to_num(given).astype(np.int64)
    unknown, known = np.flatnonzero(np.isnan(given)), np.flatnonzero(~np.isnan(given))
    place = np.searchsorted(known, unknown)
    before, after = known[place - 1], known[place]

    def so_far(steps: Array) -> tuple[Array, Array]:
        total = steps.cumsum()
        return total[unknown] - total[before], total[after] - total[before]

    (needed, all_needed), (share, all_shares) = so_far(least), so_far(weight)
    spare = time[after] - time[before] - all_needed
    part = np.where(
        spare < 0, needed / np.maximum(all_needed, 1), share / np.maximum(all_shares, 1)
    )
    time[unknown] = time[before] + np.round(needed + spare * part)
    return time
