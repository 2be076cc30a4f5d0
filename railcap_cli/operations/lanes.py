"""Which of two tracks each train takes where there are four. A timetable does not say.

Two trains that would clash on one track need different lanes, so this is a two-colouring.
"""

from collections.abc import Iterable

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.breaches import Clashes
from railcap_cli.operations.forms import Separation
from railcap_cli.operations.journeys import NO_CHOICE, Journeys
from railcap_cli.operations.railway import EITHER_LANE

_FIRST_LANE = -1
"""Stands for a choice that is known to be lane 0. Prescribed lanes are tied to it."""


class Lanes:
    """Groups of choices in which the lane of one settles the lanes of all."""

    def __init__(self, journeys: Journeys) -> None:
        self._given = journeys.railway.lane[journeys.train_class]
        self._tied: dict[int, tuple[int, int]] = {}
        """From a choice to an earlier one of its group, and 1 if their lanes differ."""

    def part(self, one: Array, other: Array) -> None:
        """Give pairs of choices different lanes, but for those that the pairs before forbid."""
        has_lanes = one != NO_CHOICE
        pairs = zip(one[has_lanes].tolist(), other[has_lanes].tolist(), strict=True)
        for pair in dict.fromkeys(pairs):
            (head, differs), (later_head, later_differs) = sorted(map(self._head, pair))
            if head != later_head:
                self._tied[later_head] = head, 1 ^ differs ^ later_differs

    def chosen(self, preferred: Array | None = None) -> Array:
        """By choice: its lane. A group that is free takes the lane that its first one prefers."""
        lane = np.where(
            self._given == EITHER_LANE, 0 if preferred is None else preferred, self._given
        )
        for choice in sorted(self._tied):
            head, differs = self._head(choice)
            lane[choice] = differs if head == _FIRST_LANE else lane[head] ^ differs
        return lane

    def sides(self, choices: Array) -> Array:
        """Number some choices so that those which are sure to fall alike share a number."""
        heads = map(self._head, choices.tolist())
        return np.array([2 * (head - _FIRST_LANE) + differs for head, differs in heads], dtype=int)

    def _head(self, choice: int) -> tuple[int, int]:
        """The first choice of its group, and 1 if their lanes differ."""
        if self._given[choice] != EITHER_LANE:
            return _FIRST_LANE, int(self._given[choice])
        path, head, differs = [], choice, 0
        while head in self._tied:
            path.append((head, differs))
            head, step = self._tied[head]
            differs ^= step
        for passed, differs_from_choice in path:
            self._tied[passed] = head, differs ^ differs_from_choice
        return head, differs


def parted(journeys: Journeys, found: Iterable[tuple[Separation, Clashes]]) -> Lanes:
    """Tie the lanes so that the trains of every clash are on different tracks, if any lanes do."""
    lanes = Lanes(journeys)
    for separation, clashes in found:
        lanes.part(separation.choice[clashes.first], separation.choice[clashes.second])
    return lanes


def choose_lanes(journeys: Journeys, found: Iterable[tuple[Separation, Clashes]]) -> Array:
    """By choice: lanes that keep to the ties of `parted`."""
    return parted(journeys, found).chosen()


def on_one_track(separation: Separation, clashes: Clashes, lane: Array) -> Clashes:
    """The clashes that these lanes, which are by choice, leave."""
    one, other = separation.choice[clashes.first], separation.choice[clashes.second]
    return clashes.take((one == NO_CHOICE) | (lane[one] == lane[other]))
