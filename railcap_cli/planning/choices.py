"""Demands as the rows of a program."""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from railcap_cli.operations.journeys import Journeys
from railcap_cli.operations.railway import EITHER_LANE
from railcap_cli.planning.demands import Demand, Lanes, Order
from railcap_cli.planning.solver import Program
from railcap_cli.planning.variables import Gap, tightest


class Choices:
    """The whole numbers that say which train goes first, and on which lane."""

    def __init__(self, program: Program, journeys: Journeys) -> None:
        self.program = program
        self.journeys = journeys
        self.orders: dict[Hashable, int] = {}
        """By an order's key: the periods that move its second train to be next behind its first."""
        self.lanes: dict[int, int] = {}
        self._apart: dict[tuple[int, int], int] = {}
        self._added: set[Hashable] = set()

    def require(self, demand: Demand) -> None:
        if isinstance(demand, Order):
            self._require_order(demand)
        else:
            self.either(demand.options, unless=self.apart(demand.lanes))

    def either(self, options: Sequence[Sequence[Gap]], unless: int | None = None) -> None:
        """Require all the gaps of at least one option, or that the variable `unless` be 1."""
        possible = [tightest(gaps) for gaps in options if self.is_possible(gaps)]
        if not self._is_new(frozenset(possible), unless):
            return
        dropped = []
        for gaps in possible:
            dropped.append(self.program.binary())
            for gap in gaps:
                self._require_unless(gap.terms, gap.least, dropped[-1])
        terms = [(variable, -1.0) for variable in dropped]
        self.program.require(terms if unless is None else [*terms, (unless, 1.0)], 1 - len(dropped))

    def is_possible(self, gaps: Sequence[Gap]) -> bool:
        """Whether the bounds of their variables let each of some gaps be met."""
        return all(gap.least <= self._most(gap) for gap in gaps)

    def apart(self, lanes: Lanes) -> int | None:
        """A variable that can be 1 only if two choices of lane fall differently."""
        if lanes is None:
            return None
        if lanes not in self._apart:
            one, other = map(self._lane, lanes)
            apart = self._apart[lanes] = self.program.binary()
            self.program.require([(one, 1), (other, 1), (apart, -1)], least=0)
            self.program.require([(one, 1), (other, 1), (apart, 1)], most=2)
            if one == other:
                self.program.upper[apart] = 0
        return self._apart[lanes]

    def _lane(self, choice: int) -> int:
        if choice not in self.lanes:
            given = int(self.journeys.given_lane(np.array(choice)))
            lower, upper = (0, 1) if given == EITHER_LANE else (given, given)
            self.lanes[choice] = self.program.variable(lower, upper, whole=True)
        return self.lanes[choice]

    def _require_order(self, order: Order) -> None:
        key, ahead, behind, period = order[:4]
        apart = self.apart(order.here.lanes)
        if key not in self.orders:
            # A gap can be met only if it is no more than the most that its variables allow.
            lowest = max(math.ceil((gap.least - self._most(gap)) / period) for gap in ahead)
            highest = min(math.floor((self._most(gap) - gap.least) / period) + 1 for gap in behind)
            if apart is not None:
                lowest, highest = min(lowest, highest) - 1, max(lowest, highest) + 1
            self.orders[key] = self.program.variable(lowest, highest, whole=True)
        periods = self.orders[key]
        for gaps, sign, less in ((ahead, 1, 0), (behind, -1, period)):
            for gap in gaps:
                if self._is_new(periods, sign, gap):
                    terms = [*gap.terms, (periods, sign * period)]
                    self._require_unless(terms, gap.least - less, apart)

    def _is_new(self, *key: Hashable) -> bool:
        is_new = key not in self._added
        self._added.add(key)
        return is_new

    def _most(self, gap: Gap) -> float:
        return -self.program.lowest((variable, -sign) for variable, sign in gap.terms)

    def _require_unless(
        self, terms: list[tuple[int, float]], least: float, excuse: int | None
    ) -> None:
        """A row that need not hold when the variable `excuse` is 1."""
        reach = least - self.program.lowest(terms)
        if reach > 0:
            self.program.require(terms if excuse is None else [*terms, (excuse, reach)], least)
