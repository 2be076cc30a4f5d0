"""Which of the works at each station keep the bounds at or above a target."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Station
from railcap_cli.operations.layout import WAYS
from railcap_cli.studies.limits.dead_ends import dead_end, dead_end_termini
from railcap_cli.studies.limits.model import LineModel
from railcap_cli.studies.limits.rows import BoundRows, bound_rows, by_link, least_of
from railcap_cli.studies.limits.worked import TOLERANCE
from railcap_cli.studies.limits.working import full_use
from railcap_cli.studies.spacing.works import Work, upgrades

Kept = tuple[tuple[int, ...], ...]
"""By station: some of its options, by their numbers."""


class Options:
    """The ways in which each station could be built. The first is as it is, the last the most."""

    def __init__(self, model: LineModel, max_sidings: int) -> None:
        self.model = model
        self.line = model.line
        bounds = self._bounds(self.line.stations)
        self.present = self._by_station(bounds)
        """By station: the least of its own bounds."""
        headway = least_of(model, (rows for rows in bounds if rows.name == "headway"))[0]
        self._dead_ends = [] if "terminal" in model.ignore else dead_end_termini(model)
        is_crowded = self.present < headway
        is_crowded[self._dead_ends] = True
        self.stations = [
            upgrades(self.line, index, max_sidings, is_crowded[index])
            for index in range(len(self.line.stations))
        ]
        self.is_greedy = False
        """Whether loops for long trains were chosen one at a time, so that fewer may do."""

    def _model_with(self, stations: Iterable[Station]) -> LineModel:
        line = replace(self.line, stations=tuple(stations))
        return LineModel(line, self.model.ignore, self.model.figures)

    def _bounds(self, stations: Iterable[Station]) -> list[BoundRows]:
        return [rows for rows in bound_rows(self._model_with(stations)) if rows.counts]

    def _by_station(self, bounds: Iterable[BoundRows]) -> Array:
        least = np.full(len(self.line.stations), np.inf)
        for rows in bounds:
            at_station = rows.spans.low == rows.spans.high
            np.fmin.at(least, rows.spans.low[at_station], rows.line_trains[0, at_station])
        return least

    @cached_property
    def ceiling(self) -> float:
        """The least bound with every work done."""
        return float(least_of(self.model, self._bounds(own[-1] for own in self.stations))[0])

    @cached_property
    def _carried(self) -> Array:
        """By option and station: the least of the station's own bounds."""
        rows = []
        for number in range(max(map(len, self.stations))):
            built = (own[min(number, len(own) - 1)] for own in self.stations)
            rows.append(self._by_station(self._bounds(built)))
        return np.array(rows)

    def allowed(self, target: float) -> list[Kept]:
        """Each set of options that keeps the bounds at a target, which is within the `ceiling`."""
        enough = target * (1 - TOLERANCE)
        allowed = [list(range(len(own))) for own in self.stations]
        for index in np.flatnonzero(self.present < enough).tolist():
            allowed[index] = [n for n in allowed[index] if self._carried[n, index] >= enough]
        if self.model.too_long.any():
            for index, way in self._loops_for_long_trains(enough):
                own = self.stations[index]
                allowed[index] = [n for n in allowed[index] if self._can_wait(index, own[n], way)]
        return list(self._past_dead_ends(tuple(map(tuple, allowed)), self._dead_ends, enough))

    def _past_dead_ends(self, kept: Kept, termini: list[int], enough: float) -> Iterator[Kept]:
        """A dead end that falls short needs a second platform or a loop, at one of its stations."""
        if not termini:
            yield kept
            return
        terminus, *others = termini
        short = self._short_dead_end(kept, terminus, enough)
        if not short:
            yield from self._past_dead_ends(kept, others, enough)
        for index in short:
            eased = tuple(n for n in kept[index] if self._eases_dead_end(index, n))
            trial = (*kept[:index], eased, *kept[index + 1 :])
            if eased and not self._short_dead_end(trial, terminus, enough):
                yield from self._past_dead_ends(trial, others, enough)

    def _short_dead_end(self, kept: Kept, terminus: int, enough: float) -> range:
        """The stations of a dead end, if it falls short with the least of the options kept."""
        least = (own[numbers[0]] for own, numbers in zip(self.stations, kept, strict=True))
        model = self._model_with(least)
        if terminus not in dead_end_termini(model):
            return range(0)
        spans, term = dead_end(model, terminus)
        return (
            range(spans.low[0], spans.high[0] + 1) if term.line_trains[0, 0] < enough else range(0)
        )

    def _eases_dead_end(self, index: int, number: int) -> bool:
        station = self.stations[index][number]
        return station.platforms != 1 if index in self._dead_ends else station.loop != "none"

    def _can_wait(self, index: int, station: Station, way: int) -> bool:
        return full_use(station, self.line.tracks_at(index)).sidings(way) > 0

    def _loops_for_long_trains(self, enough: float) -> Iterator[tuple[int, int]]:
        """Stations and ways that need a loop. Each in turn raises the worst `length` limit most."""
        stations = list(self.line.stations)
        while (limits := self._length_limits(stations)).min() < enough:
            way, link = divmod(int(limits.argmin()), limits.shape[1])
            trials = []
            for index in self._around(limits[way], link):
                if new := self._with_a_loop(index, way, stations[index]):
                    trial = [*stations[:index], new, *stations[index + 1 :]]
                    carried = sorted(self._length_limits(trial)[way].tolist())
                    if carried > sorted(limits[way].tolist()):
                        trials.append((carried, -Work.of(self.line, index, new).cost, index, trial))
            if not trials:
                return
            *_, index, stations = max(trials, key=lambda trial: trial[:3])
            self.is_greedy = True
            yield index, way

    def _with_a_loop(self, index: int, way: int, now: Station) -> Station | None:
        """The least option in which one more direction can wait than can `now`."""
        ways = {way, *(own for own in WAYS if self._can_wait(index, now, own))}
        able = (s for s in self.stations[index] if all(self._can_wait(index, s, w) for w in ways))
        return None if self._can_wait(index, now, way) else next(able, None)

    @staticmethod
    def _around(by_link: Array, link: int) -> list[int]:
        """The stations within the run of links that have the same limit as one."""
        differs = np.flatnonzero(by_link != by_link[link])
        first = differs[differs < link].max(initial=-1) + 1
        last = differs[differs > link].min(initial=len(by_link))
        return list(range(first + 1, last))

    def _length_limits(self, stations: Sequence[Station]) -> Array:
        """By way and link."""
        least = np.full((len(WAYS), len(self.line.tracks)), np.inf)
        for rows in self._bounds(stations):
            if rows.name == "length":
                least = np.fmin(least, by_link(self.model, rows)[0])
        return least
