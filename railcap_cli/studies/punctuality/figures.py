"""Adding up the days that were run, by train, class, hour and station, without keeping them."""

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.journeys import arrival, departure
from railcap_cli.operations.layout import WAYS
from railcap_cli.operations.timed import Timed
from railcap_cli.simulation.estimates import Estimate, Tally
from railcap_cli.simulation.running.lateness import cause_of, seconds_of
from railcap_cli.studies.punctuality.result import Figures, Group, StationDelay, TrainDelay
from railcap_cli.timetable.seconds import DAY_S, HOUR_S

_HOURS = DAY_S // HOUR_S


class Tallies:
    """The three figures of one group of trains. With `is_change` they may be negative."""

    def __init__(self, is_change: bool = False) -> None:
        least = -np.inf if is_change else 0
        self.tallies = Tally(least, most=1), Tally(least), Tally(least)

    def add(self, means: Array) -> None:
        """`means` is by figure and day."""
        for tally, values in zip(self.tallies, means, strict=True):
            tally.add(values)

    def figures(self, is_exact: bool = False) -> Figures:
        found = [tally.estimate() for tally in self.tallies]
        return Figures(*(Estimate(e.mean, e.mean, e.mean) if is_exact else e for e in found))


class _Breakdown:
    """Tallies for groups of rows, each row counted with its weight."""

    def __init__(self, group: Array, weight: Array, groups: int) -> None:
        self.order = np.argsort(group, kind="stable")
        self.weight = weight[self.order]
        self.edges = np.searchsorted(group[self.order], np.arange(groups + 1))
        self.trains = np.bincount(group, weight, groups)
        self.tallies = [Tallies() for _ in range(groups)]

    def add(self, values: Array) -> None:
        """`values` is by figure, row and day."""
        for group in np.flatnonzero(self.trains).tolist():
            rows = slice(self.edges[group], self.edges[group + 1])
            totals = self.weight[rows] @ values[:, self.order[rows]]
            self.tallies[group].add(totals / self.trains[group])

    def group(self, index: int, name: str) -> Group:
        return Group(name, float(self.trains[index]), self.tallies[index].figures())


class Record:
    """`weight` is by journey: the share of days on which it runs."""

    def __init__(self, timed: Timed, weight: Array, within_s: int) -> None:
        self.timed = timed
        self.weight = weight
        self.within_s = within_s
        self.journeys = journeys = timed.journeys
        self.line = line = journeys.railway.line
        self.measured = arrival(np.arange(len(journeys.train)))
        self.measured[journeys.first] = departure(journeys.first)
        """By visit: the arrival, or at the origin the departure."""
        self.starts = timed.time[departure(journeys.first)] % DAY_S

        self.days = 0
        self.whole = Tallies()
        self.by_class = _Breakdown(journeys.classes, weight, len(line.classes))
        self.by_hour = _Breakdown(self.starts // HOUR_S, weight, _HOURS)
        stations, at_visit = len(line.stations), weight[journeys.train]
        self.by_station = _Breakdown(journeys.station, at_visit, stations)
        self.by_way = _Breakdown(2 * journeys.station + journeys.way, at_visit, 2 * stations)
        self.totals = np.zeros((len(Figures._fields), len(weight)))
        self.caused = np.zeros(len(weight))
        """These two are by journey, and summed over the days."""

    def add(self, lateness: Array, alone: Array) -> Array:
        """Add some days, and return their figures at destinations: by figure, journey and day.

        The two tables are by event and day. The second is for each train on an empty line.
        """
        delay = seconds_of(lateness[self.measured])
        values = np.empty((len(Figures._fields), *delay.shape), dtype=np.float32)
        values[0] = delay <= self.within_s
        values[1] = delay
        values[2] = delay - seconds_of(alone[self.measured])
        self.by_station.add(values)
        self.by_way.add(values)

        arrived = values[:, self.journeys.last].astype(float)
        self.days += delay.shape[1]
        self.whole.add(self.means(arrived))
        self.by_class.add(arrived)
        self.by_hour.add(arrived)
        self.totals += arrived.sum(axis=2)
        cause = cause_of(lateness[arrival(self.journeys.last)])
        by_others = arrived[2] * (cause != np.arange(len(cause))[:, None])
        self.caused += np.bincount(cause.ravel(), by_others.ravel(), len(cause))
        return arrived

    def means(self, arrived: Array, chosen: Array | bool = True) -> Array:
        """By figure and day: the mean over the journeys that are chosen."""
        weight = self.weight * chosen
        return weight @ arrived / weight.sum()

    def classes(self) -> tuple[Group, ...]:
        groups = (self.by_class.group(i, train.name) for i, train in enumerate(self.line.classes))
        return tuple(group for group in groups if group.trains)

    def hours(self) -> tuple[Group, ...]:
        hours = np.flatnonzero(self.by_hour.trains)
        after_the_night = int(np.diff(hours, prepend=hours[-1] - _HOURS).argmax())
        in_order = np.roll(hours, -after_the_night).tolist()
        return tuple(self.by_hour.group(hour, f"{hour:02}:00") for hour in in_order)

    def stations(self) -> tuple[StationDelay, ...]:
        return tuple(
            StationDelay(
                index,
                self.by_station.group(index, station.name),
                tuple(self.by_way.tallies[2 * index + way].figures() for way in WAYS),
            )
            for index, station in enumerate(self.line.stations)
            if self.by_station.trains[index]
        )

    def trains(self) -> dict[int, TrainDelay]:
        """By train of the timetable, for those that run."""
        timed, timetable = self.timed, self.timed.timetable
        runs = np.bincount(timed.source, self.weight)
        totals = [
            np.bincount(timed.source, self.weight * row) for row in (*self.totals, self.caused)
        ]
        found = {}
        for train in np.flatnonzero(runs).tolist():
            journey = timed.first_journey[train]
            found[train] = TrainDelay(
                timetable.names[train],
                self.line.classes[timetable.train_class[train]].name,
                int(self.starts[journey]),
                int(timetable.row[timed.call[self.journeys.first[journey]]]),
                *(float(total[train] / runs[train] / self.days) for total in totals),
            )
        return found
