"""A standard hour, or any other period, laid out so that it repeats."""

from dataclasses import replace

import numpy as np

from railcap_cli.errors import refuse
from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.calendar import KindOfDay, kinds_of_day
from railcap_cli.operations.railway import Railway
from railcap_cli.operations.timed import Timed, lay
from railcap_cli.timetable.model import Timetable
from railcap_cli.timetable.seconds import DAY_S

_SHORTEST_PERIOD_S = 60


def laid_periods(timetable: Timetable, railway: Railway, period: int | None) -> list[Timed]:
    """What repeats by itself: the whole cycle of days, or each kind of day's standard period."""
    if period is None or period == DAY_S:
        return [lay(timetable, railway)]
    if not _SHORTEST_PERIOD_S <= period <= DAY_S:
        cause = f"a period of {period / 60:g} minutes cannot be checked"
        raise refuse(cause, "Give one from 1 minute to 24h; 60 is a standard hour.")
    return _standard_periods(timetable, railway, period)


def _standard_periods(timetable: Timetable, railway: Railway, period: int) -> list[Timed]:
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
            once = of_day.only(np.unique(first_runs(of_day, period)))
            periods.append(replace(lay(once, railway, period), days=(kind,)))
    return periods


def first_runs(timetable: Timetable, period: int) -> Array:
    """By train: itself, or the earlier run of a repeating train that the period brings round."""
    first_call = np.flatnonzero(np.diff(timetable.train, prepend=-1))
    first_run: dict[object, int] = {}
    found = []
    for train, call in enumerate(first_call.tolist()):
        run = timetable.sheet[call], timetable.row[call], timetable.departure[call] % period
        key = (timetable.number[train], run) if timetable.repeats[train] else train
        found.append(first_run.setdefault(key, train))
    return np.array(found)
