"""The times of events as the solver's variables."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array

FIXED = -1


class Gap(NamedTuple):
    """The demand that variable `later` be at least `least` above `earlier`. Either may be FIXED."""

    earlier: int
    later: int
    least: int

    @property
    def terms(self) -> list[tuple[int, float]]:
        signed = (self.later, 1.0), (self.earlier, -1.0)
        return [(variable, sign) for variable, sign in signed if variable != FIXED]


def tightest(gaps: Iterable[Gap]) -> tuple[Gap, ...]:
    """The longest of the gaps between each two variables."""
    longest: dict[tuple[int, int], int] = {}
    for earlier, later, least in gaps:
        longest[earlier, later] = max(least, longest.get((earlier, later), least))
    return tuple(Gap(*pair, least) for pair, least in sorted(longest.items()))


@dataclass(frozen=True)
class Times:
    """By event: its time is a variable's value plus an offset, or for FIXED the offset alone.

    Events that cannot move apart, as along a run with nowhere to wait, share one variable.
    """

    variable: Array
    offset: Array

    def at(self, values: Array) -> Array:
        """Whole seconds by event. Rounding all one way keeps every gap of whole seconds."""
        rounded = np.floor(np.append(values, 0) + 0.5 + 1e-3).astype(np.int64)
        return rounded[self.variable] + self.offset

    def gap(self, earlier: int, later: int, least: int) -> Gap:
        """The demand that one event come at least so long after another."""
        least += int(self.offset[earlier] - self.offset[later])
        return Gap(int(self.variable[earlier]), int(self.variable[later]), least)

    def gaps(self, earlier: Array, later: Array, least: Array) -> list[Gap]:
        """The same demand for each of many pairs of events."""
        least = least + self.offset[earlier] - self.offset[later]
        columns = self.variable[earlier], self.variable[later], least
        return list(map(Gap, *(column.tolist() for column in columns)))
