"""The order of trains that follow each other, and where one must have overtaken another."""

from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference.table import MINUTE_S, Bounds, Pairs, Table

NEAR_S = 360
"""Trains that never come closer than this do not hinder each other."""
SIDE_BY_SIDE_S = 45
"""No signalling lets two trains leave or reach a station on one track this close."""
SHORTEST_WAIT_S = 2 * MINUTE_S
"""A train that another passes on one track stands for at least this long."""


class Overtakes(NamedTuple):
    """Each row is one train passing another."""

    trains: Pairs
    """The one is overtaken by the other."""
    pair: Array
    """Its row in `Following`."""
    links: Array
    """By link: whether the order is in doubt there, because they pass at it or near it."""
    stay: Array
    """By station: the longest that the overtaken train can have stood there; NaN if they cannot
    have passed there."""

    def take(self, chosen: Array) -> "Overtakes":
        trains, *columns = self
        return Overtakes(trains.take(chosen), *(column[chosen] for column in columns))


class Following(NamedTuple):
    """The pairs of trains of one direction that come near each other."""

    pairs: Pairs
    order: Array
    """By pair and link: 1 if the one leads, -1 if the other does, and 0 if that is not known."""
    overtakes: Overtakes


def find_following(table: Table, bounds: Bounds) -> Following:
    pairs = Pairs.joined([_near(some, bounds) for some in table.following(margin=NEAR_S)])
    is_up = table.is_up[pairs.one, None]
    known = _known_order(table, bounds, pairs)
    # A step is entering or leaving a link, in running order.
    steps = np.arange(known.shape[1])
    last_known = np.maximum.accumulate(np.where(known != 0, steps, 0), axis=1)
    order = np.take_along_axis(known, last_known, axis=1)
    first_known = np.take_along_axis(known, (known != 0).argmax(axis=1)[:, None], axis=1)
    order = np.where(order == 0, first_known, order)
    pair, last_before = np.nonzero(order[:, :-1] != order[:, 1:])
    from_step = last_known[pair, last_before][:, None]
    to_step = last_before[:, None] + 1

    def down_order(array: Array) -> Array:
        return np.where(is_up[pair], array[:, ::-1], array)

    link = np.arange(table.links)
    links = down_order((2 * link + 1 > from_step) & (2 * link < to_step))
    station = np.arange(table.links + 1)
    between = down_order((2 * station > from_step) & (2 * station <= to_step))
    one, other, shift = pairs.take(pair)
    one_led = order[pair, last_before] > 0
    trains = Pairs(*np.where(one_led, (one, other, shift), (other, one, -shift)))
    overtakes = Overtakes(trains, pair, links, _stays(trains, between, bounds))
    by_link = np.where(is_up, order[:, -2::-2], order[:, ::2])
    common = table.on_link[pairs.one] & table.on_link[pairs.other]
    return Following(pairs, by_link * common, overtakes)


def _near(pairs: Pairs, bounds: Bounds) -> Pairs:
    """Keep the pairs unless one train is well ahead of the other wherever both run."""
    other_behind = pairs.gaps(bounds.latest.departure, bounds.earliest.arrival)
    one_behind = -pairs.gaps(bounds.earliest.arrival, bounds.latest.departure)
    return pairs.take((other_behind <= NEAR_S).any(axis=1) & (one_behind <= NEAR_S).any(axis=1))


def _known_order(table: Table, bounds: Bounds, pairs: Pairs) -> Array:
    """Return by pair and step 1 where the one is surely ahead, and -1 where the other is."""
    known = np.zeros((len(pairs.one), 2 * table.links), dtype=np.int8)
    both = zip(table.on_links(bounds.earliest), table.on_links(bounds.latest), strict=True)
    for event, (earliest, latest) in enumerate(both):
        earliest = table.running_order(earliest)
        latest = table.running_order(latest)
        known[:, event::2] += pairs.gaps(latest, earliest) > 0
        known[:, event::2] -= pairs.gaps(earliest, latest) < 0
    return known


def _stays(trains: Pairs, between: Array, bounds: Bounds) -> Array:
    earliest, latest = bounds
    comes_after = trains.gaps(earliest.arrival, latest.arrival) >= 0
    leaves_before = trains.gaps(latest.departure, earliest.departure) <= 0
    stay = latest.departure[trains.one] - earliest.arrival[trains.one]
    return np.where(between & comes_after & leaves_before, stay, np.nan)
