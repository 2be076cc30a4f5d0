"""The longest distance between evenly spaced loops that still carries the planned traffic."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from railcap_cli.formulas.arrays import Array, solve
from railcap_cli.operations.layout import UP, WAYS
from railcap_cli.studies.capacity.queues import overtaking_spans
from railcap_cli.studies.capacity.sections import section_limits
from railcap_cli.studies.limits import catalogue
from railcap_cli.studies.limits.batch import gather
from railcap_cli.studies.limits.double import DoubleSections, SharedLoops
from railcap_cli.studies.limits.four_tracks import double_sections
from railcap_cli.studies.limits.model import LineModel, Mix
from railcap_cli.studies.limits.rows import by_link
from railcap_cli.studies.limits.single import SingleSections, slow_service_min
from railcap_cli.studies.limits.spans import DIRECTION_NAMES, Spans
from railcap_cli.studies.limits.worked import WorkedLine
from railcap_cli.studies.limits.working import every_loop

SECTIONS_BETWEEN_OVERTAKING = 3
"""Yokota's rule for single track."""
_LONGEST_MIN = 14_400.0


@dataclass(frozen=True)
class Allowed:
    """The spacing for one kind of loop, in a part of the line that has one track and one mix.

    Infinite where no spacing is too long, and zero where none is short enough.
    """

    first: int
    last: int
    loops: str
    gap_min: float | None
    """On double track: slowest less fastest."""
    run_min: float
    """Of the slow trains."""
    km: float | None


@dataclass(frozen=True)
class TooLong:
    where: str
    direction: str
    loops: str
    minutes: float
    allowed_min: float
    """Gaps on double track, and run times on single track."""
    trains: float | None
    """What the section itself carries; its sidings and neighbours may make up for its length."""


def allowed_spacing(model: LineModel) -> tuple[list[Allowed], list[TooLong]]:
    worked = WorkedLine(model, every_loop(model))
    allowed: list[Allowed] = []
    layout = model.layout
    kind_of_link = np.stack([model.mix_of_link, layout.is_single, layout.is_quad])
    changes = np.diff(kind_of_link, prepend=-1, append=-1).any(axis=0)
    cuts = np.flatnonzero(changes)
    parts = Spans.between(cuts[:-1], cuts[1:])
    is_single = layout.is_single[parts.low]
    for own, find in ((parts.take(~is_single), _double), (parts.take(is_single), _single)):
        for positions, mix in model.by_mix(own):
            allowed += find(worked, mix, own.take(positions))
    allowed.sort(key=lambda spacing: spacing.first)
    of_link = {
        (link, spacing.loops): spacing
        for spacing in allowed
        for link in range(spacing.first, spacing.last)
    }
    return allowed, [*_long_double(worked, of_link), *_long_single(worked, of_link)]


def _scale(
    worked: WorkedLine, parts: Spans, run_min: Array, carried: Callable[[Array], Array]
) -> Array:
    """The multiple of each part's length at which it carries just the line's planned trains."""
    planned, high = worked.model.figures.planned[0], _LONGEST_MIN / run_min
    scale = solve(lambda scale: planned - carried(scale), high)
    scale = np.where(scale < high, scale, np.inf)
    for rows in worked.bounds:
        if rows.name == "headway" and rows.counts:
            scale[parts.least_own_way(by_link(worked.model, rows))[0] < planned] = 0
    return scale


def _rows(
    model: LineModel, parts: Spans, loops: str, scale: Array, gap: Array | None, run: Array
) -> Iterator[Allowed]:
    for index, (first, last, *_) in enumerate(np.column_stack(parts).tolist()):
        times, km = float(scale[index]), model.line.distance_km(first, last)
        gap_min = None if gap is None else times * max(float(gap[index]), 1e-300)
        yield Allowed(first, last, loops, gap_min, times * float(run[index]), km and times * km)


