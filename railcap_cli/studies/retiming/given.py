"""A timetable as it comes: its missing times filled, and what is wrong with it already."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from railcap_cli.checking.finding import Finding, findings
from railcap_cli.checking.missing import judge
from railcap_cli.checking.periods import first_runs, laid_periods
from railcap_cli.errors import refuse
from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line
from railcap_cli.operations.railway import Railway
from railcap_cli.operations.timed import Timed, lay
from railcap_cli.planning.solver import Budget
from railcap_cli.timetable.model import Timetable
from railcap_cli.timetable.seconds import DAY_S

_COARSEST_GRID_S = 900


@dataclass(frozen=True)
class Terms:
    """How a timetable is to be read and written, in seconds."""

    tolerance_s: int = 0
    period_s: int | None = None
    grid_s: int = 1
    """New times are multiples of this."""

    def __post_init__(self) -> None:
        if not 1 <= self.grid_s <= _COARSEST_GRID_S or 3600 % self.grid_s:
            cause = f"times cannot be rounded to {self.grid_s:,} s"
            remedy = "Give a part of an hour from 1s to 15 minutes, such as 30s."
            raise refuse(cause, f"{remedy} A bare number is minutes.")


@dataclass(frozen=True)
class Judged:
    periods: list[Timed]
    """With missing times filled. There is one, unless each kind of day has a standard period."""
    findings: tuple[Finding, ...]


def judged(line: Line, timetable: Timetable, terms: Terms, budget: Budget | None = None) -> Judged:
    periods = laid_periods(timetable, Railway(line), terms.period_s)
    surveys = [judge(timed, terms.tolerance_s, budget=budget) for timed in periods]
    breaches = [breach for survey in surveys for breach in survey.breaches]
    return Judged([survey.timed for survey in surveys], findings(breaches))


def written_back(timetable: Timetable, periods: Sequence[Timed]) -> Timetable:
    """The whole timetable at the times of its periods, with a call at every station."""
    if periods[0].timetable is timetable:
        return periods[0].as_timetable()
    whole = lay(timetable, periods[0].journeys.railway, DAY_S)
    time = whole.time.copy()
    times = {
        name: timed.time[events_of(timed, train)]
        for timed in periods
        for train, name in enumerate(timed.timetable.names)
    }
    for train, first_run in enumerate(first_runs(timetable, periods[0].journeys.period).tolist()):
        own = events_of(whole, train)
        later = whole.time[own[1]] - whole.time[events_of(whole, first_run)[1]]
        time[own] = times[timetable.names[first_run]] + later
    return whole.at(time).as_timetable()


def as_written(timed: Timed, whole: Timetable) -> Timed:
    """A period at the times of a timetable that has its trains, timed at every station."""
    journeys = timed.journeys
    place = {name: train for train, name in enumerate(whole.names)}
    first_calls = whole.first_calls[[place[name] for name in timed.timetable.names]]
    step = np.arange(len(journeys.train)) - journeys.first[journeys.train]
    calls = first_calls[timed.source][journeys.train] + step
    written = np.stack([whole.arrival[calls], whole.departure[calls]], axis=1)
    return timed.at(written.ravel().astype(np.int64) + timed.midnight)


def events_of(timed: Timed, train: int) -> Array:
    """The events of a timetable's train, on the first day that it runs."""
    journey = timed.first_journey[train]
    return np.arange(2 * timed.journeys.first[journey], 2 * timed.journeys.last[journey] + 2)


def filled_in(timed: Timed) -> int:
    """How many of the times that a timetable is written with were not given."""
    return int((~timed.given & (timed.original == np.arange(len(timed.time)))).sum())


def with_times(timed: Timed, other: Timed) -> tuple[Timed, Array]:
    """One period with another's times for the trains that they share, and a mask of those."""
    time, place = (
        timed.time.copy(),
        {name: train for train, name in enumerate(other.timetable.names)},
    )
    is_shared = np.array([name in place for name in timed.timetable.names])
    for train in np.flatnonzero(is_shared).tolist():
        time[events_of(timed, train)] = other.time[
            events_of(other, place[timed.timetable.names[train]])
        ]
    given = timed.given | np.repeat(is_shared[timed.source][timed.journeys.train], 2)
    return replace(timed, time=time, given=given), is_shared
