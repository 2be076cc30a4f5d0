"""The rules as books of barred times, which a placed train writes and the next one reads.

Every rule is read by its form alone. Each step of each route has a book of the times at which it
cannot begin. A rule that spans a wait, or counts tracks, has a book of its own that the train
looks up as well.
"""

from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.line.model import Line
from railcap_cli.operations.forms import FREE, Closed, Pool, Separation
from railcap_cli.operations.journeys import NO_CHOICE, ragged, visit_of
from railcap_cli.operations.railway import EITHER_LANE, Railway
from railcap_cli.simulation.bars import Bars, EventBars, event_bars, into_books, merged
from railcap_cli.simulation.routes import Routes


class Looks(NamedTuple):
    """The books that a route reads besides those of its steps. Arrays are by look."""

    route: Array
    book: Array
    lane_step: Array
    """The lane taken at this step is added to `book`."""
    pushed_step: Array
    pushed: Array
    probe_step: Array
    probe: Array
    """`pushed` and `probe` count from the times of their steps."""
    least: Array
    """For a stay from `pushed` through `probe`, the least that it lasts. Otherwise FREE."""
    tracks: Array
    """For a stay, how many fill the place, whose book lists when it is full. Otherwise 0."""
    station: Array

    def take(self, chosen: Array) -> "Looks":
        return Looks(*(column[chosen] for column in self))


class Groups:
    """Finds the rows of a table that is sorted by a key."""

    def __init__(self, keys: Array, size: int) -> None:
        self.count = np.bincount(keys, minlength=size)
        self.first = self.count.cumsum() - self.count

    def rows(self, keys: Array) -> tuple[Array, Array]:
        """Return, for every row that has one of these keys, its key's position and the row."""
        count = self.count[keys]
        owner = np.repeat(np.arange(len(keys)), count)
        shift = self.first[keys] - (count.cumsum() - count)
        return owner, np.arange(len(owner)) + shift[owner]


