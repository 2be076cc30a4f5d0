"""The most trains of a line's own mix that built cycles show it to carry.

No quick calculation is right for a regular pattern. Trains gain by following each other through
one long single-track section, but not where its neighbours are as long, and only a timetable tells
the two apart.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import DIRECTIONS, Line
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
_MOST_CLASSES, _MOST_SECTIONS = 3, 8
"""Past either, no further cycles are built for the classes that the shortest has too few of."""
_PAIR_WORK = 300


class Figure(NamedTuple):
    trains: float
    plan: Plan | None
    """The cycle that carries them; None if the figure rests on the formulas."""
    alone: tuple[str, ...] = ()
    """The classes that also run alone for a part of the day, since the cycle has too few."""


def _paths_a_day(line: Line, service: Service) -> Array:
    """By class."""
    alone = np.diag(service.counts).tolist()
    return np.array([trains_per_day(line, replace(service, counts=tuple(own))) for own in alone])


def in_the_mix(line: Line, service: Service) -> float:
    """The trains a day of the line's mix that a cycle has paths for. The other paths stay empty."""
    pairs = zip(_paths_a_day(line, service).tolist(), line.classes, strict=True)
    return float(min(paths / train.share for paths, train in pairs if train.share))


def capacity_figure(
    line: Line, most: Plan, formula: Callable[[Line], float], budget: Budget
) -> Figure | None:
    """What the line's mix can reach, given its shortest cycle; None if the search failed.

    That cycle has only roughly the line's mix, so its trains a day are a ceiling. Beneath it the
    figure is the best of: the paths of it that the mix can use; the cycle for a part of the day,
    and its scarce classes for the rest; and the formulas' figure, cut by as much as they overrate
    the cycle.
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
    if shared := _sharing_the_day(line, most, budget):
        figures.append(shared._replace(trains=min(shared.trains, ceiling)))
    figures.append(Figure(estimate, None))
    return max(figures, key=lambda figure: round(figure.trains, 6))


def _misplaced(line: Line, service: Service) -> float:
    """The share of a cycle's trains that would have to change class to give the line's mix."""
    pairs = zip(line.classes, service.counts, strict=True)
    return sum(max(count / service.trains - train.share, 0) for train, count in pairs)


def _with_counts(line: Line, counts: tuple[int, ...]) -> Line:
    pairs = zip(line.classes, counts, strict=True)
    return replace(line, classes=tuple(replace(t, share=n / sum(counts)) for t, n in pairs))


def _sharing_the_day(line: Line, most: Plan, budget: Budget) -> Figure | None:
    """Run the cycle until one class has all its trains, then each other class alone, in pairs.

    The line is cleared between two patterns, which takes the longest journey. One cycle of the
    exact mix could do better, but is too large for a brief search to settle.
    """
    shares = np.array([train.share for train in line.classes])
    sections = len(most.problem.railway.layout.sections(DOWN))
    if np.count_nonzero(shares) > _MOST_CLASSES or sections > _MOST_SECTIONS:
        return None
    paths = _paths_a_day(line, most.service)
    # Each of these is a part of the day for one train a day in the line's mix.
    day_for_cycle = (shares[paths > 0] / paths[paths > 0]).min()
    day_alone = 0.0
    lacking = shares - day_for_cycle * paths
    scarce = np.flatnonzero(lacking > 1e-9).tolist()
    for index in scarce:
        counts = [2 * (own == index) for own in range(len(shares))]
        pair = shortest_cycle(line, counts, 0, budget, budget.scaled(_PAIR_WORK))
        if not pair.feasible:
            return None
        day_alone += lacking[index] / trains_per_day(line, pair.service)
    journeys = (t.journey_min(way, t.first, t.last) for t in line.classes for way in DIRECTIONS)
    day_left = 1 - len(scarce) * max(journeys) / line.day_min
    names = tuple(line.classes[index].name for index in scarce)
    return Figure(float(day_left / (day_for_cycle + day_alone)), most, names)
