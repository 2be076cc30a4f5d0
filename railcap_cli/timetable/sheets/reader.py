"""Reading a timetable file against a line."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from railcap_cli.errors import InputError, Problem, quoted, refuse, suggest
from railcap_cli.files import source_name
from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line
from railcap_cli.text import Names, plain, tidy_name
from railcap_cli.timetable.model import DAY_S, Timetable, clock
from railcap_cli.timetable.sheets import long, printed
from railcap_cli.timetable.sheets.calls import Calls
from railcap_cli.timetable.sheets.grid import read_sheets
from railcap_cli.timetable.sheets.times import (
    BLANK,
    PASSES,
    PASSING_TIME,
    TIME_FORMS,
    UNREADABLE,
    read_times,
)

_MOST_OF_A_KIND = 20
_LAYOUTS = f"Begin with the header {long.HEADER}, or put the line's stations down the side."


def read_timetable(path: str | Path, line: Line) -> Timetable:
    calls, source = Calls(), source_name(path)
    for sheet in read_sheets(path):
        if (header := long.find_header(sheet)) is not None:
            long.read_long(sheet, header, calls)
        elif (column := printed.station_column(sheet, line.station_names)) is not None:
            printed.read_printed(sheet, column, line, calls)
        else:
            calls.warnings.append(f"{sheet.source}: skipped a sheet that holds no timetable")
    if not calls.train and not calls.problems:
        raise refuse("no trains were found in it", _LAYOUTS, source, 1)
    return _Assembly(calls, line).timetable(source)


def _unescaped(name: str) -> str:
    """A name, less the apostrophe that keeps a spreadsheet from running it as a formula."""
    name = tidy_name(name)
    return name[1:] if name.startswith("'") and not name[1:2].isalnum() else name


class _Assembly:
    """Turns calls as text into arrays, reporting each fault at its row."""

    def __init__(self, calls: Calls, line: Line) -> None:
        self.calls, self.line = calls, line
        self.at = np.arange(len(calls.train))
        """For each call still in hand, its place in `calls`."""

    def report(self, faulty: Array, describe: Callable[[int], tuple[str, str]]) -> None:
        positions = np.flatnonzero(faulty)
        for position in positions[:_MOST_OF_A_KIND].tolist():
            cause, remedy = describe(position)
            if len(positions) > _MOST_OF_A_KIND and position == positions[_MOST_OF_A_KIND - 1]:
                cause += f" (and {len(positions) - _MOST_OF_A_KIND:,} more like it)"
            at = self.at[position]
            self.calls.problems.append(
                Problem(cause, remedy, self.calls.source[at], self.calls.line[at])
            )

    def stop_if_faulty(self) -> None:
        if self.calls.problems:
            raise InputError(
                *sorted(set(self.calls.problems), key=lambda p: (p.source, p.line or 0, p.cause))
            )

    def numbered(self, cells: list[str], names: Names, what: str) -> Array:
        """Each cell's number among `names`: -1 for a blank, and -2 once reported as unknown."""
        numbers: dict[str, int] = {}
        for cell in dict.fromkeys(cells):
            index = names.find(tidy_name(cell))
            index = names.find(_unescaped(cell)) if index is None else index
            numbers[cell] = index if index is not None else -2 if cell.strip() else -1
        found = np.fromiter(map(numbers.__getitem__, cells), int, len(cells))
        first_uses = np.zeros(len(cells), dtype=bool)
        first_uses[list({cells[i]: i for i in np.flatnonzero(found == -2)[::-1]}.values())] = True
        self.report(
            first_uses,
            lambda i: (
                f"no {what} is called {quoted(cells[i].strip())}",
                suggest(cells[i].strip(), names.names),
            ),
        )
        return found

    def times(self, cells: list[str]) -> Array:
        codes = read_times(cells)
        self.report(
            codes == UNREADABLE, lambda i: (f"{quoted(cells[i])} is not a time", TIME_FORMS)
        )
        return codes

    def timetable(self, source: str) -> Timetable:
        calls = self.calls
        if not calls.train:
            self.stop_if_faulty()
        station = self.numbered(calls.station, self.line.station_names, "station")
        self.report(
            station == -1, lambda _: ("this row has no station", "Name one, or delete the row.")
        )
        kind = self.numbered(calls.train_class, self.line.class_names, "class")
        codes = np.stack([self.times(calls.arrival), self.times(calls.departure)], axis=1)
        numbers: dict[str, int] = {}
        by_cell = {
            c: numbers.setdefault(plain(_unescaped(c)), len(numbers))
            for c in dict.fromkeys(calls.train)
        }
        train = np.fromiter(map(by_cell.__getitem__, calls.train), int, len(calls.train))
        self.report(train == numbers.get("", -1), lambda _: ("this row has no train", "Name one."))
        self.stop_if_faulty()
        self.names = tuple(numbers)
        train_class = self.classes(train, kind)
        self.at = self.kept(train, station, codes)
        self.stop_if_faulty()
        train, station, codes = train[self.at], station[self.at], codes[self.at]
        self.check_routes(train, station, train_class)
        passes = ((codes == PASSES) | (codes >= PASSING_TIME)).any(axis=1)
        arrival, departure = self.unwrapped(train, station, codes, passes).T
        self.stop_if_faulty()
        rows = np.array(calls.line)[self.at]
        warnings = _shortened(calls.warnings)
        return Timetable(
            source,
            self.names,
            train_class,
            train,
            station,
            arrival,
            departure,
            passes,
            rows,
            warnings,
        )

    def classes(self, train: Array, kind: Array) -> Array:
        """By train: the class that its first row to name one gives."""
        found = np.full(len(self.names), 0 if len(self.line.classes) == 1 else -1)
        named = np.flatnonzero(kind >= 0)[::-1]
        found[train[named]] = kind[named]
        choices = f"Give it one of {', '.join(self.line.class_names.names)}."
        self.report(
            _first_of_each(train, found[train] < 0),
            lambda i: (f"{self.names[train[i]]} has no class", choices),
        )
        self.report(
            _first_of_each(train, (kind >= 0) & (kind != found[train])),
            lambda i: (
                f"{self.names[train[i]]} changes its class",
                "Give each train one class and its own name.",
            ),
        )
        return found

    def kept(self, train: Array, station: Array, codes: Array) -> Array:
        """The calls by train, less marks, repeats, and blanks beyond a train's two ends."""
        order = np.argsort(train, kind="stable")
        order = order[(codes[order] >= 0).any(axis=1) | (codes[order] == BLANK).all(axis=1)]
        rows = np.column_stack([train, station, codes])[order]
        repeats = np.append(False, (rows[1:] == rows[:-1]).all(axis=1))[: len(order)]
        self.warn(order[repeats], "skipped a repeat of the row before")
        order = order[~repeats]
        timed, trains = (codes[order] >= 0).any(axis=1), train[order]
        counts = np.bincount(trains[timed], minlength=len(self.names))
        so_far = timed.cumsum() - (counts.cumsum() - counts)[trains]
        inside = timed | ((so_far > 0) & (so_far < counts[trains]))
        self.warn(order[~inside], "skipped a row without times at the end of its train's run")
        self.report(
            _first_of_each(train, counts[train] < 2),
            lambda i: (
                f"{self.names[train[i]]} has times at fewer than two stations",
                "Add its other rows, or delete it.",
            ),
        )
        return order[inside]

    def warn(self, places: Array, text: str) -> None:
        calls = self.calls
        calls.warnings += (f"{calls.source[at]}:{calls.line[at]}: {text}" for at in places.tolist())

    def check_routes(self, train: Array, station: Array, train_class: Array) -> None:
        line, names = self.line, self.line.station_names.names
        is_first = np.diff(train, prepend=-1) != 0
        step = np.sign(np.diff(station, prepend=0))
        heading = step[np.flatnonzero(is_first) + 1][train]
        self.report(
            _first_of_each(train, ~is_first & ((step == 0) | (step != heading))),
            lambda i: (
                f"{self.names[train[i]]} goes from {names[station[i - 1]]} "
                + (f"back to {names[station[i]]}" if step[i] else "to the same station"),
                "List its stations once each in running order, and give a return trip its "
                "own name.",
            ),
        )
        first, last = np.array([(c.first, c.last) for c in line.classes])[train_class[train]].T
        self.report(
            _first_of_each(train, (station < first) | (station > last)),
            lambda i: (
                f"{self.names[train[i]]} calls at {names[station[i]]}, but its class "
                f"{line.classes[train_class[train[i]]].name} runs only "
                f"{line.span(first[i], last[i])}",
                "Change its class, or that class's `from` and `to`.",
            ),
        )

    def unwrapped(self, train: Array, station: Array, codes: Array, passes: Array) -> Array:
        """The times, each taken on the day that puts it within twelve hours of the one before."""
        times = np.where(codes >= 0, codes % PASSING_TIME, np.nan).ravel()
        given = np.flatnonzero(~np.isnan(times))
        owner, step = train[given // 2], np.diff(times[given], prepend=0)
        starts = np.diff(owner, prepend=-1) != 0
        days = np.where(starts, 0, -np.round(step / DAY_S))
        added = days.cumsum()
        backwards = np.zeros(len(train), dtype=bool)
        wrong = ~starts & (step + days * DAY_S < 0)
        backwards[given[wrong] // 2] = True
        pairs = {
            i // 2: (times[b], times[i])
            for b, i in zip(given[:-1][wrong[1:]].tolist(), given[wrong].tolist(), strict=True)
        }
        self.report(
            backwards,
            lambda i: (
                f"time runs backwards for {self.names[train[i]]} at "
                f"{self.line.stations[station[i]].name}: "
                f"{clock(pairs[i][1], wrap=False)} follows {clock(pairs[i][0], wrap=False)}",
                "Correct the time, or the order of the rows.",
            ),
        )
        times[given] += DAY_S * (added - added[starts][owner])
        both = times.reshape(-1, 2)
        is_first, is_last = np.diff(train, prepend=-1) != 0, np.diff(train, append=-1) != 0
        latest, earliest = np.fmax(*both.T), np.fmin(*both.T)
        both[is_first] = latest[is_first, None]
        both[is_last] = earliest[is_last, None]
        inner = passes & ~is_first & ~is_last
        both[inner] = np.stack([earliest, latest], axis=1)[inner]
        too_long = is_last & (earliest - latest[is_first][train] >= DAY_S)
        self.report(
            too_long,
            lambda i: (f"{self.names[train[i]]} runs for a day or more", "Check its times."),
        )
        return both


def _first_of_each(train: Array, flagged: Array) -> Array:
    positions = np.flatnonzero(flagged)
    first = np.zeros(len(train), dtype=bool)
    first[positions[np.unique(train[positions], return_index=True)[1]]] = True
    return first


def _shortened(warnings: Sequence[str]) -> tuple[str, ...]:
    more = len(warnings) - _MOST_OF_A_KIND
    return (
        *warnings[:_MOST_OF_A_KIND],
        *[f"{more:,} more rows were skipped like these"] * (more > 0),
    )
