"""A mean with its 95% interval, gathered from independent runs without keeping them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from railcap_cli.formulas.arrays import Array

_SMALLEST_BATCH = 16

Progress = Callable[[float], None]
"""Is told the share of the runs that are done."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    return lambda done: progress(start + done * (end - start))


def batches(runs: int, cells_a_run: int, cells: int, progress: Progress) -> Iterator[range]:
    """Cut some runs into batches of about `cells` numbers, so that memory does not grow."""
    size = max(cells // cells_a_run, _SMALLEST_BATCH)
    for start in range(0, runs, size):
        yield range(start, min(start + size, runs))
        progress(min((start + size) / runs, 1))


@dataclass(frozen=True)
class Estimate:
    mean: float | None
    low: float | None = None
    high: float | None = None


class Tally:
    """The interval of a figure stays within what the figure can be."""

    def __init__(self, least: float = 0.0, most: float = math.inf) -> None:
        self.least = least
        self.most = most
        self.count = 0
        self.total = 0.0
        self.squares = 0.0

    def add(self, values: Array) -> "Tally":
        """NaN stands for a run that has no value."""
        values = values[~np.isnan(values)]
        self.count += len(values)
        self.total += float(values.sum())
        self.squares += float(values @ values)
        return self

    def estimate(self) -> Estimate:
        if self.count < 2:
            return Estimate(self.total if self.count else None)
        mean = self.total / self.count
        variance = max(self.squares - self.total * mean, 0) / (self.count - 1)
        half = _student(self.count - 1) * math.sqrt(variance / self.count)
        return Estimate(mean, max(mean - half, self.least), min(mean + half, self.most))


def _student(degrees: int) -> float:
    """The 97.5% point of Student's t. With many runs a short series spares loading scipy."""
    if degrees >= 100:
        return 1.959964 + 2.3723 / degrees + 2.8225 / degrees**2
    from scipy.special import stdtrit

    return float(stdtrit(degrees, 0.975))
