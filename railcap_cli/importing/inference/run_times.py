"""Run times and dwell from the times that a timetable gives."""

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference.table import ROUNDING_S, Legs, Table

_LEAST_S = 0.5


def _quickest(legs: Legs, chosen: Array) -> dict[tuple[int, int], float]:
    """The least time over each pair of stations, the nearest pairs first."""
    low, high, seconds = legs.low[chosen], legs.high[chosen], legs.seconds[chosen]
    order = np.lexsort((-seconds, low, high - low))
    return dict(
        zip(
            zip(low[order].tolist(), high[order].tolist(), strict=True),
            seconds[order].tolist(),
            strict=True,
        )
    )


def usual_profile(table: Table, legs: Legs) -> Array:
    """By link: the usual time of a train that is timed at both its ends, or else a fair share."""
    km, links = table.service.km, table.on_link.shape[1]
    usual, adjacent = np.full(links, np.nan), legs.high - legs.low == 1
    for link in np.unique(legs.low[adjacent]):
        usual[link] = np.median(legs.seconds[adjacent & (legs.low == link)])
    weights = np.diff(km) if km else np.ones(links)
    for (low, high), seconds in _quickest(legs, ~adjacent).items():
        part = weights[low:high] / weights[low:high].sum() * seconds
        usual[low:high] = np.where(np.isnan(usual[low:high]), part, usual[low:high])
    return np.maximum(np.nan_to_num(usual, nan=float(np.nanmean(usual))), 10)


def least_runs(table: Table, legs: Legs, train_class: Array, profile: Array) -> Array:
    """By direction, class and link: times such that no train is quicker over any leg."""
    runs = np.full((2, train_class.max() + 1, len(profile)), np.nan)
    for way, kind in np.ndindex(runs.shape[:2]):
        own = (train_class[legs.train] == kind) & (table.is_up[legs.train] == way)
        for (low, high), seconds in _quickest(legs, own).items():
            part, usual = runs[way, kind, low:high], profile[low:high]
            unseen = np.isnan(part)
            if unseen.any():
                left = (seconds - np.nansum(part)) / usual[unseen].sum()
                part[unseen] = usual[unseen] * max(left, seconds / usual.sum())
            part *= min(seconds / max(part.sum(), _LEAST_S), 1)
    runs = np.where(np.isnan(runs), runs[::-1], runs)
    return np.maximum(np.floor(np.where(np.isnan(runs), profile, runs) + 1e-6), _LEAST_S)


def supplements(table: Table, legs: Legs, train_class: Array, runs: Array) -> Array:
    """By class: the share by which it usually exceeds the least, when it does not wait."""
    kind, way = train_class[legs.train], table.is_up[legs.train].astype(int)
    elapsed = np.pad(runs.cumsum(axis=-1), ((0, 0), (0, 0), (1, 0)))
    least = elapsed[way, kind, legs.high] - elapsed[way, kind, legs.low]
    _, alike = np.unique(
        np.column_stack([kind, way, legs.low, legs.high]), axis=0, return_inverse=True
    )
    quickest = np.full(len(kind), np.inf)
    np.minimum.at(quickest, alike.ravel(), legs.seconds)
    usual = legs.seconds <= quickest[alike.ravel()] + ROUNDING_S
    taken, needed = (
        np.bincount(kind[usual], time[usual], runs.shape[1]) for time in (legs.seconds, least)
    )
    return np.clip(taken / np.maximum(needed, 1) - 1, 0, 10).round(2)


def least_dwells(table: Table, train_class: Array) -> Array:
    """By class and station: the shortest stop; 0 unless every train listed there shows it."""
    listed = table.inside & (table.stops | ~np.isnan(np.fmin(table.arrival, table.departure)))
    stays = np.where(listed, np.nan_to_num(table.departure - table.arrival), np.inf)
    least = np.array(
        [stays[train_class == kind].min(axis=0) for kind in range(train_class.max() + 1)]
    )
    return np.where(np.isinf(least), 0, least)
