"""What a new train must go either ahead of or behind."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.journeys import ragged
from railcap_cli.planning.retiming.steps import NEVER

TERMS = 2
"""No rule has more terms than this."""
NOBODY = -1


class Obstacles(NamedTuple):
    """A train goes ahead if its events `leads` are no later than `by`, and behind if its events
    `follows` are no earlier than `after`. These four arrays are by term and obstacle.
    """

    leads: Array
    by: Array
    follows: Array
    after: Array
    who: Array
    """The journey that is in the way, or NOBODY for a closure. New trains count on from the old."""
    lane: Array
    """The one lane that it blocks, or EITHER_LANE."""

    @staticmethod
    def none() -> "Obstacles":
        by_term, plain = np.zeros((TERMS, 0), dtype=np.int64), np.zeros(0, dtype=np.int64)
        return Obstacles(by_term, by_term, by_term, by_term, plain, plain)

    @staticmethod
    def of(
        ahead: Sequence[tuple[Array, Array]],
        behind: Sequence[tuple[Array, Array]],
        who: Array,
        lane: Array | int,
    ) -> "Obstacles":
        """From the events and the times of each term of going ahead, and of going behind."""
        leads, by = _padded(ahead, NEVER)
        follows, after = _padded(behind, -NEVER)
        return Obstacles(leads, by, follows, after, who, lane + np.zeros_like(who))

    @staticmethod
    def joined(parts: Sequence["Obstacles"]) -> "Obstacles":
        columns = zip(Obstacles.none(), *parts, strict=True)
        return Obstacles(*(np.concatenate(column, axis=-1) for column in columns))

    def take(self, chosen: Array, shift: Array | int = 0) -> "Obstacles":
        """Some of them, moved in time."""
        leads, by, follows, after, who, lane = (column[..., chosen] for column in self)
        return Obstacles(leads, by + shift, follows, after + shift, who, lane)

    def blocked_starts(self, unhindered: Array) -> tuple[Array, Array]:
        """By obstacle: a train that never waits cannot start strictly between these two times."""
        last_ahead = (self.by - unhindered[self.leads]).min(axis=0, initial=NEVER)
        return last_ahead, (self.after - unhindered[self.follows]).max(axis=0, initial=-NEVER)


def _padded(terms: Sequence[tuple[Array, Array]], no_bound: int) -> tuple[Array, Array]:
    events, times = (list(column) for column in zip(*terms, strict=True))
    spare = TERMS - len(terms)
    return np.stack(events + events[:1] * spare), np.stack(
        times + [np.full_like(times[0], no_bound)] * spare
    )


def repeats(first: Array, last: Array, start: int, end: int, period: int) -> tuple[Array, Array]:
    """Each of some spans that repeat, as often as it falls within a window: its index and shift."""
    fewest, most = (start - last) // period + 1, (end - first - 1) // period
    near = np.flatnonzero(most >= fewest)
    which, lap = ragged(most[near] - fewest[near] + 1)
    return near[which], (fewest[near][which] + lap) * period


def full_spells(place: Array, taken: Array, freed: Array, tracks: Array) -> tuple[Array, Array]:
    """Each time that some holds fill a place: the last to come, and when one leaves.

    `tracks` is by place.
    """
    count = len(place)
    times = np.concatenate([freed, taken])
    order = np.lexsort((times, np.tile(place, 2)))
    comes = order >= count
    present = np.where(comes, 1, -1).cumsum()
    hold = order % max(count, 1)
    room = tracks[place[hold]] - present
    return hold[comes & (room == 0)], times[order[~comes & (room == 1)]]
