"""Placing trains one after another, each on the earliest path that the ones before leave free.

A train goes from step to step, beginning each as soon as its books allow. If it cannot stand where
it is for as long as it would have to, it is sent back to leave an earlier place later. No train
that is placed is ever moved, so there is no deadlock: a train finds a path or has none.

Many days are built at once. Each pass of the loop takes every day one step further.
"""

from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.layout import WAYS
from railcap_cli.operations.railway import EITHER_LANE
from railcap_cli.simulation.day import Day
from railcap_cli.simulation.estimates import Progress
from railcap_cli.simulation.ledger import Ledger
from railcap_cli.simulation.network import Network

NO_ROUTE = -1
NO_OBSTACLE = -1
_PASSES_BETWEEN_REPORTS = 500


class Requests(NamedTuple):
    """By day, in the order of placing."""

    route: Array
    """NO_ROUTE fills the rest of a day."""
    time: Array
    due: Array
    """On a circuit: when the set is to leave again."""


class Built(NamedTuple):
    """By day and request."""

    placed: Array
    held_back: Array
    """Whether a full station made it wait further back than it otherwise would."""
    origin_wait: Array
    wait: Array
    """These two are by way too. The second is on the way."""
    paths: Array
    """By step too, if they were asked for: when it begins."""
    obstacle: Array
    """By day and route: what most hindered its first request without a path, or NO_OBSTACLE."""


def build(
    network: Network,
    day: Day,
    requests: Requests,
    keep_paths: bool = False,
    give_up: bool = False,
    progress: Progress = lambda _done: None,
) -> Built:
    """With `give_up`, a day ends at its first request without a path."""
    builder = _Builder(network, day, requests, keep_paths, give_up)
    builder.take_next(np.arange(len(requests.route)))
    passes = 0
    while len(busy := np.flatnonzero(builder.searching)) or builder.arrived.any():
        # Booking has a fixed cost, so wait until a fair number of days are ready for it.
        if 2 * np.count_nonzero(builder.arrived) >= len(busy):
            builder.book(np.flatnonzero(builder.arrived))
        else:
            builder.advance(busy)
        passes += 1
        if passes % _PASSES_BETWEEN_REPORTS == 0:
            progress(builder.share_done())
    return builder.result


