"""The longest distance between evenly spaced loops that still carries the planned traffic."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from railcap_cli.formulas.arrays import Array, solve
from railcap_cli.studies.capacity.queues import overtaking_spans
from railcap_cli.studies.capacity.study import section_limits
from railcap_cli.studies.limits.double import DoubleSections, SharedLoops
from railcap_cli.studies.limits.model import BOTH, DIRECTION_NAMES, DOWN, UP, LineModel, Mix, Spans
from railcap_cli.studies.limits.single import SingleSections, slow_service_min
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
    for track, find in (("double", _double), ("single", _single)):
        ends = pairwise(sorted(model.fixed))
        parts = Spans.of((a, b, BOTH, 1) for a, b in ends if model.line.tracks[a] == track)
        for chosen, mix in model.by_mix(parts):
            allowed += find(worked, mix, parts.take(chosen))
    allowed.sort(key=lambda spacing: spacing.first)
    by_link = {
        (link, spacing.loops): spacing
        for spacing in allowed
        for link in range(spacing.first, spacing.last)
    }
    return allowed, [*_long_double(worked, by_link), *_long_single(worked, by_link)]


def _scale(model: LineModel, mix: Mix, run_min: Array, carried: Callable[[Array], Array]) -> Array:
    """The multiple of each part's length at which it carries just its planned trains."""
    planned, high = model.figures.planned[0] * mix.fraction[0], _LONGEST_MIN / run_min
    scale = solve(lambda scale: planned - carried(scale), high)
    return np.where(scale < high, scale, np.inf)


def _least(limits: list[Array], like: Array) -> Array:
    return np.fmin.reduce([np.full(like.shape, np.inf), *(limit[0] for limit in limits)])


def _rows(
    model: LineModel, parts: Spans, loops: str, scale: Array, gap: Array | None, run: Array
) -> Iterator[Allowed]:
    for index, (first, last) in enumerate(
        zip(parts.low.tolist(), parts.high.tolist(), strict=True)
    ):
        times, km = float(scale[index]), model.line.distance_km(first, last)
        gap_min = None if gap is None else times * max(float(gap[index]), 1e-300)
        yield Allowed(first, last, loops, gap_min, times * float(run[index]), km and times * km)


def _double(worked: WorkedLine, mix: Mix, parts: Spans) -> Iterator[Allowed]:
    model, names = worked.model, worked.model.counting("double")

    def both_ways(scale: Array) -> list[DoubleSections]:
        ways = (parts._replace(direction=np.full_like(parts.low, way)) for way in (DOWN, UP))
        return [DoubleSections(model, mix, spans, worked.served, scale) for spans in ways]

    def separate(scale: Array) -> Array:
        ways = both_ways(scale)
        return _least([way.limit(n) for way in ways for n in names if n != "shared-loop"], scale)

    times = np.array([way.times[0] for way in both_ways(np.ones(len(parts.low)))])
    gap, run = (times[..., -1] - times[..., 0]).max(axis=0), times[..., -1].max(axis=0)
    scale = _scale(model, mix, run, separate)
    yield from _rows(model, parts, "separate", scale, gap, run)
    if len(mix.groups) > 1 and "shared-loop" in names:
        shared = _scale(model, mix, run, lambda scale: SharedLoops(*both_ways(scale)).limit()[0])
        scale = np.minimum(scale, shared)
    yield from _rows(model, parts, "shared", scale, gap, run)


def _single(worked: WorkedLine, mix: Mix, parts: Spans) -> Iterator[Allowed]:
    model = worked.model
    batch = SingleSections(model, mix, parts)
    whole, mean_min = batch.section, batch.mean_min
    run = np.asarray(whole.slow_min)[0]
    # Take the sections as passing if the fast trains skip two stations in a row anywhere.
    skips = np.cumsum([0, *(~batch.fast_stops[0, :-1] & ~batch.fast_stops[0, 1:])])
    passing = (skips[parts.high] > skips[parts.low]) & (len(mix.groups) > 1)

    def longest(overtaking_ends: int) -> Array:
        def carried(scale: Array) -> Array:
            batch.mean_min = mean_min * scale
            batch.section = whole._replace(
                slow_min=whole.slow_min * scale,
                passing=passing,
                neighbour_ratio=1.0,
                overtaking_ends=overtaking_ends,
            )
            return _least([batch.limit(name) for name in model.counting("single")], scale)

        return _scale(model, mix, run, carried)

    crossing = longest(0)
    yield from _rows(model, parts, "crossing", crossing, None, run)
    if len(mix.groups) > 1:
        yield from _rows(model, parts, "all-overtaking", longest(2), None, run)
        yield from _rows(
            model, parts, "overtaking", SECTIONS_BETWEEN_OVERTAKING * crossing, None, run
        )


_ByLink = dict[tuple[int, str], Allowed]


def _long_double(worked: WorkedLine, allowed: _ByLink) -> Iterator[TooLong]:
    spans, (trains, _) = worked.double_spans, section_limits(worked, "double")
    gaps = worked.model.gather(
        worked.double, len(spans.low), lambda batch: batch.times[..., -1] - batch.times[..., 0]
    )[0]
    for index in np.argsort(spans.low, kind="stable").tolist():
        low, high, way, _ = map(int, spans.take(np.array(index)))
        loops = "shared" if worked.working[high if way == UP else low].shared else "separate"
        most = allowed[low, loops].gap_min if (low, loops) in allowed else None
        if most is not None and gaps[index] > most * (1 + 1e-6):
            place = worked.place(spans, index), DIRECTION_NAMES[way]
            yield TooLong(*place, loops, float(gaps[index]), most, float(trains[index]))


def _long_single(worked: WorkedLine, allowed: _ByLink) -> Iterator[TooLong]:
    spans, line = worked.single_spans, worked.model.line
    runs, (trains, _) = (
        slow_service_min(worked.model, spans)[0] - line.handling,
        section_limits(worked, "single"),
    )
    for index, low in enumerate(spans.low.tolist()):
        both_ends = spans.sidings[index] == 2 and (low, "all-overtaking") in allowed
        most = allowed.get((low, "all-overtaking" if both_ends else "crossing"))
        if most and runs[index] > most.run_min * (1 + 1e-6):
            figures = float(runs[index]), most.run_min, float(trains[index])
            yield TooLong(worked.place(spans, index), "both", most.loops, *figures)
    for span in (span for stretch in overtaking_spans(worked) for span in stretch):
        low, high = int(spans.low[span[0]]), int(spans.high[span[-1]])
        most = allowed.get((low, "overtaking"))
        if most and (run := float(runs[span].sum())) > most.run_min * (1 + 1e-6):
            yield TooLong(line.span(low, high), "both", most.loops, run, most.run_min, None)