class Network:
    """With `by_speed`, no train leaves the one of four tracks that suits its speed."""

    def __init__(self, line: Line, always_turn: bool = False, by_speed: bool = False) -> None:
        self.line = line
        self.by_speed = by_speed
        self.railway = Railway(line, planned=True)
        self.routes = routes = Routes(self.railway, always_turn)
        step = np.arange(routes.width)
        is_step = (step > 0) & (step < routes.steps[:, None])
        books_of_step = is_step * (1 + (routes.lane_from > 0))
        self.step_book = books_of_step.cumsum() - books_of_step.ravel()
        """By slot: its book, with that of the second lane after it where there are four tracks."""
        self.step_books = self.books = int(books_of_step.sum())

        rules = routes.rules.values()
        pools = [rule for rule in rules if isinstance(rule, Pool)]
        separations = [rule for rule in rules if isinstance(rule, Separation)]
        separations += [self._one_at_a_time(pool) for pool in pools]
        between = event_bars(separations)
        lane_step = routes.lane_step(between.choice)
        is_in_step = routes.step[between.probe] == routes.step[between.pushed]
        is_in_step &= (lane_step == 0) | (
            lane_step == routes.lane_from.ravel()[routes.slot(between.probe)]
        )
        self.step_bars = self._on_steps(between.take(is_in_step))
        other_bars, looks = self._across_waits(between.take(~is_in_step))
        bars = Bars(*np.concatenate([self.step_bars, other_bars], axis=1))
        self.bars = bars.take(np.lexsort((bars.book, bars.route)))
        self.bars_of_route = Groups(self.bars.route, len(routes))

        self.first_pool = self.books
        held = [self._stays(pool) for pool in pools]
        held += [self._stays(pool, by_lane=True) for pool in routes.lane_pools]
        stays = Looks(*np.concatenate(held, axis=1))
        self.stays = stays.take(np.lexsort((stays.book, stays.route)))
        self.stays_of_route = Groups(self.stays.route, len(routes))
        looks = Looks(*np.concatenate([looks, stays], axis=1))
        slots = looks.route * routes.width + np.maximum(looks.probe_step, looks.pushed_step)
        self.looks = looks.take(np.argsort(slots, kind="stable"))
        self.looks_of_slot = Groups(slots, routes.way.size)

    def may_sort_by_speed(self) -> bool:
        """Whether some class is free to stray onto the track that suits another."""
        routes = self.routes
        on_quad = routes.lane_from.any(axis=1)
        is_free = self.railway.lane[routes.train_class[on_quad]] == EITHER_LANE
        return bool(is_free.any()) and len(set(routes.preferred_lanes()[on_quad])) > 1

    def _is_simple(self, pool: Pool) -> Array:
        """By claim: whether its place has one track, on which no train may be held."""
        step = self.routes.step
        is_counted = (pool.tracks > 1) | (step[pool.start] != step[pool.end])
        return ~np.isin(pool.place, pool.place[is_counted])

    def _one_at_a_time(self, pool: Pool) -> Separation:
        """The simple places of a pool need no counting: they keep every two trains apart."""
        own = pool.take(np.flatnonzero(self._is_simple(pool)))
        no_choice = np.full(len(own.visit), NO_CHOICE)
        return Separation(own.finding, own.visit, own.place, no_choice, own.terms)

    def _on_steps(self, bars: EventBars) -> Bars:
        routes, slots = self.routes, self.routes.slot(bars.probe)
        from_step = bars._replace(
            start=bars.start - routes.offset[bars.probe], end=bars.end - routes.offset[bars.pushed]
        )
        has_lanes = routes.lane_from.ravel()[slots] > 0
        return merged(into_books(routes, from_step, self.step_book[slots], has_lanes))

    def _across_waits(self, bars: EventBars) -> tuple[Bars, Looks]:
        """Give each pair of events a book. Pairs that meet the same bars share one."""
        routes = self.routes
        keys, look = np.unique(np.array(bars[:3]), axis=1, return_inverse=True)
        probe, pushed, choice = keys
        look = look.ravel()
        has_lanes = choice != NO_CHOICE
        apart = into_books(routes, bars, 2 * look, has_lanes[look])
        apart = Bars(*np.unique(np.array(apart), axis=1))
        apart = apart.take(np.argsort(apart.book, kind="stable"))
        contents = np.array(apart._replace(book=apart.book % 2))
        edges = np.searchsorted(apart.book, 2 * np.arange(len(probe) + 1))
        book = np.zeros(len(probe), dtype=np.int64)
        is_first_reader = np.zeros(len(probe), dtype=bool)
        known: dict[tuple[bool, bytes], int] = {}
        for index, lanes in enumerate(has_lanes.tolist()):
            key = lanes, contents[:, edges[index] : edges[index + 1]].tobytes()
            if key not in known:
                known[key] = self.books
                is_first_reader[index] = True
                self.books += 1 + lanes
            book[index] = known[key]
        reader, lane = np.divmod(apart.book, 2)
        looks = Looks(
            route=routes.of_event[probe],
            book=book,
            lane_step=routes.lane_step(choice),
            pushed_step=routes.step[pushed],
            pushed=routes.offset[pushed],
            probe_step=routes.step[probe],
            probe=routes.offset[probe],
            least=np.full(len(probe), FREE),
            tracks=np.zeros_like(probe),
            station=routes.journeys.station[visit_of(probe)],
        )
        return apart._replace(book=book[reader] + lane).take(is_first_reader[reader]), looks

    def _stays(self, pool: Pool, by_lane: bool = False) -> Looks:
        """With `by_lane`, a place is a station and a way, and has a book for each lane."""
        routes, claims = self.routes, np.flatnonzero(~self._is_simple(pool))
        start, end, after = pool.start[claims], pool.end[claims], pool.after[claims]
        journeys, visit = routes.journeys, pool.visit[claims]
        place = 2 * journeys.station[visit] + journeys.way[visit] if by_lane else pool.place[claims]
        places, number = np.unique(place, return_inverse=True)
        books_a_place = 1 + by_lane
        stays = Looks(
            route=routes.of_event[start],
            book=self.books + books_a_place * number,
            lane_step=routes.lane_step(journeys.choice_at[visit]) * by_lane,
            pushed_step=routes.step[start],
            pushed=routes.offset[start] - pool.before[claims],
            probe_step=routes.step[end],
            probe=routes.offset[end] + after - 1,
            least=np.ones_like(claims),
            tracks=pool.tracks[claims],
            station=routes.journeys.station[visit_of(start)],
        )
        self.books += books_a_place * len(places)
        # A set on a circuit has its platform until the time asked for. Leaving late prolongs that.
        is_last = routes.way.ravel()[routes.slot(end)] < 0
        last = stays.take(is_last)
        prolonged = last._replace(
            pushed_step=np.zeros_like(last.book),
            pushed=after[is_last],
            probe_step=np.ones_like(last.book),
            least=np.zeros_like(last.book),
        )
        return Looks(*np.concatenate([stays, prolonged], axis=1))

    def closed_runs(self) -> tuple[Array, Array, Array, Array, Array]:
        """Return each daily window that a step's book has: the book, the times at which the run
        begins and ends within the step, and those at which the window closes and opens.
        """
        routes = self.routes
        found = [np.zeros((5, 0), dtype=np.int64)]
        for rule in routes.rules.values():
            if isinstance(rule, Closed):
                slots, begins = routes.slot(rule.start), routes.offset[rule.start]
                ends = begins + routes.time[rule.end] - routes.time[rule.start]
                claim, lane = ragged(1 + (routes.lane_from.ravel()[slots] > 0))
                columns = np.array([self.step_book[slots], begins, ends, rule.closes, rule.opens])
                found.append(columns[:, claim])
                found[-1][0] += lane
        book, begins, ends, closes, opens = np.concatenate(found, axis=1)
        return book, begins, ends, closes, opens

    def _barred_steps(self) -> tuple[Bars, Array, Array]:
        """Return the bars that hold on any lane, with the slots that write and read each."""
        bars = self.step_bars
        bars = bars.take((bars.start_step == bars.end_step) & (bars.lane_step == 0))
        reader = np.searchsorted(self.step_book, bars.book, "right") - 1
        return bars, bars.route * self.routes.width + bars.start_step, reader

    def own_lags(self) -> Array:
        """By route and step: how long after one train of the route the next can begin the step."""
        bars, writer, reader = self._barred_steps()
        is_own = (writer == reader) & (bars.start <= 0)
        lags = np.zeros(self.routes.way.size, dtype=np.int64)
        np.maximum.at(lags, writer[is_own], bars.end[is_own])
        return lags.reshape(self.routes.way.shape)

    def following_lags(self) -> Array:
        """By two routes: the longest that the second must leave any place behind the first."""
        routes = self.routes
        bars, writer, reader = self._barred_steps()
        station, way = routes.station.ravel(), routes.way.ravel()
        follows = (station[writer] == station[reader]) & (way[writer] == way[reader])
        lags = np.ones((len(routes), len(routes)), dtype=np.int64)
        pairs = bars.route[follows], reader[follows] // routes.width
        np.maximum.at(lags, pairs, bars.end[follows])
        return lags

    def busiest_step_s(self) -> float:
        """Estimate the seconds that the mean train takes of the busiest step, erring low."""
        routes = self.routes
        bars, writer, reader = self._barred_steps()
        share = np.array([train.share for train in self.line.classes])[routes.train_class]
        opposes = routes.way.ravel()[writer] != routes.way.ravel()[reader]
        seconds = np.where(opposes, (bars.end - bars.start) / 2, self.own_lags().ravel()[writer])
        return float(np.bincount(2 * bars.book + opposes, seconds * share[bars.route], 1).max())

    def obstacle_name(self, route: int, obstacle: int) -> str:
        """Name a step's stretch; or a station, which is numbered after the steps."""
        routes = self.routes
        if obstacle >= routes.width:
            return f"a track at {self.line.stations[obstacle - routes.width].name}"
        events = np.flatnonzero((routes.of_event == route) & (routes.step == obstacle))
        stations = routes.journeys.station[visit_of(events)]
        if stations.min() == stations.max():
            return f"a train set at {self.line.stations[stations[0]].name}"
        return self.line.span(stations.min(), stations.max())
