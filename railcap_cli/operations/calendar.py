"""The kinds of day that a timetable has, in a cycle that holds each with the night before it.

Weekday, Saturday and Sunday trains make a cycle of four days: Monday, which follows a Sunday
night; one day for Tuesday to Friday; Saturday; and Sunday.
"""

from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.timetable.days import EVERY_DAY, weekday_of
from railcap_cli.timetable.model import Timetable
from railcap_cli.timetable.seconds import DAY_S, HOUR_S

_WEEK = 7


class KindOfDay(NamedTuple):
    weekdays: int
    """The weekdays that it stands for, with Monday as bit 0."""
    date: int = 0
    """The ordinal of its date, if any train is timed on that very date."""

    def trains(self, timetable: Timetable) -> Array:
        """The trains whose times count from its midnight."""
        is_weekly = (timetable.date == 0) & (timetable.days & self.weekdays != 0)
        is_dated = (timetable.date != 0) & (timetable.date == self.date)
        return np.flatnonzero(is_weekly | is_dated)


ANY_DAY = KindOfDay(EVERY_DAY)


def kinds_of_day(timetable: Timetable, other_days: int = EVERY_DAY) -> tuple[KindOfDay, ...]:
    """The cycle of days. Days in a row are one kind if their trains and their nights are alike.

    `other_days` are the weekdays of trains that are still to be added.
    """
    dates = set(timetable.date.tolist()) - {0}
    patterns = {other_days, *timetable.days[timetable.date == 0].tolist()}
    if not dates and patterns <= {EVERY_DAY}:
        return (ANY_DAY,)
    nights = max(1, int(np.nanmax(timetable.departure) + HOUR_S) // DAY_S)
    days = [KindOfDay(weekday_of(day), day * (day in dates)) for day in _weeks(dates, nights)]
    services = [({each for each in patterns if each & day.weekdays}, day.date) for day in days]
    kinds = days[:1]
    for index, day in enumerate(days[1:], start=1):
        before = (services[(index - back) % len(days)] for back in range(1, nights + 2))
        if all(service == services[index] for service in before):
            kinds[-1] = KindOfDay(kinds[-1].weekdays | day.weekdays)
        else:
            kinds.append(day)
    return tuple(kinds)


def _weeks(dates: set[int], nights: int) -> list[int]:
    """The ordinals of one week without dated trains, and of every week that such trains touch."""
    touched = {date + days for date in dates for days in range(-nights, nights + 1)}
    mondays = sorted({day - (day - 1) % _WEEK for day in touched})
    plain_monday = mondays[0] - _WEEK if mondays else 1
    return [monday + day for monday in (plain_monday, *mondays) for day in range(_WEEK)]
