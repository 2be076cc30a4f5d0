"""Placing trains one after another, each on the earliest path that the ones before leave free.

A train goes from place to place, leaving each as soon as the next leg is free. If no track can
hold it for as long as it would have to wait, it is sent back to leave the place before later. No
train that is placed is ever moved, so there is no deadlock: a train finds a path or has none.

Many days are built at once. Each pass of the loop takes every day one step further.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.simulation.bookings import Bookings
from railcap_cli.simulation.network import NO_TRACK, Network

NO_TRAIN = -1
_MEMORY_BYTES = 150_000_000
_MOST_DAYS = 1024
_NEVER = 2**30


class Requests(NamedTuple):
    """By day, in the order of placing: each train's kind, or NO_TRAIN, and its asked start."""

    kind: Array
    time: Array


@dataclass(frozen=True)
class Day:
    period: int
    closures: Sequence[tuple[int, int]] = ()
    """When no train may run."""
    night: tuple[int, int] | None = None
    """When no train may start."""


class Built(NamedTuple):
    """By day and train."""

    placed: Array
    held_back: Array
    """Whether a full loop made it wait further back than it otherwise would."""
    origin_wait: Array
    wait: Array
    """On the way."""
    departures: Array
    """By step too, if they were asked for."""
    obstacle: Array
    """By day and kind: the leg that most hindered its first train without a path, or -1."""


