"""Occupancy by compression, after UIC leaflet 406.

Keep the trains' order and run times, push them together until only the least separations remain,
and close the cycle by repeating the first train. Occupancy is that length over the period's.
"""

from dataclasses import dataclass

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.timetable.model import DAY_S, HOUR_S
from railcap_cli.timetable.passages import Passages
from railcap_cli.timetable.runs import ARRIVAL, DEPARTURE, Runs, ragged

CEILINGS = {"suburban": (0.85, 0.70), "mixed": (0.75, 0.60), "high-speed": (0.75, 0.60)}
"""For the peak hour and the day. They come from secondary sources, not from the leaflet."""

_NO_BOUND = -(10**9)


@dataclass(frozen=True)
class Occupancy:
    start: int
    end: int
    """Stations, in running order."""
    direction: str
    trains: int = 0
    peak: float = 0.0
    day: float = 0.0
    peak_start_s: int | None = None
    row: int | None = None
    """That of the first train of the busiest hour."""
    overfull: bool = False
    """Whether some period is over 100% with trains that do not fit it as they are timed.

    Closing the cycle can take an hour over 100% although its trains follow each other legally.
    """


def occupancies(runs: Runs, sections: Passages, tolerance: int = 0) -> list[Occupancy]:
    rules, count = runs.rules, len(runs.rules.is_single)
    way = np.where(sections.is_single, 0, runs.way[sections.enters])
    group, entry = way * count + sections.section, _entries(runs, sections, way)
    order = np.lexsort((entry % DAY_S, group))
    sections, group, entry = sections.take(order), group[order], entry[order]
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    sizes = np.diff(starts, append=len(group))
    size, first, each = np.repeat(sizes, sizes), np.repeat(starts, sizes), np.arange(len(group))

    def after(steps: Array | int) -> Array:
        return first + (each - first + steps) % size

    following, wraps = after(1), each + 1 == first + size
    least, certain = _separations(runs, sections, entry, each, following)
    tight = certain - (entry[following] % DAY_S - entry % DAY_S + DAY_S * wraps) > tolerance
    # The trains that enter in the hour from each train's entry, the day repeating.
    key = group * 2 * DAY_S + entry % DAY_S
    more = np.searchsorted(key, key + HOUR_S) - each - 1
    more += np.searchsorted(key, key + HOUR_S - DAY_S).clip(first) - first

    def in_hour(values: Array) -> Array:
        total = np.append(0, values.cumsum())
        whole = total[first + size] - total[first]
        return total[after(more)] - total[each] + whole * (after(more) < each)

    hour = in_hour(least) + _separations(runs, sections, entry, after(more), each)[0]
    day = np.add.reduceat(least, starts)
    overfull = np.logical_or.reduceat((hour > HOUR_S) & (in_hour(tight) > 0), starts)
    overfull |= (day > DAY_S) & np.logical_or.reduceat(tight, starts)
    busiest = np.lexsort((-hour, group))[starts]
    figures = {
        int(group[at]): (
            int(n),
            hour[at] / HOUR_S,
            total / DAY_S,
            int(entry[at] % DAY_S),
            int(runs.row[sections.enters[at]]),
            bool(over),
        )
        for at, n, total, over in zip(busiest, sizes, day, overfull, strict=True)
    }
    found = [
        Occupancy(
            *((high, low) if direction else (low, high)),
            "both" if rules.is_single[low] else ("down", "up")[direction],
            *figures.get(direction * count + number, ()),
        )
        for direction in (0, 1)
        for number, (low, high) in enumerate(rules.sections[direction])
        if not (direction and rules.is_single[low])
    ]
    return sorted(found, key=lambda section: (min(section.start, section.end), section.direction))


def _entries(runs: Runs, sections: Passages, way: Array) -> Array:
    """When each train enters its section, or on double track would have if it starts within it."""
    rules, visit = runs.rules, sections.enters
    ends = np.zeros((2, len(rules.is_single)), dtype=int)
    for direction, cut in enumerate(rules.sections):
        ends[direction, : len(cut)] = np.array(cut)[:, direction]
    elapsed = np.pad((rules.run + rules.dwell[:, 1:]).cumsum(axis=-1), ((0, 0), (0, 0), (1, 0)))
    own = way, runs.train_class[visit]
    missed = np.abs(elapsed[*own, runs.station[visit]] - elapsed[*own, ends[way, sections.section]])
    return sections.start - missed * ~sections.is_single


def _separations(
    runs: Runs, sections: Passages, entry: Array, ahead: Array, behind: Array
) -> tuple[Array, Array]:
    """The least time between two trains' entries; and the same from given times alone."""
    rules, time, known = runs.rules, runs.time, runs.known
    a, b = sections.take(ahead), sections.take(behind)
    way = runs.way[a.enters]
    exclusive = a.is_single & ((way != runs.way[b.enters]) | (rules.line.block == "token"))
    # Distances along the direction of travel, to find the links that both trains run over.
    sign = 1 - 2 * way
    a_from, a_to, b_from, b_to = (
        runs.station[v] * sign for v in (a.enters, a.leaves, b.enters, b.leaves)
    )
    start = np.maximum(a_from, b_from)
    links = np.maximum(np.minimum(a_to, b_to) - start, 0) * ~exclusive
    pair, step = ragged(links)
    one, other = (a.enters + start - a_from)[pair] + step, (b.enters + start - b_from)[pair] + step
    classes = runs.train_class[one], runs.train_class[other]
    apart = (entry[behind] - entry[ahead])[pair]
    bounds = np.full((2, len(pair)), _NO_BOUND)
    for first, second, gap, applies in (
        ((one, DEPARTURE), (other, DEPARTURE), rules.departure_gap[classes], True),
        ((one + 1, ARRIVAL), (other + 1, ARRIVAL), rules.arrival_gap[classes], True),
        ((one, DEPARTURE), (other, ARRIVAL), 0, step > 0),
    ):
        needed = np.where(applies, time[first] + gap - time[second] + apart, _NO_BOUND)
        bounds[0] = np.maximum(bounds[0], needed)
        bounds[1] = np.maximum(bounds[1], np.where(known[first] & known[second], needed, _NO_BOUND))
    result = np.zeros((2, len(ahead)), dtype=np.int64)
    if len(pair):
        result[:, links > 0] = np.maximum.reduceat(bounds, np.flatnonzero(step == 0), axis=1)
    is_given = known[a.leaves, ARRIVAL] & known[b.enters, DEPARTURE]
    clear = a.duration + rules.clearance
    return np.where(exclusive, clear, result[0]), np.where(exclusive, clear * is_given, result[1])
