"""A timetable as rows in the long layout, keeping all that its file said besides."""

import datetime
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache, cached_property
from operator import itemgetter

import numpy as np

from railcap_cli.line.model import Line
from railcap_cli.timetable.days import EVERY_DAY, day_before, days_text
from railcap_cli.timetable.model import Timetable, clock, short_clock
from railcap_cli.timetable.seconds import DAY_S
from railcap_cli.timetable.sheets.calls import BASIC_ROLES
from railcap_cli.timetable.sheets.entries import ARRIVAL, DEPARTURE
from railcap_cli.timetable.sheets.frame import Cells, frame_of
from railcap_cli.timetable.sheets.reader import Reading
from railcap_cli.timetable.sheets.times import read_date

_EVENTS = {ARRIVAL: "arrival", DEPARTURE: "departure"}
_LONGEST_UNWRAPPED_S = 3 * DAY_S


@dataclass(frozen=True)
class _Style:
    """How a file writes its times."""

    has_seconds: bool = True
    only_date: int = 0
    """The date that every time carries, if there is only one. It then means nothing."""


class _Trains:
    """Spells out the trains of a timetable."""

    def __init__(self, timetable: Timetable, line: Line, style: _Style) -> None:
        self.timetable, self.line, self.style = timetable, line, style
        self.bounds = [*timetable.first_calls.tolist(), len(timetable.train)]
        self.time = np.stack([timetable.arrival, timetable.departure], axis=1).round()
        # Plain lists are far quicker than arrays to read one item at a time.
        columns = timetable.train, timetable.station, timetable.passes, *self.time.T
        self._by_call = list(zip(*(column.tolist() for column in columns), strict=True))
        self._dates = timetable.date.tolist()
        self._classes = [line.classes[number] for number in timetable.train_class.tolist()]
        self._days = [days_text(days) for days in timetable.days.tolist()]
        self._clock = cache(self.clock)

    @cached_property
    def roles(self) -> list[str]:
        """The columns that these trains need."""
        timetable = self.timetable
        has_days = ((timetable.days != EVERY_DAY) & (timetable.date == 0)).any()
        has_platforms = (timetable.platform != "").any()
        return [*BASIC_ROLES, *["days"] * bool(has_days), *["platform"] * bool(has_platforms)]

    def calls(self, train: int) -> range:
        return range(self.bounds[train], self.bounds[train + 1])

    def essence(self, train: int, since: float = 0) -> tuple[object, ...]:
        """Return all that a file must say of a train, with its times counted from `since`."""
        timetable, calls = self.timetable, self.calls(train)
        return (
            timetable.train_class[train],
            timetable.days[train],
            timetable.date[train],
            timetable.station[calls].tolist(),
            timetable.platform[calls].tolist(),
            np.nan_to_num(self.time[calls] - since, nan=-1).tolist(),
        )

    def cells(self, call: int, name: str) -> Cells:
        train, station = self._by_call[call][:2]
        return {
            "train": name,
            "class": self._classes[train].name,
            "station": self.line.stations[station].name,
            "days": "" if self._dates[train] else self._days[train],
            "platform": self.timetable.platform[call],
            "arrival": self.time_cell(call, ARRIVAL),
            "departure": self.time_cell(call, DEPARTURE),
        }

    def time_cell(self, call: int, event: int) -> str:
        train, station, passes, comes, goes = self._by_call[call]
        time = comes if event == ARRIVAL else goes
        if math.isnan(time):
            return "pass" if passes else ""
        outer_call = self.bounds[train] if event == ARRIVAL else self.bounds[train + 1] - 1
        if call == outer_call and comes == goes:
            return ""
        text = self._clock(time, self._dates[train])
        # Brackets are needed only where the class would otherwise have to stop.
        if passes and goes - comes < 60 * self._classes[train].dwell[station]:
            return f"({text})"
        return text

    def clock(self, seconds: float, date: int) -> str:
        write = clock if self.style.has_seconds else short_clock
        if date:
            day = datetime.date.fromordinal(date + int(seconds // DAY_S))
            return f"{day} {write(seconds)}"
        text = write(seconds, wrap=seconds >= _LONGEST_UNWRAPPED_S)
        only_date = self.style.only_date
        return f"{datetime.date.fromordinal(only_date)} {text}" if only_date else text


def fresh_rows(timetable: Timetable, line: Line) -> list[list[str]]:
    """Return the header and rows of a timetable that came from no file."""
    trains = _Trains(_from_its_midnight(timetable), line, _Style())
    pick = itemgetter(*trains.roles)
    rows = [list(trains.roles)]
    for call, train in enumerate(timetable.train.tolist()):
        rows.append(list(pick(trains.cells(call, timetable.names[train]))))
    return rows


def _from_its_midnight(timetable: Timetable) -> Timetable:
    """Count a train that has been moved to before midnight from the day before."""
    is_early = timetable.arrival[timetable.first_calls] < 0
    shift_s = DAY_S * is_early[timetable.train]
    return replace(
        timetable,
        arrival=timetable.arrival + shift_s,
        departure=timetable.departure + shift_s,
        days=np.where(is_early, day_before(timetable.days), timetable.days),
        date=timetable.date - (is_early & (timetable.date > 0)),
    )


def edited_rows(
    timetable: Timetable, line: Line, original: Reading, rename: bool = False
) -> list[list[str]]:
    """Return the rows of a file, changed as little as will make them say `timetable`.

    Trains are matched by name, and calls by station. With `rename`, every train is written out
    under its own name, and not under a number that it shares.
    """
    style = _style_of(original)
    new = _Trains(_from_its_midnight(timetable), line, style)
    old = _Trains(original.timetable, line, style)
    return _Edit(new, old, original, rename).rows()


def _style_of(original: Reading) -> _Style:
    entries, cells = original.entries, original.calls.cells
    is_timed = ~np.isnan(entries.time)
    entry, event = np.argwhere(is_timed)[0]
    first = cells[_EVENTS[event]][entry]
    has_seconds = first.count(":") == 2
    has_one_date = not entries.date.any() and all(
        read_date(cells[_EVENTS[event]][entry]) for entry, event in np.argwhere(is_timed)
    )
    return _Style(has_seconds, read_date(first) if has_one_date else 0)


class _Edit:
    """Replaces the rows of each train number of which anything has changed."""

    def __init__(self, new: _Trains, old: _Trains, original: Reading, rename: bool) -> None:
        self.new, self.old, self.original, self.rename = new, old, original, rename
        self.frame = frame_of(original, new.roles)
        self.index = {name: train for train, name in enumerate(new.timetable.names)}
        self.replaced: dict[int, list[list[str]]] = {}
        """By entry: the rows that stand in its place."""
        self.marks: dict[tuple[int, int], list[int]] = defaultdict(list)
        """By number and station: the entries that only mark it as passed."""
        entries = original.entries
        in_order = np.argsort(entries.number, kind="stable")
        self.by_number = np.split(in_order, np.bincount(entries.number).cumsum())
        """The entries of each train number."""
        for mark in np.flatnonzero(entries.is_mark).tolist():
            self.marks[entries.number[mark], entries.station[mark]].append(mark)

    def rows(self) -> list[list[str]]:
        old_names = self.old.timetable.names
        by_number = defaultdict(list)
        for train, number in enumerate(self.old.timetable.number):
            by_number[number].append(train)
        for trains in by_number.values():
            if self.rename or any(map(self.has_changed, trains)):
                self.rewrite(trains)
        known = set(old_names)
        added = [
            self.frame.new_row(self.new.cells(call, name))
            for name, train in self.index.items()
            if name not in known
            for call in self.new.calls(train)
        ]
        return self.frame.rows(self.replaced, added)

    def has_changed(self, old_train: int) -> bool:
        train = self.index.get(self.old.timetable.names[old_train])
        return train is None or self.new.essence(train) != self.old.essence(old_train)

    def rewrite(self, old_trains: list[int]) -> None:
        """Write the trains of one number afresh, where their rows were."""
        entry, entries = self.original.entry, self.original.entries
        own = self.by_number[entries.number[entry[self.old.bounds[old_trains[0]], DEPARTURE]]]
        kept = [train for train in old_trains if self.old.timetable.names[train] in self.index]
        if kept:
            # Rows without times say nothing that could now be wrong.
            is_used = np.isin(own, np.concatenate([entry[self.old.calls(t)] for t in old_trains]))
            own = own[is_used | ~np.isnan(entries.time[own]).all(axis=1)]
        self.replaced |= {place: [] for place in own.tolist()}
        written = set()
        still_repeats = kept == old_trains and self.still_repeats(kept)
        for train in kept[:1] if still_repeats else kept:
            first, last = entry[self.old.calls(train)][[0, -1], DEPARTURE].tolist()
            for place, row in self.train_rows(train, still_repeats):
                # The later runs of a repeating train follow the first.
                self.replaced.setdefault(last if first in written else place, []).append(row)
            written.add(first)

    def still_repeats(self, old_trains: list[int]) -> bool:
        """Whether these are one repeating train, whose runs leave as they did and are alike."""
        old, new = self.old, self.new
        entries = {self.original.entry[old.bounds[train], DEPARTURE] for train in old_trains}
        if self.rename or len(entries) > 1 or not old.timetable.repeats[old_trains].all():
            return False
        patterns = []
        for old_train in old_trains:
            train = self.index[old.timetable.names[old_train]]
            leaves = old.time[old.bounds[old_train], DEPARTURE]
            if new.time[new.bounds[train], DEPARTURE] != leaves:
                return False
            patterns.append(new.essence(train, since=leaves))
        return all(pattern == patterns[0] for pattern in patterns)

    def train_rows(self, old_train: int, still_repeats: bool) -> list[tuple[int, list[str]]]:
        """Return a train's rows, each with the entry at whose place it goes."""
        old, entry = self.old.timetable, self.original.entry
        name = old.names[old_train]
        train = self.index[name]
        if not (self.rename or old.repeats[old_train]):
            name = old.number[old_train]
        old_calls = {old.station[call]: call for call in self.old.calls(old_train)}
        start, end = entry[self.old.calls(old_train)][[0, -1], DEPARTURE].tolist()
        place = start
        has_old_days = self.new.timetable.days[train] == old.days[old_train] and not self.rename
        rows = []
        for call in self.new.calls(train):
            cells = self.new.cells(call, name)
            if not still_repeats:
                cells |= {"every": "", "until": ""}
            station = self.new.timetable.station[call]
            if (old_call := old_calls.get(station)) is not None:
                rows += self.call_rows(cells, call, old_call)
                place = rows[-1][0]
                continue
            marks = self.marks.get((self.original.entries.number[place], station), [])
            if has_old_days:
                cells["days"] = self.frame.cell(start, "days")
            mark = next((mark for mark in marks if place < mark < end), None)
            row = self.frame.new_row(cells) if mark is None else self.frame.changed_row(mark, cells)
            place = mark or place
            rows.append((place, row))
        return rows

    def call_rows(self, cells: Cells, call: int, old_call: int) -> list[tuple[int, list[str]]]:
        """Return the row of a call that the file had, with what is the same left as it was."""
        arrives, leaves = self.original.entry[old_call].tolist()
        old = self.old.timetable
        old_train = old.train[old_call]
        was = self.old.cells(old_call, old.number[old_train])
        as_they_were = {"train", "station", "platform"}
        if not self.rename:
            as_they_were |= {"class", "days"}
            has_same_times = all(cells[role] == was[role] for role in _EVENTS.values())
            if has_same_times and not old.repeats[old_train]:
                as_they_were |= {"arrival", "departure"}
        cells = {r: text for r, text in cells.items() if r not in as_they_were or text != was[r]}
        if arrives == leaves:
            return [(leaves, self.frame.changed_row(leaves, cells))]
        return [
            (arrives, self.frame.changed_row(arrives, cells | {"departure": ""})),
            (leaves, self.frame.changed_row(leaves, cells | {"arrival": ""})),
        ]
