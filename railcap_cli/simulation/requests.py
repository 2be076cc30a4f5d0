"""When trains ask to start, and in which order they are placed."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.simulation.builder import NO_TRAIN, Requests
from railcap_cli.simulation.network import Network

Manner = Literal["random", "packed", "even"]
"""`random`: every class at random times. `packed`: the same, but the slowest as early as it can go.
`even`: the fastest at even gaps, and each slower class just behind one of them.
"""
Tiers = Sequence[Sequence[int]]
"""The classes, fastest first; those of one tier have equal priority."""


def daily_counts(network: Network, trains_per_day: Array, rng: np.random.Generator) -> Array:
    """By day and class. A fraction of a train runs on that share of the days."""
    wanted = np.outer(trains_per_day, [train.share for train in network.line.classes])
    return np.floor(wanted.round(9) + rng.random(wanted.shape)).astype(int)


def make_requests(
    network: Network,
    tiers: Tiers,
    counts: Array,
    period: int,
    manner: Manner,
    rng: np.random.Generator,
) -> Requests:
    days, classes = len(counts), network.line.classes
    kinds, times, order = [], [], []
    dawn = rng.random((days, 2)) * period
    for rank, tier in enumerate(tiers):
        routes = dict.fromkeys((classes[index].first, classes[index].last) for index in tier)
        for route, up in ((route, up) for route in routes for up in (0, 1)):
            members = [i for i in tier if (classes[i].first, classes[i].last) == route]
            train_class = _shuffled(members, counts, rng)
            runs = train_class != NO_TRAIN
            turn = np.arange(runs.shape[1]) / np.maximum(runs.sum(axis=1, keepdims=True), 1)
            is_last = rank == len(tiers) - 1 and (rank > 0 or network.rules.is_single.any())
            if manner == "even":
                time = (dawn[:, [up]] * network.rules.is_single.any() + turn * period) % period
            elif rank == 0:
                least = network.rules.departure_gap[train_class, np.roll(train_class, -1, axis=1)]
                time = _at_random_gaps(least * runs, runs, period, rng)
            else:
                time = rng.random(runs.shape) * period
            place = time / period
            if manner == "packed" and is_last:
                time, place = np.zeros(runs.shape), turn
            kinds.append(np.where(runs, 2 * train_class + up, NO_TRAIN))
            times.append(time)
            order.append(np.where(runs, rank + place, np.inf))
    sequence = np.argsort(np.concatenate(order, axis=1), axis=1, kind="stable")
    kind, time = (
        np.take_along_axis(np.concatenate(a, axis=1), sequence, axis=1) for a in (kinds, times)
    )
    return Requests(kind, time.astype(np.int64))


def _shuffled(members: Sequence[int], counts: Array, rng: np.random.Generator) -> Array:
    """By day: these classes' trains in a random order, and then NO_TRAIN."""
    ends = counts[:, members].cumsum(axis=1)
    position = np.arange(max(int(ends.max()), 1))
    train_class = np.array([*members, NO_TRAIN])[(position[:, None] >= ends[:, None]).sum(axis=2)]
    order = np.argsort(rng.random(train_class.shape) + (train_class == NO_TRAIN), axis=1)
    return np.take_along_axis(train_class, order, axis=1)


def _at_random_gaps(least: Array, runs: Array, period: int, rng: np.random.Generator) -> Array:
    """Each gap is its least, plus an exponential share of what the day has to spare."""
    shares = rng.exponential(size=least.shape) * runs
    spare = np.maximum(period - least.sum(axis=1, keepdims=True), 0)
    gaps = least + shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300) * spare
    return (
        np.floor(gaps.cumsum(axis=1) - gaps + rng.integers(period, size=(len(gaps), 1)) + 1e-6)
        % period
    )