def days_at_once(network: Network, trains: int) -> int:
    """As many as fit the memory, with up to `trains` on one leg or track."""
    books = len(network.legs) * _views(network) + network.track_count
    return int(np.clip(_MEMORY_BYTES // (8 * (books + 8) * (trains + 8)), 1, _MOST_DAYS))


def _views(network: Network) -> int:
    return network.kinds if network.rules.is_single.any() else network.kinds // 2


def build(
    network: Network,
    day: Day,
    requests: Requests,
    keep_paths: bool = False,
    give_up: bool = False,
    progress: Callable[[float], None] = lambda _done: None,
) -> Built:
    """With `give_up`, a day ends at its first train without a path."""
    builder = _Builder(network, day, requests, keep_paths, give_up)
    builder.take_next(np.arange(len(requests.kind)))
    passes = 0
    while len(busy := np.flatnonzero(builder.searching)) or builder.arrived.any():
        # Booking has a fixed cost, so wait until a fair number of days are ready for it.
        if 3 * np.count_nonzero(builder.arrived) >= len(busy):
            builder.book(np.flatnonzero(builder.arrived))
        else:
            builder.advance(busy)
        if (passes := passes + 1) % 500 == 0:
            progress(float(np.minimum(builder.train / np.maximum(builder.trains, 1), 1).mean()))
    return builder.result


class _Builder:
    def __init__(
        self, network: Network, day: Day, requests: Requests, keep_paths: bool, give_up: bool
    ) -> None:
        self.net, self.day, self.requests, self.give_up = network, day, requests, give_up
        days, most = requests.kind.shape
        steps, self.leg_count, views = network.leg.shape[1], len(network.legs), _views(network)
        by_kind = np.array([(requests.kind == kind).sum(axis=1) for kind in range(network.kinds)])
        on_leg = (network.lag.max(axis=2) > 0) @ by_kind
        room = int(on_leg.max(initial=0)) + len(day.closures) + 1
        self.view = np.arange(network.kinds) * views // network.kinds
        self.legs = Bookings(days * self.leg_count, views, room, day.period)
        self.tracks = Bookings(
            days * network.track_count,
            1,
            2 * room if network.tracks.shape[2] > 1 else room,
            day.period,
        )
        # What a booking by each kind bars to each view, before and after its own entry.
        by_view = network.lag.reshape(self.leg_count, network.kinds, views, -1).max(axis=3)
        self.after = by_view
        self.before = network.lag.transpose(0, 2, 1).reshape(*by_view.shape, -1).max(axis=3)
        self.track_choices = network.tracks.reshape(network.leg.size, -1).T.copy()
        self.main_track = np.maximum(self.track_choices[0], 0)
        self.patience = day.period + network.earliest[:, -1]
        self._close(days)

        self.trains, self.train = by_kind.sum(axis=0), np.full(days, -1)
        self.kind, self.step, self.asked = np.zeros((3, days), dtype=np.int64)
        self.leaves, self.track = np.zeros((2, days, steps), dtype=np.int64)
        """By day and step: the earliest departure not yet ruled out, and the track stood on."""
        self.searching, self.arrived, self.held = np.zeros((3, days), dtype=bool)
        self.hindered = np.zeros((days, steps), dtype=np.int64)
        self.behind = np.zeros((days, network.kinds, steps), dtype=np.int64)
        """By day, kind and step: the earliest departure behind the last train of that kind."""
        kinds = np.arange(network.kinds)[:, None]
        self.own_lag = network.lag[network.leg, kinds, kinds]
        placed, held_back = np.zeros((2, days, most), dtype=bool)
        origin_wait, wait = np.zeros((2, days, most), dtype=np.int32)
        paths = np.zeros((days, most, steps * keep_paths), dtype=np.int64)
        self.result = Built(
            placed, held_back, origin_wait, wait, paths, np.full((days, network.kinds), -1)
        )

    def _close(self, days: int) -> None:
        net, run = self.net, np.zeros((self.leg_count, self.legs.views), dtype=np.int64)
        for kind, step in net.offsets:
            run[net.leg[kind, step], self.view[kind]] = net.run[kind, step]
        run = np.tile(run, (days, 1))
        for start, end in self.day.closures:
            self.legs.add(np.arange(len(run)), start - run + 1, end - start + run - 1)
            self.tracks.add(
                np.arange(days * net.track_count), np.array([[start]]), np.array([[end - start]])
            )

    def take_next(self, days: Array) -> None:
        """Begin each day's next train. Once a kind finds no path, its other trains have none."""
        self.arrived[days] = self.searching[days] = False
        while len(days):
            self.train[days] += 1
            days = days[self.train[days] < self.trains[days]]
            kind = self.requests.kind[days, self.train[days]]
            hopeful = self.result.obstacle[days, kind] < 0
            days, begun, kind = days[~hopeful], days[hopeful], kind[hopeful]
            self.kind[begun], self.asked[begun] = kind, self.requests.time[begun, self.train[begun]]
            self.step[begun] = self.hindered[begun] = 0
            # The train of its kind before it found nothing earlier, so neither will this one.
            self.leaves[begun] = self.behind[begun, kind]
            self.leaves[begun, 0] = np.maximum(self.asked[begun], self.leaves[begun, 0])
            self.searching[begun], self.held[begun] = True, False

    def advance(self, days: Array) -> None:
        net, kind, step = self.net, self.kind[days], self.step[days]
        # Flat positions in the arrays by kind and step, and in those by day and step.
        route, here = kind * net.leg.shape[1] + step, days * net.leg.shape[1] + step
        under_way, earliest = step > 0, self.leaves.ravel()
        comes = (earliest[here - 1] + net.run.take(route - 1)) * under_way
        ready = comes + net.dwell.take(route)
        leaves = np.maximum(earliest[here], ready)
        push = self.legs.until_free(
            days * self.leg_count + net.leg.take(route), self.view[kind], leaves
        )
        if self.day.night:
            dusk, dawn = self.day.night
            push = np.maximum(push, (dawn - dusk - (leaves - dusk) % self.day.period) * ~under_way)
        push = np.maximum(push, 0)
        earliest[here] = leaves = leaves + push
        self.hindered.ravel()[here] += push

        # How much later it would have to come.
        later = (leaves - ready) * ~net.may_wait.take(route)
        self.track.ravel()[here] = main = self.main_track[route]
        # Trains of one direction come and go a headway apart, so short stays cannot overlap.
        longest = np.maximum(self.tracks.longest[days * net.track_count + main], leaves - comes)
        crowded = (longest > net.safe_stay.take(route)) & under_way & (push + later == 0)
        if len(some := crowded.nonzero()[0]):
            later[some] = self._stand(*(a[some] for a in (days, route, here, comes, leaves)))
        back = later > 0
        earliest[here[back] - 1] += later[back]
        self.step[days] = step = step + (push + later == 0) - back
        done = days[step == net.steps[kind]]
        self.arrived[done], self.searching[done] = True, False

        lost = leaves - self.asked[days] > self.patience[kind]
        if lost.any():
            days = days[lost & self.searching[days]]
            worst = net.leg[self.kind[days], self.hindered[days].argmax(axis=1)]
            self.result.obstacle[days, self.kind[days]] = worst
            if self.give_up:
                self.train[days] = self.trains[days]
            self.take_next(days)

    def _stand(self, days: Array, route: Array, here: Array, comes: Array, leaves: Array) -> Array:
        """Take the first track that is free for the stay; else say how long until one may be."""
        later, last = np.full(len(days), _NEVER), np.maximum(leaves - 1, comes)
        first_book, stay, open_ = days * self.net.track_count, last - comes, np.arange(len(days))
        for choices in self.track_choices:
            track = choices[route[open_]]
            open_, track = open_[track != NO_TRACK], track[track != NO_TRACK]
            if not len(open_):
                break
            busy = self.tracks.until_free(first_book[open_] + track, 0, last[open_]) + stay[open_]
            later[open_] = np.minimum(later[open_], np.maximum(busy, 0))
            self.track.ravel()[here[open_]] = track
            open_ = open_[busy > 0]
        self.held[days[later > 0]] = True
        return later

    def book(self, days: Array) -> None:
        net, kind, train, leaves = self.net, self.kind[days], self.train[days], self.leaves[days]
        row, step = np.nonzero(np.arange(leaves.shape[1]) < net.steps[kind][:, None])
        day, own, time = days[row], kind[row], leaves[row, step]
        leg = net.leg[own, step]
        before, after = self.before[leg, own], self.after[leg, own]
        self.legs.add(day * self.leg_count + leg, time[:, None] - before + 1, before + after - 1)
        at = np.flatnonzero(step)
        comes = time[at - 1] + net.run[own[at], step[at] - 1]
        books = day[at] * net.track_count + self.track[day[at], step[at]]
        self.tracks.add(books, comes[:, None], np.maximum(time[at] - comes, 1)[:, None])

        result, last = self.result, net.steps[kind] - 1
        result.placed[days, train], result.held_back[days, train] = True, self.held[days]
        result.origin_wait[days, train] = leaves[:, 0] - self.asked[days]
        last_leg = leaves[np.arange(len(days)), last]
        result.wait[days, train] = last_leg - leaves[:, 0] - net.earliest[kind, last]
        result.departures[days, train] = leaves[:, : result.departures.shape[2]]
        self.behind[days, kind] = leaves + self.own_lag[kind]
        self.take_next(days)
