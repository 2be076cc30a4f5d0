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
_FINE_RANGE = 0.82, 1.28
_FEWEST_REPEATS = 6
_CYCLE_JOURNEYS = 16
_CYCLE_TRAINS = 400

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
        self.period = round(network.line.day_min * 60)

    def _cycles(
        self, trains: Array, days: int, manner: Manner, progress: Progress
    ) -> Iterator[tuple[Requests, Built]]:
        """One cycle of some days at each of these daily traffics, in batches."""
        size = days_at_once(self.network, round(trains.max() * days * 2))
        day = Day(self.period * days)
        size = -(-len(trains) // -(-len(trains) // size))
        for start in range(0, len(trains), size):
            counts = daily_counts(self.network, trains[start : start + size] * days, self.rng)
            requests = make_requests(self.network, self.tiers, counts, day.period, manner, self.rng)
            told = part_of(progress, start / len(trains), (start + len(counts)) / len(trains))
            yield (
                requests,
                build(self.network, day, requests, give_up=manner == "packed", progress=told),
            )

    def at_traffic(self, trains: float, days: int, progress: Progress) -> Outcome:
        net, classes = self.network, range(len(self.network.line.classes))
        waits, origins = ([[Tally() for _ in range(3)] for _ in classes] for _ in range(2))
        not_as_asked, unplaced = Tally(), Tally()
        onto_single = np.array([bool(r) and net.rules.is_single[min(r[0])] for r in net.routes])
        for requests, built in self._cycles(np.broadcast_to(trains, days), 1, "random", progress):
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
        guess = self._rough_saturation(part_of(progress, 0, 0.25))
        if guess * _FINE_RANGE[1] > MAX_TRAINS:
            return Estimate(None)
        # Filling an empty line loses some trains where the cycle closes, so on a long line a
        # cycle is several days.
        journey = (self.network.earliest + self.network.run).max()
        days = int(
            np.clip(
                round(_CYCLE_JOURNEYS * journey / self.period), 1, max(_CYCLE_TRAINS // guess, 1)
            )
        )
        # With few trains, one more or less is a large step.
        low = max(min(guess * _FINE_RANGE[0], guess - 4), 0)
        step = (max(guess * _FINE_RANGE[1], guess + 4) - low) / _LEVELS
        repeats, tally = max(repeats // days, _FEWEST_REPEATS), Tally()
        for start in range(0, repeats, 100):
            count = min(repeats - start, 100)
            levels = low + step * (np.arange(_LEVELS) + self.rng.random((count, 1)))
            told = part_of(progress, *(0.25 + 0.75 * n / repeats for n in (start, start + count)))
            fitted = self._fits(levels.ravel(), days, told).reshape(count, -1)
            tally.add(levels[:, 0] + step * (fitted.sum(axis=1) - 0.5))
        return tally.estimate()

    def _rough_saturation(self, progress: Progress) -> float:
        top = self._upper_bound()
        while True:
            levels = top * _COARSE_STEP ** np.linspace(0, _LEVELS, 3 * _LEVELS, endpoint=False)
            fitted = self._fits(levels, 1, progress).sum() / 3
            if fitted > 1 or levels[-1] < 0.1:
                return float(top * _COARSE_STEP ** (_LEVELS - fitted))
            top = levels[-9]

    def _fits(self, trains: Array, days: int, progress: Progress) -> Array:
        cycles = self._cycles(trains, days, "packed", progress)
        return np.concatenate([(built.obstacle < 0).all(axis=1) for _, built in cycles])

    def _upper_bound(self) -> float:
        """Every train takes at least its least lag on each leg; on single track, about its run."""
        net = self.network
        shares = np.repeat([train.share for train in net.line.classes], 2)
        least = np.where(net.lag > 0, net.lag, np.inf).min(axis=2)
        taken = np.maximum(
            np.where(np.isinf(least), 0, least), net.lag.max(axis=2) / 2 * self._single()[:, None]
        )
        return float(min(self.period / (taken @ shares).max(), MAX_TRAINS))

    def _single(self) -> Array:
        return self.network.rules.is_single[[min(ends) for ends in self.network.legs]]


def _mean(values: Array, chosen: Array) -> Array:
    """By day; NaN on a day with none."""
    count = chosen.sum(axis=1)
    return (values * chosen).sum(axis=1) / np.where(count > 0, count, np.nan)
