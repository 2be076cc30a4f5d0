"""A line cut into sections by one working of its loops, with every limit and wait."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from railcap_cli.formulas import single_track
from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Track
from railcap_cli.studies.limits.double import DoubleSections, double_sections, shared_loops
from railcap_cli.studies.limits.grouping import paces
from railcap_cli.studies.limits.model import BOTH, DOWN, UP, LineModel, Mix, Spans
from railcap_cli.studies.limits.single import SingleSections, single_sections, slow_service_min
from railcap_cli.studies.limits.working import Working, section_sidings

TOLERANCE = 1e-9
"""Capacities closer than this, relatively, are the same."""


@dataclass(frozen=True)
class LimitRows:
    """One limit at every place. A loop is a span from its station to itself."""

    name: str
    track: Track
    counts: bool
    spans: Spans
    trains: Array
    """By scenario and place: trains a day there. NaN where the limit does not apply."""
    line_trains: Array
    """The same, as the total of all the line's trains in the planned mix."""


class WorkedLine:
    def __init__(self, model: LineModel, working: Working) -> None:
        self.model, self.working = model, working
        self.served = np.array([use[:2] for use in working]).T > 0
        places = [np.flatnonzero(row).tolist() for row in self.served]
        tracks = model.line.tracks
        self.double_spans = Spans.of(
            (low, high, way, section_sidings(working[low].sidings(way), working[high].sidings(way)))
            for way in (DOWN, UP)
            for low, high in pairwise(places[way])
            if tracks[low] == "double"
        )
        self.single_spans = Spans.of(
            (low, high, BOTH, working[low].overtaking + working[high].overtaking)
            for low, high in pairwise(places[DOWN])
            if tracks[low] == "single"
        )
        loops = np.flatnonzero([use.shared for use in working])
        before = np.take(places[UP], np.searchsorted(places[UP], loops) - 1)
        after = np.take(places[DOWN], np.searchsorted(places[DOWN], loops) + 1)
        self.around_loops = np.stack([before, loops, after], axis=1)
        self.loop_spans = Spans.of((loop, loop, BOTH, 1) for loop in loops.tolist())
        self.double = double_sections(model, self.double_spans, self.served)
        self.single = single_sections(model, self.single_spans, self._neighbours_min())
        self._rows: dict[tuple[str, Track], LimitRows] = {}

    def _neighbours_min(self) -> Array:
        spans = self.single_spans
        own = slow_service_min(self.model, spans)
        touching = spans.high[:-1] == spans.low[1:]
        total = np.zeros_like(own)
        total[:, 1:] += own[:, :-1] * touching
        total[:, :-1] += own[:, 1:] * touching
        return total

    def rows(self, name: str, track: Track) -> LimitRows:
        if (name, track) not in self._rows:
            model = self.model
            if name == "shared-loop":
                spans, loops = self.loop_spans, shared_loops(model, self.around_loops, self.served)
                trains = model.gather(loops, len(spans.low), lambda batch: batch.limit())
            else:
                spans, batches = self.sections(track)
                trains = model.gather(batches, len(spans.low), lambda batch: batch.limit(name))
            counts = name in model.counting(track)
            line_trains = trains / model.fractions(spans)
            self._rows[name, track] = LimitRows(name, track, counts, spans, trains, line_trains)
        return self._rows[name, track]

    def sections(
        self, track: Track
    ) -> tuple[Spans, Sequence[tuple[Array, DoubleSections | SingleSections]]]:
        if track == "double":
            return self.double_spans, self.double
        return self.single_spans, self.single

    def double_section(self, place: int) -> DoubleSections:
        return double_sections(self.model, self.double_spans.take(np.array([place])), self.served)[
            0
        ][1]

    def single_section(self, place: int) -> SingleSections:
        spans = self.single_spans.take(np.array([place]))
        return single_sections(self.model, spans, self._neighbours_min()[:, [place]])[0][1]

    def place(self, spans: Spans, place: int) -> str:
        """What results call one of some spans: its stations in running order, or a loop's."""
        low, high, line = spans.low[place], spans.high[place], self.model.line
        if low == high:
            return line.stations[low].name
        return line.span(high, low) if spans.direction[place] == UP else line.span(low, high)

    def limits(self, advisory: bool = False) -> Iterator[LimitRows]:
        """The limits that count, and with `advisory` the others too."""
        track: Track
        for track in ("double", "single"):
            if self.sections(track)[1]:
                names = self.model.listed(track) if advisory else self.model.counting(track)
                yield from (self.rows(name, track) for name in names)

    @cached_property
    def capacity(self) -> Array:
        """By scenario: the least of the limits that count, as a total of the line's trains."""
        least = np.full(self.model.scenarios, np.inf)
        for rows in self.limits():
            least = np.fmin(least, np.fmin.reduce(rows.line_trains, axis=1, initial=np.inf))
        return least

    def binding(self) -> tuple[list[LimitRows], Array, Array]:
        """The limits that count, and by scenario which of them binds and at which of its places.

        The first of several equal ones binds. Where there is no limit, the number is -1.
        """
        limits = [rows for rows in self.limits() if rows.trains.size]
        which, place = np.full((2, self.model.scenarios), -1)
        for number, rows in enumerate(limits):
            ties = rows.line_trains <= self.capacity[:, None] * (1 + TOLERANCE)
            binds = (which < 0) & ties.any(axis=1) & np.isfinite(self.capacity)
            which, place = (
                np.where(binds, number, which),
                np.where(binds, ties.argmax(axis=1), place),
            )
        return limits, which, place

    @cached_property
    def traffic(self) -> Array:
        """By scenario: the trains for which waits are given. As planned, or else at capacity."""
        planned = self.model.figures.planned
        at_capacity = np.where(np.isfinite(self.capacity), self.capacity, np.nan)
        return np.where(np.isnan(planned), at_capacity, planned)

    def trains_in(self, mix: Mix) -> Array:
        return (self.traffic * mix.fraction)[:, None]

    def overloaded(self, track: Track) -> Array:
        """By scenario and section: whether the queue there would grow without end."""
        traffic = self.traffic[:, None] * (1 - TOLERANCE)
        if track == "double":
            full = np.fmin(
                *(self.rows(name, track).line_trains for name in ("headway", "saturation"))
            )
            return traffic > full
        loads = self.model.gather(
            self.single,
            len(self.single_spans.low),
            lambda s: single_track.load(self.trains_in(s.mix), s.section),
        )
        return loads >= 1

    def section_waits(self, track: Track) -> Array:
        """By scenario, section and class: the mean wait before it. Infinite when overloaded."""
        spans, batches = self.sections(track)
        waits = np.zeros((self.model.scenarios, len(spans.low), len(self.model.labels)))
        overloaded = self.overloaded(track) if batches else np.zeros(waits.shape[:2], dtype=bool)
        for chosen, batch in batches:
            by_class = batch.waits(self.trains_in(batch.mix))[..., batch.mix.belongs.argmax(axis=0)]
            by_class = np.where(overloaded[:, chosen, None], np.inf, by_class)
            waits[:, chosen] = np.where(batch.mix.members, by_class, 0)
        return waits

    def starts(self, spans: Spans, direction: int) -> Array:
        """By section and class: whether the class, going one way, starts its run with it."""
        classes = self.model.line.classes
        if direction == DOWN:
            return spans.low[:, None] == [train.first for train in classes]
        return spans.high[:, None] == [train.last for train in classes]

    @cached_property
    def waits_on_the_way(self) -> dict[Track, Array]:
        """`section_waits`, less those at a train's origin on double track."""
        spans, waits = self.double_spans, self.section_waits("double")
        is_down = (spans.direction == DOWN)[:, None]
        starts = np.where(is_down, self.starts(spans, DOWN), self.starts(spans, UP))
        double = np.where(starts & np.isfinite(waits), 0, waits)
        return {"double": double, "single": self.section_waits("single")}

    @cached_property
    def class_waits(self) -> Array:
        """By scenario, direction and class: the mean wait over its whole route."""
        double, single = self.waits_on_the_way["double"], self.waits_on_the_way["single"]
        ways = [double[:, self.double_spans.direction == way].sum(axis=1) for way in (DOWN, UP)]
        return np.stack(ways, axis=1) + single.sum(axis=1)[:, None]

    @cached_property
    def slowest(self) -> Array:
        """By scenario: of the classes in the slowest group, the one that waits longest."""
        model = self.model
        pace = np.where(model.labels >= 0, paces(model.line, model.figures), 0)
        ties = model.labels == model.labels[pace.argmax(axis=1)][:, None]
        return np.where(ties, np.nan_to_num(self.class_waits.max(axis=1)), -1).argmax(axis=1)

    @cached_property
    def mean_wait(self) -> Array:
        """By scenario: the slowest class's wait, the worse way; infinite if any class's is."""
        worse = self.class_waits.max(axis=1)
        own = np.take_along_axis(worse, self.slowest[:, None], axis=1)[:, 0]
        return np.where(np.isinf(worse).any(axis=1), np.inf, own)
