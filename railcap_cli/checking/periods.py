"""A standard hour, or any other period, laid out so that it repeats."""

from dataclasses import replace

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.calendar import KindOfDay, kinds_of_day
from railcap_cli.operations.railway import Railway
from railcap_cli.operations.timed import Timed, lay
from railcap_cli.timetable.model import Timetable


def standard_periods(timetable: Timetable, railway: Railway, period: int) -> list[Timed]:
    """The trains of each kind of day, repeating by themselves."""
    kinds: dict[tuple[int, ...], KindOfDay] = {}
    for kind in kinds_of_day(timetable):
        trains = tuple(kind.trains(timetable).tolist())
        like = kinds.get(trains, kind)
        kinds[trains] = like._replace(weekdays=like.weekdays | kind.weekdays)
    periods = []
    for trains, kind in kinds.items():
        if trains:
            of_day = timetable.only(np.array(trains))
            once = of_day.only(_once_in_period(of_day, period))
            periods.append(replace(lay(once, railway, period), days=(kind,)))
    return periods


def _once_in_period(timetable: Timetable, period: int) -> Array:
    """All trains but the runs of a repeating train that the period brings round anyway."""
    first_call = np.flatnonzero(np.diff(timetable.train, prepend=-1))
    first_run: dict[object, int] = {}
    for train, call in enumerate(first_call.tolist()):
        run = timetable.sheet[call], timetable.row[call], timetable.departure[call] % period
        key = (timetable.number[train], run) if timetable.repeats[train] else train
        first_run.setdefault(key, train)
    return np.array(list(first_run.values()))
