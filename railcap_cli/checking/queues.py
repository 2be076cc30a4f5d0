"""The trains over each track of each section, in the order in which they enter it."""

from typing import NamedTuple

import numpy as np

from railcap_cli.checking.passages import Passages
from railcap_cli.formulas.arrays import Array
from railcap_cli.timetable.seconds import HOUR_S


class Windows(NamedTuple):
    """Runs of trains in a queue: the place of each run's first train, and how many it has."""

    first: Array
    trains: Array


class Queues:
    """The passages over each track of each section, in order. Arrays are by place in that order."""

    def __init__(self, passages: Passages, lane: Array) -> None:
        self.passages = passages
        self.period = passages.timed.journeys.period
        track = 2 * passages.section + lane
        self.passage = np.lexsort((passages.entry % self.period, track))
        self.track = track[self.passage]
        self.phase = passages.entry[self.passage] % self.period
        self.visit = passages.enters[self.passage]
        self.heads = np.flatnonzero(np.diff(self.track, prepend=-1))
        self.sizes = np.diff(self.heads, append=len(track))
        """These two are by queue."""
        self.queue = np.repeat(np.arange(len(self.heads)), self.sizes)
        self.places = np.arange(len(track))
        self.to_next = self._separation(self.places, self.after(self.places, 1))

    def after(self, places: Array, steps: Array | int) -> Array:
        """So many trains later in the same queue, which goes round."""
        head, size = self.heads[self.queue[places]], self.sizes[self.queue[places]]
        return head + (places - head + steps) % size

    def _separation(self, ahead: Array, behind: Array) -> Array:
        return self.passages.separation(self.passage[ahead], self.passage[behind])

    def hours(self, queue: Array, start: Array) -> Windows:
        """The trains that enter in the hour from each start, which is within the period."""
        key = self.queue * 2 * self.period + self.phase
        opens = queue * 2 * self.period + start
        first = np.searchsorted(key, opens)
        before_the_end = np.searchsorted(key, opens + HOUR_S) - first
        head = self.heads[queue]
        after_the_end = np.searchsorted(key, opens + HOUR_S - self.period).clip(head) - head
        first = np.where(before_the_end > 0, first, head)
        return Windows(first, before_the_end + after_the_end)

    def sum(self, values: Array, windows: Windows) -> Array:
        """By window: the sum of the values, which are by place, of its trains."""
        total = np.append(0, values.cumsum())
        head = self.heads[self.queue[windows.first]]
        tail = head + self.sizes[self.queue[windows.first]]
        end = windows.first + windows.trains
        gone_round = (end - tail).clip(0)
        before_the_tail = total[end - gone_round] - total[windows.first]
        return before_the_tail + total[head + gone_round] - total[head]

    def compressed(self, windows: Windows) -> Array:
        """By window: the seconds that its trains need, with the first one repeated."""
        gaps = Windows(windows.first, (windows.trains - 1).clip(0))
        closing = self._separation(self.after(windows.first, gaps.trains), windows.first)
        return (self.sum(self.to_next, gaps) + closing) * (windows.trains > 0)
