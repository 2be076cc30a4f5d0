"""Single track in detail: each section's queue, and the check on overtaking loops."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas import single_track
from railcap_cli.formulas.arrays import Array
from railcap_cli.studies.capacity.result import CrossingQueue, OvertakingLoop, known
from railcap_cli.studies.limits.worked import WorkedLine


class _Queues(NamedTuple):
    """By single-track section."""

    trains: Array
    fast_share: Array
    passing: Array
    run_gap: Array
    service: Array
    load: Array
    mean: Array
    variance: Array
    fast: Array
    slow: Array


def _queues(worked: WorkedLine) -> _Queues:
    table = np.zeros((len(_Queues._fields), len(worked.single_spans.low)))
    for chosen, batch in worked.single:
        section, trains = batch.section, worked.trains_in(batch.mix)
        columns = (
            trains,
            section.fast_share,
            section.passing,
            section.slow_min * (1 - section.fast_ratio),
            batch.slow_service_min,
            single_track.load(trains, section),
            *single_track.crossing_waits(trains, section)[:4],
        )
        table[:, chosen] = np.concatenate(np.broadcast_arrays(*columns))
    return _Queues(*table)


def crossing_queues(worked: WorkedLine) -> tuple[CrossingQueue, ...]:
    spans, queues = worked.single_spans, _queues(worked)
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
    variance = np.zeros(len(worked.model.labels))
    for _, batch in worked.single:
        waits = single_track.crossing_waits(worked.trains_in(batch.mix), batch.section)
        is_fast = batch.is_fast[0] @ batch.mix.belongs
        own = np.where(is_fast, waits.fast_variance.sum(), waits.slow_variance.sum())
        variance += np.where(batch.mix.members, own, 0)
    return np.where(variance > 0, np.sqrt(variance), np.nan)


def overtaking_spans(worked: WorkedLine) -> list[list[range]]:
    """For each single-track stretch with fast trains: its sections, cut at the overtaking loops."""
    spans, fast_share = worked.single_spans, _queues(worked).fast_share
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
    queues, model = _queues(worked), worked.model
    after = np.array([pair[1].start for pair in pairs])
    stations = worked.single_spans.low[after]
    fast_stops = np.zeros(len(worked.single_spans.low), dtype=bool)
    for chosen, batch in worked.single:
        fast_stops[chosen] = batch.fast_stops[0, batch.spans.low]
    with np.errstate(all="ignore"):
        parts = np.stack([queues.run_gap, queues.slow - queues.fast, queues.variance])
        parts = np.where(queues.fast_share > 0, parts, 0)
        up, down = (
            single_track.Span(
                *np.maximum([parts[:, pair[side]].sum(axis=1) for pair in pairs], 0).T
            )
            for side in (0, 1)
        )
        service = np.maximum(queues.service[after - 1], queues.service[after])
        trains, day = queues.trains[after], model.line.day_min
        risks = single_track.overtaking_loop_risk(
            trains, queues.fast_share[after], down, up, service, fast_stops[after], day
        )
        risks = np.where(trains * service < day, risks, np.nan)
    return tuple(
        OvertakingLoop(int(station), len(before), len(beyond), known(risk))
        for station, (before, beyond), risk in zip(stations, pairs, risks, strict=True)
    )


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
