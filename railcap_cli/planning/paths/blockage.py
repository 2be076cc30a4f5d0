"""What stops one more train: the nearest that it comes to a path, and between which trains."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railcap_cli.formulas.arrays import Array
from railcap_cli.operations.journeys import visit_of
from railcap_cli.planning.paths.finder import Finder
from railcap_cli.planning.paths.obstacles import Obstacles
from railcap_cli.planning.paths.packing import Window
from railcap_cli.planning.paths.request import Path

WINDOW_EDGE = -2


class Side(NamedTuple):
    """What closes one side of a gap: a journey, NOBODY for a closure, or WINDOW_EDGE."""

    who: int
    stations: tuple[int, int]


class Blockage(NamedTuple):
    way: int
    section: tuple[int, int] | None
    """The stations of a section that alone has no gap; None if it takes several to stop a train."""
    time: int
    """When a train would enter it, or leave its origin, in the best gap."""
    short: int
    """The seconds that this gap lacks."""
    ahead: Side
    behind: Side


def blockage(finder: Finder, added: Sequence[Path], window: Window) -> Blockage | None:
    """None if a train could run without waiting, for all that the trains on the line can say."""
    found = [_on_lane(finder, added, window, lane) for lane in finder.lanes]
    return None if None in found else min(filter(None, found), key=lambda each: each.short)


def _on_lane(finder: Finder, added: Sequence[Path], window: Window, lane: int) -> Blockage | None:
    shape = finder.shape
    obstacles = finder.obstacles(added, window[0], window[1] + shape.quickest + 1, lane)
    journey = shape.journey
    cuts = np.concatenate([[0], np.flatnonzero(journey.may_wait), journey.last])
    events = np.concatenate([obstacles.leads, obstacles.follows])
    section = np.searchsorted(2 * cuts[1:-1] + 1, events.max(axis=0), "right")
    by_section = []
    for number in range(len(cuts) - 1):
        own = obstacles.take(np.flatnonzero(section == number))
        if gap := _best_gap(finder, own, window):
            ends = journey.station[cuts[number : number + 2]].tolist()
            enters = gap.time + int(shape.unhindered[2 * cuts[number] + 1])
            by_section.append(gap._replace(section=(ends[0], ends[1]), time=enters))
    return max(by_section, key=lambda gap: gap.short, default=_best_gap(finder, obstacles, window))


def _best_gap(finder: Finder, obstacles: Obstacles, window: Window) -> Blockage | None:
    """The least overlap between one obstacle's end and the start of all that come after it."""
    last_ahead, first_behind = obstacles.blocked_starts(finder.shape.unhindered)
    blocks = (last_ahead + 1 < first_behind) & (first_behind > window[0]) & (last_ahead < window[1])
    order = np.flatnonzero(blocks)
    order = order[np.argsort((last_ahead + first_behind)[order], kind="stable")]
    # Axis: the gap, from before the first obstacle to after the last.
    opens = np.maximum.accumulate(np.append(window[0], first_behind[order]))
    closes = np.minimum.accumulate(np.append(last_ahead[order], window[1])[::-1])[::-1]
    is_at_edge = (opens == window[0]) | (closes == window[1])
    gap = int((2 * (opens - closes) + is_at_edge).argmin())
    if opens[gap] <= closes[gap]:
        return None
    ahead = order[:gap][first_behind[order[:gap]] == opens[gap]]
    behind = order[gap:][last_ahead[order[gap:]] == closes[gap]]
    sides = (_side(finder, obstacles, rows) for rows in (ahead, behind))
    time = min(int(opens[gap]), window[1])
    return Blockage(finder.way, None, time, int(opens[gap] - closes[gap]), *sides)


def _side(finder: Finder, obstacles: Obstacles, rows: Array) -> Side:
    if not len(rows):
        return Side(WINDOW_EDGE, (0, 0))
    visits = visit_of(np.append(obstacles.leads[:, rows[0]], obstacles.follows[:, rows[0]]))
    station = finder.shape.journey.station
    return Side(
        int(obstacles.who[rows[0]]), (int(station[visits.min()]), int(station[visits.max()]))
    )
