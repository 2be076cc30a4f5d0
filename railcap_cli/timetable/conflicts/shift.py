"""The smallest move of one train that ends all its conflicts with another."""

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.timetable.passages import Passages
from railcap_cli.timetable.runs import ARRIVAL, DEPARTURE, Runs, ragged

_Barred = tuple[Array, Array, Array]
"""Open intervals of shifts that leave a conflict: each one's pair, and its two ends."""


def clearing_shifts(
    runs: Runs, sections: Passages, fixed: Array, moved: Array, offset: Array, tolerance: int
) -> Array:
    """By pair of trains. `offset` is the whole days to add to the moved train's times."""
    parts = _following(runs, fixed, moved) + _single_track(runs, sections, fixed, moved)
    pair, low, high = (np.concatenate(column) for column in zip(*parts, strict=True))
    low, high = low - offset[pair] + tolerance, high - offset[pair] - tolerance
    later, earlier = (
        _first_free(pair, low, high, len(fixed)),
        _first_free(pair, -high, -low, len(fixed)),
    )
    return np.where(later <= earlier, later, -earlier)


def _first_free(pair: Array, low: Array, high: Array, count: int) -> Array:
    shift = np.zeros(count, dtype=np.int64)
    while True:
        ahead = shift[pair] < high
        pair, low, high = pair[ahead], low[ahead], high[ahead]
        inside = low < shift[pair]
        if not inside.any():
            return shift
        np.maximum.at(shift, pair[inside], high[inside])


def _following(runs: Runs, fixed: Array, moved: Array) -> list[_Barred]:
    (low_a, high_a), (low_b, high_b) = runs.extent(fixed), runs.extent(moved)
    low, high = np.maximum(low_a, low_b), np.minimum(high_a, high_b)
    way, rules = runs.direction[fixed], runs.rules
    pair, step = ragged(np.maximum(high - low, 0) * (way == runs.direction[moved]))
    station = np.where(way[pair], high[pair] - step, low[pair] + step)
    a, b = runs.visit_at(fixed[pair], station), runs.visit_at(moved[pair], station)
    classes = runs.train_class[a], runs.train_class[b]
    leaves = runs.time[a, DEPARTURE] - runs.time[b, DEPARTURE]
    reaches = runs.time[a + 1, ARRIVAL] - runs.time[b + 1, ARRIVAL]
    s, r = rules.departure_gap[classes], rules.arrival_gap[classes]
    links = pair, np.minimum(leaves - s, reaches - r), np.maximum(leaves + s, reaches + r)
    # At a station without a loop they must not change order, nor stand there together.
    plain = (step > 0) & ~rules.overtaking[way[pair], station]
    alone = rules.holds[way[pair], station] == 1
    came = runs.time[a, ARRIVAL] - runs.time[b, ARRIVAL]
    first = np.where(
        alone, runs.time[a, ARRIVAL] - runs.time[b, DEPARTURE], np.minimum(came, leaves)
    )
    last = np.where(
        alone, runs.time[a, DEPARTURE] - runs.time[b, ARRIVAL], np.maximum(came, leaves)
    )
    return [links, (pair[plain], first[plain], last[plain])]


def _single_track(runs: Runs, sections: Passages, fixed: Array, moved: Array) -> list[_Barred]:
    single = sections.take(sections.is_single)
    owner, count = runs.train[single.enters], len(runs.rules.is_single)
    start, end = np.searchsorted(owner, fixed), np.searchsorted(owner, fixed, "right")
    exclusive = (runs.direction[fixed] != runs.direction[moved]) | (
        runs.rules.line.block == "token"
    )
    pair, step = ragged((end - start) * exclusive)
    if not len(pair):
        return []
    a, keys = start[pair] + step, owner * count + single.section
    order = np.argsort(keys)
    wanted = moved[pair] * count + single.section[a]
    b = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
    shared = keys[b] == wanted
    pair, a, b = pair[shared], a[shared], b[shared]
    apart, clearance = single.start[a] - single.start[b], runs.rules.clearance
    return [(pair, apart - single.duration[b] - clearance, apart + single.duration[a] + clearance)]
