"""The operating rules, one method each.

A method marked `@rule` is tested by `check`, obeyed by the solver, and carries delay.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import DIRECTIONS
from railcap_cli.operations.clock import DAY_S
from railcap_cli.operations.forms import FREE, Closed, Pool, Rule, Separation, Span, Term
from railcap_cli.operations.journeys import (
    NO_CHOICE,
    UNNAMED,
    Journeys,
    arrival,
    departure,
    visit_of,
)
from railcap_cli.operations.railway import EITHER_LANE
from railcap_cli.operations.turns import Stays, may_be_in_bay

_Method = TypeVar("_Method", bound=Callable[..., Rule])
_NAMES: list[str] = []
_BOTH_WAYS, _FIRST_LANE, _GROUPS = 2, 3, 7
"""A station's groups of tracks are numbered: one for each way, one for both, one for each lane."""


def rule(method: _Method) -> _Method:
    _NAMES.append(method.__name__)
    return method


class _Standing(NamedTuple):
    """Every stay at a station, whether the train goes on, ends or starts. Fields as in `Pool`."""

    visit: Array
    start: Array
    end: Array
    before: Array
    after: Array

    def take(self, chosen: Array) -> "_Standing":
        return _Standing(*(column[chosen] for column in self))


class Rules:
    """What must hold between the events of some journeys, given their stays where they end."""

    def __init__(self, journeys: Journeys, stays: Stays) -> None:
        self.journeys = journeys
        self.stays = stays
        self.railway = journeys.railway
        self.layout = journeys.railway.layout
        self._in_bay = np.zeros(len(journeys.train), dtype=bool)
        self._with_advice = True

    def firm(self, time: Array) -> "Rules":
        """Only what `check` calls an error: no advice, and no track for a train in a likely bay."""
        rules = Rules(self.journeys, self.stays)
        rules._in_bay = may_be_in_bay(self.journeys, time)
        rules._with_advice = False
        return rules

    @cached_property
    def all(self) -> dict[str, Rule]:
        """Every rule, by the name of its method."""
        rules = {name: getattr(self, name)() for name in _NAMES}
        advice = [n for n, rule in rules.items() if isinstance(rule, Separation) and rule.is_advice]
        return {n: rule for n, rule in rules.items() if self._with_advice or n not in advice}

    @rule
    def run_time(self) -> Span:
        """No train runs faster than its class can."""
        ends = arrival(self.journeys.leaving + 1)
        return Span("run-time", ends - 1, ends, self.journeys.least[ends])

    @rule
    def dwell(self) -> Span:
        """No train stops for less than its class must."""
        ends = departure(np.arange(len(self.journeys.train)))
        return Span("dwell", ends - 1, ends, self.journeys.least[ends])

    @rule
    def stop_loss(self) -> Span:
        """A wait where the class does not stop is long enough to brake and start again."""
        journeys, visits = self.journeys, self.journeys.through
        classes = journeys.train_class[visits]
        loss = (
            self.railway.stop_loss[classes] * ~self.railway.stops[classes, journeys.station[visits]]
        )
        visits = visits[loss > 0]
        return Span("dwell", arrival(visits), departure(visits), loss[loss > 0], or_none=True)

    @rule
    def turnaround(self) -> Span:
        """A train that arrives does not leave as the next one too soon."""
        start, end, _, shift, _ = (column[self.stays.is_turn] for column in self.stays)
        visits = visit_of(start)
        least = self.railway.turnaround[
            self.journeys.train_class[visits], self.journeys.station[visits]
        ]
        return Span("turnaround", start, end, least - shift)

    @rule
    def closure(self) -> Closed:
        """No train runs over a link while it is closed. A period under a day has no closures."""
        journeys = self.journeys
        links, ways = journeys.link_after(journeys.leaving), journeys.way[journeys.leaving]
        claims = [np.zeros((3, 0), dtype=np.int64)]
        for closure in self.railway.line.closures if journeys.period % DAY_S == 0 else ():
            is_hit = (closure.first <= links) & (links < closure.last)
            if closure.direction:
                is_hit &= ways == DIRECTIONS.index(closure.direction)
            window = round(closure.start * 60), round(closure.end * 60)
            claims.append(np.array(np.broadcast_arrays(journeys.leaving[is_hit], *window)))
        visits, closes, opens = np.concatenate(claims, axis=1)
        return Closed("closure", departure(visits), arrival(visits + 1), closes, opens)

    @rule
    def headway(self) -> Separation:
        """Trains on one track enter and leave a link in the same order, a headway apart."""
        journeys, railway, visits = self.journeys, self.railway, self.journeys.leaving
        link, classes = journeys.link_after(visits), journeys.train_class[visits]

        def entering(ahead: Array, behind: Array) -> Array:
            return railway.departure_headway(link[ahead], classes[ahead], classes[behind])

        def leaving(ahead: Array, behind: Array) -> Array:
            return railway.arrival_headway(link[ahead], classes[ahead], classes[behind])

        enters, leaves = departure(visits), arrival(visits + 1)
        terms = (
            Term(enters, enters, entering, railway.longest_headway),
            Term(leaves, leaves, leaving, railway.longest_headway),
        )
        place = 2 * link + journeys.way[visits]
        return Separation("headway", visits, place, journeys.choice_after[visits], terms, True)

    @rule
    def order_at_stations(self) -> Separation:
        """Trains on one track leave a station in the order they came, unless it has a loop."""
        journeys, visits = self.journeys, self.journeys.through
        visits = visits[~self.layout.overtaking[journeys.way[visits], journeys.station[visits]]]
        terms = (_in_order(arrival(visits)), _in_order(departure(visits)))
        return Separation(
            "overtake", visits, self._place(visits), journeys.choice_at[visits], terms, True
        )

    @rule
    def waits_at(self) -> Separation:
        """A class that waits only at its stops is not overtaken elsewhere."""
        journeys, visits = self.journeys, self.journeys.through
        stations = journeys.station[visits]
        is_at_risk = self.layout.overtaking & self.railway.keeps_ahead.any(axis=0)
        visits = visits[is_at_risk[journeys.way[visits], stations]]
        keeps_ahead = self.railway.keeps_ahead[
            journeys.train_class[visits], journeys.station[visits]
        ]
        leaves = departure(visits)
        stays_ahead = Term(
            leaves, leaves, lambda ahead, _: np.where(keeps_ahead[ahead], 0, FREE), 0
        )
        terms = (_in_order(arrival(visits)), stays_ahead)
        place, choice = self._place(visits), journeys.choice_at[visits]
        return Separation("waits-at", visits, place, choice, terms, is_advice=True)

    @rule
    def single_section(self) -> Separation:
        """A single-track section holds one direction at a time, and under token block one train."""
        enters, leaves, section = self._passages(self.layout.single_section_of_link)
        is_whole = self._runs_whole_section(enters, leaves)
        return self._handed_over(enters[is_whole], leaves[is_whole], section[is_whole], None)

    @rule
    def single_section_in_part(self) -> Separation:
        """A train that starts or ends within a section is in the way only on its part of it."""
        enters, leaves, section = self._passages(self.layout.single_section_of_link)
        is_partial = ~self._runs_whole_section(enters, leaves)
        part_enters, part_leaves, part = self._passages(self.layout.single_part_of_link)
        passage = np.searchsorted(enters, part_enters, "right") - 1
        chosen = np.isin(section, section[is_partial])[passage]
        claims = part_enters[chosen], part_leaves[chosen], part[chosen]
        return self._handed_over(*claims, is_partial[passage[chosen]])

    @rule
    def station_tracks(self) -> Pool:
        """A station holds no more trains than it has tracks, bays aside."""
        standing, layout = self._outside_bays, self.layout
        has_platforms = layout.has_platforms[self.journeys.station[standing.visit]]
        is_end = layout.is_end[self.journeys.station[standing.visit]]
        counted = self.journeys.is_through[standing.visit] | ~(has_platforms | is_end)
        return self._pool("sidings", standing.take(counted), np.zeros_like(layout.platforms))

    @rule
    def platforms(self) -> Pool:
        """Trains that end or start at a station fit its platforms and its spare tracks."""
        standing = self._standing
        counted = self.layout.has_platforms[self.journeys.station[standing.visit]]
        return self._pool("platforms", standing.take(counted), self.layout.platforms)

    @rule
    def named_platform(self) -> Pool:
        """A platform that the timetable names holds one train at a time."""
        track, standing = self.journeys.named_track, self._standing
        is_named = track != UNNAMED
        standing = standing.take(is_named[standing.visit] | is_named[visit_of(standing.end)])
        last_visit = visit_of(standing.end)
        moves = track[standing.visit] != track[last_visit]
        # A train that comes in on one platform and leaves from another holds each as it is timed.
        moved = np.union1d(standing.visit[moves], last_visit[moves])
        stays = standing.take(~np.isin(standing.visit, moved)), self._as_timed(moved)
        standing = _Standing(*map(np.concatenate, zip(*stays, strict=True)))
        visit, *held = standing.take(is_named[standing.visit])
        return Pool("platforms", visit, track[visit], np.ones_like(visit), *held)

    @rule
    def lane_track(self) -> Separation:
        """Where four tracks run through with no crossovers or sidings, each holds one train."""
        journeys, layout = self.journeys, self.layout
        standing = self._outside_bays
        station, way = journeys.station[standing.visit], journeys.way[standing.visit]
        is_plain = layout.keeps_lanes[station] & ~layout.overtaking[way, station]
        has_no_bay = journeys.is_through[standing.visit] | (layout.platforms[station] == 0)
        visit, *held = standing.take(is_plain & has_no_bay)
        place = self._place(visit)
        terms = Pool("sidings", visit, place, np.ones_like(visit), *held).terms
        return Separation("sidings", visit, place, journeys.choice_at[visit], terms)

    @rule
    def train_length(self) -> Separation:
        """No train comes or goes past one that stands at a station too short for it."""
        journeys, railway, visits = self.journeys, self.railway, self.journeys.through
        is_short_for_some = railway.too_long.sum(axis=0) > 0
        visits = visits[is_short_for_some[journeys.station[visits]]]
        too_long = railway.too_long[journeys.train_class[visits], journeys.station[visits]]
        long, short = visits[too_long], visits[~too_long]
        # A long train claims its whole stay, and a short one the moments when it moves.
        start = np.concatenate([arrival(long), arrival(short), departure(short)])
        end = np.concatenate([departure(long), arrival(short), departure(short)])
        visits, is_long = visit_of(start), np.arange(len(start)) < len(long)

        def gap(ahead: Array, behind: Array) -> Array:
            return np.where(is_long[ahead] | is_long[behind], 0, FREE)

        station = journeys.station[visits]
        place = 2 * station + journeys.way[visits] * ~self.layout.by_single[station]
        return Separation(
            "sidings", visits, place, journeys.choice_at[visits], (Term(end, start, gap, 0),)
        )

    def _place(self, visits: Array) -> Array:
        """A number for each station and way."""
        return 2 * self.journeys.station[visits] + self.journeys.way[visits]

    def _passages(self, piece_of_link: Array) -> tuple[Array, Array, Array]:
        """Each run over a piece of single track: its first and last visits, and the piece."""
        journeys, visits = self.journeys, self.journeys.leaving
        visits = visits[self.layout.is_single[journeys.link_after(visits)]]
        piece = piece_of_link[journeys.link_after(visits)]
        key = journeys.train[visits] * len(piece_of_link) + piece
        is_first, is_last = np.diff(key, prepend=-1) != 0, np.diff(key, append=-1) != 0
        return visits[is_first], visits[is_last] + 1, piece[is_first]

    def _runs_whole_section(self, enters: Array, leaves: Array) -> Array:
        ends_section = self.layout.is_end | self.layout.crossing
        return (
            ends_section[self.journeys.station[enters]]
            & ends_section[self.journeys.station[leaves]]
        )

    def _handed_over(
        self, enters: Array, leaves: Array, place: Array, concerned: Array | None
    ) -> Separation:
        """With `concerned`, which is by claim, only pairs with such a claim are kept apart."""
        way, handover = self.journeys.way[enters], self.railway.handover
        is_token = self.railway.line.block == "token"

        def gap(ahead: Array, behind: Array) -> Array:
            applies = (way[ahead] != way[behind]) | is_token
            if concerned is not None:
                applies &= concerned[ahead] | concerned[behind]
            return np.where(applies, handover, FREE)

        terms = (Term(arrival(leaves), departure(enters), gap, handover),)
        return Separation("opposing", enters, place, np.full(len(enters), NO_CHOICE), terms, True)

    @cached_property
    def _standing(self) -> _Standing:
        start, end, before, after, _ = self.stays
        visits = visit_of(start)
        reoccupation = self.railway.reoccupation[self.journeys.station[visits]]
        at_ends = _Standing(visits, start, end, before, after + reoccupation)
        on_the_way = self._as_timed(self.journeys.through)
        return _Standing(*map(np.concatenate, zip(on_the_way, at_ends, strict=True)))

    @property
    def _outside_bays(self) -> _Standing:
        standing = self._standing
        if not self._in_bay.any():
            return standing
        return standing.take(~(self._in_bay[standing.visit] & self._in_bay[visit_of(standing.end)]))

    def _as_timed(self, visits: Array) -> _Standing:
        """The stays from the arrival to the departure of some visits."""
        after = self.railway.reoccupation[self.journeys.station[visits]]
        return _Standing(visits, arrival(visits), departure(visits), np.zeros_like(visits), after)

    def _pool(self, finding: str, standing: _Standing, bays: Array) -> Pool:
        """A claim for each group of its station's tracks that a stay could help to fill."""
        journeys, layout = self.journeys, self.layout
        station, way = journeys.station[standing.visit], journeys.way[standing.visit]
        within = ~layout.is_end[station]
        own, total = layout.holds[way, station], layout.total[station] * within
        is_shared = (layout.total < layout.holds.sum(axis=0))[station]
        lane = self.railway.lane[journeys.train_class[standing.visit]]
        has_lane_sidings = layout.keeps_lanes[station] & layout.overtaking[way, station]
        groups = (
            (own < total, way, own),
            (~within | is_shared | (bays[station] > 0), np.full(len(way), _BOTH_WAYS), total),
            (has_lane_sidings & (lane != EITHER_LANE), _FIRST_LANE + 2 * way + lane, own - 1),
        )
        claims = [
            np.stack([np.flatnonzero(counts), group[counts], tracks[counts]])
            for counts, group, tracks in groups
        ]
        stay, group, tracks = np.concatenate(claims, axis=1)
        visit, *held = standing.take(stay)
        return Pool(
            finding, visit, station[stay] * _GROUPS + group, tracks + bays[station[stay]], *held
        )


def _in_order(events: Array) -> Term:
    return Term(events, events, lambda _ahead, _behind: 0, 0)
