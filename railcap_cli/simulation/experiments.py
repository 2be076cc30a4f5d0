"""What many built days show: the waits at one traffic, and the most trains that fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.journeys import arrival
from railcap_cli.operations.layout import WAYS
from railcap_cli.simulation.builder import NO_OBSTACLE, NO_ROUTE, Built, build
from railcap_cli.simulation.day import clock_day
from railcap_cli.simulation.estimates import Estimate, Progress, Tally, part_of
from railcap_cli.simulation.ledger import days_at_once
from railcap_cli.simulation.network import Network
from railcap_cli.simulation.requests import (
    Manner,
    Tiers,
    daily_counts,
    fleets_tried,
    make_requests,
)

MAX_TRAINS = 3000
"""A day each way."""
_LEVELS = 10
_COARSE_STEP = 0.8
_TRIES_A_STEP = 3
_AROUND_GUESS = 0.82, 1.28
_AROUND_HINT = 0.72, 1.18
_NEARLY_ALL = 0.9
_LEAST_MARGIN = 4
"""With few trains, one more or less is a large step, so the range is at least this each way."""
_FEWEST_REPEATS = 6
_REPEATS_AT_ONCE = 100
_CYCLE_JOURNEYS = 16
_CYCLE_TRAINS = 400


@dataclass(frozen=True)
class Outcome:
    """Waits are minutes, by class and then by down, up, and both directions together."""

    wait: list[list[Estimate]]
    """On the way; and at the origin too if the train starts onto single track."""
    origin_wait: list[list[Estimate]]
    not_as_asked: Estimate
    """The share of trains that a full station held back, or that found no path at all."""
    unplaced: Estimate


class Saturation(NamedTuple):
    trains: Estimate
    at_stabling: bool = False
    """Whether the platforms of a terminus with stabling were often what ran out."""


class Experiments:
    """Days are as long as the line's operating day, and repeat, so none has a start or an end."""

    def __init__(self, network: Network, tiers: Tiers, rng: np.random.Generator) -> None:
        self.network = network
        self.tiers = tiers
        self.rng = rng
        self.day = replace(clock_day(network.line), by_clock=False, night=None, curfews=())

    def _cycles(
        self, trains: Array, days: int, manner: Manner, progress: Progress
    ) -> Iterator[tuple[Array, Built]]:
        """Build a cycle of some days at each of these daily traffics, and give its routes too.

        The cycles come in batches. Each has the smallest fleet that places the most trains.
        """
        network, fleets = self.network, fleets_tried(self.network)
        day = replace(self.day, repeats=days)
        most = max(days_at_once(network, round(trains.max() * days * 2)) // fleets, 1)
        batches = -(-len(trains) // most)
        size = -(-len(trains) // batches)
        for start in range(0, len(trains), size):
            counts = daily_counts(network, trains[start : start + size] * days, self.rng)
            requests = make_requests(network, self.tiers, counts, day, manner, self.rng)
            told = part_of(progress, start / len(trains), (start + len(counts)) / len(trains))
            built = build(network, day, requests, give_up=manner == "packed", progress=told)
            best_fleet = built.placed.sum(axis=1).reshape(-1, fleets).argmax(axis=1)
            chosen = np.arange(len(counts)) * fleets + best_fleet
            yield requests.route[chosen], Built(*(column[chosen] for column in built))

    def at_traffic(self, trains: float, days: int, progress: Progress) -> Outcome:
        routes, classes = self.network.routes, self.network.line.classes
        waits = [[Tally() for _ in range(3)] for _ in classes]
        origins = [[Tally() for _ in range(3)] for _ in classes]
        not_as_asked, unplaced = Tally(), Tally()
        first_links = np.array([(train.first, train.last - 1) for train in classes])
        onto_single = self.network.railway.layout.is_single[first_links]
        for route, built in self._cycles(np.broadcast_to(trains, days), 1, "random", progress):
            asked = routes.runs.sum(axis=1)[route] * (route != NO_ROUTE)
            unplaced.add(_mean(~built.placed, asked))
            not_as_asked.add(_mean(~built.placed | built.held_back, asked))
            train_class = np.where(built.placed, routes.train_class[route], -1)
            for index in range(len(classes)):
                ran = np.array([(train_class == index) & routes.runs[route, way] for way in WAYS])
                count = ran.sum(axis=2)
                at_origin = np.einsum("wdr,drw->wd", ran, built.origin_wait, dtype=np.int64)
                on_way = np.einsum("wdr,drw->wd", ran, built.wait, dtype=np.int64)
                _tally_ways(origins[index], at_origin, count)
                _tally_ways(waits[index], on_way + at_origin * onto_single[index, :, None], count)
        return Outcome(
            wait=[[tally.estimate() for tally in row] for row in waits],
            origin_wait=[[tally.estimate() for tally in row] for row in origins],
            not_as_asked=not_as_asked.estimate(),
            unplaced=unplaced.estimate(),
        )

    def saturation(self, repeats: int, progress: Progress, hint: float | None = None) -> Saturation:
        """The traffic up to which every train finds a path, the slowest filling every gap.

        A `hint` only says where to look first. It is dropped unless success ends well within the
        traffics around it.
        """
        if hint and hint * _AROUND_HINT[1] <= MAX_TRAINS:
            found = self._between(hint, _AROUND_HINT, repeats, progress, must_enclose=True)
            if found.trains.mean is not None:
                return found
        guess = self._rough_saturation(part_of(progress, 0, 0.25))
        if guess * _AROUND_GUESS[1] > MAX_TRAINS:
            return Saturation(Estimate(None))
        return self._between(guess, _AROUND_GUESS, repeats, part_of(progress, 0.25, 1))

    def _between(
        self,
        trains: float,
        around: tuple[float, float],
        repeats: int,
        progress: Progress,
        must_enclose: bool = False,
    ) -> Saturation:
        """Each repeat builds a cycle at each of some evenly spaced traffics around `trains`.

        The number of them that succeed is an unbiased measure of where success ends.
        """
        days = self._days_in_cycle(trains)
        low = max(min(trains * around[0], trains - _LEAST_MARGIN), 0)
        high = max(trains * around[1], trains + _LEAST_MARGIN)
        step = (high - low) / _LEVELS
        repeats = max(repeats // days, _FEWEST_REPEATS)
        tally, met = Tally(), []
        for start in range(0, repeats, _REPEATS_AT_ONCE):
            count = min(repeats - start, _REPEATS_AT_ONCE)
            levels = low + step * (np.arange(_LEVELS) + self.rng.random((count, 1)))
            told = part_of(progress, start / repeats, (start + count) / repeats)
            obstacles = self._obstacles(levels.ravel(), days, told)
            fits = (obstacles == NO_OBSTACLE).reshape(count, -1)
            is_enclosed = fits[:, 0].mean() > _NEARLY_ALL and fits[:, -1].mean() < 1 - _NEARLY_ALL
            if must_enclose and not start and not is_enclosed:
                return Saturation(Estimate(None))
            tally.add(levels[:, 0] + step * (fits.sum(axis=1) - 0.5))
            met.append(obstacles[obstacles != NO_OBSTACLE])
        stations = np.concatenate(met) - self.network.routes.width
        at_stabling = np.isin(stations, np.flatnonzero(self.network.railway.layout.stabling))
        return Saturation(tally.estimate(), 4 * at_stabling.sum() > len(stations))

    def _days_in_cycle(self, trains: float) -> int:
        """Filling an empty line loses trains where the cycle closes, so a long one takes days."""
        journeys, time = self.network.routes.journeys, self.network.routes.time
        longest = (time[arrival(journeys.last)] - time[arrival(journeys.first)]).max()
        wanted = round(_CYCLE_JOURNEYS * longest / self.day.period)
        return int(np.clip(wanted, 1, max(_CYCLE_TRAINS // trains, 1)))

    def _rough_saturation(self, progress: Progress) -> float:
        """Try traffics down from an estimate, and move the range if success ends outside it."""
        top = min(self.day.period / max(self.network.busiest_step_s(), 1), MAX_TRAINS)
        steps = np.linspace(0, _LEVELS, _TRIES_A_STEP * _LEVELS, endpoint=False)
        may_rise = True
        while True:
            levels = top * _COARSE_STEP**steps
            fits = self._obstacles(levels, 1, progress) == NO_OBSTACLE
            fitted = fits.sum() / _TRIES_A_STEP
            if may_rise and fits.all() and top < MAX_TRAINS:
                top = min(1.5 * top, MAX_TRAINS)
            elif fitted > 1 or levels[-1] < 0.1:
                return float(top * _COARSE_STEP ** (_LEVELS - fitted))
            else:
                top = levels[-3 * _TRIES_A_STEP]
                may_rise = False

    def _obstacles(self, trains: Array, days: int, progress: Progress) -> Array:
        """By traffic: what stopped a packed cycle, or NO_OBSTACLE if every train was placed."""
        cycles = self._cycles(trains, days, "packed", progress)
        return np.concatenate([built.obstacle.max(axis=1) for _, built in cycles])


def _tally_ways(tallies: list[Tally], seconds: Array, trains: Array) -> None:
    """Add each day's mean minutes for down, up and both. The arrays are by way and day."""
    seconds = np.vstack([seconds, seconds.sum(axis=0)])
    trains = np.vstack([trains, trains.sum(axis=0)])
    for tally, means in zip(tallies, seconds / 60 / np.where(trains, trains, np.nan), strict=True):
        tally.add(means)


def _mean(values: Array, weights: Array) -> Array:
    """By day; NaN on a day with no weight."""
    total = weights.sum(axis=1)
    return (values * weights).sum(axis=1) / np.where(total > 0, total, np.nan)
