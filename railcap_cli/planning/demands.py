"""What it takes to mend each breach of the rules, as gaps between variables."""

import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.breaches import Clashes, clashes, crowds, intrusions, shortfalls
from railcap_cli.operations.clock import DAY_S
from railcap_cli.operations.forms import FREE, Closed, Pool, Separation, Span
from railcap_cli.operations.journeys import NO_CHOICE, visit_of
from railcap_cli.operations.lanes import choose_lanes, on_one_track
from railcap_cli.operations.rules import Rules
from railcap_cli.planning.groups import Groups
from railcap_cli.planning.variables import FIXED, Copies, Gap, Times, tightest

Option = tuple[Gap, ...]
Lanes = tuple[int, int] | None
"""Two choices of lane. A demand lapses if they fall differently."""


class Cause(NamedTuple):
    """The name of a rule, and the visits that break it."""

    rule: str
    visits: tuple[int, ...]


class Either(NamedTuple):
    """All the gaps of at least one option hold."""

    cause: Cause
    options: tuple[Option, ...]
    lanes: Lanes = None


class Order(NamedTuple):
    """Two trains keep one order along a stretch. Demands with the same key share that order.

    Moved by some whole periods the second follows the first; by one less, it goes before.
    """

    key: Hashable
    ahead: Option
    behind: Option
    """What it takes for the first to go ahead, or behind, with neither moved."""
    period: int
    shift: int
    """The whole periods, in seconds, by which the second was moved when the two clashed."""
    here: Either
    """The demand for that one clash alone."""


Demand = Either | Order


