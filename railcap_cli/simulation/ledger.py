"""The books of a network for many days at once: what placed trains write, and new ones read."""

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.simulation.bookings import Bookings
from railcap_cli.simulation.day import Day
from railcap_cli.simulation.network import Looks, Network

_MEMORY_BYTES = 150_000_000
_ENTRY_BYTES = 8
_SPARE = 8
_MOST_DAYS = 1024


def days_at_once(network: Network, trains: int) -> int:
    """As many as fit the memory, with up to `trains` in one book."""
    books = 2 * network.books - network.first_pool
    day_bytes = _ENTRY_BYTES * (books + _SPARE) * (trains + _SPARE)
    return int(np.clip(_MEMORY_BYTES // day_bytes, 1, _MOST_DAYS))


class Ledger:
    """`begins` and `lane`, which several methods take, are by day and step."""

    def __init__(self, network: Network, day: Day, counts: Array) -> None:
        """`counts` is by route and day: how many are to be placed."""
        self.network = network
        self.looks = np.array(network.looks)
        self.has_lanes = network.routes.lane_from.any()
        self.has_circuits = network.routes.is_circuit.any()
        bars, stays, days = network.bars, network.stays, counts.shape[1]
        most = counts.max(axis=1)
        on_step = bars.book < network.step_books
        self.other_books = network.books - network.step_books
        self.pools = network.books - network.first_pool

        def room(books: Array, routes: Array) -> int:
            return int(np.bincount(books, most[routes], 1).max()) + _SPARE

        self.steps = Bookings(
            days * network.step_books, day.period, room(bars.book[on_step], bars.route[on_step])
        )
        self.others = Bookings(
            days * self.other_books, day.period, room(bars.book[~on_step], bars.route[~on_step])
        )
        self.standing = Bookings(days * self.pools, day.period, room(stays.book, stays.route))
        """The stays themselves, from which the times when a place is full are worked out."""
        self._close(day, days)

    def _close(self, day: Day, days: int) -> None:
        network = self.network
        book, begins, ends, closes, opens = network.closed_runs()
        run, closes, opens = day.windows(closes, opens)
        barred = np.array([book[run], closes - ends[run] + 1, opens - begins[run]])
        if day.night:
            first_steps = network.step_book[1 :: network.routes.width]
            second_lanes = first_steps[network.routes.lane_from[:, 1] > 0] + 1
            night = np.broadcast_arrays(np.append(first_steps, second_lanes), *day.night)
            barred = np.concatenate([barred, night], axis=1)
        book, start, end = barred[:, np.argsort(barred[0])]
        books = np.add.outer(np.arange(days) * network.step_books, book).ravel()
        self.steps.add(books, np.tile(start, days), np.tile(end - start, days))

    def until_free(self, days: Array, book: Array, time: Array) -> Array:
        """How long after `time` some steps are barred; zero or less if they are not."""
        return self.steps.until_free(days * self.network.step_books + book, time)

    def push_of_looks(self, days: Array, look: Array, begins: Array, lane: Array) -> Array:
        """How much later the pushed step of each look must begin; zero or less if it need not."""
        looks = Looks(*self.looks.take(look, axis=1))
        first = days * begins.shape[1]
        pushed = begins.take(first + looks.pushed_step) + looks.pushed
        probe = begins.take(first + looks.probe_step) + looks.probe
        lasts = np.maximum(probe - pushed, looks.least - 1)
        book = looks.book + lane.take(first + looks.lane_step) if self.has_lanes else looks.book
        push = self.others.until_free(self._other(days, book), pushed + lasts) + lasts
        if self.has_circuits:
            push[(looks.least == 0) & (lasts < 0)] = 0
        return push

    def write(self, days: Array, route: Array, begins: Array, lane: Array) -> None:
        network, bars = self.network, self.network.bars
        owner, bar = network.bars_of_route.rows(route)
        day = days[owner]
        if self.has_lanes:
            applies = lane[day, bars.lane_step[bar]] == bars.lane[bar]
            day, bar = day[applies], bar[applies]
        first, book = day * begins.shape[1], bars.book[bar]
        start = begins.take(first + bars.start_step[bar]) + bars.start[bar]
        length = begins.take(first + bars.end_step[bar]) + bars.end[bar] - start
        if network.first_pool > network.step_books:
            is_other = book >= network.step_books
            self.others.add(self._other(day, book)[is_other], start[is_other], length[is_other])
            day, book, start, length = (column[~is_other] for column in (day, book, start, length))
        self.steps.add(day * network.step_books + book, start, length)
        self._write_stays(days, route, begins, lane)

    def _write_stays(self, days: Array, route: Array, begins: Array, lane: Array) -> None:
        network, stays = self.network, self.network.stays
        owner, stay = network.stays_of_route.rows(route)
        if not len(stay):
            return
        day = days[owner]
        first, book = day * begins.shape[1], stays.book[stay]
        if self.has_lanes:
            book += lane.take(first + stays.lane_step[stay])
        start = begins.take(first + stays.pushed_step[stay]) + stays.pushed[stay]
        last_second = begins.take(first + stays.probe_step[stay]) + stays.probe[stay]
        length = np.maximum(last_second + 1 - start, stays.least[stay])
        pool = day * self.pools + book - network.first_pool
        self.standing.add(pool, start, length)
        full, start, length = self.standing.crowded(pool, start, length, stays.tracks[stay])
        self.others.add(self._other(day[full], book[full]), start, length)

    def _other(self, days: Array, book: Array) -> Array:
        return days * self.other_books + book - self.network.step_books
