"""Single track in detail: each section's queue, and the check on overtaking loops."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas import single_track
from railcap_cli.formulas.arrays import Array
from railcap_cli.studies.capacity.result import CrossingQueue, OvertakingLoop, known
from railcap_cli.studies.limits.batch import gather
from railcap_cli.studies.limits.single import SingleSections
from railcap_cli.studies.limits.worked import WorkedLine


class _Queues(NamedTuple):
    """By single-track section. Where a section has several mixes, that of the highest load."""

    trains: Array
    fast_share: Array
    passing: Array
    run_gap: Array
    service: Array
    day: Array
    fast_stops: Array
    load: Array
    mean: Array
    variance: Array
    fast: Array
    slow: Array


_LOAD = _Queues._fields.index("load")


def _queues(worked: WorkedLine) -> _Queues:
    table = np.zeros((len(_Queues._fields), worked.spans["single"].size))
    table[_LOAD] = -1
    for batch in worked.single:
        section, trains = batch.section, worked.trains_in(batch.mix)
        columns = (
            trains,
            section.fast_share,
            section.passing,
            section.slow_min * (1 - section.fast_ratio),
            batch.slow_service_min,
            batch.day,
            batch.fast_stops[:, batch.spans.low],
            single_track.load(trains, section),
            *single_track.crossing_waits(trains, section)[:4],
        )
        own = np.concatenate(np.broadcast_arrays(*columns))
        is_busiest = ~(own[_LOAD] <= table[_LOAD, batch.positions])
        table[:, batch.positions[is_busiest]] = own[:, is_busiest]
    table[_LOAD] = np.maximum(table[_LOAD], 0)
    return _Queues(*table)


def crossing_queues(worked: WorkedLine) -> tuple[CrossingQueue, ...]:
    spans, queues = worked.spans["single"], _queues(worked)
    fast = np.where(queues.fast_share > 0, queues.fast, np.nan)
    columns = queues.load, queues.mean, np.sqrt(queues.variance), fast, queues.slow
    return tuple(
        CrossingQueue(low, high, bool(passing), *map(known, figures))
        for low, high, passing, *figures in zip(
            *(column.tolist() for column in (spans.low, spans.high, queues.passing, *columns)),
            strict=True,
        )
    )


def class_deviations(worked: WorkedLine) -> Array:
    """By class: the standard deviation of its wait on single track, the sections independent."""

    def by_class(batch: SingleSections) -> Array:
        waits = single_track.crossing_waits(worked.trains_in(batch.mix), batch.section)
        return batch.mix.by_class(batch.by_speed(waits.fast_variance, waits.slow_variance))

    shape = worked.spans["single"].size, len(worked.model.labels)
    variance = np.nansum(gather(worked.model, worked.single, shape, by_class)[0], axis=0)
    return np.where(variance > 0, np.sqrt(variance), np.nan)


def overtaking_spans(worked: WorkedLine) -> list[list[range]]:
    """For each single-track stretch with fast trains: its sections, cut at the overtaking loops."""
    spans, fast_share = worked.spans["single"], _queues(worked).fast_share
    found = []
    for first, last, track in worked.model.stretches:
        start, end = np.searchsorted(spans.low, (first, last)).tolist()
        if track == "single" and fast_share[start:end].any():
            cuts = [i for i in range(start + 1, end) if worked.working[spans.low[i]].overtaking]
            found.append([range(*ends) for ends in pairwise([start, *cuts, end])])
    return found


def overtaking_loops(worked: WorkedLine) -> tuple[OvertakingLoop, ...]:
    pairs = [pair for stretch in overtaking_spans(worked) for pair in pairwise(stretch)]
    if not pairs:
        return ()
    queues = _queues(worked)
    after = np.array([pair[1].start for pair in pairs])
    stations = worked.spans["single"].low[after]
    with np.errstate(all="ignore"):
        parts = np.stack([queues.run_gap, queues.slow - queues.fast, queues.variance])
        parts = np.where(queues.fast_share > 0, parts, 0)
        up, down = (_span([pair[side] for pair in pairs], parts) for side in (0, 1))
        service = np.maximum(queues.service[after - 1], queues.service[after])
        trains, day = queues.trains[after], queues.day[after]
        risks = single_track.overtaking_loop_risk(
            trains, queues.fast_share[after], down, up, service, queues.fast_stops[after], day
        )
        risks = np.where(trains * service < day, risks, np.nan)
    return tuple(
        OvertakingLoop(int(station), len(before), len(beyond), known(risk))
        for station, (before, beyond), risk in zip(stations, pairs, risks, strict=True)
    )


def _span(sections: list[range], parts: Array) -> single_track.Span:
    """`parts` has the fields of a `Span` by section, which are summed over each range."""
    sums = np.array([parts[:, own].sum(axis=1) for own in sections])
    return single_track.Span(*np.maximum(sums, 0).T)


def long_overtaking_spans(worked: WorkedLine) -> list[range]:
    """Those that break Yokota's rule: three sections at most, or four between spans of two."""
    fast_share = _queues(worked).fast_share
    found = []
    for stretch in overtaking_spans(worked):
        for index, span in enumerate(stretch):
            beside = stretch[max(index - 1, 0) : index] + stretch[index + 1 : index + 2]
            allowed = 4 if beside and all(len(other) <= 2 for other in beside) else 3
            if np.count_nonzero(fast_share[span]) > allowed:
                found.append(span)
    return found
