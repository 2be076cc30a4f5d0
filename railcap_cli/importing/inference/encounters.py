"""Choosing the station of each crossing and overtake, and so the trains' order on every link."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference.four_tracks import has_time_to_wait
from railcap_cli.importing.inference.overtakes import SHORTEST_WAIT_S, find_following
from railcap_cli.importing.inference.run_times import RunTimes
from railcap_cli.importing.inference.table import MINUTE_S, Bounds, Pairs, Table
from railcap_cli.operations.railway import EITHER_LANE

NOWHERE = -1


@dataclass(frozen=True)
class Tracks:
    """What is known of the tracks before the loops are."""

    is_single: Array
    is_quad: Array
    """These two are by link."""
    lane: Array
    """By train: its track where there are four, or EITHER_LANE."""

    @property
    def within_single(self) -> Array:
        """By station: whether it is within the line, with single track on both sides."""
        return np.pad(self.is_single[:-1] & self.is_single[1:], 1)

    def apart(self, pairs: Pairs) -> Array:
        """Mark by pair and link where two trains of one direction need not be on one track."""
        lane = self.lane[pairs.one]
        may_part = (lane == EITHER_LANE) | (lane != self.lane[pairs.other])
        return may_part[:, None] & self.is_quad


class Ordered(NamedTuple):
    """Pairs of trains with their order where they share a track."""

    pairs: Pairs
    order: Array
    """By pair and link: 1 if the one goes first, -1 if the other does, and 0 for no order."""


class Encounters(NamedTuple):
    following: Ordered
    opposing: Ordered
    waits: Array
    """By train and station: whether it is there together with a train that passes it."""
    is_hurried: Array
    """By train: whether it gets to some crossing only by being quicker than seems likely."""
    unplaced: Ordered
    """The pairs that pass each other at no station. Their order marks the link where they do."""


def place_encounters(run_times: RunTimes, tracks: Tracks) -> Encounters:
    table = run_times.table
    likely = table.bounds(run_times.likely_least(), run_times.dwell)
    waits = np.zeros(table.stops.shape, dtype=bool)
    following, overtakes_between = _place_overtakes(run_times, tracks, likely, waits)
    opposing, crossings_between, is_hurried = _place_crossings(run_times, tracks, likely, waits)
    unplaced = Ordered(
        Pairs.joined([overtakes_between.pairs, crossings_between.pairs]),
        np.concatenate([overtakes_between.order, crossings_between.order]),
    )
    return Encounters(following, opposing, waits, is_hurried, unplaced)


def _place_overtakes(
    run_times: RunTimes, tracks: Tracks, bounds: Bounds, waits: Array
) -> tuple[Ordered, Ordered]:
    """Return the order of following trains, and the overtakes that need a loop between stations."""
    table = run_times.table
    pairs, order, overtakes = find_following(table, bounds)
    order[tracks.apart(pairs)] = 0
    apart = tracks.apart(overtakes.trains)
    by_four_tracks = np.pad(apart, ((0, 0), (1, 0))) | np.pad(apart, ((0, 0), (0, 1)))
    is_free = (by_four_tracks & ~np.isnan(overtakes.stay)).any(axis=1)
    is_free |= (apart & overtakes.links).any(axis=1)

    slow = overtakes.trains.one
    stay = np.nan_to_num(overtakes.stay, nan=-1)
    stands = table.stops[slow] & (stay >= SHORTEST_WAIT_S)
    weights = (stay >= 0) * (1 + table.stops[slow] + 4 * stands + np.minimum(stay, 900) / 1e4)
    weights *= stands | ~stands.any(axis=1, keepdims=True)
    weights[is_free] = 0
    station = _fewest_stations(weights, np.zeros(table.links + 1, dtype=bool))
    link = np.arange(table.links)
    for train, pair, links, at in zip(slow, overtakes.pair, overtakes.links, station, strict=True):
        is_ahead = (link < at) != table.is_up[train]
        one_leads = is_ahead == (train == pairs.one[pair])
        order[pair, links] = np.where(one_leads, 1, -1)[links] * (at != NOWHERE)
    waits[slow[station != NOWHERE], station[station != NOWHERE]] = True

    between = has_time_to_wait(run_times, slow, overtakes.links)
    is_between = (station == NOWHERE) & ~is_free & between.any(axis=1)
    return Ordered(pairs, order), Ordered(overtakes.trains.take(is_between), between[is_between])


def _place_crossings(
    run_times: RunTimes, tracks: Tracks, likely: Bounds, waits: Array
) -> tuple[Ordered, Ordered, Array]:
    """Return the order of opposing trains, the meets at no station, and the hurried trains."""
    table = run_times.table
    on_single = table.on_link & tracks.is_single

    def share_single_track(pairs: Pairs) -> Array:
        return (on_single[pairs.one] & on_single[pairs.other]).any(axis=1)

    together = table.opposing(margin=MINUTE_S) if tracks.is_single.any() else ()
    pairs = Pairs.joined([some.take(share_single_track(some)) for some in together])
    down, up, _ = pairs
    miss, link = _misses(table, pairs, likely)
    certain = table.bounds(run_times.certain_least(), run_times.dwell)
    least_miss = _misses(table, pairs, certain)[0]
    on_double = ~(miss <= 0).any(axis=1) & ~tracks.is_single[link]
    is_near_miss = ~(miss <= 0).any(axis=1) & ~on_double
    nearest = (miss == miss.min(axis=1, keepdims=True, initial=np.inf)) & is_near_miss[:, None]
    rounding = table.rounding * table.is_timed.any(axis=0)
    possible = (miss <= 0) | (nearest & (least_miss <= rounding))

    both_there = table.on_route[down] & table.on_route[up]
    both_go_on = table.inside[down] & table.inside[up]
    stopping = table.stops[down].astype(int) + table.stops[up]
    weights = possible * (0.1 + both_there + both_go_on * (1 + stopping))
    station = _fewest_stations(weights, ~tracks.within_single | waits.any(axis=0))
    is_placed = station != NOWHERE
    for trains in (down, up):
        waits[trains[is_placed], station[is_placed]] = True
    is_hurried = np.zeros(len(table.is_up), dtype=bool)
    is_hurried[down[is_near_miss]] = is_hurried[up[is_near_miss]] = True

    links = np.arange(table.links)
    order = np.sign(np.where(is_placed, station - 0.5, link)[:, None] - links).astype(np.int8)
    is_between = ~is_placed & ~on_double
    between = Ordered(pairs.take(is_between), links == link[is_between, None])
    return Ordered(pairs, order * (on_single[down] & on_single[up])), between, is_hurried


def _misses(table: Table, pairs: Pairs, bounds: Bounds) -> tuple[Array, Array]:
    """Return by how much opposing trains miss each station, and the link where they would meet.

    A train stands at its origin since the beginning of time, and at its terminus for ever.
    """
    stations = np.arange(table.links + 1)
    at_low_end = stations <= table.low[:, None]
    not_started = ~table.inside & (at_low_end != table.is_up[:, None])
    ended = ~table.inside & ~not_started
    end = np.nanmax(bounds.earliest.arrival, axis=1, keepdims=True)
    comes = np.where(not_started, -np.inf, np.where(ended, end, bounds.earliest.arrival))
    goes = np.where(not_started, table.start[:, None], bounds.latest.departure)
    goes[ended] = np.inf
    down_late = -pairs.gaps(comes, goes)
    up_late = pairs.gaps(goes, comes)
    link = np.clip((down_late > 0).argmax(axis=1) - 1, 0, table.links - 1)
    return np.maximum(down_late, up_late), link


def _fewest_stations(weights: Array, free: Array) -> Array:
    """Return by encounter a station where it has weight, using few beyond the `free` ones."""
    chosen = free.copy()
    while (left := weights[~(weights[:, chosen] > 0).any(axis=1)]).any():
        chosen[left.sum(axis=0).argmax()] = True
    usable = weights * chosen
    return np.where(usable.any(axis=1), usable.argmax(axis=1), NOWHERE)
