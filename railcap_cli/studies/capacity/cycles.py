"""The most trains of a line's own mix that built cycles show it to carry.

No quick calculation is right for a regular pattern. Trains gain by following each other through
one long single-track section, but not where its neighbours are as long, and only a timetable tells
the two apart.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line
from railcap_cli.operations.layout import DOWN
from railcap_cli.planning.cyclic.problem import Service
from railcap_cli.planning.solver import Budget
from railcap_cli.studies.plan.result import Plan
from railcap_cli.studies.plan.study import shortest_cycle, trains_per_day

CLOSE_ENOUGH = 0.97
"""A figure for the line's mix that is this near the shortest cycle's is taken as it is."""
SEARCH_FAILED = 0.9
"""An unproved cycle that carries less than this share of what the formulas expect says nothing."""
ANOTHER_MIX = 0.15
"""A cycle with more of its trains than this in other classes than the line's is no ceiling."""
_MOST_TRAINS = 6
_MOST_ORDERS = 240
"""A second cycle's trains each way, and its pairs of trains times the line's sections."""
_SECOND_WORK = 1200


class Figure(NamedTuple):
    trains: float
    plan: Plan | None
    """The cycle that carries them; None if the figure rests on the formulas."""


class _Second(NamedTuple):
    figure: Figure
    bound: float
    """What no cycle of its trains can pass, if they are the line's mix; or else infinite."""


def in_the_mix(line: Line, service: Service) -> float:
    """The trains a day of the line's mix that a cycle has paths for. The other paths stay empty."""
    totals = []
    for index, train in enumerate(line.classes):
        if train.share:
            alone = tuple(count * (own == index) for own, count in enumerate(service.counts))
            totals.append(trains_per_day(line, replace(service, counts=alone)) / train.share)
    return min(totals)


def capacity_figure(
    line: Line, most: Plan, formula: Callable[[Line], float], budget: Budget
) -> Figure | None:
    """What the line's mix can reach, given its shortest cycle; None if the search failed.

    That cycle has only roughly the line's mix, so its trains a day are a ceiling. Beneath it the
    figure is the best of: the paths of it that the mix can use; a second cycle that is nearer the
    mix; and the formulas' figure, cut by as much as they overrate the first cycle.
    """
    assert most.most
    ceiling = most.most.trains_per_day
    expected = formula(_with_counts(line, most.service.counts))
    if not most.proved and ceiling < SEARCH_FAILED * min(expected, most.most.bound):
        return None
    if not most.feasible:
        return None
    built = Figure(in_the_mix(line, most.service), most)
    if built.trains >= CLOSE_ENOUGH * ceiling:
        return built
    estimate = formula(line) * min(ceiling / expected, 1)
    if _misplaced(line, most.service) <= ANOTHER_MIX:
        estimate = min(estimate, ceiling)
    figures = [built]
    if second := _second(line, most, ceiling, budget):
        figures.append(second.figure)
        estimate = min(estimate, second.bound)
    figures.append(Figure(estimate, None))
    return max(figures, key=lambda figure: round(figure.trains, 6))


def _misplaced(line: Line, service: Service) -> float:
    """The share of a cycle's trains that would have to change class to give the line's mix."""
    pairs = zip(line.classes, service.counts, strict=True)
    return sum(max(count / service.trains - train.share, 0) for train, count in pairs)


def _with_counts(line: Line, counts: tuple[int, ...]) -> Line:
    pairs = zip(line.classes, counts, strict=True)
    return replace(line, classes=tuple(replace(t, share=n / sum(counts)) for t, n in pairs))


def _second(line: Line, most: Plan, ceiling: float, budget: Budget) -> _Second | None:
    """A cycle nearer the mix, which need be no shorter than it takes to reach `ceiling`."""
    shares = np.array([train.share for train in line.classes])
    sections = len(most.problem.railway.layout.sections(DOWN))

    def is_quick(counts: tuple[int, ...]) -> bool:
        return math.comb(2 * sum(counts), 2) * sections <= _MOST_ORDERS

    cycles = takewhile(is_quick, _covering_counts(shares))
    counts = max(cycles, key=lambda own: _fit(shares, own), default=None)
    if counts is None or _fit(shares, counts) <= _fit(shares, most.service.counts):
        return None
    enough_s = math.floor(in_the_mix(line, Service(1, counts)) / ceiling)
    plan = shortest_cycle(line, counts, enough_s, budget, budget.scaled(_SECOND_WORK))
    if not plan.feasible or not plan.most:
        return None
    trains = in_the_mix(line, plan.service)
    is_the_mix = _fit(shares, counts) >= CLOSE_ENOUGH
    bound = trains * plan.most.bound / plan.most.trains_per_day if is_the_mix else math.inf
    return _Second(Figure(min(trains, ceiling), plan), bound)


def _covering_counts(shares: Array) -> Iterator[tuple[int, ...]]:
    """Ever longer cycles with every class in them, until one is close enough to the mix."""
    counts = (shares > 0).astype(int)
    while counts.sum() <= _MOST_TRAINS:
        yield tuple(counts.tolist())
        if _fit(shares, tuple(counts)) >= CLOSE_ENOUGH:
            return
        worst_served = np.argmax(shares / np.maximum(counts, 1))
        counts[worst_served] += 1


def _fit(shares: Array, counts: tuple[int, ...]) -> float:
    """The share of a cycle's paths that the mix can use."""
    runs = shares > 0
    return round(float((np.array(counts)[runs] / shares[runs]).min() / sum(counts)), 9)
