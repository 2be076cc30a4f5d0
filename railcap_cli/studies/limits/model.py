"""A line as the capacity models see it: groups of classes, their mix by link, and the rules.

Tracks and separations come from `operations`, in minutes and for many scenarios at once.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array, Number
from railcap_cli.line.model import Line
from railcap_cli.operations.layout import DOWN, Layout
from railcap_cli.operations.railway import (
    class_headways,
    class_lanes,
    keeps_ahead,
    link_headway,
    planned_handover,
    stops_at,
    too_long_for,
)
from railcap_cli.studies.limits.figures import Figures
from railcap_cli.studies.limits.grouping import NEGLIGIBLE, NOT_RUNNING, group_classes
from railcap_cli.studies.limits.spans import Spans

Family = Literal["double", "single"]
"""Which of the papers' models a link belongs to. Four tracks belong to `double`."""
FAMILIES: tuple[Family, Family] = ("double", "single")


class Headways(NamedTuple):
    """Between two trains, by scenario and by their classes."""

    departure: Array
    arrival: Array
    own: Array
    """What the classes' own headways demand, even on a stretch with a shorter one."""


class Mix:
    """Classes that share a track somewhere, by group. The first axis is the scenario.

    `part` is, by scenario and class, how much of the class takes this track where there are four.
    """

    def __init__(self, model: "LineModel", members: Array, part: Number = 1.0) -> None:
        self.model = model
        self.members = members
        # np.unique would import numpy.ma, which slows every start.
        self.groups = np.array(sorted(set(model.labels[members].tolist())), dtype=int)
        self.belongs = (model.labels == self.groups[:, None]) & members
        """By group and class."""
        self.class_share = model.figures.share * members * part
        """By class, as a share of all the line's trains."""
        by_group = self.belongs * self.class_share[:, None, :]
        totals = by_group.sum(axis=-1)
        self.fraction = totals.sum(axis=-1)
        """The share of all the line's trains that run here."""
        self.share = totals / self.fraction[:, None]
        self.weights = by_group / totals[..., None]
        self.is_mixed = len(self.groups) > 1

    def averaged(self, by_class: Array) -> Array:
        """Share-weighted means by group, of an array whose last axes are class and place."""
        weights = self.weights if by_class.ndim == 3 else self.weights[:, None]
        return weights @ by_class

    def by_class(self, by_group: Array) -> Array:
        """Each class's value from its group's, on the last axis; NaN for one that is not here."""
        return np.where(self.members, by_group[..., self.belongs.argmax(axis=0)], np.nan)

    @cached_property
    def links(self) -> Array:
        """By link: whether all these classes run over it."""
        return self.model.on_route[self.members].all(axis=0)

    @cached_property
    def link_min(self) -> Array:
        """Departure to departure, by scenario, way, group and link.

        A route may end within a section. Beyond its end a group is timed like the nearest in
        speed that runs there, so that it neither gains on that one nor falls behind it.
        """
        model = self.model
        times = self.averaged(model.link_min)
        if self.links.all():
            return times
        running_share = self.averaged(model.on_route[None])
        times = times / np.maximum(running_share, 1e-300)[:, None]
        runs = self.belongs @ model.on_route
        apart = np.abs(self.groups[:, None] - self.groups)
        nearest = np.where(runs, apart[..., None], np.inf).argmin(axis=1)
        return times[:, :, nearest, np.arange(runs.shape[1])]


