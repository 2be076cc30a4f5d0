"""The rows of a program whose times repeat, with a cycle that may itself be a variable.

Times are counted in units of which the cycle always has the same number. Where the cycle may
vary, a second is `pace` units, and so every row stays linear: the shortest cycle has most pace.
"""

import math
from collections.abc import Sequence

from railcap_cli.planning.solver import Program
from railcap_cli.planning.variables import Gap

Sum = list[tuple[int, float]]
"""A linear expression, as variables with their coefficients."""

NOISE = 1e-6


def scaled(terms: Sum, by: float) -> Sum:
    return [(variable, by * factor) for variable, factor in terms]


class CycleRows:
    """A gap's `least` is in seconds. A `shift` is in units, as the cycle and its intervals are."""

    def __init__(self, units: int, cycles_s: tuple[float, float] | None) -> None:
        """`cycles_s` has the shortest and the longest cycle, if it may vary."""
        self.program = Program()
        self.units = units
        self.fastest, self.slowest = (units / each for each in cycles_s or (units, units))
        self.pace = self.program.variable(self.slowest, self.fastest) if cycles_s else None
        self.one = self.program.variable(1, 1)
        """A constant, for the parts of a sum that are in units."""

    def hold(self, gap: Gap, shift: Sum | None = None, unless: int | None = None) -> None:
        """Require a gap, with its later time moved on by `shift`, unless a variable is 1."""
        terms, least = [*gap.terms, *(shift or ())], gap.least
        if self.pace is not None:
            terms, least = [*terms, (self.pace, -least)], 0
        if unless is not None:
            terms.append((unless, max(least - self.program.lowest(terms), 0)))
        self.program.require(terms, least)

    def either(self, one: Gap, other: Gap) -> None:
        """Require at least one of two gaps."""
        without_one, without_other = self.program.binary(), self.program.binary()
        self.hold(one, unless=without_one)
        self.hold(other, unless=without_other)
        self.program.require([(without_one, 1), (without_other, 1)], 1, 1)

    def room(self, gap: Gap) -> tuple[float, float]:
        """The least and the most by which the bounds of its variables let a gap be exceeded."""
        lower, upper = self.program.lower, self.program.upper
        short, long = sorted((gap.least * self.fastest, gap.least * self.slowest))
        if gap.later == gap.earlier:
            return -long, -short
        return (
            lower[gap.later] - upper[gap.earlier] - long,
            upper[gap.later] - lower[gap.earlier] - short,
        )

    def fewest_laps(self, gaps: Sequence[Gap], interval: int, shift: int = 0) -> tuple[int, int]:
        """The range of the fewest intervals by which later times must move to meet some gaps."""
        rooms = [self.room(gap) for gap in gaps]
        at_best = max(-most for _, most in rooms) - shift
        at_worst = max(-least for least, _ in rooms) - shift
        return math.ceil(at_best / interval - NOISE), math.ceil(at_worst / interval - NOISE)

    def order(
        self, ahead: Sequence[Gap], behind: Sequence[Gap], interval: int, unless: int | None = None
    ) -> int:
        """Moved by some whole intervals the second follows the first; by one less, it goes first.

        Returns the variable that counts those intervals.
        """
        lowest = self.fewest_laps(ahead, interval)[0]
        highest = 1 - self.fewest_laps(behind, interval)[0]
        if unless is not None:
            highest = max(lowest, highest)
        laps = self.program.variable(lowest, highest, whole=True)
        self.keep_order(ahead, behind, [(laps, interval)], interval, unless)
        return laps

    def keep_order(
        self,
        ahead: Sequence[Gap],
        behind: Sequence[Gap],
        shift: Sum,
        interval: int,
        unless: int | None = None,
    ) -> None:
        """Moved by `shift` the second follows the first; by an interval less, it goes before."""
        back = [*scaled(shift, -1), (self.one, interval)]
        for gap in ahead:
            self.hold(gap, shift, unless)
        for gap in behind:
            self.hold(gap, back, unless)
