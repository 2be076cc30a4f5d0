"""Finding the pairs of trains that break a rule, without trying every pair."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.timetable.conflicts.finding import MAX_FINDINGS
from railcap_cli.timetable.model import DAY_S

_MAX_HITS = 150_000


class Clashes(NamedTuple):
    """Items in pairs, the second `gap` seconds after the first on a day that repeats."""

    first: Array
    second: Array
    gap: Array
    short: Array
    estimated: Array

    def take(self, chosen: Array | int) -> "Clashes":
        return Clashes(*(column[chosen] for column in self))


Judge = Callable[[Array, Array, Array], tuple[Array, Array]]
"""From two items and their gap: the seconds short, and whether that rests on an estimate."""


def clashes(
    place: Array, time: Array, reach: Array, train: Array, judge: Judge, tolerance: int
) -> tuple[Clashes, bool]:
    """The worst clash of each pair of trains, and whether these are all.

    An item is judged against those that follow it at its place within `reach` seconds: first
    the next one, then the one after, and so on for as long as any is within reach.
    """
    order = np.argsort(place * DAY_S + time % DAY_S, kind="stable")
    places, times, reach = place[order], time[order] % DAY_S, np.minimum(reach[order], DAY_S)
    starts = np.flatnonzero(np.diff(places, prepend=-1))
    sizes = np.diff(starts, append=len(order))
    size, end = np.repeat(sizes, sizes), np.repeat(starts + sizes, sizes)
    active, hits, step = np.arange(len(order)), 0, 0
    found: list[Clashes] = []
    while not found or (len(active) and hits < _MAX_HITS):
        step += 1
        active = active[step < size[active]]
        wraps = active + step >= end[active]
        other = active + step - size[active] * wraps
        gap = times[other] - times[active] + DAY_S * wraps
        near = gap < reach[active]
        active = active[near]
        first, second, gap = order[active], order[other[near]], gap[near]
        short, estimated = judge(first, second, gap)
        broken = (short > tolerance) & (train[first] != train[second])
        found.append(Clashes(first, second, gap, short, estimated).take(broken))
        hits += len(found[-1].gap)
    every = Clashes(*map(np.concatenate, zip(*found, strict=True)))
    one, other = train[every.first], train[every.second]
    pair = np.minimum(one, other) * (train.max(initial=0) + 1) + np.maximum(one, other)
    worst_first = np.lexsort((time[every.second], -every.short, every.estimated, pair))
    worst = every.take(worst_first[np.diff(pair[worst_first], prepend=-1) != 0])
    listed = worst.take(np.lexsort((time[worst.second] % DAY_S, worst.estimated))[:MAX_FINDINGS])
    return listed, not len(active) and len(worst.gap) <= MAX_FINDINGS