class Demands:
    """Finds the breaches in which something can move. Each may miss its rule by `tolerance`."""

    def __init__(
        self, rules: Rules, times: Times, copies: Copies | None = None, tolerance: int = 0
    ) -> None:
        self.rules = rules
        self.times = times
        self.journeys = rules.journeys
        self.copies = copies or Copies.none(self.journeys)
        self.tolerance = tolerance
        self.movable = times.is_movable(self.journeys)

    def broken(self, time: Array, among: Array | None = None) -> list[Demand]:
        """What these times fail to meet. `among` is by train, and hides all the others."""
        found = list(self._clashes(time, among))
        for name, rule in self.rules.all.items():
            if isinstance(rule, Pool):
                found += self._crowds(name, rule, time, among)
            elif isinstance(rule, Closed):
                found += self._intrusions(name, rule, time)
            elif isinstance(rule, Span):
                found += self._shortfalls(name, rule, time)
        return found

    def _can_move(self, *events: Array) -> Array:
        return np.logical_or.reduce([self.times.variable[each] != FIXED for each in events])

    def _claims(self, rule: Separation | Pool, among: Array | None) -> Array:
        if among is None:
            return np.arange(len(rule.visit))
        return np.flatnonzero(among[self.journeys.train[rule.visit]])

    def _shortfalls(self, name: str, span: Span, time: Array) -> Iterator[Either]:
        broken = np.flatnonzero(shortfalls(span, time) > self.tolerance)
        for claim in broken[self._can_move(span.start[broken], span.end[broken])]:
            start, end = int(span.start[claim]), int(span.end[claim])
            options = [(self.times.gap(start, end, int(span.least[claim]) - self.tolerance),)]
            if span.or_none:
                options.append((self.times.gap(end, start, -self.tolerance),))
            yield Either(Cause(name, (visit_of(start), visit_of(end))), tuple(options))

    def _intrusions(self, name: str, closed: Closed, time: Array) -> Iterator[Either]:
        inside, closes = intrusions(closed, time)
        broken = np.flatnonzero(inside > self.tolerance)
        variable, offset = self.times.variable, self.times.offset
        for claim in broken[self._can_move(closed.start[broken], closed.end[broken])]:
            start, end = int(closed.start[claim]), int(closed.end[claim])
            opens = closes[claim] + (closed.opens[claim] - closed.closes[claim]) % DAY_S
            last_end, first_start = closes[claim] + self.tolerance, opens - self.tolerance
            before = Gap(int(variable[end]), FIXED, int(offset[end] - last_end))
            after = Gap(FIXED, int(variable[start]), int(first_start - offset[start]))
            yield Either(Cause(name, (visit_of(start), visit_of(end))), ((before,), (after,)))

    def _clashes(self, time: Array, among: Array | None) -> Iterator[Demand]:
        separations = {
            name: rule for name, rule in self.rules.all.items() if isinstance(rule, Separation)
        }
        found = {}
        for name, rule in separations.items():
            claims = self._claims(rule, among)
            if len(claims):
                part = rule if among is None else rule.take(claims)
                pairs = clashes(self.journeys, part, time, self.tolerance)[0]
                found[name] = pairs._replace(first=claims[pairs.first], second=claims[pairs.second])
        if self.rules.layout.is_quad.any():
            found = self._not_parted(separations, self._not_let_be(separations, found))
        else:
            found = {
                name: pairs.take(self._has_movable(separations[name], pairs))
                for name, pairs in found.items()
            }
        for name, pairs in found.items():
            for first, second, shift in np.column_stack(pairs[:3]).tolist():
                yield self.apart(name, separations[name], first, second, shift)

    def _has_movable(self, rule: Separation, pairs: Clashes) -> Array:
        first, second = (self.journeys.train[rule.visit[claims]] for claims in pairs[:2])
        return self.movable[first] | self.movable[second]

    def _not_let_be(
        self, separations: dict[str, Separation], found: dict[str, Clashes]
    ) -> dict[str, Clashes]:
        """Clashes of fixed trains count only where lanes part them, for that ties their lanes."""
        movable = {name: self._has_movable(separations[name], found[name]) for name in found}
        fixed = ((separations[name], found[name].take(~movable[name])) for name in found)
        lane = choose_lanes(self.journeys, fixed)
        kept = {}
        for name, pairs in found.items():
            one, other = (separations[name].choice[claims] for claims in pairs[:2])
            is_parted = (one != NO_CHOICE) & (lane[one] != lane[other])
            kept[name] = pairs.take(movable[name] | is_parted)
        return kept

    def _not_parted(
        self, separations: dict[str, Separation], found: dict[str, Clashes]
    ) -> dict[str, Clashes]:
        """The clashes that lanes cannot part, with those that tie the hands of their trains."""
        lane = choose_lanes(self.journeys, ((separations[name], found[name]) for name in found))
        rivals, unparted = Groups(), []
        for name, pairs in found.items():
            choice = separations[name].choice
            for choices in np.column_stack([choice[pairs.first], choice[pairs.second]]).tolist():
                rivals.join(choices)
            unparted += choice[on_one_track(separations[name], pairs, lane).first].tolist()
        stuck = {rivals.head(choice) for choice in unparted}
        kept = {}
        for name, pairs in found.items():
            choices = separations[name].choice[pairs.first].tolist()
            kept[name] = pairs.take(np.array([rivals.head(c) in stuck for c in choices], bool))
        return kept

    def _crowds(self, name: str, pool: Pool, time: Array, among: Array | None) -> Iterator[Demand]:
        claims = self._claims(pool, among)
        if not len(claims):
            return
        part = pool if among is None else pool.take(claims)
        can_move = self._can_move(part.start, part.end)
        for crowd in crowds(part, time, self.journeys.period, self.tolerance):
            there, shifts = np.append(crowd.claim, crowd.others), np.append(0, crowd.shifts)
            chosen = np.argsort(~can_move[there], kind="stable")[: part.tracks[crowd.claim] + 1]
            if can_move[there].any():
                yield self._thinned_out(name, pool, claims[there[chosen]], shifts[chosen])

    def _thinned_out(self, name: str, pool: Pool, claims: Array, shifts: Array) -> Demand:
        """Of one claim more than there are tracks, some two must follow each other."""
        if len(claims) == 2:
            first, second = claims.tolist()
            return self.apart(name, pool, first, second, int(shifts[1] - shifts[0]))
        order = np.argsort(claims, kind="stable")
        claims, shifts = claims[order], shifts[order]
        options = tuple(
            self._following(pool, claims[[ahead]], claims[[behind]], shifts[behind] - shifts[ahead])
            for ahead in range(len(claims))
            for behind in range(len(claims))
            if ahead != behind
        )
        return Either(Cause(name, tuple(pool.visit[claims].tolist())), options)

    def apart(
        self, name: str, rule: Separation | Pool, first: int, second: int, shift: int = 0
    ) -> Demand:
        """Two claims on one track follow each other, along with the rest of their stretch."""
        claims = np.array([first, second])
        trains = self.journeys.train[rule.visit[claims]]
        one, other = self.copies.original[trains].tolist()
        if one > other:
            return self.apart(name, rule, second, first, -shift)
        cause = Cause(name, tuple(rule.visit[claims].tolist()))
        mine, theirs = claims[:1], claims[1:]
        here = Either(cause, self._orders(rule, mine, theirs, shift), self._lanes(rule, claims))
        if one == other:
            return here
        stretch = self._stretch(rule, claims)
        key = (one, other, stretch) if stretch else (name, first, second)
        if stretch and isinstance(rule, Separation):
            mine, theirs = self._pairs_along(rule, trains, stretch)
        # Counted between the originals, so that their copies share the one order.
        between = int(self.copies.shift[trains[0]] - self.copies.shift[trains[1]])
        ahead, behind = self._orders(rule, mine, theirs, between)
        period = math.gcd(*self.copies.interval[trains].tolist())
        return Order(key, ahead, behind, period, shift - between, here)

    def _orders(
        self, rule: Separation | Pool, mine: Array, theirs: Array, shift: int
    ) -> tuple[Option, Option]:
        ahead = self._following(rule, mine, theirs, shift)
        return ahead, self._following(rule, theirs, mine, -shift)

    def _following(
        self, rule: Separation | Pool, ahead: Array, behind: Array, shift: int
    ) -> Option:
        """What it takes for some claims, moved by `shift`, each to follow another."""
        gaps = []
        for term in rule.terms:
            gap = term.gap(ahead, behind) + np.zeros_like(ahead)
            # No tolerance lets a train come to a track before the one that it follows there.
            is_of_arrivals = isinstance(rule, Pool) and term.lead is rule.start
            eased = min(self.tolerance, 1) if is_of_arrivals else self.tolerance
            applies = gap != FREE
            leads, follows = term.lead[ahead[applies]], term.follow[behind[applies]]
            gaps += self.times.gaps(leads, follows, gap[applies] - shift - eased)
        return tightest(gaps)

    def _stretch(self, rule: Separation | Pool, claims: Array) -> tuple[str, int] | None:
        """The stretch over which two claims' trains keep one order, if the claims lie on one."""
        journeys, layout = self.journeys, self.rules.layout
        visits = rule.visit[claims]
        way, other_way = journeys.way[visits]
        if isinstance(rule, Pool):
            station = journeys.station[visits[0]]
            is_plain = layout.holds[way, station] == 1 and journeys.is_through[visits].all()
            if not is_plain or (way != other_way and layout.total[station] > 1):
                return None
        elif not rule.along_line:
            return None
        link = journeys.link_after(visits)[0]
        if way == other_way:
            return "queue", int(layout.queue_of_link[way, link])
        return "section", int(layout.single_section_of_link[link])

    def _pairs_along(
        self, rule: Separation, trains: Array, stretch: tuple[str, int]
    ) -> tuple[Array, Array]:
        """Two trains' claims on the same places within a stretch. Claims are in order of visit."""
        journeys, layout = self.journeys, self.rules.layout
        kind, number = stretch
        by_place = []
        for train in trains:
            ends = journeys.first[train], journeys.last[train] + 1
            claims = np.arange(*np.searchsorted(rule.visit, ends))
            queues = layout.queue_of_link[journeys.direction[train]]
            numbers = queues if kind == "queue" else layout.single_section_of_link
            claims = claims[numbers[journeys.link_after(rule.visit[claims])] == number]
            by_place.append(dict(zip(rule.place[claims].tolist(), claims.tolist(), strict=True)))
        mine, theirs = by_place
        shared = [place for place in mine if place in theirs]
        return np.array([mine[at] for at in shared]), np.array([theirs[at] for at in shared])

    def _lanes(self, rule: Separation | Pool, claims: Array) -> Lanes:
        """The choices of lane that could part two claims. Copies take their original's lane."""
        if isinstance(rule, Pool) or rule.choice[claims[0]] == NO_CHOICE:
            return None
        choices, first = rule.choice[claims], self.journeys.first
        trains = self.journeys.train[choices]
        one, other = sorted(
            (choices + first[self.copies.original[trains]] - first[trains]).tolist()
        )
        return one, other
