"""The rules as rows of a program, each added only once a solution breaks it.

Two trains have one whole number for each stretch in which they cannot change order: the periods
by which the second must be moved to be the next behind the first.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.breaches import Clashes, clashes, crowds, intrusions, shortfalls
from railcap_cli.operations.clock import DAY_S
from railcap_cli.operations.forms import FREE, Closed, Pool, Separation, Span, Term
from railcap_cli.operations.journeys import NO_CHOICE
from railcap_cli.operations.lanes import choose_lanes, on_one_track
from railcap_cli.operations.railway import EITHER_LANE
from railcap_cli.operations.rules import Rules
from railcap_cli.planning.solver import Budget, Program, Solution
from railcap_cli.planning.variables import FIXED, Copies, Gap, Times


class Timed(NamedTuple):
    """A search's result. It has times only if they break no rule."""

    solution: Solution
    time: Array | None


class Constraints:
    """Holds a program to the rules. What fixed trains do to each other is let be."""

    def __init__(
        self, program: Program, rules: Rules, times: Times, copies: Copies | None = None
    ) -> None:
        self.program = program
        self.rules = rules
        self.times = times
        self.journeys = rules.journeys
        self.copies = copies or Copies.none(self.journeys)
        self.movable = times.is_movable(self.journeys)
        self.orders: dict[Hashable, int] = {}
        self.apart: dict[tuple[int, int], int] = {}
        self.lanes: dict[int, int] = {}
        self.added: set[Hashable] = set()
        for rule in rules.all.values():
            if isinstance(rule, Span) and not rule.or_none:
                self._require_span(rule)

    def solve(
        self,
        budget: Budget,
        nodes: int,
        rounds: int,
        start: Callable[[], dict[int, float] | None] = lambda: None,
    ) -> Timed:
        """Solve and add what the solution breaks, until it breaks nothing or `rounds` are up."""
        bound = -math.inf
        for _ in range(rounds):
            solution = self.program.solve(budget, nodes, start())
            bound = max(bound, solution.bound)
            if not solution.is_found:
                return Timed(solution._replace(bound=bound), None)
            time = self.times.at(solution.values)
            if not self.add_broken(time):
                return Timed(solution._replace(bound=bound), time)
        return Timed(Solution("unknown", np.zeros(0), math.inf, bound), None)

    def add_broken(self, time: Array) -> int:
        """Add the rows that these times break, and say how many breaches there are."""
        count = self._add_clashes(time)
        for name, rule in self.rules.all.items():
            if isinstance(rule, Pool):
                count += self._add_crowds(name, rule, time)
            elif isinstance(rule, Closed):
                count += self._add_intrusions(rule, time)
            elif isinstance(rule, Span) and rule.or_none:
                count += self._add_short_waits(rule, time)
        return count

    def _is_new(self, *key: Hashable) -> bool:
        is_new = key not in self.added
        self.added.add(key)
        return is_new

    def _can_move(self, *events: Array) -> Array:
        return np.logical_or.reduce([self.times.variable[each] != FIXED for each in events])

    def _require_span(self, span: Span) -> None:
        variable, offset = self.times.variable, self.times.offset
        least = span.least + offset[span.start] - offset[span.end]
        is_slack = (variable[span.start] == variable[span.end]) & (least <= 0)
        needed = self._can_move(span.start, span.end) & ~is_slack
        rows = np.column_stack([variable[span.start], variable[span.end], least])[needed]
        for gap in _tightest(Gap(*row) for row in rows.tolist()):
            self.program.require(gap.terms, gap.least)

    def _add_short_waits(self, span: Span, time: Array) -> int:
        broken = np.flatnonzero((shortfalls(span, time) > 0) & self._can_move(span.start, span.end))
        for start, end, least in zip(
            span.start[broken], span.end[broken], span.least[broken], strict=True
        ):
            self.either([[self.times.gap(start, end, int(least))], [self.times.gap(end, start, 0)]])
        return len(broken)

    def _add_intrusions(self, closed: Closed, time: Array) -> int:
        inside, closes = intrusions(closed, time)
        broken = np.flatnonzero((inside > 0) & self._can_move(closed.start, closed.end))
        variable, offset = self.times.variable, self.times.offset
        for claim in broken.tolist():
            start, end = closed.start[claim], closed.end[claim]
            opens = closes[claim] + (closed.opens[claim] - closed.closes[claim]) % DAY_S
            before = Gap(int(variable[end]), FIXED, int(offset[end] - closes[claim]))
            after = Gap(FIXED, int(variable[start]), int(opens - offset[start]))
            self.either([[before], [after]])
        return len(broken)

    def _add_clashes(self, time: Array) -> int:
        separations = {
            name: rule for name, rule in self.rules.all.items() if isinstance(rule, Separation)
        }
        found = {name: clashes(self.journeys, rule, time)[0] for name, rule in separations.items()}
        found = self._not_let_be(separations, found)
        lane = choose_lanes(self.journeys, ((separations[name], found[name]) for name in found))
        count = sum(len(on_one_track(separations[name], found[name], lane).first) for name in found)
        for name, rule in separations.items() if count else ():
            for first, second, shift in np.column_stack(found[name][:3]).tolist():
                self.keep_apart(name, rule, first, second, shift)
        return count

    def _not_let_be(
        self, separations: dict[str, Separation], found: dict[str, Clashes]
    ) -> dict[str, Clashes]:
        """Clashes of fixed trains count only where lanes part them, for that ties their lanes."""
        movable = {}
        for name, rule in separations.items():
            can_move = self.movable[self.journeys.train[rule.visit]]
            movable[name] = can_move[found[name].first] | can_move[found[name].second]
        fixed = ((separations[name], found[name].take(~movable[name])) for name in found)
        lane = choose_lanes(self.journeys, fixed)
        kept = {}
        for name, rule in separations.items():
            one, other = rule.choice[found[name].first], rule.choice[found[name].second]
            is_parted = (one != NO_CHOICE) & (lane[one] != lane[other])
            kept[name] = found[name].take(movable[name] | is_parted)
        return kept

    def _add_crowds(self, name: str, pool: Pool, time: Array) -> int:
        can_move = self._can_move(pool.start, pool.end)
        count = 0
        for crowd in crowds(pool, time, self.journeys.period):
            there = [
                (crowd.claim, 0),
                *zip(crowd.others.tolist(), crowd.shifts.tolist(), strict=True),
            ]
            there.sort(key=lambda member: not can_move[member[0]])
            if can_move[there[0][0]]:
                count += 1
                self._thin_out(name, pool, there[: pool.tracks[crowd.claim] + 1])
        return count

    def _thin_out(self, name: str, pool: Pool, members: list[tuple[int, int]]) -> None:
        """Of one claim more than there are tracks, some two must follow each other."""
        if len(members) == 2:
            (first, first_shift), (second, second_shift) = members
            self.keep_apart(name, pool, first, second, second_shift - first_shift)
            return
        self.either(
            [
                self._following(pool.terms, ahead, behind, behind_shift - ahead_shift)
                for one, (ahead, ahead_shift) in enumerate(members)
                for other, (behind, behind_shift) in enumerate(members)
                if one != other
            ]
        )

    def keep_apart(
        self, name: str, rule: Separation | Pool, first: int, second: int, shift: int = 0
    ) -> None:
        """Make two claims on one track follow each other, along with the rest of their stretch."""
        trains = self.journeys.train[rule.visit[[first, second]]]
        one, other = self.copies.original[trains].tolist()
        apart = self._apart(rule, first, second)
        if one == other:
            orders = [
                self._following(rule.terms, first, second, shift),
                self._following(rule.terms, second, first, -shift),
            ]
            self.either(orders, unless=apart)
            return
        if one > other:
            self.keep_apart(name, rule, second, first, -shift)
            return
        stretch = self._stretch(rule, first, second)
        key = (one, other, stretch) if stretch else (name, first, second)
        pairs = [(first, second)]
        if stretch and isinstance(rule, Separation):
            pairs = self._pairs_along(rule, trains, stretch)
        ahead, behind = [], []
        # Counted between the originals, so that their copies share the one order.
        between = int(self.copies.shift[trains[0]] - self.copies.shift[trains[1]])
        for mine, theirs in pairs:
            ahead += self._following(rule.terms, mine, theirs, between)
            behind += self._following(rule.terms, theirs, mine, -between)
        period = math.gcd(*self.copies.interval[trains].tolist())
        self._require_order(key, _tightest(ahead), _tightest(behind), period, apart)

    def _stretch(self, rule: Separation | Pool, first: int, second: int) -> tuple[str, int] | None:
        """The stretch over which two claims' trains keep one order, if the claims lie on one."""
        journeys, layout = self.journeys, self.rules.layout
        visits = rule.visit[[first, second]]
        way, other_way = journeys.way[visits]
        if isinstance(rule, Pool):
            station = journeys.station[visits[0]]
            is_plain = layout.holds[way, station] == 1 and journeys.is_through[visits].all()
            if not is_plain:
                return None
        elif not rule.along_line:
            return None
        link = journeys.link_after(visits)[0]
        if way == other_way:
            return "queue", int(layout.queue_of_link[way, link])
        return "section", int(layout.single_section_of_link[link])

    def _pairs_along(
        self, rule: Separation, trains: Array, stretch: tuple[str, int]
    ) -> list[tuple[int, int]]:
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
        return [(claim, theirs[place]) for place, claim in mine.items() if place in theirs]

    def _following(self, terms: Sequence[Term], ahead: int, behind: int, shift: int) -> list[Gap]:
        """What it takes for one claim, moved by `shift`, to follow another."""
        gaps = [(term, int(term.gap(ahead, behind))) for term in terms]  # type: ignore[arg-type]
        return [
            self.times.gap(term.lead[ahead], term.follow[behind], gap - shift)
            for term, gap in gaps
            if gap != FREE
        ]

    def _require_order(
        self, key: Hashable, ahead: list[Gap], behind: list[Gap], period: int, apart: int | None
    ) -> None:
        """Moved by some whole periods the second follows the first; by one less, it goes before."""
        program = self.program
        if key not in self.orders:
            # A gap can be met only if it is no more than the most that its variables allow.
            lowest = max(math.ceil((gap.least - self._most(gap)) / period) for gap in ahead)
            highest = min(math.floor((self._most(gap) - gap.least) / period) + 1 for gap in behind)
            if apart is not None:
                lowest, highest = min(lowest, highest) - 1, max(lowest, highest) + 1
            self.orders[key] = program.variable(lowest, highest, whole=True)
        periods = self.orders[key]
        for gaps, sign, less in ((ahead, 1, 0), (behind, -1, period)):
            for gap in gaps:
                if self._is_new(periods, sign, gap):
                    self._require_unless(
                        [*gap.terms, (periods, sign * period)], gap.least - less, apart
                    )

    def _most(self, gap: Gap) -> float:
        return -self.program.lowest((variable, -sign) for variable, sign in gap.terms)

    def _require_unless(
        self, terms: list[tuple[int, float]], least: float, excuse: int | None
    ) -> None:
        """A row that need not hold when the variable `excuse` is 1."""
        reach = least - self.program.lowest(terms)
        if reach > 0:
            self.program.require(terms if excuse is None else [*terms, (excuse, reach)], least)

    def either(self, options: Sequence[Sequence[Gap]], unless: int | None = None) -> None:
        """Require all the gaps of at least one option, or that the variable `unless` be 1."""
        possible = [
            tuple(_tightest(gaps))
            for gaps in options
            if all(gap.least <= self._most(gap) for gap in gaps)
        ]
        if not self._is_new(frozenset(possible), unless):
            return
        dropped = []
        for gaps in possible:
            dropped.append(self.program.binary())
            for gap in gaps:
                self._require_unless(gap.terms, gap.least, dropped[-1])
        terms = [(variable, -1.0) for variable in dropped]
        self.program.require(terms if unless is None else [*terms, (unless, 1.0)], 1 - len(dropped))

    def _apart(self, rule: Separation | Pool, first: int, second: int) -> int | None:
        """A variable that can be 1 only if two claims take different lanes, if they have any."""
        if isinstance(rule, Pool) or rule.choice[first] == NO_CHOICE:
            return None
        one, other = sorted(self._lane(int(choice)) for choice in rule.choice[[first, second]])
        if (one, other) not in self.apart:
            apart = self.apart[one, other] = self.program.binary()
            self.program.require([(one, 1), (other, 1), (apart, -1)], least=0)
            self.program.require([(one, 1), (other, 1), (apart, 1)], most=2)
            if one == other:
                self.program.upper[apart] = 0
        return self.apart[one, other]

    def _lane(self, choice: int) -> int:
        """The variable for a choice of lane. Copies take the lane of their original."""
        journeys = self.journeys
        train = journeys.train[choice]
        choice += int(journeys.first[self.copies.original[train]] - journeys.first[train])
        if choice not in self.lanes:
            given = int(journeys.given_lane(np.array(choice)))
            lower, upper = (0, 1) if given == EITHER_LANE else (given, given)
            self.lanes[choice] = self.program.variable(lower, upper, whole=True)
        return self.lanes[choice]


def _tightest(gaps: Iterable[Gap]) -> list[Gap]:
    """The longest of the gaps between each two variables."""
    longest: dict[tuple[int, int], int] = {}
    for earlier, later, least in gaps:
        longest[earlier, later] = max(least, longest.get((earlier, later), least))
    return [Gap(*pair, least) for pair, least in longest.items()]
