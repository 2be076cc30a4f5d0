"""The smallest move of a whole train that takes it clear of another, or of a closure."""

from typing import NamedTuple

import numpy as np

from railcap_cli.checking.claims import NOBODY, Claims, binding_separations
from railcap_cli.checking.scene import Scene
from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.journeys import NO_CHOICE


class Barred(NamedTuple):
    """Open intervals of shifts that leave a conflict. Each comes again in every period."""

    owner: Array
    low: Array
    high: Array


def clearing_shifts(scene: Scene, lane: Array, fixed: Array, moved: Array) -> list[int | None]:
    """By pair of journeys: the move of the second that ends all conflicts between the two."""
    journeys, time = scene.journeys, scene.time
    owner = np.full(len(journeys.first), NOBODY)
    owner[fixed], owner[moved] = fixed, moved
    owner_of_event = np.repeat(owner[journeys.train], 2)
    parts = []
    for separation in binding_separations(scene.timed.rules):
        pair, one, other = Claims(separation, owner_of_event).meetings(fixed, moved)
        choices = separation.choice[one], separation.choice[other]
        meet = (choices[0] == NO_CHOICE) | (lane[choices[0]] == lane[choices[1]])
        pair, one, other = pair[meet], one[meet], other[meet]
        ahead, behind = separation.lag(other, one, time), separation.lag(one, other, time)
        parts.append((pair, -ahead, behind))
    barred = Barred(*map(np.concatenate, zip(*parts, strict=True)))
    shifts = least_shifts(barred, len(fixed), journeys.period, scene.tolerance)
    is_itself = scene.timed.source[fixed] == scene.timed.source[moved]
    return [None if same else shift for same, shift in zip(is_itself, shifts, strict=True)]


def least_shifts(barred: Barred, owners: int, period: int, tolerance: int) -> list[int | None]:
    """By owner: the free shift nearest to none, or None if every shift is barred."""
    low, high = barred.low + tolerance, barred.high - tolerance
    owner, low, high = (column[low < high] for column in (barred.owner, low, high))
    later = _first_free(Barred(owner, low, high), owners, period)
    earlier = _first_free(Barred(owner, -high, -low), owners, period)
    nearest = np.where(later <= earlier, later, -earlier)
    return [shift if abs(shift) < period else None for shift in nearest.tolist()]


def _first_free(barred: Barred, owners: int, period: int) -> Array:
    """By owner: the first free shift from zero upwards, or a period or more if there is none."""
    shift = np.zeros(owners, dtype=np.int64)
    owner, low, length = barred.owner, barred.low, barred.high - barred.low
    while len(owner):
        depth = (shift[owner] - low - 1) % period + 1
        is_inside = depth < length
        trapped = owner[is_inside]
        np.maximum.at(shift, trapped, shift[trapped] + (length - depth)[is_inside])
        has_moved = np.bincount(trapped, minlength=owners) > 0
        goes_on = (has_moved & (shift < period))[owner]
        owner, low, length = owner[goes_on], low[goes_on], length[goes_on]
    return shift
