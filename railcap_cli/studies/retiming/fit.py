"""The most extra trains that fit in a timetable, moving no other."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count as counting

import numpy as np

from railcap_cli.checking.compression import Occupancy, busiest_of
from railcap_cli.checking.finding import Finding
from railcap_cli.errors import quoted, refuse, suggest
from railcap_cli.line.model import DIRECTIONS, Direction, Line
from railcap_cli.operations.clock import DAY_S
from railcap_cli.operations.timed import Timed, lay, timetable_of
from railcap_cli.planning.paths.blockage import WINDOW_EDGE, Blockage, Side
from railcap_cli.planning.paths.extra import Extra, Fitting
from railcap_cli.planning.paths.obstacles import NOBODY
from railcap_cli.planning.paths.request import Request, journeys_of
from railcap_cli.planning.solver import Budget
from railcap_cli.studies.retiming.changes import duration
from railcap_cli.studies.retiming.given import Terms, events_of, filled_in, judged, written_back
from railcap_cli.studies.retiming.rounding import rounded
from railcap_cli.timetable.days import days_text
from railcap_cli.timetable.model import Timetable, clock


@dataclass(frozen=True)
class Wanted:
    """The trains to add. Times are in seconds."""

    train_class: str
    direction: Direction | None = None
    between_s: tuple[int, int] | None = None
    max_wait_s: int | None = None
    pathing: float = 0.0
    count: int | None = None
    days: int | None = None
    """The weekdays on which they run. By default, every day that the timetable has trains."""
    terms: Terms = field(default_factory=Terms)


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


@dataclass(frozen=True)
class Fit:
    line: Line
    given: Timetable
    wanted: Wanted
    class_name: str
    days: int
    found: tuple[Finding, ...]
    """What was wrong with the timetable as given."""
    trains: tuple[NewTrain, ...]
    bound: int
    has_least_wait: bool
    obstacles: tuple[Obstacle, ...]
    timetable: Timetable
    """With the new trains, and timed at every station."""
    filled: int
    """How many missing times were filled in."""
    left_out: int
    """How many of those have no place on the grid, and are not written."""
    strands_sets: bool
    """Whether more run one way than the other, to a terminus where sets stay until they leave."""

    @property
    def feasible(self) -> bool | None:
        needed = self.wanted.count or 1
        return True if len(self.trains) >= needed else False if self.bound < needed else None

    @property
    def proved(self) -> bool:
        return len(self.trains) == self.bound

    def busiest(self) -> Occupancy:
        """Return the section with the fullest hour, once the new trains run."""
        return busiest_of(self.line, self.timetable, self.wanted.terms.period_s)

    def timed(self) -> Timed:
        """The timetable with the new trains, laid out for drawing."""
        runs = self.timetable.only(self.timetable.days & self.days != 0)
        return judged(self.line, runs, self.wanted.terms).periods[0]


def study_fit(
    line: Line, timetable: Timetable, wanted: Wanted, budget: Budget | None = None
) -> Fit:
    train_class = line.class_names.find(wanted.train_class)
    if train_class is None:
        remedy = suggest(wanted.train_class, line.class_names.names)
        raise refuse(
            f"--add: the line has no class {quoted(wanted.train_class)}", remedy, line.source
        )
    days = wanted.days or int(np.bitwise_or.reduce(timetable.days))
    given = judged(line, timetable, wanted.terms, budget)
    timed = _on_days(given.periods, days)
    if wanted.days and timed.journeys.period >= DAY_S:
        timed = _with_days_told_apart(timed, wanted.days)
    request = Request(
        train_class=train_class,
        ways=(0, 1) if wanted.direction is None else (DIRECTIONS.index(wanted.direction),),
        between=_between(wanted.between_s, timed.journeys.period),
        max_wait=wanted.max_wait_s,
        pathing=wanted.pathing,
        grid=wanted.terms.grid_s,
        count=wanted.count,
        days=tuple(place for place, day in enumerate(timed.days) if day.weekdays & days),
    )
    extra = Fitting(timed, request, budget or Budget()).extra()
    class_name = line.classes[train_class].name
    names = _unused_names(class_name, timetable)
    new = _NewTrains(timed, request, extra, [next(names) for _ in extra.paths])
    whole = written_back(timetable, given.periods)
    if extra.paths:
        whole = whole.joined(new.timetable(days))
    written, left_out = rounded(line, timetable, whole, wanted.terms)
    ups = sum(path.way for path in extra.paths)
    return Fit(
        line=line,
        given=timetable,
        wanted=wanted,
        class_name=class_name,
        days=days,
        found=given.findings,
        trains=tuple(new.trains()),
        bound=extra.bound,
        has_least_wait=extra.has_least_wait,
        obstacles=tuple(new.obstacles(request)),
        timetable=written,
        filled=sum(map(filled_in, given.periods)),
        left_out=left_out,
        strands_sets=bool(extra.termini) and 2 * ups != len(extra.paths),
    )


def _on_days(periods: list[Timed], days: int) -> Timed:
    """The one period that the new trains run in."""
    own = [timed for timed in periods if any(day.weekdays & days for day in timed.days)]
    if len(own) == 1:
        return own[0]
    choices = " or ".join(f"--on {days_text(timed.days[0].weekdays)}" for timed in periods)
    raise refuse("with --period, trains are added to one kind of day at a time", f"Give {choices}.")


def _with_days_told_apart(timed: Timed, days: int) -> Timed:
    """The same times on a cycle in which no kind of day is partly among some weekdays."""
    finer = lay(timed.timetable, timed.journeys.railway, other_days=days)
    written = timed.time - timed.midnight
    by_journey = [written[events_of(timed, train)] for train in finer.source.tolist()]
    return finer.at(np.concatenate(by_journey) + finer.midnight)


def _between(window: tuple[int, int] | None, period: int) -> tuple[int, int] | None:
    """A window that holds no departure twice."""
    return window and (window[0], min(window[1], window[0] + min(period, DAY_S) - 1))


def _unused_names(class_name: str, timetable: Timetable) -> Iterator[str]:
    used = {*timetable.names, *timetable.number}
    names = (f"{class_name}-{number}" for number in counting(1))
    return (name for name in names if name not in used)


class _NewTrains:
    def __init__(self, timed: Timed, request: Request, extra: Extra, names: list[str]) -> None:
        self.timed = timed
        self.line = timed.journeys.railway.line
        self.extra = extra
        self.names = names
        ways = np.array([path.way for path in extra.paths], dtype=int)
        self.journeys = journeys_of(extra.railway, request.train_class, ways, timed.journeys.period)
        self.time = np.concatenate([np.zeros(0, dtype=int), *(path.time for path in extra.paths)])
        # A standard hour's new trains are written in the hour that its other trains start in.
        period = timed.journeys.period
        if period < DAY_S and request.between is None:
            self.time += timed.time.min() // period * period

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

    def obstacles(self, request: Request) -> Iterator[Obstacle]:
        """For each way, the place on the line that has no room; or else the termini."""
        blockages = {blockage.way: blockage for blockage in self.extra.blockages}
        termini = " and ".join(self.line.stations[end].name for end in self.extra.termini)
        for way in request.ways:
            if way in blockages:
                yield self._obstacle(blockages[way])
            elif termini and len(self.names) != request.count:
                message = (
                    "The line has gaps, but none was found with a platform free and a set ready "
                    f"at {termini}. Without `stabling`, what arrives stays until it leaves."
                )
                yield Obstacle(DIRECTIONS[way], termini, (), 0, message)

    def _obstacle(self, blockage: Blockage) -> Obstacle:
        sides = blockage.ahead, blockage.behind
        when, short = clock(blockage.time), duration(blockage.short)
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
