"""Which arrival forms which departure, at a station where train sets stay until they leave.

Each departure is formed by the set that has been ready longest. Arrivals and departures are given
as arrays of times, and named by their places in those arrays.
"""

from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array


class Rotation(NamedTuple):
    """By turn: its arrival, its departure, and the periods to add to the departure's time."""

    arrival: Array
    departure: Array
    periods: Array


def fewest_sets(comes: Array, leaves: Array) -> int:
    """The sets that must be there at first, if sets can be used from the times `comes`."""
    come_by_then = np.searchsorted(np.sort(comes), np.sort(leaves), "right")
    return int((np.arange(1, len(leaves) + 1) - come_by_then).max(initial=0))


def fewest_sets_in_cycle(comes: Array, leaves: Array, period: int) -> int:
    """Likewise for a period that repeats. Sets that come after its end are there as it begins."""
    periods, phase = np.divmod(comes, period)
    return int(periods.sum()) + fewest_sets(phase, leaves)


def most_sets(at_first: int, arrives: Array, leaves: Array) -> int:
    """The most sets that are there at once."""
    gone_by_then = np.searchsorted(np.sort(leaves), np.sort(arrives), "right")
    return at_first + int((np.arange(1, len(arrives) + 1) - gone_by_then).max(initial=0))


def in_one_day(ready: Array, leaves: Array, at_first: int) -> Rotation:
    """The first departures are formed by the sets that are there at first, and so are no turns."""
    formed = np.argsort(leaves, kind="stable")[at_first:]
    forming = np.argsort(ready, kind="stable")[: len(formed)]
    return Rotation(forming, formed, np.zeros_like(formed))


def in_cycle(ready: Array, leaves: Array, at_first: int) -> Rotation:
    """With as many arrivals as departures, the last arrivals form the next period's first."""
    periods, place = np.divmod(np.arange(len(leaves)) + at_first, len(leaves))
    by_leaving = np.argsort(leaves, kind="stable")
    return Rotation(np.argsort(ready, kind="stable"), by_leaving[place], periods)


def day_by_day(arrives: Array, ready: Array, leaves: Array, day: int, days: int) -> Rotation:
    """Each day starts with its own fewest sets, which are last night's as far as those go.

    Times count from the start of the first day, and lie within the cycle of days.
    """
    turns, left_over, there_already = [], [], []
    for number in range(days):
        arrivals = np.flatnonzero(arrives // day == number)
        arrivals = arrivals[np.argsort(ready[arrivals], kind="stable")]
        departures = np.flatnonzero(leaves // day == number)
        departures = departures[np.argsort(leaves[departures], kind="stable")]
        at_first = fewest_sets(arrives[arrivals], leaves[departures])
        formed = departures[at_first:]
        turns.append(Rotation(arrivals[: len(formed)], formed, np.zeros_like(formed)))
        left_over.append(arrivals[len(formed) :])
        there_already.append(departures[:at_first])
    for number, arrivals in enumerate(left_over):
        periods, tomorrow = divmod(number + 1, days)
        formed = there_already[tomorrow][: len(arrivals)]
        turns.append(Rotation(arrivals[: len(formed)], formed, np.full(len(formed), periods)))
    return Rotation(*map(np.concatenate, zip(*turns, strict=True)))
