"""The leeway of a timetable's trains, for each thing that may be asked of it."""

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.journeys import arrival, departure
from railcap_cli.operations.timed import Timed
from railcap_cli.planning.retiming.leeway import HELD, Leeway
from railcap_cli.planning.retiming.steps import NEVER, UNLIMITED, Steps


def for_filling(timed: Timed, tolerance: int) -> Leeway:
    """Missing times move for nothing, and given ones not at all."""
    nowhere = np.zeros(timed.journeys.events, dtype=bool)
    keeps_all = np.ones(len(timed.timetable.names), dtype=bool)
    return _leeway(timed, tolerance, keeps_all, _no_earlier(timed, nowhere), nowhere, nowhere)


def for_change(timed: Timed, tolerance: int, kept: Array, grid: int = 1) -> Leeway:
    """A train costs the most by which any of its given times moves. `kept` is by train."""
    anywhere = np.full(timed.journeys.events, -NEVER)
    return _leeway(timed, tolerance, kept, anywhere, timed.given, timed.given, grid)


def for_lateness(timed: Timed, tolerance: int, kept: Array, late_s: Array, grid: int = 1) -> Leeway:
    """No given time is earlier, and a train costs its lateness. The arrays are by train."""
    journeys = timed.journeys
    lower = _no_earlier(timed, timed.given)
    lower[departure(journeys.first)] += late_s[timed.source]
    at_destination = np.zeros(journeys.events, dtype=bool)
    at_destination[arrival(journeys.last)] = at_destination[departure(journeys.last)] = True
    nowhere = np.zeros_like(at_destination)
    return _leeway(timed, tolerance, kept, lower, nowhere, at_destination, grid)


def _no_earlier(timed: Timed, events: Array) -> Array:
    return np.where(events, timed.time, -NEVER)


def _leeway(
    timed: Timed,
    tolerance: int,
    kept: Array,
    lower: Array,
    costs_early: Array,
    costs_late: Array,
    grid: int = 1,
) -> Leeway:
    """The last three arrays are by event: a bound, and where each kind of move is paid for."""
    journeys, home = timed.journeys, timed.time
    events = np.arange(journeys.events)
    journey = np.repeat(journeys.train, 2)
    is_kept = kept[timed.source][journey]
    steps = _steps(timed, tolerance, is_kept)
    is_held = is_kept & timed.given
    lower = steps.raised(np.where(is_held, home, lower))
    upper = steps.lowered(np.where(is_held, home, NEVER))
    early = steps.raised(np.where(costs_early & ~is_kept, home, -NEVER))
    late = steps.lowered(np.where(costs_late & ~is_kept, home, NEVER))

    is_free = (lower < upper) & (timed.original == events)
    starts_unit = np.append(True, ~is_free[:-1] | (journey[1:] != journey[:-1]))
    unit = np.where(is_free, np.maximum.accumulate(events * starts_unit), HELD)

    can_wait = journeys.railway.layout.can_wait[journeys.way, journeys.station]
    runs_through = np.zeros(journeys.events, dtype=bool)
    runs_through[1::2] = ~can_wait & (home[0::2] == home[1::2])
    grids = np.where(timed.given, grid, 1)
    return Leeway(home, steps, lower, upper, early, late, unit, grids, runs_through)


def _steps(timed: Timed, tolerance: int, is_kept: Array) -> Steps:
    """The least run times and dwell. A train may stay as far ahead of them as the tolerance has it.

    A train with one time where it starts or ends keeps one time there.
    """
    journeys, home = timed.journeys, timed.time
    starts = arrival(journeys.first)
    taken = np.diff(home, prepend=0)
    most = np.full(journeys.events, UNLIMITED)
    ends = departure(np.concatenate([journeys.first, journeys.last]))
    most[ends[taken[ends] == 0]] = 0
    ahead = Steps.between(journeys.least, most + UNLIMITED, starts).raised(home) - home
    eased = journeys.least - np.diff(np.minimum(ahead, tolerance), prepend=0)
    return Steps.between(np.where(is_kept, np.minimum(journeys.least, taken), eased), most, starts)
