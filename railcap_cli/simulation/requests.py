"""When trains ask to start, and in which order they are placed."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.simulation.builder import NO_TRAIN, Requests
from railcap_cli.simulation.network import Network

Manner = Literal["random", "packed", "even"]
"""`random`: every class at random times. `packed`: likewise, but the slowest as early as it can.
`even`: the classes evenly interleaved.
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
    """With `even`, every day must have the same counts."""
    rank_of = np.zeros(len(network.line.classes), dtype=int)
    for number, tier in enumerate(tiers):
        rank_of[list(tier)] = number
    kinds, times, order = [], [], []
    for up in (0, 1):
        if manner == "even":
            streams = [_interleaved(network, counts, up, period, rng)]
        else:
            streams = list(_random_streams(network, tiers, counts, period, rng))
        for train_class, time in streams:
            runs, rank, place = train_class != NO_TRAIN, rank_of[train_class], time / period
            is_slowest = (rank == len(tiers) - 1) & (
                len(tiers) > 1 or network.rules.is_single.any()
            )
            if manner == "packed":
                turn = np.arange(runs.shape[1]) / np.maximum(runs.sum(axis=1, keepdims=True), 1)
                time, place = np.where(is_slowest, 0, time), np.where(is_slowest, turn, place)
            kinds.append(np.where(runs, 2 * train_class + up, NO_TRAIN))
            times.append(time)
            order.append(np.where(runs, rank + place, np.inf))
    sequence = np.argsort(np.concatenate(order, axis=1), axis=1, kind="stable")
    kind, time = (
        np.take_along_axis(np.concatenate(a, axis=1), sequence, axis=1) for a in (kinds, times)
    )
    return Requests(kind, time.astype(np.int64))


def _random_streams(
    network: Network, tiers: Tiers, counts: Array, period: int, rng: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """For each tier and route, by day: its trains' classes and the times at which they ask."""
    routes = [(train.first, train.last) for train in network.line.classes]
    for rank, tier in enumerate(tiers):
        for route in dict.fromkeys(routes[index] for index in tier):
            train_class = _shuffled([i for i in tier if routes[i] == route], counts, rng)
            runs = train_class != NO_TRAIN
            if rank == 0:
                least = network.rules.departure_gap[train_class, np.roll(train_class, -1, axis=1)]
                yield train_class, _at_random_gaps(least * runs, runs, period, rng)
            else:
                yield train_class, rng.random(runs.shape) * period


def _interleaved(
    network: Network, counts: Array, up: int, period: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The classes take turns, each gap in proportion to what the tightest leg needs for it.

    On single track the gaps are even, to leave room for the other direction.
    """
    days = len(counts)
    train_class = np.repeat(np.arange(counts.shape[1]), counts[0])
    number = np.concatenate([np.arange(count) for count in counts[0]])
    turn = (number + rng.random(counts.shape)[:, train_class]) / counts[0, train_class]
    train_class = train_class[np.argsort(turn, axis=1)]
    kind = 2 * train_class + up
    gaps = np.maximum(network.lag.max(axis=0)[kind, np.roll(kind, -1, axis=1)], 1)
    gaps = np.ones(gaps.shape) if network.rules.is_single.any() else gaps
    share = (gaps.cumsum(axis=1) - gaps) / gaps.sum(axis=1, keepdims=True)
    return train_class, np.floor(share * period + rng.integers(period, size=(days, 1))) % period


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
