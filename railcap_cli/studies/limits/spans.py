"""Places on a line as arrays, and sums and extremes over them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line
from railcap_cli.operations.layout import UP

BOTH = 2
DIRECTION_NAMES = ("down", "up", "both")


class Spans(NamedTuple):
    """Places, each from station `low` to station `high`. A station is a span to itself."""

    low: Array
    high: Array
    direction: Array
    sidings: Array
    """K on double track. On single track, how many of the two ends allow overtaking."""

    @staticmethod
    def of(rows: Iterable[tuple[int, int, int, int]]) -> "Spans":
        return Spans(*np.array(list(rows), dtype=int).reshape(-1, 4).T)

    @staticmethod
    def between(low: Array, high: Array, direction: Array | int = BOTH) -> "Spans":
        return Spans(low, high, np.broadcast_to(direction, low.shape), np.ones_like(low))

    @property
    def size(self) -> int:
        return len(self.low)

    def take(self, chosen: Array) -> "Spans":
        return Spans(*(column[chosen] for column in self))

    def name(self, line: Line, place: int) -> str:
        """What results call one of them: a station, or two in running order."""
        low, high = self.low[place], self.high[place]
        if low == high:
            return line.stations[low].name
        return line.span(high, low) if self.direction[place] == UP else line.span(low, high)

    def total(self, by_link: Array) -> Array:
        """The sum over each span's links, which are on the last axis."""
        before = running_total(by_link)
        return before[..., self.high] - before[..., self.low]

    def extreme(self, pick: np.ufunc, by_link: Array) -> Array:
        """The least or the most over each span's links, which are on the last axis."""
        padded = np.concatenate([by_link, by_link[..., -1:]], axis=-1)
        ends = np.column_stack([self.low, self.high]).ravel()
        return pick.reduceat(padded, ends, axis=-1)[..., ::2]

    def least_own_way(self, by_way_and_link: Array) -> Array:
        """By scenario and span: the least over its links, in its direction or in both."""
        ways = self.extreme(np.fmin, by_way_and_link)
        both = np.fmin.reduce(ways, axis=1, keepdims=True)
        return np.concatenate([ways, both], axis=1)[:, self.direction, np.arange(self.size)]


def running_total(by_link: Array) -> Array:
    """By station: the sum over the links before it, along the last axis."""
    sums = by_link.cumsum(axis=-1)
    return np.concatenate([np.zeros_like(sums[..., :1]), sums], axis=-1)
