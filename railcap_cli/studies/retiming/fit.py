"""The most extra trains that fit in a timetable, moving no other."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count as counting

import numpy as np

from railcap_cli.checking.compression import Occupancy, busiest_of
from railcap_cli.checking.finding import Finding
from railcap_cli.errors import quoted, refuse, suggest
from railcap_cli.line.model import DIRECTIONS, Direction, Line
from railcap_cli.operations.timed import Timed, lay
from railcap_cli.planning.paths.extra import Fitting
from railcap_cli.planning.paths.request import Request
from railcap_cli.planning.solver import Budget
from railcap_cli.studies.retiming.given import Terms, events_of, filled_in, judged, written_back
from railcap_cli.studies.retiming.new_trains import NewTrain, NewTrains, Obstacle
from railcap_cli.studies.retiming.rounding import rounded
from railcap_cli.timetable.days import days_text
from railcap_cli.timetable.model import Timetable
from railcap_cli.timetable.seconds import DAY_S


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
    new = NewTrains(timed, request, extra, [next(names) for _ in extra.paths])
    whole = written_back(timetable, given.periods)
    if extra.paths:
        whole = whole.joined(new.timetable(days))
    written, left_out, _ = rounded(line, timetable, whole, wanted.terms)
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
        obstacles=tuple(new.obstacles()),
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