class _Builder:
    """A `slot` is a place in a flat table by route and step, and `here` one by day and step."""

    def __init__(
        self, network: Network, day: Day, requests: Requests, keep_paths: bool, give_up: bool
    ) -> None:
        self.network = network
        self.routes = routes = network.routes
        self.day = day
        self.requests = requests
        self.give_up = give_up
        days, most = requests.route.shape
        counts = np.array([(requests.route == route).sum(axis=1) for route in range(len(routes))])
        self.ledger = Ledger(network, day, counts)

        self.own_lag = network.own_lags()
        self.patience = day.period + routes.least.sum(axis=1)
        self.preferred_lane = routes.preferred_lanes()
        is_free_to_choose = network.railway.lane[routes.train_class] == EITHER_LANE
        is_free_to_choose &= not network.by_speed
        self.chooses = (routes.lane_from == np.arange(routes.width)) & is_free_to_choose[:, None]
        self.has_lanes = routes.lane_from.any()
        self.has_stop_loss = routes.shortest_wait.any()
        self.has_circuits = routes.is_circuit.any()
        self.is_rigid = ~routes.may_wait.ravel()
        self.has_rigid_steps = (~routes.may_wait & (routes.way >= 0)).any()
        on_way = np.array([routes.way == way for way in WAYS])
        counted = np.concatenate([on_way & routes.starts_train, on_way & ~routes.starts_train])
        self.counts_towards = counted.transpose(1, 0, 2)[..., 1:].astype(np.int64)
        """By route, figure and step after 0: the waits at each way's origin, then on each way."""

        self.total = counts.sum(axis=0)
        self.request = np.full(days, -1)
        self.route, self.step, self.limit = np.zeros((3, days), dtype=np.int64)
        self.searching, self.arrived, self.held = np.zeros((3, days), dtype=bool)
        self.begins, self.lane = np.zeros((2, days, routes.width), dtype=np.int64)
        """By day and step: the earliest time not yet ruled out, and the lane taken."""
        self.hindered = np.zeros((days, routes.width + len(network.line.stations)), dtype=np.int64)
        """By day and obstacle: the seconds that it has cost the present request."""
        self.behind = np.zeros((days, *routes.least.shape), dtype=np.int64)
        """By day, route and step: the earliest time behind the last request of that route."""
        self.result = Built(
            placed=np.zeros((days, most), dtype=bool),
            held_back=np.zeros((days, most), dtype=bool),
            origin_wait=np.zeros((days, most, len(WAYS)), dtype=np.int32),
            wait=np.zeros((days, most, len(WAYS)), dtype=np.int32),
            paths=np.zeros((days, most, routes.width * keep_paths), dtype=np.int64),
            obstacle=np.full((days, len(routes)), NO_OBSTACLE),
        )

    def share_done(self) -> float:
        return float(np.minimum(self.request / np.maximum(self.total, 1), 1).mean())

    def take_next(self, days: Array) -> None:
        """Begin each day's next request. Once a route finds no path, its others have none."""
        self.arrived[days] = False
        self.searching[days] = False
        while len(days):
            self.request[days] += 1
            days = days[self.request[days] < self.total[days]]
            route = self.requests.route[days, self.request[days]]
            is_hopeful = self.result.obstacle[days, route] == NO_OBSTACLE
            self._begin(days[is_hopeful], route[is_hopeful])
            days = days[~is_hopeful]

    def _begin(self, days: Array, route: Array) -> None:
        asked = self.requests.time[days, self.request[days]]
        self.route[days] = route
        self.step[days] = 1
        self.limit[days] = asked + self.patience[route]
        self.hindered[days] = 0
        self.held[days] = False
        self.searching[days] = True
        # The request of its route before it found nothing earlier, so neither will this one.
        self.begins[days] = self.behind[days, route]
        self.begins[days, 0] = asked
        if self.has_lanes:
            self.lane[days, 1:] = self.preferred_lane[route, None]
        if self.has_circuits:
            is_circuit = self.routes.is_circuit[route]
            days, last_step = days[is_circuit], self.routes.steps[route[is_circuit]] - 1
            self.limit[days] = self.requests.due[days, self.request[days]]
            self.begins[days, last_step] = self.limit[days]

    def advance(self, days: Array) -> None:
        routes, begins = self.routes, self.begins.ravel()
        route, step = self.route[days], self.step[days]
        slot, here = route * routes.width + step, days * routes.width + step
        ready = begins[here - 1] + routes.least.take(slot)
        time = np.maximum(begins[here], ready)
        if self.has_stop_loss:
            time = np.maximum(time, ready + routes.shortest_wait.take(slot) * (time > ready))
        push = np.maximum(self._until_free(days, slot, here, time), 0)
        time += push
        begins[here] = time
        self.hindered.ravel()[days * self.hindered.shape[1] + step] += push

        is_clear = push == 0
        self.step[days] = step + is_clear
        if self.has_rigid_steps or self.day.curfews:
            later = self._cannot_wait(slot, begins[here - 1], ready, time)
            is_sent_back = later > 0
            begins[here[is_sent_back] - 1] += later[is_sent_back]
            self.step[days[is_sent_back]] = step[is_sent_back] - 1
            is_clear &= ~is_sent_back
        if not self.ledger.others.is_empty:
            self._look_around(days[is_clear], slot[is_clear])

        step = self.step[days]
        is_lost = (time > self.limit[days]) | (step == 0)
        done = days[(step == routes.steps[route]) & ~is_lost]
        self.arrived[done] = True
        self.searching[done] = False
        if is_lost.any():
            self._abandon(days[is_lost])

    def _until_free(self, days: Array, slot: Array, here: Array, time: Array) -> Array:
        """How long until the step may begin. Where there is a choice of lane, make it."""
        book = self.network.step_book[slot]
        if not self.has_lanes:
            return self.ledger.until_free(days, book, time)
        chooses = self.chooses.take(slot)
        self.lane.ravel()[here[chooses]] = self.preferred_lane[self.route[days[chooses]]]
        lane = self.lane[days, self.routes.lane_from.take(slot)]
        push = self.ledger.until_free(days, book + lane, time)
        if len(torn := np.flatnonzero(chooses & (push > 0))):
            other_lane = 1 - lane[torn]
            other = self.ledger.until_free(days[torn], book[torn] + other_lane, time[torn])
            self.lane.ravel()[here[torn]] = other_lane
            push[torn] = np.minimum(push[torn], other)
        return push

    def _cannot_wait(self, slot: Array, left: Array, ready: Array, time: Array) -> Array:
        """How much later than `left` the step before must begin, for a wait that is not allowed."""
        later = (time - ready) * self.is_rigid[slot]
        for _, opens in self.day.curfews:
            until_open = (opens - left - 1) % self.day.period + 1
            is_under_way = ~self.routes.starts_train.take(slot) & (self.routes.way.take(slot) >= 0)
            later = np.maximum(later, until_open * (is_under_way & (left + until_open <= time)))
        return later

    def _look_around(self, days: Array, slot: Array) -> None:
        """Hold each train to the rules that span a wait or count tracks, or else send it back."""
        owner, look = self.network.looks_of_slot.rows(slot)
        if not len(look):
            return
        day, looks = days[owner], self.network.looks
        push = self.ledger.push_of_looks(day, look, self.begins, self.lane)
        if not len(hit := np.flatnonzero(push > 0)):
            return
        day, look, push = day[hit], look[hit], push[hit]
        step = looks.pushed_step[look]
        np.maximum.at(self.begins, (day, step), self.begins[day, step] + push)
        np.minimum.at(self.step, day, step)
        self.hindered[day, self.routes.width + looks.station[look]] += push
        self.held[day[step < looks.probe_step[look]]] = True

    def _abandon(self, days: Array) -> None:
        hindered = self.hindered[days]
        last_step = self.routes.steps[self.route[days]] - 1
        worst = np.where(hindered.any(axis=1), hindered.argmax(axis=1), last_step)
        self.result.obstacle[days, self.route[days]] = worst
        if self.give_up:
            self.request[days] = self.total[days]
        self.take_next(days)

    def book(self, days: Array) -> None:
        result, route, request = self.result, self.route[days], self.request[days]
        self.ledger.write(days, route, self.begins, self.lane)
        begins = self.begins[days]
        waits = begins[:, 1:] - begins[:, :-1] - self.routes.least[route, 1:]
        figures = np.einsum("dfs,ds->df", self.counts_towards[route], waits)
        result.placed[days, request] = True
        result.held_back[days, request] = self.held[days]
        result.origin_wait[days, request] = figures[:, : len(WAYS)]
        result.wait[days, request] = figures[:, len(WAYS) :]
        if result.paths.size:
            result.paths[days, request] = begins
        self.behind[days, route] = begins + self.own_lag[route]
        self.take_next(days)
