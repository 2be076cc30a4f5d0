"""What many built days show: the waits at one traffic, and the most trains that fit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.simulation.builder import NO_TRAIN, Built, Day, Requests, build, days_at_once
from railcap_cli.simulation.estimates import Estimate, Tally
from railcap_cli.simulation.network import Network
from railcap_cli.simulation.requests import Manner, Tiers, daily_counts, make_requests

MAX_TRAINS = 3000
"""A day each way."""
_LEVELS = 10
_COARSE_STEP = 0.8
_FINE_RANGE = 0.76, 1.3

Progress = Callable[[float], None]


def part_of(progress: Progress, start: float, end: float) -> Progress:
    return lambda done: progress(start + done * (end - start))


@dataclass(frozen=True)
class Outcome:
    """Waits are minutes, by class and then by down, up, and both directions together."""

    wait: list[list[Estimate]]
    """On the way; and at the origin too if the train starts onto single track."""
    origin_wait: list[list[Estimate]]
    not_as_asked: Estimate
    """The share of trains that a full loop held back, or that found no path at all."""
    unplaced: Estimate


class Experiments:
    """Days are as long as the line's operating day, and repeat, so none has a start or an end."""

    def __init__(self, network: Network, tiers: Tiers, rng: np.random.Generator) -> None:
        self.network, self.tiers, self.rng = network, tiers, rng
        self.day = Day(round(network.line.day_min * 60))

    def _days(
        self, trains: Array, manner: Manner, progress: Progress
    ) -> Iterator[tuple[Requests, Built]]:
        """One day at each of these traffics, in batches."""
        size = days_at_once(self.network, round(trains.max() * 2))
        size = -(-len(trains) // -(-len(trains) // size))
        for start in range(0, len(trains), size):
            counts = daily_counts(self.network, trains[start : start + size], self.rng)
            requests = make_requests(
                self.network, self.tiers, counts, self.day.period, manner, self.rng
            )
            told = part_of(progress, start / len(trains), (start + len(counts)) / len(trains))
            yield (
                requests,
                build(self.network, self.day, requests, give_up=manner == "packed", progress=told),
            )

    def at_traffic(self, trains: float, days: int, progress: Progress) -> Outcome:
        net, classes = self.network, range(len(self.network.line.classes))
        waits, origins = ([[Tally() for _ in range(3)] for _ in classes] for _ in range(2))
        not_as_asked, unplaced = Tally(), Tally()
        onto_single = np.array([bool(r) and net.rules.is_single[min(r[0])] for r in net.routes])
        for requests, built in self._days(np.broadcast_to(trains, days), "random", progress):
            asked = requests.kind != NO_TRAIN
            unplaced.add(_mean(~built.placed, asked))
            not_as_asked.add(_mean(~built.placed | built.held_back, asked))
            wait = built.wait + built.origin_wait * onto_single[requests.kind]
            for index in classes:
                down, up = (built.placed & (requests.kind == 2 * index + way) for way in (0, 1))
                for way, own in enumerate((down, up, down | up)):
                    waits[index][way].add(_mean(wait, own) / 60)
                    origins[index][way].add(_mean(built.origin_wait, own) / 60)
        estimates = [
            [[tally.estimate() for tally in row] for row in table] for table in (waits, origins)
        ]
        return Outcome(estimates[0], estimates[1], not_as_asked.estimate(), unplaced.estimate())

    def saturation(self, repeats: int, progress: Progress) -> Estimate:
        """The traffic up to which every train finds a path, the slowest filling every gap.

        Each repeat builds a day at each of some evenly spaced traffics. The number of them that
        succeed is an unbiased measure of where success ends.
        """
        top = self._upper_bound()
        while True:
            levels = top * _COARSE_STEP ** np.arange(_LEVELS)
            fitted = self._fits(np.repeat(levels, 3), part_of(progress, 0, 0.3)).sum() / 3
            if fitted > 0.5 or levels[-1] < 0.1:
                break
            top = levels[-2]
        guess = top * _COARSE_STEP ** (_LEVELS - fitted - 0.5)
        low, high = guess * _FINE_RANGE[0], guess * _FINE_RANGE[1]
        # With few trains, one more or less is a large step.
        low, high = max(min(low, guess - 4), 0), max(high, guess + 4)
        step, tally = (high - low) / _LEVELS, Tally()
        for start in range(0, repeats, 100):
            count = min(repeats - start, 100)
            levels = low + step * (np.arange(_LEVELS) + self.rng.random((count, 1)))
            told = part_of(
                progress, 0.3 + 0.7 * start / repeats, 0.3 + 0.7 * (start + count) / repeats
            )
            tally.add(low + step * self._fits(levels.ravel(), told).reshape(count, -1).sum(axis=1))
        return Estimate(None) if high > MAX_TRAINS else tally.estimate()

    def _fits(self, trains: Array, progress: Progress) -> Array:
        days = self._days(np.minimum(trains, MAX_TRAINS), "packed", progress)
        return np.concatenate([(built.obstacle < 0).all(axis=1) for _, built in days])

    def _upper_bound(self) -> float:
        """Every train takes at least its least lag on each leg; on single track, about its run."""
        net = self.network
        shares = np.repeat([train.share for train in net.line.classes], 2)
        least = np.where(net.lag > 0, net.lag, np.inf).min(axis=2)
        taken = np.maximum(
            np.where(np.isinf(least), 0, least), net.lag.max(axis=2) / 2 * self._single()[:, None]
        )
        return float(min(self.day.period / (taken @ shares).max(), MAX_TRAINS))

    def _single(self) -> Array:
        return self.network.rules.is_single[[min(ends) for ends in self.network.legs]]


def _mean(values: Array, chosen: Array) -> Array:
    """By day; NaN on a day with none."""
    count = chosen.sum(axis=1)
    return (values * chosen).sum(axis=1) / np.where(count > 0, count, np.nan)
