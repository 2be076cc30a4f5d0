"""Classes by speed: those of nearly the same speed count as one group."""

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line
from railcap_cli.studies.limits.figures import Figures

CLOSE = 0.05
"""A class within this much of a group's first member, over their common route, joins it."""
NEGLIGIBLE = 0.001
"""A class with a smaller share than this joins the nearest group, however far away that is."""
NOT_RUNNING = -1
HEADLINE_SHARE = 0.1
"""A class with a smaller share than this does not give the headline wait."""


def paces(line: Line, figures: Figures) -> Array:
    """By scenario and class: its time over its route ÷ that of the fastest classes there."""
    links = figures.run.mean(axis=1)
    journeys = links.sum(axis=-1) + figures.dwell.sum(axis=-1)
    if all((train.first, train.last) == (0, len(line.tracks)) for train in line.classes):
        return journeys / journeys.min(axis=-1, keepdims=True)
    links = links + (links > 0) * (figures.dwell[..., 1:] + figures.dwell[..., :-1]) / 2
    running = (links > 0) & (figures.share[..., None] > 0)
    fastest = np.where(running, links, np.inf).min(axis=1, keepdims=True)
    return journeys / np.where(links > 0, np.minimum(fastest, links), 0).sum(axis=-1)


def _ratios(line: Line, figures: Figures) -> Array:
    """By scenario and two classes: one's time ÷ the other's on their common route, or infinity."""
    first = np.array([train.first for train in line.classes])
    last = np.array([train.last for train in line.classes])
    start, end = np.maximum.outer(first, first), np.minimum.outer(last, last)
    standing = figures.dwell.cumsum(axis=-1)
    running = np.pad(figures.run.mean(axis=1).cumsum(axis=-1), ((0, 0), (0, 0), (1, 0)))
    own = np.arange(len(first))[:, None]
    leaves = running + standing
    reaches = leaves - figures.dwell
    times = np.where(start < end, reaches[:, own, end] - leaves[:, own, start], 1)
    return np.where(start < end, times / times.transpose(0, 2, 1), np.inf)


def group_classes(line: Line, figures: Figures, negligible: float = NEGLIGIBLE) -> Array:
    """By scenario and class: the number of its group, counting from the fastest."""
    rows, count = np.arange(len(figures.share)), len(line.classes)
    apart = np.abs(_ratios(line, figures) - 1)
    # Identical classes weigh together, so that splitting one in halves changes nothing.
    weighty = ((apart < 1e-9) * figures.share[:, None, :]).sum(axis=-1) >= negligible
    order = np.argsort(paces(line, figures).round(9), axis=-1, kind="stable")
    founder = np.full((len(rows), count), NOT_RUNNING)
    founded = np.zeros((len(rows), count), dtype=bool)
    for turn, reach in ((weighty, CLOSE + 1e-9), (~weighty, np.inf)):
        for train in order.T:
            due = turn[rows, train] & (figures.share[rows, train] > 0)
            distance = np.where(founded, apart[rows, train], np.inf)
            joins = distance.min(axis=-1) < reach
            chosen = np.where(joins, distance.argmin(axis=-1), train)
            founder[rows, train] = np.where(due, chosen, founder[rows, train])
            founded[rows, train] |= due & ~joins
    groups_so_far = np.take_along_axis(founded, order, axis=-1).cumsum(axis=-1)
    number = np.empty_like(order)
    np.put_along_axis(number, order, groups_so_far - 1, axis=-1)
    return np.where(founder == NOT_RUNNING, NOT_RUNNING, np.take_along_axis(number, founder, -1))


def headline_class(line: Line, figures: Figures, waits: Array) -> Array:
    """By scenario: the class that waits longest of those with a tenth of the trains, if any has.

    `waits` is by scenario and class. Of classes that wait equally long, it is the slowest.
    Identical classes weigh together, so that splitting one in halves changes nothing.
    """
    pace = paces(line, figures)
    routes = np.array([(train.first, train.last) for train in line.classes])
    same_route = (routes[:, None] == routes).all(axis=-1)
    is_twin = same_route & (pace[:, :, None] == pace[:, None, :])
    weight = (is_twin * figures.share[:, None, :]).sum(axis=-1)
    is_running = figures.share > 0
    is_common = is_running & (weight >= HEADLINE_SHARE - 1e-9)
    is_eligible = np.where(is_common.any(axis=1, keepdims=True), is_common, is_running)
    waits = np.where(is_eligible, np.nan_to_num(waits), -1)
    is_longest = waits >= waits.max(axis=1, keepdims=True) * (1 - 1e-9)
    return np.where(is_longest, pace, 0).argmax(axis=1)