def _double(worked: WorkedLine, mix: Mix, parts: Spans) -> Iterator[Allowed]:
    model, positions = worked.model, np.arange(parts.size)
    ways = [Spans.between(parts.low, parts.high, way) for way in WAYS]
    in_sections = catalogue.counting(model, "double")
    at_shared_loops = catalogue.counting(model, "shared loop")

    def on_one_track(scale: Array) -> list[DoubleSections]:
        return [DoubleSections(mix, spans, positions, worked.served, scale) for spans in ways]

    def separate(scale: Array) -> Array:
        batches = [b for way in ways for b in double_sections(model, way, worked.served, scale)]
        return gather(model, batches, (parts.size,), lambda b: b.least(in_sections), np.fmin)[0]

    def shared(scale: Array) -> Array:
        return SharedLoops(*on_one_track(scale)).least(at_shared_loops)[0]

    as_it_is = on_one_track(np.ones(parts.size))
    gap = np.max([way.widest_gap[0] for way in as_it_is], axis=0)
    run = np.max([way.times[0, :, -1] for way in as_it_is], axis=0)
    scale = _scale(worked, parts, run, separate)
    yield from _rows(model, parts, "separate", scale, gap, run)
    if mix.is_mixed and at_shared_loops:
        needs_loops = np.isfinite(scale) | ~model.layout.is_quad[parts.low]
        scale = np.where(needs_loops, np.minimum(scale, _scale(worked, parts, run, shared)), scale)
    yield from _rows(model, parts, "shared", scale, gap, run)


def _single(worked: WorkedLine, mix: Mix, parts: Spans) -> Iterator[Allowed]:
    model = worked.model
    entries = catalogue.counting(model, "single")
    batch = SingleSections(mix, parts, np.arange(parts.size))
    whole, mean_min = batch.section, batch.mean_min
    run = np.asarray(whole.slow_min)[0]
    # Take the sections as passing if the fast trains skip two stations in a row anywhere.
    skips_both_ends = ~batch.fast_stops[0, :-1] & ~batch.fast_stops[0, 1:]
    passing = (parts.total(skips_both_ends) > 0) & mix.is_mixed

    def longest(overtaking_ends: int) -> Array:
        def carried(scale: Array) -> Array:
            batch.mean_min = mean_min * scale
            batch.section = whole._replace(
                slow_min=whole.slow_min * scale,
                passing=passing,
                neighbour_ratio=1.0,
                overtaking_ends=overtaking_ends,
            )
            limits = [np.full(parts.size, np.inf), *(entry.trains(batch)[0] for entry in entries)]
            return np.fmin.reduce(limits) / mix.fraction

        return _scale(worked, parts, run, carried)

    crossing = longest(0)
    yield from _rows(model, parts, "crossing", crossing, None, run)
    if mix.is_mixed:
        yield from _rows(model, parts, "all-overtaking", longest(2), None, run)
        yield from _rows(
            model, parts, "overtaking", SECTIONS_BETWEEN_OVERTAKING * crossing, None, run
        )


_ByLink = dict[tuple[int, str], Allowed]


def _long_double(worked: WorkedLine, allowed: _ByLink) -> Iterator[TooLong]:
    spans = worked.spans["double"]
    trains, _ = section_limits(worked, "double")
    gaps = gather(worked.model, worked.double, (spans.size,), lambda batch: batch.widest_gap)[0]
    for index in np.argsort(spans.low, kind="stable").tolist():
        low, high, way, _ = map(int, spans.take(np.array(index)))
        loops = "shared" if worked.working[high if way == UP else low].shared else "separate"
        most = allowed[low, loops].gap_min if (low, loops) in allowed else None
        if most is not None and gaps[index] > most * (1 + 1e-6):
            place = spans.name(worked.model.line, index), DIRECTION_NAMES[way]
            yield TooLong(*place, loops, float(gaps[index]), most, float(trains[index]))


def _long_single(worked: WorkedLine, allowed: _ByLink) -> Iterator[TooLong]:
    spans, line = worked.spans["single"], worked.model.line
    runs = slow_service_min(worked.model, spans)[0] - worked.model.handover_min[0]
    trains, _ = section_limits(worked, "single")
    for index, low in enumerate(spans.low.tolist()):
        both_ends = spans.sidings[index] == 2 and (low, "all-overtaking") in allowed
        most = allowed.get((low, "all-overtaking" if both_ends else "crossing"))
        if most and runs[index] > most.run_min * (1 + 1e-6):
            figures = float(runs[index]), most.run_min, float(trains[index])
            yield TooLong(spans.name(worked.model.line, index), "both", most.loops, *figures)
    for span in (span for stretch in overtaking_spans(worked) for span in stretch):
        low, high = int(spans.low[span[0]]), int(spans.high[span[-1]])
        most = allowed.get((low, "overtaking"))
        if most and (run := float(runs[span].sum())) > most.run_min * (1 + 1e-6):
            yield TooLong(line.span(low, high), "both", most.loops, run, most.run_min, None)