class LineModel:
    """`figures` may hold many scenarios, if all group and run their classes as `line` does."""

    def __init__(
        self,
        line: Line,
        ignore: Iterable[str] = (),
        figures: Figures | None = None,
        nclass: bool = False,
    ) -> None:
        self.line = line
        self.ignore = frozenset(ignore)
        self.nclass = nclass
        self.figures = figures or Figures.of(line)
        self.layout = Layout(line)
        first = self.figures.take(np.arange(1))
        self.labels = group_classes(line, first, 0 if nclass else NEGLIGIBLE)[0]
        self.is_running = self.labels != NOT_RUNNING
        self.lane = class_lanes(line)
        """These three are by class."""
        self.on_route = (first.run[0, DOWN] > 0) & self.is_running[:, None]
        """By class and link."""
        self.stretches = _stretches(self.layout.is_single)
        self.fixed = {end for first, last, _ in self.stretches for end in (first, last)}
        """The stations that end a section with or without a loop."""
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

    def has(self, family: Family) -> bool:
        return any(own == family for _, _, own in self.stretches)

    @cached_property
    def link_min(self) -> Array:
        """Departure to departure, by scenario, way, class and link."""
        dwell = self.figures.dwell
        dwell_at_far_end = np.stack([dwell[..., 1:], dwell[..., :-1]], axis=1)
        return (self.figures.run + dwell_at_far_end) * self.on_route

    @cached_property
    def link_fraction(self) -> Array:
        """By scenario and link: the share of all the line's trains that run over it."""
        return self.figures.share @ self.on_route

    @cached_property
    def stretch_of_link(self) -> Array:
        """By link: the first and last station of its stretch in `stretches`."""
        ends = np.array([stretch[:2] for stretch in self.stretches])
        return np.repeat(ends, ends[:, 1] - ends[:, 0], axis=0)

    @cached_property
    def headways(self) -> Headways:
        figures = self.figures
        own, of_line = figures.own_headway, figures.headway[:, None, None]
        return Headways(
            class_headways(own, of_line, figures.departure_headway[:, None, None]),
            class_headways(own, of_line, figures.arrival_headway[:, None, None]),
            class_headways(own, 0, 0),
        )

    def following_min(self, of_stretch: Array) -> Array:
        """The longest headway that applies between two trains of a class, by class on a new axis.

        `of_stretch` is a stretch's own headway, or zero, by scenario and place.
        """
        longest = np.maximum(self.headways.departure, self.headways.arrival)
        of_line = np.diagonal(longest, axis1=1, axis2=2)
        own = self.figures.own_headway
        return link_headway(of_stretch[..., None], of_line[:, None], own[:, None])

    @cached_property
    def handover_min(self) -> Array:
        """By scenario: the planned time for handing a single-track section to the next train."""
        return planned_handover(self.figures.clearance, self.figures.handling)

    @cached_property
    def stops(self) -> Array:
        """By class and station."""
        return stops_at(self.line)

    @cached_property
    def runs_through(self) -> Array:
        """By class and station: whether the class comes there and goes on."""
        through = np.zeros(self.stops.shape, dtype=bool)
        through[:, 1:-1] = self.on_route[:, :-1] & self.on_route[:, 1:]
        return through

    @cached_property
    def too_long(self) -> Array:
        """By class and station: whether it runs through a station that is too short for it."""
        return too_long_for(self.line) & self.runs_through

    @cached_property
    def is_too_short(self) -> Array:
        """By station: whether none of the classes that would have to wait there fits."""
        would_wait = self.runs_through
        if self.too_long.any():
            fastest = np.where(would_wait, self.labels[:, None], np.inf).min(axis=0)
            is_slower = would_wait & (self.labels[:, None] > fastest)
            only_overtakes = is_slower.any(axis=0) & ~self.layout.by_single
            would_wait = np.where(only_overtakes, is_slower, would_wait)
        some_fit = (would_wait & ~self.too_long).any(axis=0)
        return np.asarray(would_wait.any(axis=0) & ~some_fit)

    @cached_property
    def may_wait(self) -> Array:
        """By class and station: whether it could be overtaken there, given a loop."""
        is_barred = (keeps_ahead(self.line) & self.runs_through) | self.too_long
        is_barred[:, sorted(self.fixed)] = False
        return ~is_barred

    @cached_property
    def waiters(self) -> list[int]:
        """The running classes that cannot wait at every station of their route."""
        return np.flatnonzero(~self.may_wait.all(axis=1)).tolist()

    def by_mix(self, spans: Spans, among: Array | None = None) -> Iterator[tuple[Array, Mix]]:
        """Each mix, with the positions of the spans in which some link has it.

        A span has several where a route ends within it. `among` keeps only some classes.
        """
        for number, mix in enumerate(self.mixes):
            if mix is None or (among is not None and not (mix.members & among).any()):
                continue
            positions = np.flatnonzero(spans.total(self.mix_of_link == number))
            if len(positions):
                yield positions, mix if among is None else Mix(self, mix.members & among)

    def fractions(self, spans: Spans) -> Array:
        """By scenario and span: the share of the line's trains on its busiest link."""
        is_station = spans.low == spans.high
        low = np.maximum(spans.low - is_station, 0)
        high = np.minimum(spans.high + is_station, len(self.line.tracks))
        return Spans.between(low, high).extreme(np.maximum, self.link_fraction)


def _stretches(is_single: Array) -> list[tuple[int, int, Family]]:
    """The line cut where single track begins or ends, as (first station, last station, family)."""
    found: list[tuple[int, int, Family]] = []
    first = 0
    for single, links in groupby(is_single.tolist()):
        last = first + len(list(links))
        found.append((first, last, "single" if single else "double"))
        first = last
    return found
