"""The rules as rows of a program, each added only once a solution breaks it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.forms import Pool, Separation, Span
from railcap_cli.operations.rules import Rules
from railcap_cli.planning.choices import Choices
from railcap_cli.planning.demands import Demands
from railcap_cli.planning.solver import Budget, Program, Solution
from railcap_cli.planning.variables import FIXED, Copies, Times, tightest


class Timed(NamedTuple):
    """A search's result. It has times only if they break no rule."""

    solution: Solution
    time: Array | None


class Constraints(Choices):
    """Holds a program to the rules. What fixed trains do to each other is let be."""

    def __init__(
        self, program: Program, rules: Rules, times: Times, copies: Copies | None = None
    ) -> None:
        super().__init__(program, rules.journeys)
        self.rules = rules
        self.times = times
        self.demands = Demands(rules, times, copies)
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
        broken = self.demands.broken(time)
        for demand in broken:
            self.require(demand)
        return len(broken)

    def keep_apart(
        self, name: str, rule: Separation | Pool, first: int, second: int, shift: int = 0
    ) -> None:
        """Make two claims on one track follow each other, along with the rest of their stretch."""
        self.require(self.demands.apart(name, rule, first, second, shift))

    def _require_span(self, span: Span) -> None:
        for gap in tightest(self.times.gaps(span.start, span.end, span.least)):
            is_slack = gap.earlier == gap.later and (gap.least <= 0 or gap.later == FIXED)
            if not is_slack:
                self.program.require(gap.terms, gap.least)
