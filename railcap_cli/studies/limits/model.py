"""A line as the capacity models see it: groups of classes, their mix by link, and the rules."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.line.figures import Figures
from railcap_cli.line.model import Line, Track
from railcap_cli.line.places import fixed_places, stretches
from railcap_cli.studies.limits.grouping import NEGLIGIBLE, NOT_RUNNING, group_classes

Batch = TypeVar("Batch")

DOWN, UP, BOTH = 0, 1, 2
DIRECTION_NAMES = ("down", "up", "both")

_LISTED: dict[str, tuple[str, ...]] = {
    "double": ("headway", "saturation", "catch-up", "shared-loop", "regular"),
    "single": ("crossing", "regular", "rule-of-thumb"),
    "nclass": ("headway", "saturation", "room", "rank-order"),
}
_COUNTING = {
    ("double", "random"): ("headway", "saturation", "catch-up", "shared-loop"),
    ("double", "regular"): ("headway", "regular"),
    ("single", "random"): ("crossing",),
    ("single", "regular"): ("regular",),
    ("nclass", "random"): ("headway", "saturation", "room"),
    ("nclass", "regular"): ("headway", "saturation", "room"),
}


class Spans(NamedTuple):
    """Sections, each from station `low` to station `high`, for trains of one direction."""

    low: Array
    high: Array
    direction: Array
    sidings: Array
    """K on double track. On single track, how many of the two ends allow overtaking."""

    @staticmethod
    def of(rows: Iterable[tuple[int, int, int, int]]) -> "Spans":
        return Spans(*np.array(list(rows), dtype=int).reshape(-1, 4).T)

    def take(self, chosen: Array) -> "Spans":
        return Spans(*(column[chosen] for column in self))


class Mix:
    """The classes that run over some links, by group. The first axis is the scenario."""

    def __init__(self, model: "LineModel", members: Array) -> None:
        figures = model.figures
        self.members = members
        # np.unique would import numpy.ma, which slows every start.
        self.groups = np.array(sorted(set(model.labels[members].tolist())), dtype=int)
        self.belongs = (model.labels == self.groups[:, None]) & members
        """By group and class."""
        weights = self.belongs * figures.share[:, None, :]
        totals = weights.sum(axis=-1)
        self.fraction = totals.sum(axis=-1)
        """The share of all the line's trains that run here."""
        self.share = totals / self.fraction[:, None]
        self.weights = weights / totals[..., None]
        self.headway = self.averaged(figures.class_headway[..., None])[..., 0]

    def averaged(self, by_class: Array) -> Array:
        """Share-weighted means by group, of an array whose last axes are class and place."""
        weights = self.weights if by_class.ndim == 3 else self.weights[:, None]
        return weights @ by_class


class LineModel:
    """`figures` may hold many scenarios, if all group and run their classes as `line` does."""

    def __init__(
        self,
        line: Line,
        ignore: Iterable[str] = (),
        figures: Figures | None = None,
        nclass: bool = False,
    ) -> None:
        self.line, self.ignore, self.nclass = line, frozenset(ignore), nclass
        self.figures = figures or Figures.of(line)
        first = self.figures.take(np.arange(1))
        self.labels = group_classes(line, first, 0 if nclass else NEGLIGIBLE)[0]
        self.fixed = fixed_places(line)
        self.stretches = stretches(line)
        self.on_route = (first.run[0, DOWN] > 0) & (self.labels != NOT_RUNNING)[:, None]
        """By class and link."""
        numbers: dict[bytes, int] = {}
        self.mix_of_link = np.array(
            [numbers.setdefault(column.tobytes(), len(numbers)) for column in self.on_route.T]
        )
        self.mixes = [
            Mix(self, np.frombuffer(key, dtype=bool)) if any(key) else None for key in numbers
        ]

    @property
    def scenarios(self) -> int:
        return len(self.figures.day)

    def listed(self, track: Track) -> tuple[str, ...]:
        """The limits to show for one kind of track."""
        return _LISTED["nclass" if self.nclass else track] + self._wait_limits

    def counting(self, track: Track) -> tuple[str, ...]:
        """Those of them that can bind."""
        names = _COUNTING["nclass" if self.nclass else track, self.line.pattern] + self._wait_limits
        return tuple(name for name in names if name not in self.ignore)

    @cached_property
    def _wait_limits(self) -> tuple[str, ...]:
        caps = {"wait": self.figures.max_wait, "total-wait": self.figures.max_total_wait}
        return tuple(name for name, cap in caps.items() if not np.isnan(cap[0]))

    @cached_property
    def link_min(self) -> Array:
        """Departure to departure, by scenario, direction, class and link."""
        dwell = self.figures.dwell
        return (self.figures.run + np.stack([dwell[..., 1:], dwell[..., :-1]], 1)) * self.on_route

    @cached_property
    def stops(self) -> Array:
        """By class and station."""
        stops = np.zeros((len(self.line.classes), len(self.line.stations)), dtype=bool)
        for row, train in zip(stops, self.line.classes, strict=True):
            row[list(train.stops)] = True
        return stops

    @cached_property
    def stretch_of_link(self) -> Array:
        """By link: the first and last station of its unbroken stretch of one kind of track."""
        ends = np.array([stretch[:2] for stretch in self.stretches])
        return np.repeat(ends, ends[:, 1] - ends[:, 0], axis=0)

    @cached_property
    def waiters(self) -> list[int]:
        """The running classes that wait only where they stop."""
        return [
            index
            for index, train in enumerate(self.line.classes)
            if train.waits_at == "stops" and self.labels[index] != NOT_RUNNING
        ]

    @cached_property
    def may_wait(self) -> Array:
        """By class and station, under `waits_at: stops`: stops, and ends of routes or stretches."""
        places = self.stops.copy()
        places[:, self.stretch_of_link] = True
        for row, train in zip(places, self.line.classes, strict=True):
            row[[train.first, train.last]] = True
        return places

    def by_mix(self, spans: Spans) -> Iterator[tuple[Array, Mix]]:
        """The positions of the spans that have each mix. Spans without trains are left out."""
        numbers = self.mix_of_link[spans.low]
        for number, mix in enumerate(self.mixes):
            chosen = np.flatnonzero(numbers == number)
            if mix is not None and len(chosen):
                yield chosen, mix

    def gather(
        self, batches: Iterable[tuple[Array, Batch]], count: int, value: Callable[[Batch], Array]
    ) -> Array:
        """Each batch's values in its positions, by scenario and span. NaN where there are none."""
        found = np.full((self.scenarios, count), np.nan)
        for chosen, batch in batches:
            found[:, chosen] = value(batch)
        return found

    def fractions(self, spans: Spans) -> Array:
        """By scenario and span: the share of the line's trains that run there."""
        return self.gather(self.by_mix(spans), len(spans.low), lambda mix: mix.fraction[:, None])


def running_total(by_link: Array) -> Array:
    """By station: the sum over the links before it, along the last axis."""
    return np.concatenate([np.zeros_like(by_link[..., :1]), by_link.cumsum(axis=-1)], axis=-1)
