"""What is asked of `plan`, and what it finds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line
from railcap_cli.operations.journeys import Journeys, arrival, departure
from railcap_cli.operations.layout import WAYS
from railcap_cli.planning.cyclic.model import Found
from railcap_cli.planning.cyclic.problem import Allowances, Draft, Problem, Service
from railcap_cli.planning.cyclic.standing import is_proved
from railcap_cli.planning.cyclic.train_sets import train_sets
from railcap_cli.studies.plan.services import Every, in_words
from railcap_cli.timetable.seconds import HOUR_S


@dataclass(frozen=True)
class Wishes:
    every: Every = ()
    """Without it, the service is the one nearest the line's counts."""
    slack_min: float | None = None
    pathing: float = 0.0
    max_stretch: float | None = None

    @property
    def slack_s(self) -> int:
        return round(60 * (self.slack_min or 0))

    @property
    def allowances(self) -> Allowances:
        return Allowances(self.pathing, self.max_stretch)


@dataclass(frozen=True)
class ClassPlan:
    """Times are minutes. Journeys and waits are means over the class's trains."""

    name: str
    index: int
    trains_per_cycle: int
    trains_per_hour: float
    every_min: float
    journey_down_min: float
    journey_up_min: float
    wait_down_min: float
    wait_up_min: float
    uneven_min: float
    """The most by which a gap between its trains differs from `every_min`, at any station."""
    train_sets: int | None
    """None if it shares its sets with another class."""


@dataclass(frozen=True)
class Wait:
    train_class: int
    way: int
    station: int
    mean_min: float


@dataclass(frozen=True)
class Obstacle:
    where: str
    message: str
    missing_min: float | None = None
    """By how much the cycle is too short for that place, if a longer one would do."""


@dataclass(frozen=True)
class Alternative:
    """A service near the one that was asked for, for which a timetable has been built."""

    service: Service
    wait_per_train_min: float


@dataclass(frozen=True)
class Frequency:
    cycle_min: float
    trains_per_day: float
    wait_per_train_min: float
    proved: bool


@dataclass(frozen=True)
class Most:
    trains_per_day: float
    """Each way; 0 if no cycle was found."""
    bound: float
    """No cycle of these trains gives more."""
    frontier: tuple[Frequency, ...] = ()
    """From the most trains down."""
    tightest: Obstacle | None = None


@dataclass(frozen=True)
class Plan:
    problem: Problem
    draft: Draft | None
    feasible: bool | None
    """None if no timetable was found, and none was ruled out."""
    proved: bool
    """Whether the wait is the least; with `most`, the cycle; without a draft, that none exists."""
    wait_bound: float = 0.0
    """No timetable of this service has less weighted waiting in a cycle, in seconds."""
    most: Most | None = None
    obstacle: Obstacle | None = None
    alternatives: tuple[Alternative, ...] = ()
    is_nearest: bool = False
    """Whether the service was chosen to be near the line's counts."""
    even_is_possible: bool | None = True
    """For a service that became uneven unasked: False if even is ruled out, and None if not."""

    @property
    def line(self) -> Line:
        return self.problem.railway.line

    @property
    def service(self) -> Service:
        return self.problem.service

    @property
    def service_words(self) -> str:
        return in_words(self.line, self.service)

    @property
    def cycle_min(self) -> float:
        return self.service.cycle_s / 60

    @property
    def trains_per_hour(self) -> float:
        """Each way."""
        return self.service.trains * HOUR_S / self.service.cycle_s

    @property
    def wait_per_train_min(self) -> float | None:
        """The mean over all trains, each wait multiplied by its class's weight."""
        return per_train_min(self.service, self.draft.wait) if self.draft else None

    @property
    def wait_per_train_bound_min(self) -> float | None:
        if self.feasible is False:
            return None
        return per_train_min(self.service, self.wait_bound)

    @property
    def is_even(self) -> bool:
        return not any(each.uneven_min for each in self.classes)

    @property
    def left_out(self) -> tuple[str, ...]:
        """The classes that the line plans trains for, and that do not run here."""
        counted = zip(self.line.classes, self.service.counts, strict=True)
        return tuple(train.name for train, count in counted if train.share and not count)

    @cached_property
    def cycle(self) -> tuple[Journeys, Array]:
        """Every train of one cycle, and its times. Only a plan that is feasible has them."""
        assert self.draft
        return self.problem.trains(self.draft)

    @cached_property
    def _fleets(self) -> dict[frozenset[int], int]:
        return train_sets(*self.cycle) if self.draft else {}

    @property
    def train_sets(self) -> int | None:
        return sum(self._fleets.values()) or None

    @cached_property
    def classes(self) -> tuple[ClassPlan, ...]:
        return tuple(map(self._class_plan, self.service.classes)) if self.draft else ()

    def _class_plan(self, index: int) -> ClassPlan:
        journeys, time = self.cycle
        taken = time[arrival(journeys.last)] - time[departure(journeys.first)]
        waited = taken - np.add.reduceat(journeys.least, arrival(journeys.first))
        down, up = ((journeys.classes == index) & (journeys.direction == way) for way in WAYS)
        count = self.service.counts[index]
        return ClassPlan(
            name=self.line.classes[index].name,
            index=index,
            trains_per_cycle=count,
            trains_per_hour=count * HOUR_S / self.service.cycle_s,
            every_min=self.cycle_min / count,
            journey_down_min=float(taken[down].mean()) / 60,
            journey_up_min=float(taken[up].mean()) / 60,
            wait_down_min=float(waited[down].mean()) / 60,
            wait_up_min=float(waited[up].mean()) / 60,
            uneven_min=max(self._unevenness_s(down), self._unevenness_s(up)) / 60,
            train_sets=self._fleets.get(frozenset([index])),
        )

    def _unevenness_s(self, trains: Array) -> float:
        """For some trains of one class and way, given as a mask."""
        journeys, time = self.cycle
        by_train = time[1::2][trains[journeys.train]].reshape(trains.sum(), -1)
        in_order = np.sort(by_train % journeys.period, axis=0)
        gaps = np.diff(in_order, axis=0, append=in_order[:1] + journeys.period)
        furthest = float(np.abs(gaps - journeys.period / len(gaps)).max())
        return furthest * (furthest >= 1)

    @cached_property
    def waits(self) -> tuple[Wait, ...]:
        """Where trains stand for longer than they are planned to, in the order of the stations."""
        if not self.draft:
            return ()
        journeys, time = self.cycle
        extra_s = time[1::2] - time[0::2] - journeys.least[1::2]
        totals: dict[tuple[int, int, int], int] = {}
        for visit in np.flatnonzero(extra_s > 0):
            place = journeys.station[visit], journeys.train_class[visit], journeys.way[visit]
            totals[place] = totals.get(place, 0) + int(extra_s[visit])
        return tuple(
            Wait(int(index), int(way), int(station), seconds / 60 / self.service.counts[index])
            for (station, index, way), seconds in sorted(totals.items())
        )


def plan_of(problem: Problem, found: Found) -> Plan:
    proved = is_proved(problem, found)
    if found.draft is None:
        return Plan(problem, None, False if proved else None, proved, found.bound)
    return Plan(problem, found.draft, True, proved, found.draft.wait if proved else found.bound)


def per_train_min(service: Service, wait_s: float) -> float:
    return wait_s / 60 / (2 * service.trains)
