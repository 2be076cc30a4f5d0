"""What the builder places in one go, and its planned times, cut into steps.

A route is one train of a class, or a train and its return where the set cannot leave the
terminus. A step runs from one place where the train may be held to the next, so one time fixes
all of its events. Step 0 is no run: its time is the one at which the train asked to start.
"""

from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.breaches import shortfalls
from railcap_cli.operations.forms import Closed, Separation, Span
from railcap_cli.operations.journeys import (
    NO_CHOICE,
    Journeys,
    arrival,
    departure,
    ragged,
    visit_of,
)
from railcap_cli.operations.lanes import Lanes
from railcap_cli.operations.layout import DOWN, UP
from railcap_cli.operations.railway import EITHER_LANE, Railway
from railcap_cli.operations.rules import Rules
from railcap_cli.operations.turns import Stays, end_stays
from railcap_cli.timetable.seconds import DAY_S

_FAR_APART_S = 10 * DAY_S


class Route(NamedTuple):
    train_class: int
    ways: tuple[int, ...]
    """The direction of its train, and of the return if it has one."""
    is_circuit: bool = False
    """Whether the set turns at both ends. A last step then waits for its next departure."""


class Routes:
    """One specimen of every route, with the rules that hold between the specimens.

    Sets turn at each terminus that has `platforms` and no `stabling`. With `always_turn` they do
    so where there is stabling too, which saves a reoccupation of the platform.
    """

    def __init__(self, railway: Railway, always_turn: bool = False) -> None:
        layout = railway.layout
        self.railway = railway
        self.all = _routes(railway, layout.has_platforms & (always_turn | ~layout.stabling))
        self.train_class = np.array([route.train_class for route in self.all])
        self.is_circuit = np.array([route.is_circuit for route in self.all])
        self.runs = np.array([[way in route.ways for way in (DOWN, UP)] for route in self.all])
        """These three are by route; the last by way too."""
        self.of_train, is_return = ragged(self.runs.sum(axis=1))
        self.journeys = self._specimens()
        self.of_event = np.repeat(self.of_train[self.journeys.train], 2)
        self._returns = np.flatnonzero(is_return)
        self._circuit_ends = self.journeys.last[(is_return > 0) & self.is_circuit[self.of_train]]
        rules = Rules(self.journeys, self._stays())
        self.rules = rules.all
        self.lane_pools = list(rules.on_lanes(Lanes(self.journeys)).values())
        """The pools that each of four tracks has for itself."""
        self.time = self._planned_times()
        self._cut_into_steps()

    def __len__(self) -> int:
        return len(self.all)

    def slot(self, events: Array) -> Array:
        """The places of some events' steps in a flattened table by route and step."""
        return self.of_event[events] * self.width + self.step[events]

    def lane_step(self, choices: Array) -> Array:
        """The step at which each choice of lane is made, or 0 for NO_CHOICE."""
        return np.where(choices == NO_CHOICE, 0, self.step[departure(choices)])

    def _specimens(self) -> Journeys:
        classes = self.train_class[self.of_train]
        is_up = np.array([way == UP for route in self.all for way in route.ways])
        ends = np.array([(train.first, train.last) for train in self.railway.line.classes])
        first, last = ends[classes].T
        origins = np.where(is_up, last, first)
        destinations = np.where(is_up, first, last)
        period = 2 * len(classes) * _FAR_APART_S
        return Journeys(self.railway, classes, origins, destinations, period)

    def _stays(self) -> Stays:
        """A set that turns stays until it leaves. Other ends are those of a train on its own."""
        journeys = self.journeys
        arriving = np.append(journeys.last[self._returns - 1], self._circuit_ends)
        leaving = np.append(journeys.first[self._returns], self._circuit_ends)
        circuit_starts = journeys.first[journeys.train[self._circuit_ends] - 1]
        apart = journeys.least.cumsum() + _FAR_APART_S * np.repeat(journeys.train, 2)
        alone = end_stays(journeys, apart)
        is_kept = ~np.isin(
            visit_of(alone.start), np.concatenate([arriving, leaving, circuit_starts])
        )
        none = np.zeros(len(arriving), dtype=np.int64)
        turns = Stays(arrival(arriving), departure(leaving), none, none, none == 0)
        return Stays(*(np.append(a[is_kept], b) for a, b in zip(alone, turns, strict=True)))

    def _planned_times(self) -> Array:
        """By event: the earliest times that the rules allow a route with the line to itself."""
        journeys = self.journeys
        time = np.zeros(journeys.events, dtype=np.int64)

        def put_off(events: Array, seconds: Array) -> None:
            delay = np.zeros_like(time)
            np.maximum.at(delay, events, seconds)
            time[:] += delay.cumsum()

        for rule in self.rules.values():
            if isinstance(rule, Span):
                put_off(rule.end, shortfalls(rule, time))
        for rule in self.rules.values():
            if isinstance(rule, Separation) and len(self._returns):
                ahead, behind = pairs_at_one_place(rule.place)
                out, back = journeys.train[rule.visit[ahead]], journeys.train[rule.visit[behind]]
                is_own_return = (back == out + 1) & np.isin(back, self._returns)
                lag = rule.lag(ahead[is_own_return], behind[is_own_return], time)
                put_off(departure(journeys.first[back[is_own_return]]), lag)
        time[arrival(journeys.first)] = time[departure(journeys.first)]
        return time

    def _cut_into_steps(self) -> None:
        journeys = self.journeys
        visits = np.arange(len(journeys.train))
        chooses_lane = (journeys.choice_after == visits) & journeys.is_through
        starts = arrival(journeys.first)
        holds = departure(np.append(visits[journeys.may_wait], self._circuit_ends))
        begins = np.unique(np.concatenate([starts, holds, departure(visits[chooses_lane])]))
        self.steps = np.bincount(self.of_event[begins]) + 1
        """By route: how many steps it has, with step 0."""
        self.width = int(self.steps.max())
        latest = np.searchsorted(begins, np.arange(journeys.events), "right") - 1
        self.step = ragged(self.steps - 1)[1][latest] + 1
        self.offset = self.time - self.time[begins[latest]]
        """These two are by event: its step, and its time from that step's."""

        def by_step(values: Array, default: int = 0) -> Array:
            table = np.full((len(self), self.width), default, dtype=values.dtype)
            table.ravel()[self.slot(begins)] = values
            return table

        visit = visit_of(begins)
        is_run = ~np.isin(visit, self._circuit_ends)
        self.station = by_step(journeys.station[visit])
        self.way = by_step(np.where(is_run, journeys.way[visit], -1), -1)
        self.starts_train = by_step(np.isin(begins, starts))
        self.may_wait = by_step(np.isin(begins, np.append(starts, holds)))
        self.lane_from = by_step(self.lane_step(journeys.choice_after[visit]))
        """The step whose choice of lane it runs on, or 0 off the four tracks."""
        self.least = by_step(np.diff(self.time[begins], prepend=0) * (self.step[begins] > 1))
        """The time from the step before, if the train does not wait."""
        self.shortest_wait = np.zeros_like(self.least)
        """These seven are by route and step."""
        for rule in self.rules.values():
            self._restrict_waits(rule)

    def _restrict_waits(self, rule: object) -> None:
        if isinstance(rule, Span) and rule.or_none:
            is_held = self.step[rule.start] < self.step[rule.end]
            missing = rule.least - (self.time[rule.end] - self.time[rule.start])
            slots = self.slot(rule.end[is_held])
            np.maximum.at(self.shortest_wait.ravel(), slots, missing[is_held])
        elif isinstance(rule, Closed):
            claim, passed = ragged(self.step[rule.end] - self.step[rule.start])
            self.may_wait.ravel()[self.slot(rule.end[claim]) - passed] = False

    def preferred_lanes(self) -> Array:
        """By route: the lane that its class uses, or else the one that suits its speed."""
        railway = self.railway
        run = railway.run[DOWN][self.train_class] * railway.layout.is_quad
        usual = np.maximum(run.max(axis=0), 1)
        pace = run.sum(axis=1) / np.maximum((run > 0) @ usual, 1)
        fastest = pace[pace > 0].min(initial=1)
        is_slow = pace > (fastest + pace.max()) / 2
        given = railway.lane[self.train_class]
        return np.where(given == EITHER_LANE, is_slow, given)


def _routes(railway: Railway, turns: Array) -> list[Route]:
    """`turns` is by station. A round trip starts from the end where the set need not turn."""
    routes = []
    for index, train in enumerate(railway.line.classes):
        if train.share == 0:
            continue
        if turns[train.last]:
            routes.append(Route(index, (DOWN, UP), is_circuit=bool(turns[train.first])))
        elif turns[train.first]:
            routes.append(Route(index, (UP, DOWN)))
        else:
            routes += [Route(index, (DOWN,)), Route(index, (UP,))]
    return routes


def pairs_at_one_place(place: Array) -> tuple[Array, Array]:
    """Every ordered pair of claims that share a place, each claim with itself too."""
    order = np.argsort(place, kind="stable")
    first = np.searchsorted(place[order], place, "left")
    beyond = np.searchsorted(place[order], place, "right")
    one, other = ragged(beyond - first)
    return one, order[first[one] + other]
