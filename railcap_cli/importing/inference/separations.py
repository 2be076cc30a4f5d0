"""The least separations that a timetable shows, and its operating day."""

from dataclasses import dataclass

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference.table import Table
from railcap_cli.timetable.model import DAY_S

SIDE_BY_SIDE_S = 30
"""Trains of one direction closer than this are on different tracks."""


@dataclass(frozen=True)
class LeastGap:
    seconds: int
    times: int
    station: int


def following_gaps(table: Table, times: Array) -> Array:
    """By train and station: the seconds since the last train of its direction; else infinity."""
    gaps = np.full(times.shape, np.inf)
    for way in (False, True):
        trains = np.flatnonzero(table.is_up == way)
        for station in range(times.shape[1]):
            own = trains[~np.isnan(times[trains, station])]
            if len(own) > 1:
                own = own[np.argsort(times[own, station] % DAY_S, kind="stable")]
                ordered = times[own, station] % DAY_S
                gaps[own, station] = np.diff(ordered, prepend=ordered[-1] - DAY_S)
    return gaps


def least_gap(table: Table, times: Array) -> LeastGap | None:
    gaps = following_gaps(table, times)
    if np.isinf(least := gaps.min()):
        return None
    at_least = (gaps == least).sum(axis=0)
    return LeastGap(int(least), int(at_least.sum()), int(at_least.argmax()))


def least_clearance(table: Table, is_single: Array) -> int | None:
    """The least time from a train leaving a single link to an opposing one entering it."""
    least = np.inf
    for link in np.flatnonzero(is_single):
        for station, leaving_is_up in ((link, True), (link + 1, False)):
            on_link = table.on_link[:, link]
            leaves = table.arrival[on_link & (table.is_up == leaving_is_up), station]
            enters = table.departure[on_link & (table.is_up != leaving_is_up), station]
            leaves, enters = (
                np.sort(times[~np.isnan(times)] % DAY_S) for times in (leaves, enters)
            )
            if len(leaves) and len(enters):
                following = np.append(enters, enters[0] + DAY_S)[np.searchsorted(enters, leaves)]
                least = min(least, (following - leaves).min())
    return None if np.isinf(least) else int(least)


def operating_day(table: Table) -> tuple[int, int]:
    """From the first departure to the last arrival: all but the longest spell without trains."""
    start = np.nanmin(table.departure, axis=1)
    order = np.argsort(start % DAY_S)
    begins = (start % DAY_S)[order]
    ends = np.maximum.accumulate(begins + (np.nanmax(table.arrival, axis=1) - start)[order])
    ends = np.maximum(ends, ends[-1] - DAY_S)
    idle = np.append(begins[1:], begins[0] + DAY_S) - ends
    first = int(begins[(idle.argmax() + 1) % len(begins)])
    return first, first + DAY_S - int(max(idle.max(), 0))
