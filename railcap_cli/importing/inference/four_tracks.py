"""Where trains of one direction run side by side, and which of two tracks each class takes."""

from itertools import product
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference.overtakes import (
    SHORTEST_WAIT_S,
    SIDE_BY_SIDE_S,
    Following,
    find_following,
)
from railcap_cli.importing.inference.run_times import RunTimes
from railcap_cli.importing.inference.table import MINUTE_S, Pairs, Times
from railcap_cli.operations.railway import EITHER_LANE

_CLOSE_S = 90
_MOST_ON_ONE_TRACK = 0.03
"""Classes keep to their tracks if that parts all but this share of the trains side by side."""


class Abreast(NamedTuple):
    """Pairs of trains that one track cannot hold."""

    pairs: Pairs
    links: Array
    """By pair and link: whether they are too close there."""
    passes: Array
    """By pair: whether the one overtakes the other although neither waits."""


def find_abreast(run_times: RunTimes) -> Abreast:
    table = run_times.table
    following = find_following(table, table.bounds(run_times.likely_least(), run_times.dwell))
    pairs = following.pairs
    passes = np.zeros(len(pairs.one), dtype=bool)
    passes[following.overtakes.pair[_unhindered(run_times, following)]] = True
    given = table.on_links(Times(table.arrival, table.departure))
    is_beside = np.fmin(*(np.abs(pairs.gaps(time, time)) for time in given)) < SIDE_BY_SIDE_S
    chosen = passes | is_beside.any(axis=1)
    pairs = pairs.take(chosen)
    likely = table.on_links(table.interpolated(run_times.run, run_times.dwell))
    entering, leaving = (pairs.gaps(time, time) for time in likely)
    is_close = (np.minimum(np.abs(entering), np.abs(leaving)) < _CLOSE_S) | (entering * leaving < 0)
    return Abreast(pairs, is_close, passes[chosen])


def _unhindered(run_times: RunTimes, following: Following) -> Array:
    """Mark the overtakes in which the slower train has no time to wait, at a station or between."""
    table = run_times.table
    overtakes = following.overtakes
    slow = overtakes.trains.one
    # Without its arrival, a stop seems a minute longer than it need be.
    lacks_arrival = table.stops & (table.is_repeated | np.isnan(table.arrival))
    can_wait = overtakes.stay - lacks_arrival[slow] * MINUTE_S / 2 >= SHORTEST_WAIT_S
    return ~can_wait.any(axis=1) & ~has_time_to_wait(run_times, slow, overtakes.links).any(axis=1)


def has_time_to_wait(run_times: RunTimes, trains: Array, links: Array) -> Array:
    """Mark those of the links on which these trains take long enough to hold a wait."""
    table = run_times.table
    enters, leaves = table.on_links(table.interpolated(run_times.run, run_times.dwell))
    spare = leaves - enters - run_times.runs.min(axis=0)[run_times.train_class]
    return links & (spare[trains] >= SHORTEST_WAIT_S + table.rounding)


def lanes_by_class(abreast: Abreast, train_class: Array, is_quad: Array) -> Array:
    """Return by class 0 for the fast track and 1 for the slow, unless classes use both."""
    classes = train_class.max() + 1
    pairs = abreast.pairs.take((abreast.links & is_quad).any(axis=1))
    if not len(pairs.one):
        return np.full(classes, EITHER_LANE)
    clashes = np.zeros((classes, classes))
    np.add.at(clashes, (train_class[pairs.one], train_class[pairs.other]), 1)

    def on_one_track(lanes: Array) -> float:
        return float(clashes[lanes[:, None] == lanes].sum())

    def cost(lanes: Array) -> tuple[float, int]:
        """Among equals, the classes that are numbered first, the fast ones, take the fast track."""
        return on_one_track(lanes), int(np.triu(lanes[:, None] > lanes).sum())

    lanes = min(map(np.array, product((0, 1), repeat=classes)), key=cost)
    if on_one_track(lanes) > _MOST_ON_ONE_TRACK * len(pairs.one):
        return np.full(classes, EITHER_LANE)
    return lanes
