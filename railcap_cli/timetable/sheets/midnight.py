"""Putting each of a train's times on its day."""

from collections.abc import Callable

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.timetable.model import clock
from railcap_cli.timetable.seconds import DAY_S, HOUR_S

_LONGEST_STEP_S = 22 * HOUR_S
"""A longer step forward, such as from 00:05 to 23:58, is a step back over midnight."""
_LONGEST_DATED_STEP_S = 3 * DAY_S
"""Only dates can make a longer step, and then one of them is a slip."""
_LONGEST_NIGHT_S = 20 * HOUR_S
_AFTERNOON_S = 13 * HOUR_S
_SMALL_HOURS_S = 4 * HOUR_S

Say = Callable[[int, str], None]
"""Takes a call, and what there is to say of it."""


def unwrap(train: Array, time: Array, date: Array, warn: Say, fault: Say) -> tuple[Array, Array]:
    """Return the times counted from each train's own midnight, and each train's date or 0.

    `train` is by call. `time` and `date` are by call, and arrival or departure. A time is taken
    as written unless it is earlier than the one before; then the train has passed midnight.
    """
    given = np.flatnonzero(~np.isnan(time.ravel()))
    owner = train[given // 2]
    written_date = date.ravel()[given]
    is_start = np.diff(owner, prepend=-1) != 0
    starts = np.flatnonzero(is_start)
    ends = np.append(starts[1:], len(given))

    first_date = np.zeros(len(starts), dtype=int)
    dated = np.flatnonzero(written_date)[::-1]
    first_date[owner[dated]] = written_date[dated]
    days_on = np.where(written_date > 0, written_date - first_date[owner], 0)
    seconds = time.ravel()[given] + DAY_S * days_on

    step = np.diff(seconds, prepend=0)
    is_odd = ~is_start & ((step < 0) | (step > _LONGEST_STEP_S))
    for odd in np.unique(owner[is_odd]).tolist():
        own = slice(starts[odd], ends[odd])
        placed = _in_order(seconds[own].tolist(), given[own].tolist(), warn, fault)
        if first_date[odd]:
            anchor = np.flatnonzero(written_date[own])[0]
            first_date[odd] -= (placed[anchor] - seconds[own][anchor]) // DAY_S
        seconds[own] = placed
    unwrapped = np.full(time.size, np.nan)
    unwrapped[given] = seconds
    return unwrapped.reshape(-1, 2), first_date


def _in_order(times: list[float], events: list[int], warn: Say, fault: Say) -> list[float]:
    """Place one train's times. An event is twice its call, and one more for a departure."""
    placed = times[:1]
    for index in range(1, len(times)):
        last, time = placed[-1], times[index]
        if 0 <= time - last <= _LONGEST_STEP_S:
            placed.append(time)
            continue
        call = events[index] // 2
        wrapped = (time - last) % DAY_S
        is_wait = call == events[index - 1] // 2
        if time < last and wrapped <= DAY_S / 2:
            placed.append(last + wrapped)
        elif time - last > _LONGEST_DATED_STEP_S and wrapped <= DAY_S / 2:
            warn(call, f"has a date {(time - last) // DAY_S:,.0f} days on, which is set aside")
            placed.append(last + wrapped)
        elif time < last and is_wait and last >= _AFTERNOON_S and wrapped <= _LONGEST_NIGHT_S:
            warn(call, f"is taken to wait from {clock(last)} until {clock(time)} the next day")
            placed.append(last + wrapped)
        elif time - last >= DAY_S and last < _SMALL_HOURS_S and wrapped < _SMALL_HOURS_S:
            meant = clock(last + DAY_S, wrap=False)
            warn(call, f"has {clock(time, wrap=False)} after {clock(last)}, taken to mean {meant}")
            placed = [earlier + DAY_S for earlier in placed] + [time]
        elif time >= max(last, DAY_S):
            if time - last >= DAY_S:
                written = clock(time, wrap=False)
                warn(call, f"has {written} a day or more after {clock(last)}, taken as written")
            placed.append(time)
        else:
            fault(call, f"{clock(time, wrap=False)} follows {clock(times[index - 1], wrap=False)}")
            placed.append(last)
    return placed
