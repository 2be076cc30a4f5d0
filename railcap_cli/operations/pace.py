"""Run times and dwell over whole stretches of a journey, where a tolerance counts only once."""

from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.journeys import Journeys, visit_of


class Legs(NamedTuple):
    """Stretches of journeys from event `start` to event `end`, with their least run and dwell."""

    start: Array
    end: Array
    taken: Array
    running: Array
    standing: Array

    @staticmethod
    def between(journeys: Journeys, time: Array, start: Array, end: Array) -> "Legs":
        is_departure = np.arange(journeys.events) % 2
        running = (journeys.least * (1 - is_departure)).cumsum()
        standing = (journeys.least * is_departure).cumsum()
        return Legs(start, end, *(total[end] - total[start] for total in (time, running, standing)))

    @staticmethod
    def along(journeys: Journeys, time: Array, events: Array) -> "Legs":
        """From each of some events, which are in order, to the next of the same journey."""
        train = journeys.train[visit_of(events)]
        goes_on = train[:-1] == train[1:]
        return Legs.between(journeys, time, events[:-1][goes_on], events[1:][goes_on])

    @property
    def short(self) -> Array:
        """The seconds that are missing; zero or less where there is time enough."""
        return self.running + self.standing - self.taken

    def take(self, chosen: Array) -> "Legs":
        return Legs(*(column[chosen] for column in self))


def hasty_stretches(legs: Legs, tolerance: int) -> tuple[Array, Array]:
    """The first and last of each run of legs that is short by more than the tolerance in all.

    Legs short by 40, -10 and 40 s are 70 s short together, which rounding to minutes cannot
    explain. Of the runs that begin with the same leg, only the one most short is given.
    """
    short = legs.short
    follows_gap = legs.start != np.append(-1, legs.end[:-1])
    # Dropping by more than any sum keeps a run from reaching back over a gap between the legs.
    drop = int(np.abs(short).sum()) + 1
    short_before = (short - drop * follows_gap).cumsum() - short
    lowest = np.minimum.accumulate(short_before)
    first = np.maximum.accumulate(np.where(short_before == lowest, np.arange(len(short)), 0))
    in_all = short_before + short - lowest
    last = np.flatnonzero(in_all > tolerance)
    last = last[np.lexsort((-in_all[last], first[last]))]
    last = last[np.diff(first[last], prepend=-1) != 0]
    return first[last], last
