"""One limit at every place where it is worked out."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.layout import DOWN, UP, WAYS
from railcap_cli.studies.limits.bounds import BOUNDS, Bound
from railcap_cli.studies.limits.catalogue import Place
from railcap_cli.studies.limits.entry import Entry
from railcap_cli.studies.limits.model import LineModel
from railcap_cli.studies.limits.occupation import Term
from railcap_cli.studies.limits.spans import BOTH, Spans


@dataclass(frozen=True, eq=False, repr=False)
class LimitRows:
    """Arrays are by scenario and place."""

    name: str
    counts: bool
    spans: Spans
    line_trains: Array
    """The total of all the line's trains at which it is reached. NaN where it does not apply."""
    fraction: Array
    """The share of those trains that run at the place."""

    @property
    def trains(self) -> Array:
        return self.line_trains * self.fraction

    @property
    def is_firm(self) -> bool:
        """Whether it holds whatever timetable is built: a hard bound, or a cap on waiting."""
        return self.name in ("wait", "total-wait")


@dataclass(frozen=True, eq=False, repr=False)
class SectionRows(LimitRows):
    entry: Entry[Any]
    place: Place


@dataclass(frozen=True, eq=False, repr=False)
class BoundRows(LimitRows):
    bound: Bound
    term: Term

    @property
    def is_firm(self) -> bool:
        return self.bound.is_hard


def bound_rows(model: LineModel) -> Iterator[BoundRows]:
    for bound in BOUNDS:
        counts = bound.name not in model.ignore
        for spans, term in bound.occupations(model):
            figures = spans, term.line_trains, model.fractions(spans)
            yield BoundRows(bound.name, counts, *figures, bound, term)


def least_of(model: LineModel, limits: Iterable[LimitRows]) -> Array:
    """By scenario: the least `line_trains` anywhere; infinite if there is none."""
    least = np.full(model.scenarios, np.inf)
    for rows in limits:
        least = np.fmin(least, np.fmin.reduce(rows.line_trains, axis=1, initial=np.inf))
    return least


def by_link(model: LineModel, rows: LimitRows) -> Array:
    """`line_trains` by scenario, way and link. A station's goes to the link that leads from it."""
    links = len(model.line.tracks)
    found = np.full((model.scenarios, len(WAYS), links), np.nan)
    low, high, direction, _ = rows.spans
    is_station = low == high
    counts = np.maximum(high - low, 1)
    place = np.repeat(np.arange(len(counts)), counts)
    step = np.arange(len(place)) - (counts.cumsum() - counts)[place]
    for way, first in ((DOWN, low), (UP, low - is_station)):
        link = np.clip(first[place] + step, 0, links - 1)
        is_own = (direction[place] == way) | (direction[place] == BOTH)
        # A station and the end of the line beside it may share a link, so they go in apart.
        is_clipped = link != first[place] + step
        for chosen in (is_own & ~is_clipped, is_own & is_clipped):
            own = rows.line_trains[:, place[chosen]]
            found[:, way, link[chosen]] = np.fmin(found[:, way, link[chosen]], own)
    return found
