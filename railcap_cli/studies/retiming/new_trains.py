"""The paths that were found, as trains with names; and what stops one more."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from railcap_cli.line.model import DIRECTIONS, Direction
from railcap_cli.operations.timed import Timed, timetable_of
from railcap_cli.planning.paths.blockage import WINDOW_EDGE, Blockage, Side
from railcap_cli.planning.paths.extra import Extra
from railcap_cli.planning.paths.obstacles import NOBODY
from railcap_cli.planning.paths.request import Request, Shape, journeys_of
from railcap_cli.studies.retiming.changes import duration
from railcap_cli.timetable.model import Timetable, clock
from railcap_cli.timetable.seconds import DAY_S


@dataclass(frozen=True)
class NewTrain:
    name: str
    direction: Direction
    departure_s: int
    arrival_s: int
    wait_s: int
    waits: tuple[tuple[str, int], ...]
    """The stations at which it is held, each with the seconds."""


@dataclass(frozen=True)
class Obstacle:
    """What stops one more train one way."""

    direction: Direction
    where: str
    trains: tuple[str, ...]
    short_s: int
    message: str


class NewTrains:
    def __init__(self, timed: Timed, request: Request, extra: Extra, names: list[str]) -> None:
        self.timed = timed
        self.line = timed.journeys.railway.line
        self.request = request
        self.extra = extra
        self.names = names
        ways = np.array([path.way for path in extra.paths], dtype=int)
        self.journeys = journeys_of(extra.railway, request.train_class, ways, timed.journeys.period)
        self.time = np.concatenate([np.zeros(0, dtype=int), *(path.time for path in extra.paths)])
        # A standard hour's new trains are written in the hour that its other trains start in.
        period = timed.journeys.period
        is_any_hour = period < DAY_S and request.between is None
        self.hour_starts = int(timed.time.min()) // period * period if is_any_hour else 0
        self.time += self.hour_starts

    def trains(self) -> Iterator[NewTrain]:
        journeys = self.journeys
        held = (np.diff(self.time, prepend=0) - journeys.least)[1::2] * journeys.may_wait
        for train, (name, wait) in enumerate(zip(self.names, self.extra.waits, strict=True)):
            first, last = journeys.first[train], journeys.last[train]
            visits = first + np.flatnonzero(held[first:last])
            waits = ((self.line.stations[journeys.station[v]].name, int(held[v])) for v in visits)
            leaves, arrives = self.time[[2 * first, 2 * last]].tolist()
            direction = DIRECTIONS[journeys.direction[train]]
            yield NewTrain(name, direction, leaves, arrives, wait, tuple(waits))

    def timetable(self, days: int) -> Timetable:
        new = timetable_of(self.journeys, self.time, self.names, self.timed.timetable.source)
        dates = set(self.timed.timetable.date.tolist())
        date = dates.pop() if len(dates) == 1 and days == self.timed.timetable.days[0] else 0
        return replace(
            new, days=np.full(len(self.names), days), date=np.full(len(self.names), date)
        )

    def obstacles(self) -> Iterator[Obstacle]:
        """For each way, the place on the line that has no room; or else the grid or the termini."""
        blockages = {blockage.way: blockage for blockage in self.extra.blockages}
        termini = " and ".join(self.line.stations[end].name for end in self.extra.termini)
        for way in self.request.ways:
            if message := self._against_the_grid(way):
                yield Obstacle(DIRECTIONS[way], "--round", (), 0, message)
            elif way in blockages:
                yield self._obstacle(blockages[way])
            elif termini and len(self.names) != self.request.count:
                message = (
                    "The line has gaps, but none was found with a platform free and a set ready "
                    f"at {termini}. Without `stabling`, what arrives stays until it leaves."
                )
                yield Obstacle(DIRECTIONS[way], termini, (), 0, message)

    def _against_the_grid(self, way: int) -> str:
        """Why the grid leaves no path even on an empty line, if it does."""
        request = self.request
        shape = Shape(self.extra.railway, request, way, self.timed.journeys.period)
        if request.between and shape.up(request.between[0]) > request.between[1]:
            return "No time within --between is on the grid of --round."
        if shape.longest < shape.quickest:
            added = duration(shape.quickest - shape.planned)
            return f"The grid of --round adds {added} to a journey, more than --max-journey-wait."
        return ""

    def _obstacle(self, blockage: Blockage) -> Obstacle:
        sides = blockage.ahead, blockage.behind
        when, short = clock(self.hour_starts + blockage.time), duration(blockage.short)
        if blockage.section:
            where = self.line.span(*blockage.section)
            ahead, behind = (self._what(side) for side in sides)
            message = (
                f"{where} has no gap left. The best, at {when} between {ahead} and {behind}, "
                f"is {short} too short."
            )
        else:
            where = self._place(max(sides, key=lambda side: side.who != WINDOW_EDGE))
            ahead, behind = (self._what(side, is_placed=True) for side in sides)
            message = (
                f"The sections' gaps do not join up. The best, leaving at {when} between {ahead} "
                f"and {behind}, is {short} too short."
            )
        trains = tuple(dict.fromkeys(self._what(side) for side in sides if side.who >= 0))
        return Obstacle(DIRECTIONS[blockage.way], where, trains, blockage.short, message)

    def _place(self, side: Side) -> str:
        first, last = side.stations
        return self.line.stations[first].name if first == last else self.line.span(first, last)

    def _what(self, side: Side, is_placed: bool = False) -> str:
        if side.who == WINDOW_EDGE:
            return "the edge of the hours asked for"
        old = self.timed
        if side.who == NOBODY:
            name = "a closure"
        elif side.who < len(old.source):
            name = old.timetable.names[old.source[side.who]]
        else:
            name = self.names[side.who - len(old.source)]
        preposition = "at" if side.stations[0] == side.stations[1] else "in"
        return f"{name} {preposition} {self._place(side)}" if is_placed else name
