"""A timetable's traffic as the formulas see it: its counts, its gaps and its waits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line
from railcap_cli.operations.journeys import arrival, departure
from railcap_cli.operations.layout import WAYS
from railcap_cli.operations.timed import Timed
from railcap_cli.studies.capacity.result import Capacity
from railcap_cli.timetable.regularity import Regularity, regularity
from railcap_cli.timetable.seconds import DAY_S


@dataclass(frozen=True)
class ClassRecord:
    name: str
    down: int
    up: int
    actual_wait_min: float | None
    """Its mean journey beyond its class's run times and dwell."""
    predicted_wait_min: float | None


def _busiest_day(timed: Timed) -> Array:
    """The visits with a link after them, on the kind of day that has the most."""
    journeys = timed.journeys
    day = journeys.day[journeys.train[journeys.leaving]]
    return journeys.leaving[day == np.bincount(day).argmax()]


def with_own_counts(timed: Timed) -> Line:
    """A class counts as many trains as it has on its busiest link, averaged over both ways."""
    journeys, visits = timed.journeys, _busiest_day(timed)
    line = journeys.railway.line
    shape = len(line.classes), len(line.tracks)
    cells = journeys.train_class[visits] * shape[1] + journeys.link_after(visits)
    counts = np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape).max(axis=1) / 2
    if journeys.period < DAY_S:
        counts *= line.day_min * 60 / journeys.period
    shares = (counts / counts.sum()).tolist()
    classes = tuple(replace(c, share=share) for c, share in zip(line.classes, shares, strict=True))
    return replace(line, classes=classes).with_trains(float(counts.sum()))


def gap_pattern(timed: Timed) -> Regularity | None:
    """Judged class by class and for all classes together; the more regular of the two counts."""
    journeys, visits = timed.journeys, _busiest_day(timed)
    if journeys.period < DAY_S:
        return None

    def judged(service: Array) -> Regularity | None:
        departures = []
        for number in np.flatnonzero(np.bincount(service)):
            own = visits[service == number]
            busiest = np.bincount(journeys.station[own], timed.given[departure(own)]).argmax()
            departures.append(timed.time[departure(own[journeys.station[own] == busiest])])
        return regularity(departures, journeys.railway.line.headway * 60)

    way = journeys.way[visits]
    found = filter(None, (judged(journeys.train_class[visits] * 2 + way), judged(way)))
    return min(found, key=lambda gaps: (gaps.pattern == "random", gaps.unevenness), default=None)


def class_records(timed: Timed, capacity: Capacity) -> Iterator[ClassRecord]:
    """Each train of the timetable counts once, on however many days it runs."""
    journeys, own = timed.journeys, timed.first_journey
    takes = timed.time[arrival(journeys.last)] - timed.time[departure(journeys.first)]
    running, standing = np.add.reduceat(journeys.least.reshape(-1, 2), journeys.first).T
    supplement = np.array([train.supplement for train in journeys.railway.line.classes])
    waits_min = (takes - running * (1 + supplement[journeys.classes]) - standing) / 60
    for index, predicted in enumerate(capacity.classes):
        of_class = own[journeys.classes[own] == index]
        down, up = (of_class[journeys.direction[of_class] == way] for way in WAYS)
        means = [float(waits_min[trains].mean()) for trains in (down, up) if len(trains)]
        actual = max(means, default=None)
        yield ClassRecord(predicted.name, len(down), len(up), actual, predicted.mean_wait_min)
