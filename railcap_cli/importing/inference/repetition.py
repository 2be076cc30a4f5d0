"""Whether a timetable repeats so much that the places of its meets are only one sample."""

from collections import defaultdict

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference.table import MINUTE_S, Pairs, Table

_ODD_SHARE = 0.05
_ODD_TRAINS = 2
"""A day still repeats one cycle if this share of its trains, and so many more, do not."""
_MOST_CYCLES = 100
_A_FEW_WAYS = 3


def is_repetitive(table: Table) -> bool:
    return _meets_in_few_ways(table) or _repeats_all_day(table)


def _meets_in_few_ways(table: Table) -> bool:
    """Tell whether nearly all trains that meet start one of the same few intervals apart."""
    down, up, shift = Pairs.joined(list(table.opposing(margin=0)))
    minutes = np.round((table.start[up] + shift - table.start[down]) / MINUTE_S)
    ways = np.column_stack([minutes, table.low[down], table.high[up]])
    counts = np.sort(np.unique(ways, axis=0, return_counts=True)[1])
    return bool(counts[:-_A_FEW_WAYS].sum() <= _ODD_SHARE * len(down))


def _repeats_all_day(table: Table) -> bool:
    """Tell whether one cycle of trains is repeated from morning to night."""
    services = defaultdict(list)
    for train in np.flatnonzero(table.busiest_day):
        services[table.is_up[train], table.stops[train].tobytes()].append(table.start[train])
    starts = [np.sort(times) for times in services.values()]
    most = max(starts, key=len)
    later = most[len(most) // 4 :][:_MOST_CYCLES]
    cycles = later[1:] - later[0]
    cycles = cycles[(cycles > MINUTE_S) & (2 * cycles <= np.ptp(table.start))]
    allowed = _ODD_SHARE * table.busiest_day.sum() + _ODD_TRAINS
    return bool(np.any(sum(_unrepeated(times, cycles) for times in starts) <= allowed))


def _unrepeated(starts: Array, cycles: Array) -> Array:
    """Count by cycle the trains of a service with no like train a cycle later, though more run."""
    due = starts + cycles[:, None]
    found = starts.take(np.searchsorted(starts, due - MINUTE_S), mode="clip")
    missing = ((due <= starts[-1]) & (found > due + MINUTE_S)).sum(axis=1)
    return np.where(np.ptp(starts) < cycles - MINUTE_S, len(starts), missing)
