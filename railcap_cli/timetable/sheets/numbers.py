"""Dividing the entries of each train number into trains.

A number may be used again: on other days, for a later run, or by a train that turns back. Entries
are divided only on good evidence. What is left in doubt stays one train, whose route or times are
then refused, since a train that is cut in two goes unchecked between its halves.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.timetable.seconds import DAY_S, HOUR_S
from railcap_cli.timetable.sheets.calls import Calls
from railcap_cli.timetable.sheets.entries import ARRIVAL, DEPARTURE, Entries

LONG_GAP_S = 2 * HOUR_S
"""A gap this far beyond the run time can lie between two runs."""
_BACKWARDS_S = 20 * HOUR_S
"""Without dates, a gap above this is more likely a time that runs backwards."""


@dataclass(frozen=True)
class Division:
    """Calls, grouped by train and in running order."""

    train: Array
    entry: Array
    """By call, and arrival or departure: the entry that gives it. The two differ where a stop is
    written on two rows. Where a train turns back, one entry serves two trains."""


@dataclass(frozen=True)
class _Stop:
    """An entry that has a time."""

    entry: int
    station: int
    first_s: float
    last_s: float
    """Its earlier and later time, counted from the start of the calendar if they are dated."""
    is_dated: bool
    only_arrives: bool
    only_departs: bool
    days: int
    train_class: int
    column: int
    """Which printed train it belongs to, or -1 in the long layout."""

    def completes(self, last: "_Stop") -> bool:
        """Say whether it is the second row of one stop: its departure, or its times again."""
        has_same_times = (self.first_s, self.last_s) == (last.first_s, last.last_s)
        is_departure = last.only_arrives and self.only_departs
        return self.station == last.station and (is_departure or has_same_times)


def divide(entries: Entries, calls: Calls, distance_s: Array) -> Division:
    """Divide the entries. `distance_s` is the slowest run time from the first station to each."""
    is_printed = np.array([table.header is None for table in calls.tables])[calls.table]
    column = np.where(is_printed, calls.table, -1)
    order = _in_order(entries, calls, column)
    number = entries.number[order]
    doubtful = _doubtful_numbers(entries, order, column)
    is_plain = ~np.isin(number, doubtful)
    keys = [number[is_plain] * len(calls.line)]
    pairs = [np.stack([order[is_plain]] * 2, axis=1)]
    starts = np.searchsorted(number, doubtful)
    ends = np.searchsorted(number, doubtful, side="right")
    for own, start, end in zip(doubtful.tolist(), starts, ends, strict=True):
        trains = _trains_of_number(entries, order[start:end], column, distance_s)
        for index, train in enumerate(trains):
            keys.append(np.full(len(train), own * len(calls.line) + index))
            pairs.append(np.array(train))
    key = np.concatenate(keys)
    by_train = np.argsort(key, kind="stable")
    train_of_call = np.unique(key, return_inverse=True)[1]
    return Division(train_of_call[by_train], np.concatenate(pairs)[by_train])


def _in_order(entries: Entries, calls: Calls, column: Array) -> Array:
    """Return the entries by number, without marks and without rows that are written twice."""
    order = np.argsort(entries.number, kind="stable")
    order = order[~entries.is_mark[order]]
    same_place = (np.diff(entries.number[order]) == 0) & (np.diff(entries.station[order]) == 0)
    later = np.flatnonzero(same_place) + 1
    is_repeat = np.ones(len(later), dtype=bool)
    times = np.nan_to_num(entries.time, nan=-1) + DAY_S * entries.date
    for values in (*times.T, entries.days, column):
        is_repeat &= values[order[later]] == values[order[later - 1]]
    for entry in order[later[is_repeat]].tolist():
        calls.warn(entry, "skipped rows", "skipped a repeat of the row before")
    return np.delete(order, later[is_repeat])


def _doubtful_numbers(entries: Entries, order: Array, column: Array) -> Array:
    """Return the numbers whose entries are not plainly one journey in one direction."""
    timed = order[~np.isnan(entries.time[order]).all(axis=1)]
    number = entries.number[timed]
    time = entries.time[timed] + DAY_S * entries.date[timed]
    gap = np.fmin(*time.T)[1:] - np.fmax(*time.T)[:-1]
    step = np.sign(np.diff(entries.station[timed]))
    same_number = np.diff(number) == 0
    turns = np.zeros(len(step), dtype=bool)
    turns[1:] = same_number[:-1] & (step[1:] != step[:-1])
    is_long = (gap % DAY_S >= LONG_GAP_S) | (gap >= DAY_S)
    changes_column = np.diff(column[timed]) != 0
    return np.unique(number[1:][same_number & (turns | (step == 0) | is_long | changes_column)])


def _trains_of_number(
    entries: Entries, own: Array, column: Array, distance_s: Array
) -> Iterator[list[tuple[int, int]]]:
    """Yield the calls of each train that has one number."""
    days = entries.days[own]
    # Where every row gives its days, the rows of different days may be mixed in the file.
    groups = [own[days == value] for value in dict.fromkeys(days.tolist())] if days.all() else [own]
    if any(len(group) < 2 for group in groups):
        groups = [own]
    for group in groups:
        is_timed = ~np.isnan(entries.time[group]).all(axis=1)
        untimed = group[~is_timed]
        stops = _stops(entries, group[is_timed], column)
        trains = _Walk(stops, distance_s).trains() if stops else [[]]
        # A row without times goes with the train of the row before it.
        starts = [train[0][DEPARTURE] for train in trains[1:]]
        owners = np.searchsorted(starts, untimed)
        for entry, owner in zip(untimed.tolist(), owners.tolist(), strict=True):
            trains[owner].append((entry, entry))
        yield from map(sorted, trains)


def _stops(entries: Entries, timed: Array, column: Array) -> list[_Stop]:
    time = entries.time[timed] + DAY_S * entries.date[timed]
    is_missing = np.isnan(time)
    fields = (
        timed,
        entries.station[timed],
        np.where(is_missing[:, ARRIVAL], time[:, DEPARTURE], time[:, ARRIVAL]),
        np.where(is_missing[:, DEPARTURE], time[:, ARRIVAL], time[:, DEPARTURE]),
        entries.date[timed].any(axis=1),
        is_missing[:, DEPARTURE],
        is_missing[:, ARRIVAL],
        entries.days[timed],
        entries.train_class[timed],
        column[timed],
    )
    return [_Stop(*values) for values in zip(*(field.tolist() for field in fields), strict=True)]


def _heading(start: _Stop, end: _Stop) -> int:
    return (end.station > start.station) - (end.station < start.station)


class _Walk:
    """Follows the timed entries of one number, and says where each train begins."""

    def __init__(self, stops: list[_Stop], distance_s: Array) -> None:
        self.stops, self.distance_s = stops, distance_s
        self.origin = stops[0]
        self.heading = 0
        """The direction of the train in hand: 1 or -1, and 0 until it has left its origin."""

    def trains(self) -> list[list[tuple[int, int]]]:
        trains = [[(self.origin.entry, self.origin.entry)]]
        for index, (last, this) in enumerate(pairwise(self.stops), start=1):
            call = this.entry, this.entry
            if self.begins_again(index):
                trains.append([call])
                self.origin, self.heading = this, 0
            elif self.turns_back(index):
                trains.append([(last.entry, last.entry), call])
                self.origin, self.heading = last, -self.heading
            elif this.completes(last):
                trains[-1][-1] = trains[-1][-1][ARRIVAL], this.entry
            else:
                trains[-1].append(call)
                self.heading = self.heading or _heading(last, this)
        return trains

    def gap_s(self, index: int) -> float:
        """Return the time from the stop before, which is negative if time runs backwards."""
        last, this = self.stops[index - 1 : index + 1]
        gap = this.first_s - last.last_s
        if last.is_dated and this.is_dated:
            return gap
        return gap % DAY_S - DAY_S * (gap % DAY_S > _BACKWARDS_S)

    def is_long_gap(self, index: int) -> bool:
        last, this = self.stops[index - 1 : index + 1]
        run_s = abs(self.distance_s[this.station] - self.distance_s[last.station])
        return bool(abs(self.gap_s(index)) >= run_s + LONG_GAP_S)

    def next_heading(self, index: int) -> int:
        following = self.stops[index : index + 2]
        return _heading(*following) if len(following) == 2 else 0

    def begins_again(self, index: int) -> bool:
        """Say whether a stop is the origin of another train."""
        last, this = self.stops[index - 1 : index + 1]
        if last.column != this.column:
            return True
        if not self.heading or not self.next_heading(index):
            return False
        step = _heading(last, this)
        goes_on = self.next_heading(index) == self.heading
        ends_and_starts = last.only_arrives and this.only_departs
        if step == 0:
            changes_class = this.train_class not in (-1, self.origin.train_class)
            changes_days = this.days not in (0, self.origin.days)
            return not goes_on or changes_class or changes_days or self.is_long_gap(index)
        if step == self.heading:
            is_another_date = last.is_dated and this.is_dated and self.gap_s(index) > _BACKWARDS_S
            is_marked = ends_and_starts or self.is_listed_apart(index) or is_another_date
            # One mistyped time makes a long gap on both sides of it.
            is_later_run = self.is_long_gap(index) and not self.is_long_gap(index + 1)
            return (ends_and_starts and not goes_on) or (is_marked and is_later_run)
        if ends_and_starts or self.is_listed_apart(index):
            return True
        if this.only_arrives or self.turns_back(index):
            return False
        return this.station == self.origin.station or self.is_long_gap(index)

    def is_listed_apart(self, index: int) -> bool:
        """Say whether other trains' rows lie between two unbroken runs of this number's rows."""
        entries = [stop.entry for stop in self.stops[max(index - 2, 0) : index + 2]]
        follows = [later == earlier + 1 for earlier, later in pairwise(entries)]
        return follows == [True, False, True]

    def turns_back(self, index: int) -> bool:
        """Say whether a train reaches a stop by reversing at the one before."""
        last, this = self.stops[index - 1 : index + 1]
        if not self.heading or _heading(last, this) != -self.heading:
            return False
        stands = last.last_s != last.first_s
        starts_afresh = self.next_heading(index) == self.heading and not stands
        return not starts_afresh and self.gap_s(index) > 0 and not self.is_long_gap(index)
