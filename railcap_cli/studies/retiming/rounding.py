"""Putting the times that were filled in on a grid, or else leaving them out as they came."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line
from railcap_cli.operations.railway import Railway
from railcap_cli.operations.timed import lay
from railcap_cli.studies.retiming.given import Terms, judged
from railcap_cli.timetable.model import Timetable
from railcap_cli.timetable.seconds import DAY_S

_LEANINGS = 0.5, 0.0, 0.9999
"""The share of the grid that is added before rounding down: to the nearest, earlier, or later."""

_Fault = tuple[str, str, frozenset[str]]


class Rounded(NamedTuple):
    timetable: Timetable
    left_out: int
    """How many missing times have no place on the grid, and so are still missing."""
    whole: Timetable
    """The same, with those times too."""


def rounded(line: Line, given: Timetable, whole: Timetable, terms: Terms) -> Rounded:
    """Round the times that `given` lacks, so that no rule is broken for it.

    `whole` has the same trains and then any new ones, timed at every station.
    """
    if terms.grid_s == 1:
        return Rounded(whole, 0, whole)
    filled = _Filled(line, given, whole, terms.grid_s)
    if not filled.runs:
        return Rounded(whole, 0, whole)
    before = _faults(line, whole, terms)
    tries: Counter[str] = Counter()
    while True:
        time = filled.on_grid(tries)
        after = _faults(line, _at(whole, time), terms)
        worse = [fault for fault, short in after.items() if short > before.get(fault, -1)]
        numbers = {filled.number_of[name] for _, _, names in worse for name in names}
        can_try_again = {number for number in numbers if tries[number] < len(_LEANINGS)}
        if not can_try_again:
            return filled.without_strays(filled.time if worse else time)
        tries.update(can_try_again)


def _faults(line: Line, timetable: Timetable, terms: Terms) -> dict[_Fault, float]:
    """By rule, place and trains: the seconds that are lacking."""
    lacking: dict[_Fault, float] = {}
    for finding in judged(line, timetable, terms).findings:
        fault = finding.rule, finding.where, frozenset(finding.trains)
        lacking[fault] = lacking.get(fault, 0) + (finding.short_s or 0)
    return lacking


def _at(whole: Timetable, time: Array) -> Timetable:
    return replace(whole, arrival=time[0::2].astype(float), departure=time[1::2].astype(float))


class _Filled:
    """The runs of filled times, each between two given ones, that are not on the grid."""

    def __init__(self, line: Line, given: Timetable, whole: Timetable, grid: int) -> None:
        self.whole = whole
        self.grid = grid
        self.number_of: dict[str, str] = dict(zip(whole.names, whole.number, strict=True))
        timed = lay(whole, Railway(line), DAY_S)
        self.time = timed.time
        self.least = np.minimum(timed.journeys.least, np.diff(self.time, prepend=0))

        calls = timed.journeys.visit_at(given.train, given.station)
        self.is_listed = whole.train >= len(given.names)
        """By call: whether it is a new train's, or one that the given timetable has."""
        self.is_listed[calls] = True
        is_filled = np.repeat(~self.is_listed, 2)
        is_filled[2 * calls] = np.isnan(given.arrival)
        is_filled[2 * calls + 1] = np.isnan(given.departure)
        edges = np.flatnonzero(np.diff(is_filled, prepend=False)).reshape(-1, 2)
        runs = (slice(start, end) for start, end in edges.tolist())
        self.runs = [run for run in runs if (self.time[run] % grid).any()]

    def on_grid(self, tries: Counter[str]) -> Array:
        """By event: the times, rounded in the way that each train number is to try next."""
        time = self.time.copy()
        for run in self.runs:
            tried = tries[self.whole.number[self.whole.train[run.start // 2]]]
            if tried < len(_LEANINGS):
                marks = list(self._marks(run, _LEANINGS[tried]))
                time[run] = marks or time[run]
        return time

    def _marks(self, run: slice, leaning: float) -> Iterator[int]:
        """A run's times on the grid; none if its least run times and dwell then do not fit."""
        grid = self.grid
        latest = [int(self.time[run.stop])]
        for least in self.least[run.stop : run.start : -1].tolist():
            latest.append((latest[-1] - least) // grid * grid)
        mark = int(self.time[run.start - 1])
        if latest[-1] < mark + self.least[run.start]:
            return
        for time, least, most in zip(self.time[run], self.least[run], latest[:0:-1], strict=True):
            soonest = mark + least + -(mark + least) % grid
            wished = int(time + leaning * grid) // grid * grid
            mark = min(max(wished, soonest), most)
            yield mark

    def without_strays(self, time: Array) -> Rounded:
        """The timetable at some times, with each run that is still off the grid left out."""
        kept = time.astype(float)
        for run in self.runs:
            if (time[run] % self.grid).any():
                kept[run] = np.nan
        timetable = _at(self.whole, kept)
        calls = np.flatnonzero(self.is_listed | ~np.isnan(timetable.arrival))
        trains = np.arange(len(timetable.names))
        written = timetable.picked(trains, calls, timetable.train[calls])
        return Rounded(written, int(np.isnan(kept).sum()), _at(self.whole, time))
