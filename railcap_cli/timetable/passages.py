"""Each train's passage through each section."""

from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.timetable.runs import ARRIVAL, DEPARTURE, Runs


class Passages(NamedTuple):
    """In order of train, each train's in running order."""

    section: Array
    """Its number among its direction's sections; among the down ones, on single track."""
    is_single: Array
    enters: Array
    leaves: Array
    """Visits: it departs at the one and arrives at the other."""
    start: Array
    duration: Array

    def take(self, chosen: Array) -> "Passages":
        return Passages(*(column[chosen] for column in self))


def passages(runs: Runs) -> Passages:
    visits = runs.leaving
    link = runs.link_after(visits)
    is_single = runs.rules.is_single[link]
    section = runs.rules.section_of_link[np.where(is_single, 0, runs.way[visits]), link]
    key = (runs.train[visits] * len(runs.rules.is_single) + section) * 2 + is_single
    first = np.flatnonzero(np.diff(key, prepend=-1))
    enters, leaves = visits[first], visits[np.append(first[1:], 0) - 1] + 1
    start = runs.time[enters, DEPARTURE]
    duration = runs.time[leaves, ARRIVAL] - start
    return Passages(section[first], is_single[first], enters, leaves, start, duration)
