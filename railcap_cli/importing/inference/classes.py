"""Grouping trains into a few classes, by speed, stopping pattern and route."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference.table import ROUNDING_S, Legs, Table
from railcap_cli.importing.names import distinct

MOST_CLASSES = 8
_MOST_SEEDS = 150
_PACE_STEP = 0.1
"""Paces this far apart, as a logarithm, differ as much as two thirds of the stops do."""
_SAME_PACE = 0.05
_WORTH_A_CLASS = 0.05
"""A class is kept if merging it would misdescribe more than this share of the trains."""


@dataclass(frozen=True)
class TrainGroup:
    name: str
    members: Array
    first: int
    last: int
    stops: tuple[int, ...]
    per_day: float
    """On its busiest link, the mean of both directions."""
    kinds: Counter[str]


def _paces(table: Table, legs: Legs, profile: Array) -> Array:
    """By train: the logarithm of its time over the usual time, with long waits left out."""
    elapsed = np.append(0, profile.cumsum())
    usual = elapsed[legs.high] - elapsed[legs.low]
    count = len(table.is_up)
    overall = np.bincount(legs.train, legs.seconds, count) / np.bincount(legs.train, usual, count)
    unhindered = np.minimum(legs.seconds, usual * overall[legs.train] * 1.1 + 45)
    taken, expected = (np.bincount(legs.train, time, count) for time in (unhindered, usual))
    # A minute either way is only rounding, which on a short run would look like another speed.
    taken -= np.clip(taken - expected, -ROUNDING_S, ROUNDING_S)
    return np.log(np.maximum(taken, 1) / expected)


class _Clusters:
    """Sums over each cluster's trains, so that merging two is adding their rows."""

    def __init__(self, table: Table, paces: Array, seed: Array) -> None:
        def summed(values: Array) -> Array:
            total = np.zeros((seed.max() + 1, *values.shape[1:]))
            np.add.at(total, seed, values)
            return total

        self.label, weight = seed, table.on_link.mean(axis=1)
        self.sums = [
            summed(values)
            for values in (
                weight,
                weight * paces,
                table.on_link,
                table.inside,
                table.stops & table.inside,
            )
        ]

    def costs(self, one: int) -> Array:
        """Of merging one cluster with each: about how many whole trains it would misdescribe."""
        size, pace, links, passing, stopping = self.sums
        size = np.maximum(size, 1e-9)
        rate, common = stopping / np.maximum(passing, 1), (passing > 0) & (passing[one] > 0)
        unlike = (np.abs(rate - rate[one]) * common).sum(axis=1) / np.maximum(common.sum(axis=1), 1)
        slower = (
            np.maximum(np.abs(pace / size - pace[one] / size[one]) - _SAME_PACE, 0) / _PACE_STEP
        )
        ward = size * size[one] / (size + size[one]) * (slower**2 + (1.5 * unlike) ** 2)
        return ward + _phantoms(links + links[one]) - _phantoms(links) - _phantoms(links[[one]])

    def merge_down(self) -> Array:
        count, enough = len(self.sums[0]), _WORTH_A_CLASS * self.sums[0].sum()
        costs = np.array([self.costs(one) for one in range(count)])
        np.fill_diagonal(costs, np.inf)
        for left in range(count, 1, -1):
            one, other = divmod(int(costs.argmin()), count)
            if left <= MOST_CLASSES and costs[one, other] > enough:
                break
            for values in self.sums:
                values[one] += values[other]
            self.label = np.where(self.label == other, one, self.label)
            costs[other] = costs[:, other] = np.inf
            costs[one] = costs[:, one] = np.where(np.isinf(costs[one]), np.inf, self.costs(one))
        return self.label


def _phantoms(links: Array) -> Array:
    """A class runs its busiest link's trains over its whole route: the trains that this adds."""
    used = links > 0
    route = (
        np.logical_or.accumulate(used, axis=1)
        & np.logical_or.accumulate(used[:, ::-1], axis=1)[:, ::-1]
    )
    return ((links.max(axis=1, keepdims=True) - links) * route).mean(axis=1)


def group_trains(table: Table, legs: Legs, profile: Array) -> list[TrainGroup]:
    """The classes, fastest first."""
    paces, ends = _paces(table, legs, profile), np.column_stack([table.low, table.high])
    density = (table.stops & table.inside).sum(axis=1) / np.maximum(table.inside.sum(axis=1), 1)
    band = np.round(paces / _PACE_STEP)
    for keys in (
        [ends, band, table.stops],
        [ends, band, np.round(density * 5)],
        [ends * 6 // len(profile), band, np.round(density * 3)],
        [band],
    ):
        seed = np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()
        if seed.max() < _MOST_SEEDS:
            break
    label = _Clusters(table, paces, seed).merge_down()
    members = sorted(
        (np.flatnonzero(label == one) for one in np.unique(label)), key=lambda m: paces[m].mean()
    )
    names = distinct(_name(table, own, len(members)) for own in members)
    return [_group(table, name, own) for name, own in zip(names, members, strict=True)]


def _name(table: Table, members: Array, classes: int) -> str:
    """The feed's own word for most of these trains, if it tells any trains apart."""
    trips = table.service.trips
    kind = Counter(trips[member].kind for member in members).most_common(1)[0][0]
    if kind and len(kind) <= 20 and classes > 1 and any(trip.kind != kind for trip in trips):
        return kind
    stopping = table.stops[members][table.inside[members]]
    return "express" if len(stopping) and stopping.mean() < 0.75 else "local"


def _group(table: Table, name: str, members: Array) -> TrainGroup:
    stopping, passing = table.stops[members].sum(axis=0), table.on_route[members].sum(axis=0)
    first, last = int(table.low[members].min()), int(table.high[members].max())
    stops = {first, last, *np.flatnonzero((2 * stopping >= passing) & (passing > 0)).tolist()}
    per_day = float(table.on_link[members].sum(axis=0).max()) / 2
    kinds = Counter(table.service.trips[member].kind for member in members)
    return TrainGroup(name, members, first, last, tuple(sorted(stops)), per_day, kinds)
