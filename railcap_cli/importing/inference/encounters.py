"""Where trains must have met or overtaken each other."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.importing.inference.table import ROUNDING_S, Bounds, Table
from railcap_cli.timetable.model import DAY_S, HOUR_S

_CELLS_AT_ONCE = 500_000


class Encounters(NamedTuple):
    """Pairs of trains, and by pair and station whether it can have happened there."""

    one: Array
    other: Array
    days: Array
    """The seconds to add to the other's times to bring it to the same day."""
    where: Array
    link: Array
    """Where it happened if at no station."""

    def take(self, chosen: Array | np.intp) -> "Encounters":
        return Encounters(*(column[chosen] for column in self))


def _joined(parts: list[Encounters], stations: int) -> Encounters:
    none = np.zeros(0, dtype=int)
    empty = Encounters(none, none, none, np.zeros((0, stations), dtype=bool), none)
    return Encounters(*map(np.concatenate, zip(empty, *parts, strict=True)))


def _together(table: Table, ones: Array, others: Array) -> Iterator[tuple[Array, Array, Array]]:
    """The pairs that are on the line at the same time, some thousands at once."""
    start, end = np.nanmin(table.departure, axis=1), np.nanmax(table.arrival, axis=1)
    rows = max(_CELLS_AT_ONCE // max(len(others), 1) // 10, 1)
    for first in range(0, len(ones), rows):
        some = ones[first : first + rows, None]
        days = np.round((start[some] - start[others]) / DAY_S).astype(int) * DAY_S
        row, column = np.nonzero(
            (start[some] <= end[others] + days) & (start[others] + days <= end[some])
        )
        size = _CELLS_AT_ONCE // table.stops.shape[1]
        for part in (slice(at, at + size) for at in range(0, len(row), size)):
            yield some[row[part], 0], others[column[part]], days[row[part], column[part]]


def meets(table: Table, bounds: Bounds) -> Encounters:
    """Down trains with the up trains that they meet, or would if one did not start or end."""
    parts = []
    for down, up, days in _together(
        table, np.flatnonzero(~table.is_up), np.flatnonzero(table.is_up)
    ):
        down_late = bounds.first_in[down] > bounds.last_out[up] + days[:, None]
        up_late = bounds.first_in[up] + days[:, None] > bounds.last_out[down]
        parts.append(
            Encounters(down, up, days, ~down_late & ~up_late, down_late.argmax(axis=1) - 1)
        )
    return _joined(parts, table.stops.shape[1])


def meets_by_chance(table: Table, bounds: Bounds) -> Array:
    """By link: the meets that would be seen if the two directions took no heed of each other."""
    expected = np.zeros(table.on_link.shape[1])
    for link in range(len(expected)):
        down, up = (table.on_link[:, link] & (table.is_up == way) for way in (False, True))
        if down.any() and up.any():
            leaves, opposed = (
                bounds.last_out[down, link],
                np.sort(bounds.last_out[up, link + 1] % DAY_S),
            )
            opposed = np.concatenate([opposed - DAY_S, opposed, opposed + DAY_S])
            near = np.diff(
                np.searchsorted(opposed, leaves % DAY_S + [[-HOUR_S], [HOUR_S]]), axis=0
            )[0]
            both = bounds.first_in[down, link + 1] - leaves
            both += (bounds.first_in[up, link] - bounds.last_out[up, link + 1]).mean()
            expected[link] = near @ np.maximum(both - ROUNDING_S, 0) / (2 * HOUR_S)
    return expected


def overtakes(table: Table, bounds: Bounds) -> Encounters:
    """Each train that is overtaken, with the one that overtakes it, as often as that happens."""
    first_in, last_in, first_out, last_out = map(table.running_order, bounds)
    on_route, inside = table.running_order(table.on_route), table.running_order(table.inside)
    parts, steps = [], np.arange(on_route.shape[1])
    for way in (False, True):
        trains = np.flatnonzero(table.is_up == way)
        for slow, fast, days in _together(table, trains, trains):
            shift, common = days[:, None], on_route[slow] & on_route[fast]
            both_in = common & np.pad(common, ((0, 0), (1, 0)))[:, :-1]
            both_out = np.pad(both_in, ((0, 0), (0, 1)))[:, 1:]
            # At its last common station a pair is in the order of its arrivals.
            ahead = np.where(both_out, last_out[slow] < first_out[fast] + shift, False)
            behind = np.where(
                both_out,
                last_out[fast] + shift < first_out[slow],
                both_in & (last_in[fast] + shift < last_in[slow]),
            )
            last_ahead = np.maximum.accumulate(np.where(ahead, steps, -1), axis=1)
            last_behind = np.maximum.accumulate(np.where(behind, steps, -1), axis=1)
            pair, step = np.nonzero(behind[:, 1:] & (last_ahead > last_behind)[:, :-1])
            slow, fast, days, step = slow[pair], fast[pair], days[pair], step + 1
            where = (last_ahead[pair, step][:, None] < steps) & (steps <= step[:, None])
            where &= inside[slow] & inside[fast] & (first_in[slow] <= last_in[fast] + days[:, None])
            link = len(steps) - 1 - step if way else step - 1
            parts.append(Encounters(slow, fast, days, where[:, ::-1] if way else where, link))
    return _joined(parts, len(steps))


def fewest_stations(weights: Array, free: Array) -> Array:
    """By encounter, a station at which it has weight, using few beyond the `free` ones; or -1."""
    chosen = free.copy()
    while (left := weights[~(weights[:, chosen] > 0).any(axis=1)]).any():
        chosen[left.sum(axis=0).argmax()] = True
    usable = weights * chosen
    return np.where(usable.any(axis=1), usable.argmax(axis=1), -1)
