"""The delays that trains suffer by their own fault."""

from collections import Counter
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.journeys import arrival, departure
from railcap_cli.operations.timed import Timed

_DRAWS_A_DAY = 5
_NO_TIME_LOST = np.zeros((0, 1), dtype=np.int64)


class Primary(NamedTuple):
    """Delays in seconds, for some days. The last axis of each table is by day."""

    late: Array
    """By held event: how late its train is ready for it."""
    loss_event: Array = _NO_TIME_LOST
    loss: Array = _NO_TIME_LOST
    """The events that take longer than their least, and by how much."""


def starting_events(timed: Timed) -> Array:
    """By journey: the event that a late start puts off. A train with one time is not there yet."""
    comes, goes = arrival(timed.journeys.first), departure(timed.journeys.first)
    return np.where(timed.time[comes] == timed.time[goes], comes, goes)


class Draws:
    """Random delays that depend only on the seed, the train's number and the day.

    Two timetables thus give the trains that they share the same delays, whatever else differs.
    """

    def __init__(self, timed: Timed, seed: int) -> None:
        self.journeys = journeys = timed.journeys
        runs: Counter[str] = Counter()
        keys = []
        for number in timed.timetable.number.tolist():
            runs[number] += 1
            text = f"{seed} {runs[number]} {number}".encode(errors="replace")
            keys.append(int.from_bytes(blake2b(text, digest_size=8).digest(), "little"))
        self.key = np.array(keys, dtype=np.uint64)[timed.source]
        assumed = [train.delays for train in journeys.railway.line.classes]
        starts = np.array([(each.start_chance, 60 * each.start_mean) for each in assumed])
        losses = np.array([(each.en_route_chance, 60 * each.en_route_mean) for each in assumed])
        self.start_chance, self.start_mean = starts[journeys.classes].T[..., None]
        self.loss_chance, self.loss_mean = losses[journeys.classes].T[..., None]
        run = journeys.least.copy()
        run[1::2] = 0
        self.run_so_far = run.cumsum()

    def on(self, days: range) -> Primary:
        """Time is lost on one run of a journey, chosen in proportion to the run times."""
        is_late, how_late, loses, how_much, where = self._uniform(days)
        late = _exponential(how_late, self.start_mean) * (is_late < self.start_chance)
        if not self.loss_chance.any():
            return Primary(late)
        loss = _exponential(how_much, self.loss_mean) * (loses < self.loss_chance)
        first, last = arrival(self.journeys.first)[:, None], arrival(self.journeys.last)[:, None]
        begun, ended = self.run_so_far[first], self.run_so_far[last]
        event = np.searchsorted(self.run_so_far, begun + where * (ended - begun), "right")
        return Primary(late, np.minimum(event, last), loss)

    def _uniform(self, days: range) -> Array:
        """By draw, journey and day: SplitMix64's output at that place in the journey's stream."""
        place = np.array(days) * _DRAWS_A_DAY + np.arange(_DRAWS_A_DAY)[:, None, None]
        bits = self.key[:, None] + place.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
        bits ^= bits >> np.uint64(31)
        return (bits >> np.uint64(11)) / 2.0**53


def _exponential(uniform: Array, mean: Array) -> Array:
    return np.round(-np.log1p(-uniform) * mean).astype(np.int64)
